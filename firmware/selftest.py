"""Runs a tester's self-test when imported, as by `mpremote exec "import selftest"`."""

import archive

archive.mount("firmware.zip")

from sparecard_pico.selftest.sequence import run  # noqa: E402

run()
