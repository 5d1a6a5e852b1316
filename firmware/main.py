"""MicroPython runs this at power-up: read card.json, and play the role that it names."""

import micropython

micropython.kbd_intr(-1)  # -1 disables Ctrl-C, so that a stray one on USB cannot stop the card

import archive  # noqa: E402

archive.mount("firmware.zip")

from sparecard_pico.start import start  # noqa: E402

start("card.json")
