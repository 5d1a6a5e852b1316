"""Turns the book's cards into identities, where it gives them by their positions in the rack."""

import re
from collections.abc import Iterator

from sparecard.dam.site import Site, position_label
from sparecard.errors import InputError, quoted

IDENTITY, POSITION = "identity", "position"


def numbering_in(text: str) -> str:
    """Tell whether a heading or a title speaks of an IDENTITY or a POSITION. It may do neither."""
    text = re.sub(r"[^a-z0-9]", "", text.lower())
    if re.search(r"^identity|card(id|identity)(?![a-z])", text):
        return IDENTITY
    of_a_position = r"(^|card|^rack|^shelf)(position|posn?|slot)(no|number)?(?![a-z])"
    return POSITION if re.search(of_a_position, text) else ""


class Positions:
    """A site's positions, and what a book did that they cannot settle."""

    def __init__(self, site: Site | None) -> None:
        self._site = site
        # For each line, the sheet and the row at which each of these things was first done.
        self._assumed: dict[str, tuple[str, int]] = {}  # a position was taken for an identity
        self._unused: dict[str, tuple[str, int]] = {}  # a card was not said to be either
        self._from_zero: set[str] = set()  # the lines that have a position 0

    def identity(self, line: str, card: str, numbering: str, where: str, row: int) -> str:
        """Give the identity that a card stands for, which may be the card itself."""
        known = self._site.direction(line).identities_by_position() if self._site else {}
        label = position_label(card)
        if numbering == POSITION and known and card:
            if label not in known:
                cause = f"the site has no {line} card at position {quoted(card)}"
                raise InputError(f"{cause}; correct it, or add it to {line}.positions")
            return str(known[label])
        if numbering == POSITION:
            self._assumed.setdefault(line, (where, row))
            if label == "0":
                self._from_zero.add(line)
        elif known and not numbering:
            self._unused.setdefault(line, (where, row))
        return card

    def doubts(self) -> Iterator[InputError]:
        for line, place in self._assumed.items():
            if line not in self._from_zero:
                yield InputError(
                    _assumption(line, ", and every bit may be on another card"), *place
                )

    def warnings(self) -> Iterator[InputError]:
        for line, place in self._assumed.items():
            if line in self._from_zero:
                yield InputError(_assumption(line, ""), *place)
        for line, place in self._unused.items():
            cause = f"the site has {line}.positions, but these cards were taken for identities"
            yield InputError(f"{cause}; head their column Position, or else Identity", *place)


def _assumption(line: str, result: str) -> str:
    return (
        f"the {line} cards are positions, which were taken for identities but need not be{result};"
        f" give {line}.positions in the site file, or head the column Identity"
    )
