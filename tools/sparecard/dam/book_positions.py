"""Turns a book's cards into identities, where it gives them by their positions in the rack.

identity    the number, from 0 to 31, by which the line knows a card; it is wired on the backplane
position    the label of the card's place in the rack, which need not agree with its identity
numbering   which of those a book's cards are: IDENTITY, POSITION, or "" if it does not say
line        controls or indications
"""

import re
from collections.abc import Iterator

from sparecard.dam.site import Site, position_label
from sparecard.errors import InputError, quoted

IDENTITY = "identity"
POSITION = "position"

# These match text that has only its letters and digits left.
_SAYS_IDENTITY = r"^identity|card(id|identity)(?![a-z])"
_SAYS_POSITION = r"(^|card|^rack|^shelf)(position|posn?|slot)(no|number)?(?![a-z])"


def numbering_in(text: str) -> str:
    """Return IDENTITY or POSITION if a heading or a title speaks of one, or else ""."""
    text = re.sub(r"[^a-z0-9]", "", text.lower())
    if re.search(_SAYS_IDENTITY, text):
        return IDENTITY
    if re.search(_SAYS_POSITION, text):
        return POSITION
    return ""


class Positions:
    """Looks up a book's cards in a site's positions, and remembers where it had to guess."""

    def __init__(self, site: Site | None) -> None:
        self._site = site
        # By line, the sheet and row at which a position was first taken for an identity, because
        # the site gives no positions.
        self._assumed: dict[str, tuple[str, int]] = {}
        # By line, the sheet and row at which the site's positions first went unused, because the
        # book does not say what its cards are.
        self._unused: dict[str, tuple[str, int]] = {}
        # The lines in `_assumed` that have a position 0. Identities count from 0, so for these the
        # guess is likely to be right.
        self._from_zero: set[str] = set()

    def identity(self, line: str, card: str, numbering: str, where: str, row: int) -> str:
        """Return the identity that a Card cell stands for, which may be the cell's own text."""
        identities = self._site.direction(line).identities_by_position() if self._site else {}
        label = position_label(card)
        if numbering == POSITION and identities and card:  # the caller reports a blank card
            if label not in identities:
                cause = f"the site has no {line} card at position {quoted(card)}"
                raise InputError(f"{cause}; correct it, or add it to {line}.positions")
            return str(identities[label])
        if numbering == POSITION:
            self._assumed.setdefault(line, (where, row))
            if label == "0":
                self._from_zero.add(line)
        elif identities and not numbering:
            self._unused.setdefault(line, (where, row))
        return card

    def serious_warnings(self) -> Iterator[InputError]:
        """Warn of each line whose positions were taken for identities, though none of them is 0."""
        for line, (where, row) in self._assumed.items():
            if line not in self._from_zero:
                cause = _assumption(line, ", and every bit may be on another card")
                yield InputError(cause, where, row)

    def warnings(self) -> Iterator[InputError]:
        """Warn of the guesses that are likely to be right."""
        for line, (where, row) in self._assumed.items():
            if line in self._from_zero:
                yield InputError(_assumption(line, ""), where, row)
        for line, (where, row) in self._unused.items():
            cause = f"the site has {line}.positions, but these cards were taken for identities"
            yield InputError(f"{cause}; head their column Position, or else Identity", where, row)


def _assumption(line: str, consequence: str) -> str:
    """Return the warning that a line's positions were taken for identities."""
    return (
        f"the {line} cards are positions, which were taken for identities but need not be"
        f"{consequence}; give {line}.positions in the site file, or head the column Identity"
    )
