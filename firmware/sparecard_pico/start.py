"""Starts the card's role, and leaves the card harmless if that ever ends."""

import sys

import micropython
import rp2
from machine import Pin

from sparecard_core import ConfigError, card_file
from sparecard_core.dam.settings import Settings
from sparecard_pico import board


def start(path: str) -> None:
    """Returns only if the role cannot start, or crashes.

    A card that never got into service stays at the REPL. One that did has started the watchdog,
    which now restarts it.
    """
    micropython.kbd_intr(-1)  # a stray byte on the USB port must not stop the card
    try:
        _run(path)
    except BaseException as error:
        _let_go()
        micropython.kbd_intr(3)
        if isinstance(error, ConfigError):
            print("sparecard: out of service:", error)
        else:
            sys.print_exception(error)


def _run(path: str) -> None:
    try:
        with open(path, "rb") as file:
            content = file.read()
    except OSError:
        raise ConfigError(f"{path} is missing: install the card's image again") from None
    role, changes = card_file.loads(content)
    if role != board.ROLE:
        raise ConfigError(f"{path}: role is {role}, and this is the {board.ROLE} image")
    settings = Settings(changes)
    name = "sparecard_pico." + role
    __import__(name)
    sys.modules[name].run(settings)


def _let_go() -> None:
    """Put every pin back as reset leaves it. The enables go first, so nothing stray gets out."""
    for name in sorted(board.PINS, key=lambda name: not name.endswith(("ENABLE", "SELECTED"))):
        first, width, _ = board.PINS[name]
        for gpio in range(first, first + width):
            Pin(gpio, Pin.IN, Pin.PULL_DOWN)
    for machine in range(8):
        rp2.StateMachine(machine).active(0)
