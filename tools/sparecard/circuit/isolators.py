"""Models of the parts that have a supply on each side.

A simulation has one ground, so whoever builds it must join each isolated 0 V to that.
"""

from functools import partial

from sparecard.circuit.part import Footing, Logic, Part
from sparecard.sim.clock import MS

_HOLD_UP = 1 * MS


class Converter(Part):
    def build(self) -> None:
        self._fed, self._since = False, 0
        for pin in ("VIN", "VOUT"):
            self.simulation.make_rail(self.node(pin), loaded=True)
        self.simulation.on_supply.append(self._supply_moved)

    def _supply_moved(self) -> None:
        fed = (self.node("VIN").rail_volts or 0) >= self.figures["least_volts"]
        fed &= self.node("VIN0") is self.node("VOUT0") is self.simulation.ground
        if fed != self._fed:
            self._fed, self._since = fed, self._since + 1
            delay = self.figures["start_ns"] if fed else _HOLD_UP
            self.simulation.after(delay, partial(self._convert, self._since))

    def _convert(self, since: int) -> None:
        if since == self._since:
            self.simulation.supply(self.node("VOUT"), self.figures["volts"] if self._fed else None)


class _Side(Logic):
    """Half of an isolator. Its outputs are high unless the other half says otherwise."""

    other: "_Side"

    def __init__(self, footing: Footing, number: int, sends: str, takes: str) -> None:
        self.supplies = (f"VCC{number}",)
        super().__init__(footing)
        self._enabled = self.input(f"EN{number}")
        self._senses = [self.input(f"IN{channel}") for channel in sends]
        self._outputs = [self.output(f"OUT{channel}") for channel in takes]

    def show(self) -> None:
        for near, far in ((self, self.other), (self.other, self)):
            for output, sense in zip(near._outputs, far._senses, strict=True):
                level = sense.on or not far.powered
                near.put(output, level if near._enabled.on else None, near.supplies[0])


class Isolator(Part):
    def build(self) -> None:
        one, two = _Side(self.footing, 1, "AB", "CD"), _Side(self.footing, 2, "CD", "AB")
        one.other, two.other = two, one
