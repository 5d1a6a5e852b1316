"""The journal of a mux or a demux card, which is what it tells `sparecard status`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_core.dam.cards import Card
    from sparecard_pico.service import Service

_WORD_BITS = 7
_WORD_MASK = (1 << _WORD_BITS) - 1


class WordJournal:
    """The observer that copies a card's two words and its SCAN OK to the journal every 50 ms."""

    def __init__(
        self, service: "Service", card: "Card", identity: int, bits: "Callable[[], int]"
    ) -> None:
        self._service = service
        self._card = card
        self._bits = bits  # call it for the card's 14 contacts or relays, with word A lowest
        facts: dict[str, object] = {"identity": identity}
        self._journal = service.keep_journal(self._observe, ("SCAN_OK",), bytearray(2), facts)

    def _observe(self) -> int:
        """Record both words, and return SCAN OK as its LED shows it.

        The role's poll may interrupt this at any point. So the 14 bits are read only once, and both
        words are of the same moment.
        """
        service = self._service
        scan_ok = self._card.scan_ok
        bits = self._bits()
        if scan_ok:  # a control card has addressed this one
            service.in_rack = True
        self._journal.set_word(0, bits & _WORD_MASK)
        self._journal.set_word(1, bits >> _WORD_BITS)
        return scan_ok and service.trusted
