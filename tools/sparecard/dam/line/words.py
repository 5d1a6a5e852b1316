"""What a line's words mean: their cards, their bits and the book's names for those.

A card has two *words* of seven bits, A and B. A word's *address* has the card's identity in bits 1
to 5, and bit 0 picks the word. The *book* is the site's list of what each bit is for.
"""

from collections.abc import Iterator

from sparecard.dam.addresses import WORD_BITS, locate_bit, word_addresses, word_at
from sparecard.dam.book import Book
from sparecard.dam.site import BITS
from sparecard_core.dam.settings import Settings, inversion

_BIT_NUMBERS = range(WORD_BITS)


class Words:
    """The names of one line's bits, and the latest data of each of its words."""

    def __init__(self, book: Book, line: str | None, settings: Settings) -> None:
        """Take the book's names for "controls" or "indications", or none if `line` is None."""
        self.latest: dict[int, int] = {}  # data, by address, as `changes` was last given it
        # The book's names, by a card and a place on it like "A3".
        self._names = {
            (entry.card, entry.bit): entry.name for entry in book.entries if entry.line == line
        }
        self._word_a_bit = settings.word_a_bit  # bit 0 of word A's address
        # The letters of an even address and an odd one, kept because every message needs one.
        self._letters = ["AB"[word_at(address, self._word_a_bit)] for address in (0, 1)]
        self._all_open = inversion(settings.closed_bit)  # the data of a word with no contact closed

    def letter(self, address: int) -> str:
        """Return "A" or "B", for the word that an address picks."""
        return self._letters[address & 1]

    def addresses(self, card: int) -> tuple[int, int]:
        """Return the addresses of a card's word A and of its word B."""
        return word_addresses(card, self._word_a_bit)

    def label(self, address: int) -> str:
        """Return a word's card and letter, like "2.A"."""
        return f"{address >> 1}.{self.letter(address)}"

    def closed(self, data: int) -> list[bool]:
        """Say for each of a word's seven contacts, from bit 0 up, whether it is closed."""
        closed_bits = data ^ self._all_open
        return [bool((closed_bits >> bit) & 1) for bit in _BIT_NUMBERS]

    def name(self, address: int, bit: int) -> str:
        """Return the book's name for a bit, or else its place, like "2.A3"."""
        card = address >> 1
        place = f"{self.letter(address)}{bit}"
        return self._names.get((card, place), f"{card}.{place}")

    def named_bits(self) -> Iterator[tuple[int, int]]:
        """Give the address and the bit of each of the book's names, in the book's order."""
        for card, place in self._names:
            yield locate_bit(card, BITS.index(place), self._word_a_bit)

    def names_on(self, address: int, data: int) -> list[str]:
        """List the names of the bits of a word whose contacts are closed."""
        if data == self._all_open:  # a short cut, since this runs for each message of a capture
            return []
        return [self.name(address, bit) for bit, on in enumerate(self.closed(data)) if on]

    def changes(self, address: int, data: int) -> Iterator[str]:
        """Store a word in `latest`, and yield text like "2.A3 on" for each bit that has changed.

        The first sight of a word is no change. Nothing is stored until the result is iterated.
        """
        changed = self.latest.get(address, data) ^ data
        self.latest[address] = data
        if not changed:
            return
        for bit, on in enumerate(self.closed(data)):
            if (changed >> bit) & 1:
                yield f"{self.name(address, bit)} {'on' if on else 'off'}"
