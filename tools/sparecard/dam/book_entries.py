"""What a bit allocation book holds once it has been read."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sparecard.dam.site import Site
from sparecard.errors import InputError


@dataclass(frozen=True)
class BookEntry:
    line: str  # controls or indications
    card: int
    bit: str  # A0 to B6
    name: str
    where: str  # the file, and any sheet
    row: int
    terminal: str = ""  # as the book writes it, if it does

    @property
    def place(self) -> str:
        return f"{self.line} {self.card}.{self.bit}"

    @property
    def label(self) -> str:
        """The bit's name, with its terminal if the book has that."""
        return f"{self.name} (terminal {self.terminal})" if self.terminal else self.name

    def problem(self, cause: str) -> InputError:
        return InputError(cause, self.where, self.row)

    def seen_from(self, other: "BookEntry") -> str:
        return f"row {self.row}" + ("" if self.where == other.where else f" of {self.where}")


@dataclass
class Book:
    entries: list[BookEntry] = field(default_factory=list)
    problems: list[InputError] = field(default_factory=list)
    doubts: list[InputError] = field(default_factory=list)  # passed over, and perhaps meant
    warnings: list[InputError] = field(default_factory=list)

    def unmatched(self, site: Site) -> Iterator[InputError]:
        """One problem for each card that has names here and is not at the site."""
        first: dict[tuple[str, int], BookEntry] = {}
        for entry in self.entries:
            if entry.card not in site.direction(entry.line).cards:
                first.setdefault((entry.line, entry.card), entry)
        for (line, card), entry in first.items():
            yield entry.problem(f"the site has no {line} card {card}; cards count from 0")
