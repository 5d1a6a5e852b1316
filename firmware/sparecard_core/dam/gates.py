"""What a Line Routeing card needs of its gates. Only the type checker reads this file.

A gate passes a source's signal bit by bit. Sources and routes are numbered as in `outlets`.
A *source* is a line into the card, and its *route* says to which line out of the card it goes.
"""

from typing import Protocol


class Gates(Protocol):
    """The switches that join each source to a line out of the card."""

    def throw(self, source: int, route: int) -> None:
        """Give a source this route, or none for 0, as soon as its next block must be an address.

        That is in the stop bit of a data block, or once it has idled for more than a block.
        """

    def force(self, source: int, route: int) -> None:
        """Give a source this route, or none for 0, at once, even in the middle of a block."""

    def at_mark(self, source: int) -> bool:
        """Say whether a source is at mark, the level of an idle line, at this instant."""
