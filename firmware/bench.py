"""Runs a card's bench test when imported, as by `mpremote exec "import bench"`."""

import archive

archive.mount("firmware.zip")

from sparecard_pico.bench import run  # noqa: E402

run()
