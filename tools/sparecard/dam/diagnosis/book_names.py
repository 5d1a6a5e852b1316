"""The names of bits, as the fault finder reads them and gives them.

- The *book* is a site's list of what each bit is for, with a name like "Route 12A".
- A bit's *place* is its card and its position there, like "2.A3".
- A *line* is "controls" or "indications". The same place may be on both.
"""

import re
from typing import NamedTuple

from sparecard.dam.book import Book
from sparecard.dam.site import BITS, LINES, Site
from sparecard.errors import InputError, did_you_mean, quoted


class Bit(NamedTuple):
    """One control or one indication."""

    line: str  # "controls" or "indications"
    place: str  # like "2.A3"


def bit_place(card: int, index: int) -> str:
    """Return a bit's place, like "2.A3", from its card's identity and its index in BITS."""
    return f"{card}.{BITS[index]}"


def tidied(text: str) -> str:
    """Return text in lower case, with single spaces and without quotes around it."""
    unquoted = text.lower().strip().strip("\"'\u201c\u201d")
    return " ".join(unquoted.split())


def line_of(key: str) -> str:
    """Return the line whose name or bus a key or a unit's name begins with, or "" if none."""
    for line, buses in LINES.items():
        if key.startswith((line, *buses)):
            return line
    return ""


class BitNames:
    """The names and terminals of a site's bits. With no book, bits have only their places."""

    def __init__(self, site: Site, book: Book | None = None) -> None:
        self._site = site
        self._names: dict[Bit, str] = {}
        self._terminals: dict[Bit, str] = {}  # "" where the book gives none
        entries = book.entries if book else []
        for entry in entries:
            bit = Bit(entry.line, f"{entry.card}.{entry.bit}")
            self._names[bit] = entry.name
            self._terminals[bit] = entry.terminal

    def of_line(self, line: str) -> dict[str, str]:
        """Return the place of each named bit of a line, by its tidied name."""
        return {tidied(name): bit.place for bit, name in self._names.items() if bit.line == line}

    def name(self, bit: Bit) -> str | None:
        """Return a bit's name, or None if the book has none."""
        return self._names.get(bit)

    def terminal(self, bit: Bit) -> str | None:
        """Return a bit's terminal, or None if the book has none."""
        return self._terminals.get(bit) or None

    def on_card(self, line: str, card: str) -> list[str]:
        """List the book's names for one card's bits."""
        names = (self.name(Bit(line, f"{card}.{bit}")) for bit in BITS)
        return [name for name in names if name]

    def example(self) -> str:
        """Return something that `find` accepts, to show what a report looks like."""
        without_a_book = f"controls {self._site.controls.cards[-1]}.A3"
        return next(iter(self._names.values()), without_a_book)

    def in_words(self, bit: Bit) -> str:
        """Describe a bit as fully as the book allows, like "Route 12A (2.A3, terminal 14)"."""
        terminal = self.terminal(bit)
        place = f"{bit.place}, terminal {terminal}" if terminal else bit.place
        name = self.name(bit)
        return f"{name} ({place})" if name else place

    def find(self, said: str) -> Bit:
        """Return the one bit that a technician's words mean, or raise InputError.

        They may be a name or a place, either alone or after its line or its bus.
        """
        text = tidied(said)
        bits = self._bits_meant_by(text)
        if len(bits) > 1:
            cure = "write control or indication before it"
            raise InputError(f"{quoted(said)} is both a control and an indication; {cure}")
        if not bits:
            hint = did_you_mean(text, self._names.values()) or f"; write one like {self.example()}"
            if not self._names:
                hint += ", for names need a book"
            raise InputError(f"{quoted(said)} is no control or indication of this site{hint}")
        return bits[0]

    def _bits_meant_by(self, text: str) -> list[Bit]:
        """List every bit that some tidied text could mean."""
        # A whole name comes first, since it may itself begin with "control" or "indication".
        if named := [bit for bit, name in self._names.items() if tidied(name) == text]:
            return named
        lines = list(LINES)
        if match := re.fullmatch(r"(?P<kind>control|indication)s?[ .:]+(?P<rest>.+)", text):
            lines = [f"{match['kind']}s"]
            text = tidied(match["rest"])
        elif match := re.fullmatch(r"(?P<bus>\w+\.(?:de)?mux)\.(?P<rest>.+)", text):
            lines = [line_of(match["bus"])]
            text = tidied(match["rest"])
        places = {line: self._place(line, text) for line in lines}
        return [Bit(line, place) for line, place in places.items() if place]

    def _place(self, line: str, text: str) -> str | None:
        """Return the place on a line that a name, or text like "2 a3", gives, or else None."""
        match = re.fullmatch(r"(?P<card>[0-9]{1,2})[. ]?(?P<bit>[ab][0-6])", text)
        if line and match:  # `line` is "" after a bus that does not exist
            card = int(match["card"])
            if card in self._site.direction(line).cards:
                return f"{card}.{match['bit'].upper()}"
        return self.of_line(line).get(text)
