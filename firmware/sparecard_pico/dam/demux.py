"""The role `demux`: the bus onto 14 relays.

The relays are two *words* of seven. SCAN OK is lit if either has been written in the last second.
While it is out, the card pulls SF, the bus's scan fail line, and its control card raises the alarm.

    sound     The shift registers are sound while their check bits read right.
    trusted   The card is trusted except in the 12 s after a watchdog restart, when SCAN OK is out.
"""

from sparecard_core.dam.cards import DemuxCard
from sparecard_core.dam.settings import Settings
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.chain import input_field, output_field
from sparecard_pico.dam.bus_slave import DemuxSlave
from sparecard_pico.dam.word_journal import WordJournal
from sparecard_pico.service import Service
from sparecard_pico.shift_chain import ShiftChain

_RELAY_REFRESH_US = 40  # between passes of the shift registers
_TICK_US = 50_000  # between wakings, when nothing else happens


class Demux:
    """The core's demux card, joined to its bus and to the shift registers that drive its relays."""

    def __init__(self, settings: Settings) -> None:
        self._chain = ShiftChain(_RELAY_REFRESH_US)
        self._relays = output_field("RELAYS")
        self._card = DemuxCard(settings)
        self._bus = DemuxSlave(settings)
        self._service = Service(self._chain, _TICK_US)
        self._scan_ok = pins.output("SCAN_OK")  # off puts the LED out, and pulls SF
        self._enable = pins.output("RELAY_ENABLE")  # off drops every relay

    def run(self) -> None:
        """Read the card's identity from its straps, and serve the bus for good."""
        identity = self._chain.strap(input_field("IDENTITY"))
        # This registers itself with the service loop, so no reference to it is needed here.
        WordJournal(self._service, self._card, identity, self._picked)
        self._bus.answer_to(identity)
        self._service.run(self._poll, breaks_in=True)

    @micropython.native
    def _poll(self, now: int) -> bool:
        """Put each write from the bus on the relays, and drive RELAY_ENABLE and SCAN OK.

        The result is always False, since no work is left over.

        This can run in a hard interrupt, while the service loop is at the journal or the USB port.
        So it must not allocate. It never interrupts another call of itself.
        """
        bus = self._bus
        card = self._card
        chain = self._chain
        while bus.take_write():
            card.write(bus.select, bus.value, now)
            chain.write(self._relays, card.relays)
        chain.poll()
        # Registers that are not sound may hold anything, so the relays' drivers go off at once.
        # They also stay off from power-up until no relay is left `unwritten`.
        self._enable.value(chain.sound and not card.unwritten)
        card.update(now)
        self._scan_ok.value(card.scan_ok and self._service.trusted)
        return False

    def _picked(self) -> int:
        """Return a bit for each relay that is driven. None is, while the chain is not sound."""
        return self._card.relays if self._chain.sound else 0


def run(settings: Settings) -> None:
    """Run a demux card for good."""
    Demux(settings).run()
