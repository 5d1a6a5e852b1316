"""What a line's words mean: their cards, their bits and the book's names for those."""

from collections.abc import Iterator

from sparecard.dam.book import Book
from sparecard_core.dam.settings import Settings, inversion


class Words:
    def __init__(self, book: Book, line: str | None, settings: Settings) -> None:
        self.latest: dict[int, int] = {}  # data, by address
        self._names = {(e.card, e.bit): e.name for e in book.entries if e.line == line}
        self._word_a_bit = settings.word_a_bit
        self._inversion = inversion(settings.closed_bit)

    def letter(self, address: int) -> str:
        return "AB"[address & 1 ^ self._word_a_bit]

    def label(self, address: int) -> str:
        return f"{address >> 1}.{self.letter(address)}"

    def closed(self, data: int) -> list[bool]:
        return [bool((data ^ self._inversion) >> bit & 1) for bit in range(7)]

    def name(self, address: int, bit: int) -> str:
        card, place = address >> 1, f"{self.letter(address)}{bit}"
        return self._names.get((card, place), f"{card}.{place}")

    def named_bits(self) -> Iterator[tuple[int, int]]:
        """Give the address and the bit of each of the book's names, in the book's order."""
        for card, place in self._names:
            word = "AB".index(place[0]) ^ self._word_a_bit
            yield 2 * card + word, int(place[1:])

    def names_on(self, address: int, data: int) -> list[str]:
        if data == self._inversion:
            return []
        return [self.name(address, bit) for bit, on in enumerate(self.closed(data)) if on]

    def changes(self, address: int, data: int) -> Iterator[str]:
        """Take a word. The first sight of one is no change."""
        moved, self.latest[address] = self.latest.get(address, data) ^ data, data
        for bit, on in enumerate(self.closed(data) if moved else ()):
            if moved >> bit & 1:
                yield f"{self.name(address, bit)} {'on' if on else 'off'}"
