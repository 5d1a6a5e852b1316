"""The Busbender: a card that carries a bus on to its extension."""

from sparecard.dam.rack.bus import Bus, StuckLines
from sparecard.dam.rack.slots import WordSlot
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch


class Busbender(Place):
    """A Busbender in its place. Its faults cut off the slots `beyond` it, or short the bus."""

    def __init__(self, bus: Bus, beyond: list[WordSlot]) -> None:
        super().__init__(f"{bus.name}.busbender", bus.power)
        self.bus = bus
        self.buffer = Wire(True)  # on while its buffer for the strobe, RD or WR, is working
        self.cable = Wire(True)  # on while its cable to the extension is sound
        self._short: tuple[StuckLines, int] | None = None  # the shorted line's group and bit
        for slot in beyond:
            slot.joined.join(self.fitted, self.cable)
            slot.strobed.join(slot.joined, self.buffer)
        watch(self._apply_short, self.fitted)

    def reset(self) -> None:
        """Do nothing, since a Busbender holds no state that a dip in its supply could clear."""

    def short(self, line: tuple[StuckLines, int] | None) -> None:
        """Short one bus line low in this card's linking pads, or mend the short with None."""
        if self._short:
            group, bit = self._short
            group.stick(bit, None)
        self._short = line
        self._apply_short()

    def _apply_short(self) -> None:
        """Hold any shorted line low while the card is fitted, and free it while it is pulled."""
        if self._short:
            group, bit = self._short
            group.stick(bit, high=False if self.fitted.on else None)
