"""Where a card goes, in a site of any system."""

from collections.abc import Callable
from typing import Protocol

from sparecard.sim.wires import Wire


class Place:
    """Somewhere that a card can be fitted, on a supply. A subclass adds the rest of its wiring."""

    def __init__(self, name: str, power: Wire) -> None:
        self.name = name
        self.fitted = Wire(on=True)  # off while the card is pulled out
        self.live = Wire()  # on while the card is fitted and its supply is on
        self.live.join(power, self.fitted)
        self.plug_usb: Callable[[bool], None] = lambda _: None  # only a chip has a USB port

    def reset(self) -> None:
        """Dip the card's supply, so that it starts afresh. A card that is pulled out stays out."""
        was_fitted = self.fitted.on
        self.fitted.set(False)
        self.fitted.set(was_fitted)


class FittedCard(Protocol):
    """A card in a simulated site, whether it is a model, an emulated Pico or a board's circuit."""

    @property
    def slot(self) -> Place:
        """The place that the card is in, which has all its wiring and its LEDs."""
