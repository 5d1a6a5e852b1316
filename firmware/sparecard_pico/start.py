"""Starts the card's role, and leaves the card harmless if that ever ends.

A *role* is the kind of card that this image is for. Its module has a `Settings` and a `run`.
To *let go* is to put the pins back as reset leaves them, where the carrier's resistors keep the
card off the bus, drop its relays and show a fault.
"""

import sys

import micropython
import rp2
import utime
from machine import WDT, Pin, mem32

from sparecard_core import ConfigError, Missing, Stopped, card_file
from sparecard_pico import board

_START_UP_MS = 5000  # the watchdog's timeout until service: ten times what the slowest role takes
_PULL_UP_US = 50  # for a pin to rise, which left reset pulled down
# On the wrong carrier the plug's pin may be a serial line, so it must stay low for 20 ms or more.
_PLUG_READINGS = 400

# WATCHDOG, RP2040 datasheet 4.7.4. These belong in the module `watchdog`, but to import that here
# would delay a role that must clear relays at once.
_SCRATCH2 = 0x40058014
_SCRATCH4 = 0x4005801C

# For `kbd_intr`: the byte from the USB port that raises KeyboardInterrupt.
_NO_BYTE = -1
_CTRL_C = 3

cause = ""  # why the card is not running, for `sparecard status`


def start(path: str) -> None:
    """Run the role with the settings in a file, until it fails or is stopped from the USB port.

    The watchdog restarts a card that crashes or stalls. A card that has been stopped stays at the
    REPL. One that cannot start waits there too, until `watchdog.retry_soon` restarts it.
    """
    global cause
    micropython.kbd_intr(_NO_BYTE)  # a stray Ctrl-C must not stop a card
    # `watchdog` needs SCRATCH4 to name the cause of the reset, so save it before WDT overwrites it.
    mem32[_SCRATCH2] = mem32[_SCRATCH4]
    WDT(timeout=_START_UP_MS)
    try:
        _run(path)
    except BaseException as error:
        let_go()
        from sparecard_pico import watchdog

        cause = str(error)
        if isinstance(error, ConfigError):
            # This has a timer of its own, so stopping the watchdog below does not cancel it.
            watchdog.retry_soon(is_transient=isinstance(error, Missing))
        if isinstance(error, (ConfigError, Stopped)):
            watchdog.stop()
            print("sparecard: out of service:", error)
        else:
            watchdog.note_crash()  # the watchdog is left running, to restart the card
            sys.print_exception(error)
        micropython.kbd_intr(_CTRL_C)


def read_card(path: str) -> "dict[str, int]":
    """Return the settings in card.json, or raise `ConfigError` if it is not fit for this image."""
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
    """Ready the RP2040 itself, and then unload the module that did so, to free its heap."""
    import sparecard_pico.silicon

    sparecard_pico.silicon.prepare()
    del sparecard_pico.silicon
    del sys.modules["sparecard_pico.silicon"]


def _run(path: str) -> None:
    """Import the role and run it, unless the card is on its bench plug and not in a rack."""
    _prepare_silicon()
    changes = read_card(path)
    if "PLUG" in board.PINS:
        plug = Pin(board.PINS["PLUG"][0], Pin.IN, Pin.PULL_UP)  # the bench plug grounds it
        for _ in range(_PLUG_READINGS):
            utime.sleep_us(_PULL_UP_US)
            if plug.value():
                break
        else:
            raise ConfigError("the bench plug is fitted")
    name = "sparecard_pico." + board.ROLE.replace("-", "_")
    __import__(name)
    role = sys.modules[name]
    role.run(role.Settings(changes))


def let_go() -> None:
    """Put every pin of the carrier back as reset leaves it, and stop every state machine."""
    # The buffers are turned off first, so that no stray level on another pin reaches the rack.
    # Their enables sort first because their key is False.
    for name in sorted(board.PINS, key=lambda name: not name.endswith(("ENABLE", "SELECTED"))):
        first, width, _ = board.PINS[name]
        for gpio in range(first, first + width):
            Pin(gpio, Pin.IN, Pin.PULL_DOWN)
    for machine in range(8):  # four in each of the two PIO blocks
        rp2.StateMachine(machine).active(0)
