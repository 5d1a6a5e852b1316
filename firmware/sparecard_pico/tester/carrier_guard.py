"""Keeps a tester from running on a carrier, which is the board that joins a Pico to a rack."""

import time

from machine import Pin

from sparecard_core import ConfigError
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.service import wake

_SETTLE_US = 50  # for an open pin to rise, since it left reset pulled down


class CarrierGuard:
    """A watch on two pins that every carrier pulls down, and that a bare Pico leaves open.

    `Service` takes it in place of a card's shift registers, and so it has `prove` and `doubted`.
    """

    doubted = False  # whether there is a glitch for the journal to count, which here there never is

    def __init__(self) -> None:
        """Raise ConfigError on a carrier. Make the guard before any pin is driven."""
        gpio = pins.gpio("CARRIER")
        first = Pin(gpio, Pin.IN, Pin.PULL_UP)
        second = Pin(gpio + 1, Pin.IN, Pin.PULL_UP)
        self._read_first = first.value
        self._read_second = second.value
        time.sleep_us(_SETTLE_US)
        self.prove()
        for pin in (first, second):  # in case the Pico is seated while it runs from USB
            pin.irq(wake, Pin.IRQ_FALLING, hard=True)

    @micropython.native
    def prove(self) -> None:
        """Check that the Pico is still bare, and raise ConfigError if either pin is pulled down."""
        if not (self._read_first() and self._read_second()):
            raise ConfigError(
                "GP21 or GP22 is pulled down, as on a carrier, and a tester must be a bare Pico."
                " Take it off the carrier, or flash it with the carrier's own role"
            )
