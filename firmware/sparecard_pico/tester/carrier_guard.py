"""Keeps a tester from running on a carrier, where its pins could reach a rack."""

import time

from machine import Pin

from sparecard_core import ConfigError
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.service import wake

_SETTLE_US = 50  # the pins left reset pulled down


class CarrierGuard:
    """Watches two pins that every carrier pulls down, and that a bare Pico leaves open."""

    doubted = False  # for `Service`, which takes this in place of a card's shift registers

    def __init__(self) -> None:
        """Raises ConfigError on a carrier. Make it before any pin is driven."""
        first = pins.gpio("CARRIER")
        senses = [Pin(gpio, Pin.IN, Pin.PULL_UP) for gpio in (first, first + 1)]
        self._first, self._second = (sense.value for sense in senses)
        time.sleep_us(_SETTLE_US)
        self.prove()
        for sense in senses:  # in case it is seated while it runs from USB
            sense.irq(wake, Pin.IRQ_FALLING, hard=True)

    @micropython.native
    def prove(self) -> None:
        if not (self._first() and self._second()):
            raise ConfigError(
                "GP21 or GP22 is pulled down, as on a carrier, and a tester must be a bare Pico."
                " Take it off the carrier, or flash it with the carrier's own role"
            )
