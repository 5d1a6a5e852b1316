"""The journal of a mux or a demux card, which is what it tells `sparecard status`.

A *word* is seven contacts or relays, and the journal keeps each of the card's two in a byte.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_core.dam.cards import Card
    from sparecard_pico.service import Service

_WORD_BITS = 7
_WORD_MASK = (1 << _WORD_BITS) - 1
# The words' places in the journal, and their number.
_WORD_A = 0
_WORD_B = 1
_WORDS = 2


class WordJournal:
    """The observer that copies a card's two words and its SCAN OK to the journal every 50 ms."""

    def __init__(
        self, service: "Service", card: "Card", identity: int, bits: "Callable[[], int]"
    ) -> None:
        """Start the journal. The service loop keeps this object and calls it from then on."""
        self._service = service
        self._card = card
        self._bits = bits  # call it for the card's 14 contacts or relays, with word A lowest
        facts: dict[str, object] = {"identity": identity}
        self._journal = service.keep_journal(self._record, ("SCAN_OK",), bytearray(_WORDS), facts)

    def _record(self) -> int:
        """Record both words, note any sign of a rack, and return SCAN OK as its LED shows it.

        The LED is out while the card is not `trusted`, which is for 12 s after a watchdog restart.

        The role's poll may interrupt this at any point. So the 14 bits are read only once, and both
        words are of the same moment.
        """
        service = self._service
        scan_ok = self._card.scan_ok
        bits = self._bits()
        if scan_ok:  # a control card has addressed this one
            service.in_rack = True
        self._journal.set_word(_WORD_A, bits & _WORD_MASK)
        self._journal.set_word(_WORD_B, bits >> _WORD_BITS)
        return scan_ok and service.trusted
