"""The book's names for bits, as the fault finder takes them and gives them."""

import re
from typing import NamedTuple

from sparecard.dam.book import Book
from sparecard.dam.site import BITS, LINES, Site
from sparecard.errors import InputError, did_you_mean, quoted


class Bit(NamedTuple):
    line: str  # controls or indications
    place: str  # like 2.A3


def tidied(text: str) -> str:
    return " ".join(text.lower().strip().strip("\"'\u201c\u201d").split())


def line_of(key: str) -> str:
    """Of a question's key, or a unit's name, that begins with a bus or a line."""
    return next((line for line, buses in LINES.items() if key.startswith((line, *buses))), "")


class BitNames:
    def __init__(self, site: Site, book: Book | None = None) -> None:
        self._site = site
        entries = book.entries if book else []
        self._names = {
            Bit(entry.line, f"{entry.card}.{entry.bit}"): entry.name for entry in entries
        }
        self._terminals = {Bit(e.line, f"{e.card}.{e.bit}"): e.terminal for e in entries}

    def of_line(self, line: str) -> dict[str, str]:
        """Each bit's place, by its tidied name."""
        return {tidied(name): bit.place for bit, name in self._names.items() if bit.line == line}

    def name(self, bit: Bit) -> str | None:
        return self._names.get(bit)

    def terminal(self, bit: Bit) -> str | None:
        """Give the bit's terminal, if the book has it."""
        return self._terminals.get(bit) or None

    def on_card(self, line: str, card: str) -> list[str]:
        return list(filter(None, (self.name(Bit(line, f"{card}.{bit}")) for bit in BITS)))

    def example(self) -> str:
        return next(iter(self._names.values()), f"controls {self._site.controls.cards[-1]}.A3")

    def in_words(self, bit: Bit) -> str:
        terminal = self.terminal(bit)
        place = f"{bit.place}, terminal {terminal}" if terminal else bit.place
        return f"{name} ({place})" if (name := self.name(bit)) else place

    def find(self, said: str) -> Bit:
        """A name or a place. Either may follow its line, and a place may follow its bus."""
        text = tidied(said)
        found = [bit for bit, name in self._names.items() if tidied(name) == text]
        led = re.fullmatch(r"(control|indication)s?[ .:]+(.+)|(\w+\.(?:de)?mux)\.(.+)", text)
        if not found:
            lines = [line_of(led[3] or f"{led[1]}s")] if led else list(LINES)
            rest = tidied(led[2] or led[4]) if led else text
            found = [Bit(line, place) for line in lines if (place := self._place(line, rest))]
        if found[1:]:
            cure = "write control or indication before it"
            raise InputError(f"{quoted(said)} is both a control and an indication; {cure}")
        if not found:
            hint = did_you_mean(text, self._names.values()) or f"; write one like {self.example()}"
            hint += "" if self._names else ", for names need a book"
            raise InputError(f"{quoted(said)} is no control or indication of this site{hint}")
        return found[0]

    def _place(self, line: str, text: str) -> str | None:
        found = re.fullmatch(r"([0-9]{1,2})[. ]?([ab][0-6])", text)
        if line and found and int(found[1]) in self._site.direction(line).cards:
            return f"{int(found[1])}.{found[2].upper()}"
        return self.of_line(line).get(text)
