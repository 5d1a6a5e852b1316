"""Where a card goes, in a site of any system."""

from collections.abc import Callable
from typing import Protocol

from sparecard.sim.wires import Wire


class Place:
    def __init__(self, name: str, power: Wire) -> None:
        self.name = name
        self.fitted = Wire(True)
        self.live = Wire()
        self.live.join(power, self.fitted)
        self.plug_usb: Callable[[bool], None] = lambda _: None  # only a chip has a USB port

    def reset(self) -> None:
        """A dip in the card's supply, deep enough to start it afresh."""
        fitted = self.fitted.on
        self.fitted.set(False)
        self.fitted.set(fitted)


class FittedCard(Protocol):
    """A card in a simulated site, whether it is a model, an emulated Pico or a board's circuit."""

    @property
    def slot(self) -> Place:
        """The place that it is in, which has all its wiring and its LEDs."""
