"""Joins an emulated Pico to the Line Routeing card's slot, as its carrier's gates would.

A *source* is a serial line into the card, and its *route* is the outputs that it is passed to. The
Pico's pins are on for a *space*, whereas a line is on for a mark, which is its idle level.
"""

from functools import partial

from sparecard.chip.card import Chip
from sparecard.chip.carrier import Carrier
from sparecard.dam.rack.router import RouterSlot
from sparecard.hardware.boards import LR_SOURCES
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam.router import LOCAL_CONTROL

_YELLOWS_AT = 5  # the bit of LED1 among the slot's LEDs; LED2 is the next


class ChipRouter(Chip):
    """An emulated Pico as the Line Routeing card."""

    def __init__(self, carrier: Carrier, slot: RouterSlot) -> None:
        super().__init__(carrier, slot)
        self.slot = slot
        for source, name in enumerate(LR_SOURCES):
            self._listen(name, slot.sources[source])
            carrier.watch(partial(self._gate_changed, source), f"{name}_GATE")
            carrier.watch(partial(self._read_back, f"{name}_ROUTE"), f"{name}_ROUTE")
        self.feed("LOCAL", slot.local)
        watch(self._switches_changed, *slot.switches.values())
        carrier.watch(self._panel_changed, "PANEL_ENABLE", "LED1_OUT", "LED2_OUT")
        carrier.on_latch = self._panel_changed

    def _listen(self, name: str, line: Wire) -> None:
        """Feed a line to one of the Pico's pins, through the carrier's inverting receiver."""
        space = Wire()
        space.follow(lambda: not line.on, line)
        self.feed(name, space)

    def _read_back(self, name: str) -> None:
        """Let the Pico read what it drives on an output, as a real pad does."""
        self.carrier.set(name, self.carrier.get(name))

    def _gate_changed(self, source: int) -> None:
        """Tell the slot's gates on which routes the Pico is passing a space from a source."""
        self.slot.spaces[source] = self.carrier.get(f"{LR_SOURCES[source]}_GATE")
        self.slot.join_gates()

    def _switches_changed(self) -> None:
        """Show the Pico the three test switches. The local contact has an input of its own."""
        self.carrier.load("BREAK_SWITCHES", self.slot.switch_bits() & ~LOCAL_CONTROL)

    def _panel_changed(self) -> None:
        """Set the LEDs and the forced breaks from the Pico's outputs.

        The two yellows are lit unless the Pico puts them out, so they show from power-up. The rest
        come from shift registers, and are off until those are enabled.
        """
        enabled = self.on("PANEL_ENABLE")
        leds = self.carrier.latched("LEDS") if enabled else 0
        for bit, put_out in enumerate(("LED1_OUT", "LED2_OUT"), _YELLOWS_AT):
            if not self.on(put_out):
                leds |= 1 << bit
        self.slot.show(leds)
        self.slot.breaks = self.carrier.latched("BREAKS") if enabled else 0
        self.slot.join_gates()
