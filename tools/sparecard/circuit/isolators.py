"""Models of the parts that have a supply on each side.

A simulation has one ground, so whoever builds it must join each isolated 0 V to that.
"""

from functools import partial

from sparecard.circuit.part import Footing, Logic, Part
from sparecard.sim.clock import MS

_HOLD_UP_TIME = 1 * MS  # for which a converter's output outlasts its input


class Converter(Part):
    """An isolated DC-DC converter, whose output rail follows its input rail after a delay."""

    def build(self) -> None:
        self._fed = False  # its input is high enough, and both its 0 V pins are grounded
        self._supply_changes = 0  # of `_fed`, so that a delay that is overtaken can be ignored
        for pin in ("VIN", "VOUT"):
            self.simulation.make_rail(self.node(pin), loaded=True)
        self.simulation.on_supply.append(self._supply_moved)

    def _supply_moved(self) -> None:
        """Have the output start or stop after its delay, if the input has come or gone."""
        has_volts = (self.node("VIN").rail_volts or 0) >= self.figures["least_volts"]
        is_grounded = self.node("VIN0") is self.node("VOUT0") is self.simulation.ground
        fed = has_volts and is_grounded
        if fed != self._fed:
            self._fed = fed
            self._supply_changes += 1
            delay = self.figures["start_ns"] if fed else _HOLD_UP_TIME
            self.simulation.after(delay, partial(self._switch_output, self._supply_changes))

    def _switch_output(self, change_number: int) -> None:
        """Make the output follow a change of the input. One that has been overtaken is ignored."""
        if change_number == self._supply_changes:
            self.simulation.supply(self.node("VOUT"), self.figures["volts"] if self._fed else None)


class _Side(Logic):
    """Half of an isolator. Its outputs follow the other half's inputs, or are high if that is off.

    `sends` and `receives` are the letters of the channels that begin and end on this side.
    """

    other: "_Side"

    def __init__(self, footing: Footing, number: int, sends: str, receives: str) -> None:
        self.supplies = (f"VCC{number}",)
        super().__init__(footing)
        self._enable = self.input(f"EN{number}")
        self._senses = [self.input(f"IN{channel}") for channel in sends]
        self._outputs = [self.output(f"OUT{channel}") for channel in receives]

    def show(self) -> None:
        """Bring both sides' outputs up to date, for a change on either can move the other's."""
        for near, far in ((self, self.other), (self.other, self)):
            for output, sense in zip(near._outputs, far._senses, strict=True):
                level = sense.on or not far.powered
                near.put(output, level if near._enable.on else None, near.supplies[0])


class Isolator(Part):
    """A digital isolator like the ISO7742, with two channels each way."""

    def build(self) -> None:
        side1 = _Side(self.footing, number=1, sends="AB", receives="CD")
        side2 = _Side(self.footing, number=2, sends="CD", receives="AB")
        side1.other = side2
        side2.other = side1
