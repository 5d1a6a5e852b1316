"""MicroPython runs this at power-up: read card.json, and play the role that it names."""

import archive

archive.mount("firmware.zip")

from sparecard_pico.start import start  # noqa: E402

start("card.json")
