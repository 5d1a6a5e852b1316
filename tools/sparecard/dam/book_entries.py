"""What a bit allocation book holds once it has been read: a name for each bit that is in use."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sparecard.dam.site import Site
from sparecard.errors import InputError


@dataclass(frozen=True)
class BookEntry:
    """The name of one bit, and the row of the book that gives it."""

    line: str  # controls or indications
    card: int  # its identity, from 0 to 31
    bit: str  # A0 to B6
    name: str
    where: str  # the file, and any sheet
    row: int  # counting from 1
    terminal: str = ""  # where the bit is wired to, as the book writes it, if it does

    @property
    def place(self) -> str:
        """The bit's line, card and number, like `controls 0.A3`."""
        return f"{self.line} {self.card}.{self.bit}"

    @property
    def label(self) -> str:
        """The bit's name, with its terminal if the book has that."""
        return f"{self.name} (terminal {self.terminal})" if self.terminal else self.name

    def problem(self, cause: str) -> InputError:
        """Return an error that points at this entry's row."""
        return InputError(cause, self.where, self.row)

    def seen_from(self, other: "BookEntry") -> str:
        """Say where this entry is, for a message about `other`. A shared sheet is left unsaid."""
        if self.where == other.where:
            return f"row {self.row}"
        return f"row {self.row} of {self.where}"


@dataclass
class Book:
    """The entries of a book, and three grades of complaint about it, the gravest first."""

    entries: list[BookEntry] = field(default_factory=list)
    # Mistakes, for which every command refuses the book.
    problems: list[InputError] = field(default_factory=list)
    # Serious warnings: something was passed over that could change a name's meaning. They fail
    # `sparecard check`, but the other commands go on.
    doubts: list[InputError] = field(default_factory=list)
    warnings: list[InputError] = field(default_factory=list)  # these fail nothing

    def unmatched(self, site: Site) -> Iterator[InputError]:
        """Yield one problem for each card that has names in the book and is not at the site."""
        first_entries: dict[tuple[str, int], BookEntry] = {}
        for entry in self.entries:
            if entry.card not in site.direction(entry.line).cards:
                first_entries.setdefault((entry.line, entry.card), entry)
        for (line, card), entry in first_entries.items():
            yield entry.problem(f"the site has no {line} card {card}; cards count from 0")
