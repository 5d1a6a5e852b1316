"""What Craigendoran has between its offices and its field: the change-over rack and the RRII.

The RRII is the equipment at the distant office, Yoker, and has two links to the field. The local
office has a third. The Line Routeing card, in the change-over rack, chooses between them.
"""

from typing import Protocol

from sparecard.dam.rack.router import RouterSlot
from sparecard.dam.rack.rrii import Rrii
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import LINKS, Site, Yoker
from sparecard.sim.clock import Clock
from sparecard.sim.line import Line
from sparecard.sim.wires import Wire


class FieldEnd(Protocol):
    """The part of a link to which the change-over rack is wired."""

    clock: Clock
    site: Site
    lines: dict[str, Line]
    supplies: dict[str, Wire]

    def word_slot(self, bus: str, identity: int) -> WordSlot: ...


class Routeing:
    """The RRII and the Line Routeing card's slot, wired to a link's lines."""

    def __init__(self, link: FieldEnd, yoker: Yoker) -> None:
        self._link = link
        self._yoker = yoker
        lines = link.lines
        pairs = [(lines[f"{name}.controls"], lines[f"{name}.indications"]) for name in LINKS]
        self.rrii = Rrii(link.clock, link.site, yoker, pairs[:2])  # the third is the local link
        self.power = Wire()  # the Line Routeing card's supply
        from_offices = [controls.heard for controls, _ in pairs]
        to_offices = [indications.sent for _, indications in pairs]
        self.slot = RouterSlot(
            self.power,
            sources=[*from_offices, lines["indications"].heard],
            outputs=[*to_offices, lines["controls"].sent],
        )
        self.local_switch = Wire()  # on for local control
        self.slot.local.join(self.local_switch, link.supplies["field.isolation"])
        self.inverter = Wire(True)  # on while the field's inverter of the test bits is working
        self.test_bits: list[Wire] = []  # at Yoker and at the field, which no scenario may work

    def wire_test_bits(self) -> None:
        """Return each of the RRII's test bits inverted, as the same bit of the indications.

        The field's backplane does so, and the RRII proves its links by it. Call this once the
        field's buses have been built.
        """
        for card, bit in self._yoker.test_places():
            control = self._link.word_slot("field.demux", card).bits[bit]
            indication = self._link.word_slot("field.mux", card).bits[bit]
            self._invert(control, indication)
            self.test_bits += [self.rrii.controls[card][bit], indication]

    def _invert(self, control: Wire, indication: Wire) -> None:
        """Make an indication the opposite of a control, or off if the inverter has failed."""
        indication.follow(lambda: self.inverter.on and not control.on, self.inverter, control)
