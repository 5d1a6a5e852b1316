"""The mux card, which puts 14 contacts on the bus, and the demux card, which works 14 relays.

A card's inputs or relays are one number: word A in the low seven bits, then word B. A 1 is a closed
contact or a picked relay. `select` is bit 0 of the address on the bus, and picks one of the words.

    latch     a word as the bus last read it from a mux card, or wrote it to a demux card
    COS       change of state: the bus line that a mux card pulls to ask for a read
    SCAN OK   the LED that shows that the control card is serving this card
    SF        scan fail: the bus line that a card pulls while its SCAN OK is off

On a Pico, the card's poll calls these methods, and it can run in a hard interrupt. It does so only
while the service loop is busy with the journal or the USB port, so no method here is ever broken in
on by another. The code that fills the journal may be. It takes `scan_ok` and `inputs` or `relays`
from a card, and changes none of them. Each changes in one store, so at worst the journal pairs an
old value of one with a new value of the other.
"""

from sparecard_core.native import const, micropython
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.dam.settings import Settings

SCAN_OK_US = 1_000_000  # how long SCAN OK stays on after a read or a write, as on the original
FLAG = 0x80  # the eighth data line, which marks a word that has changed

_WORD_BITS = const(7)
_WORD_MASK = const(0x7F)
_BOTH_WORDS = const(0x3FFF)


class Card:
    """The part that a mux card and a demux card share, which is the timer of SCAN OK."""

    def __init__(self, settings: "Settings") -> None:
        self.scan_ok = False  # whether the LED SCAN OK is to be lit
        self._served_at = 0  # the tick of the last read or write; valid while `scan_ok`
        # By `select`: where that word starts in the card's 14 bits.
        self._shifts = (_WORD_BITS, 0) if settings.word_a_bit else (0, _WORD_BITS)

    def update(self, now: int) -> int:
        """Put SCAN OK out if its time is up, and return how soon to call again, in µs.

        The caller pulls SF while `scan_ok` is off. This can run in a hard interrupt.
        """
        if self.scan_ok:
            left = SCAN_OK_US - since(self._served_at, now)
            if left > 0:
                return left
            self.scan_ok = False
        return SCAN_OK_US


class MuxCard(Card):
    """A mux card's contacts, and what the bus has last read of them."""

    def __init__(self, settings: "Settings") -> None:
        super().__init__(settings)
        self.inputs = 0  # the 14 contacts, which the caller keeps up to date
        self._latches = bytearray(2)  # by `select`: the value that the last read took

    @micropython.viper
    def word(self, select: int) -> int:
        """Return the seven contacts of one word. This can run in a hard interrupt."""
        return (int(self.inputs) >> int(self._shifts[select])) & _WORD_MASK

    @micropython.viper
    def changed(self, select: int) -> bool:
        """Say whether a word differs from its latch. The card holds COS low while either does.

        This can run in a hard interrupt.
        """
        # This repeats `word` to save a call between a contact and COS.
        value = (int(self.inputs) >> int(self._shifts[select])) & _WORD_MASK
        return value != int(self._latches[select])

    def latched(self, select: int, value: int, now: int) -> None:
        """Latch the `value` that a read took, and light SCAN OK. This can run in a hard interrupt.

        On a Pico, PIO answers the read and reports it afterwards, and a contact may move between
        the two. The latch takes the value that was read, and not the contacts as they stand, so
        the word is then still `changed` and that move is not lost.
        """
        self._latches[select] = value
        self.scan_ok = True
        self._served_at = now

    def read(self, select: int, now: int) -> int:
        """Latch a word and return it, with FLAG if it had changed, for a bus that has no PIO."""
        value = self.word(select)
        flag = FLAG if value != self._latches[select] else 0
        self.latched(select, value, now)
        return value | flag


class DemuxCard(Card):
    """A demux card's relays, none of which picks until both words have been written."""

    def __init__(self, settings: "Settings") -> None:
        super().__init__(settings)
        self.relays = 0  # the 14 relays, as they are to be driven
        self._latches = 0  # both words as last written, laid out as `relays` is
        self.unwritten = _BOTH_WORDS  # the relays of the words that have yet to be written

    @micropython.viper
    def write(self, select: int, value: int, now: int) -> object:
        """Latch a word from the bus, update `relays`, and light SCAN OK.

        This can run in a hard interrupt.
        """
        shift = int(self._shifts[select])
        other_word = _BOTH_WORDS ^ (_WORD_MASK << shift)
        latches = (int(self._latches) & other_word) | (value << shift)
        self._latches = latches
        unwritten = int(self.unwritten) & other_word
        self.unwritten = unwritten
        if not unwritten:
            self.relays = latches
        self.scan_ok = True
        self._served_at = now
        return None
