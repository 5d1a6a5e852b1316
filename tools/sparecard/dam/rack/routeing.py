"""What Craigendoran has between its offices and its field: the change-over rack and the RRII."""

from typing import Protocol

from sparecard.dam.rack.router import RouterSlot
from sparecard.dam.rack.rrii import Rrii
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import LINKS, Site, Yoker
from sparecard.sim.clock import Clock
from sparecard.sim.line import Line
from sparecard.sim.wires import Wire


class FieldEnd(Protocol):
    """As much of a link as the change-over rack is wired to."""

    clock: Clock
    site: Site
    lines: dict[str, Line]
    supplies: dict[str, Wire]

    def word_slot(self, bus: str, identity: int) -> WordSlot: ...


class Routeing:
    def __init__(self, link: FieldEnd, yoker: Yoker) -> None:
        self._link = link
        self._yoker = yoker
        lines = link.lines
        pairs = [(lines[f"{name}.controls"], lines[f"{name}.indications"]) for name in LINKS]
        self.rrii = Rrii(link.clock, link.site, yoker, pairs[:2])
        self.power = Wire()
        self.slot = RouterSlot(
            self.power,
            [*(controls.heard for controls, _ in pairs), lines["indications"].heard],
            [*(indications.sent for _, indications in pairs), lines["controls"].sent],
        )
        self.local_switch = Wire()
        self.slot.local.join(self.local_switch, link.supplies["field.isolation"])
        self.inverter = Wire(True)  # it is working
        self.test_bits: list[Wire] = []  # at Yoker and at the field, which no scenario may work

    def wire_test_bits(self) -> None:
        """The field's backplane returns each test bit inverted, as the same indication."""
        for card, bit in self._yoker.test_places():
            control, indication = (
                self._link.word_slot(bus, card).bits[bit] for bus in ("field.demux", "field.mux")
            )
            self._invert(control, indication)
            self.test_bits += [self.rrii.controls[card][bit], indication]

    def _invert(self, control: Wire, indication: Wire) -> None:
        indication.follow(lambda: self.inverter.on and not control.on, self.inverter, control)
