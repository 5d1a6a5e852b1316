"""For `mpremote exec "import selftest"`, on a tester."""

import archive

archive.mount("firmware.zip")

from sparecard_pico.selftest.sequence import run  # noqa: E402

run()
