"""The role `mux`: 14 contacts onto the bus.

The contacts are two words of seven, A and B, and `select` is the address bit that picks one. PIO
answers each read with what Python last *offered* it, and keeps that as the word's *latch*. COS, or
change of state, is signalled while a word differs from its latch. SCAN OK is lit if the card has
been read in the last second, and is *trusted*, which it is except in the 12 s after a watchdog
restart. While SCAN OK is out, the card pulls SF, the bus's scan fail line.
"""

from sparecard_core.dam.cards import MuxCard
from sparecard_core.dam.settings import Settings
from sparecard_core.native import micropython
from sparecard_pico import pins
from sparecard_pico.chain import input_field
from sparecard_pico.dam.bus_slave import MuxSlave
from sparecard_pico.dam.word_journal import WordJournal
from sparecard_pico.service import Service
from sparecard_pico.shift_chain import ShiftChain

_INPUT_SCAN_US = 40  # between passes of the shift registers
_TICK_US = 50_000  # between wakings, when nothing else happens

# The two words, among the bits of the card's inputs.
_WORD_A = 0x7F
_WORD_B = 0x7F << 7


class Mux:
    """The core's mux card, joined to its bus and to the shift registers that read its contacts."""

    def __init__(self, settings: Settings) -> None:
        self._chain = ShiftChain(_INPUT_SCAN_US)
        self._inputs = input_field("INPUTS")
        self._card = MuxCard(settings)
        self._bus = MuxSlave(settings)
        self._word_a = settings.word_a_bit  # the `select` of word A
        self._service = Service(self._chain, _TICK_US)
        self._scan_ok = pins.output("SCAN_OK")  # off puts the LED out, and pulls SF

    def run(self) -> None:
        """Read the card's identity from its straps, and serve the bus for good."""
        identity = self._chain.strap(input_field("IDENTITY"))
        # This registers itself with the service loop, so no reference to it is needed here.
        WordJournal(self._service, self._card, identity, self._contacts)
        self._card.inputs = self._chain.read(self._inputs)
        self._offer(select=0)
        self._offer(select=1)
        self._bus.answer_to(identity)
        self._service.run(self._poll, breaks_in=True)

    @micropython.native
    def _poll(self, now: int) -> bool:
        """Offer each word that has changed, note any reads, and drive SCAN OK and so SF.

        The result is always False, since no work is left over.

        This can run in a hard interrupt, while the service loop is at the journal or the USB port.
        So it must not allocate. It never interrupts another call of itself.

        It is in one piece because it is between a contact and its relay, where each call costs
        about 25 misses of the flash cache (docs/silicon.md).
        """
        card = self._card
        chain = self._chain
        if chain.poll():
            before = card.inputs
            card.inputs = chain.read(self._inputs)
            changed = before ^ card.inputs
            if changed & _WORD_A:
                self._offer(self._word_a)
            if changed & _WORD_B:
                self._offer(self._word_a ^ 1)
        for select in range(2):
            word = self._bus.words[select]
            # Race: PIO may answer a read just before an offer. The core's copy of the latch is then
            # stale, and the offer may set COS wrongly. But the report of that read comes next, so
            # to offer again after every read puts COS right. The data and the flag are never wrong,
            # since PIO compares with its own latch.
            if word.was_read():  # which gives the number of reads not yet taken
                for _ in range(word.was_read()):
                    card.latched(select, word.take_read(), now)
                self._offer(select)
        card.update(now)
        self._scan_ok.value(card.scan_ok and self._service.trusted)
        return False

    def _contacts(self) -> int:
        """Return a bit for each contact that is closed."""
        return self._card.inputs

    @micropython.native
    def _offer(self, select: int) -> None:
        """Give PIO a word's contacts for its next read, and set its COS.

        This can run in a hard interrupt.
        """
        card = self._card
        self._bus.words[select].offer(card.word(select), card.changed(select))


def run(settings: Settings) -> None:
    """Run a mux card for good."""
    Mux(settings).run()
