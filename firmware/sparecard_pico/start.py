"""Starts the card's role, and leaves the card harmless if that ever ends."""

import sys

import micropython
import rp2
import utime
from machine import WDT, Pin, mem32

from sparecard_core import ConfigError, Missing, Stopped, card_file
from sparecard_pico import board

_START_UP_MS = 5000  # ten times what the slowest role takes
# These are as in `watchdog`, whose import would delay a role that must clear relays at once.
_MARK, _MARK_AT_RESET = 0x4005801C, 0x40058014

cause = ""  # why the card is not running, for `sparecard status`


def start(path: str) -> None:
    """Returns only if the role cannot start, crashes, or is stopped from the USB port.

    The watchdog restarts a card that crashes or stalls, and one that cannot start tries again.
    Only a card that has been stopped stays at the REPL.
    """
    global cause
    micropython.kbd_intr(-1)
    mem32[_MARK_AT_RESET] = mem32[_MARK]
    WDT(timeout=_START_UP_MS)
    try:
        _run(path)
    except BaseException as error:
        let_go()
        from sparecard_pico import watchdog

        cause = str(error)
        if isinstance(error, (ConfigError, Stopped)):
            if isinstance(error, ConfigError):
                watchdog.retry_soon(isinstance(error, Missing))
            watchdog.stop()
            print("sparecard: out of service:", error)
        else:
            watchdog.note_crash()
            sys.print_exception(error)
        micropython.kbd_intr(3)


def read_card(path: str) -> "dict[str, int]":
    """The settings in card.json, which must be for this image's role."""
    try:
        with open(path, "rb") as file:
            content = file.read()
    except OSError:
        raise ConfigError(f"{path} is missing: install the card's image again") from None
    role, changes = card_file.loads(content)
    if role != board.ROLE:
        raise ConfigError(f"{path}: role is {role}, and this is the {board.ROLE} image")
    return changes


def _prepare_silicon() -> None:
    import sparecard_pico.silicon

    sparecard_pico.silicon.prepare()
    del sparecard_pico.silicon, sys.modules["sparecard_pico.silicon"]  # its heap is wanted


def _run(path: str) -> None:
    _prepare_silicon()
    changes = read_card(path)
    if "PLUG" in board.PINS:
        plug = Pin(board.PINS["PLUG"][0], Pin.IN, Pin.PULL_UP)
        utime.sleep_us(50)  # it left reset pulled down
        if not plug.value():
            raise ConfigError("the bench plug is fitted")
    name = "sparecard_pico." + board.ROLE.replace("-", "_")
    __import__(name)
    role = sys.modules[name]
    role.run(role.Settings(changes))


def let_go() -> None:
    """Put every pin back as reset leaves it. The enables go first, so nothing stray gets out."""
    for name in sorted(board.PINS, key=lambda name: not name.endswith(("ENABLE", "SELECTED"))):
        first, width, _ = board.PINS[name]
        for gpio in range(first, first + width):
            Pin(gpio, Pin.IN, Pin.PULL_DOWN)
    for machine in range(8):
        rp2.StateMachine(machine).active(0)
