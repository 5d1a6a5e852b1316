"""What a Line Routeing card needs of its gates. Only the type checker reads this file.

A gate passes a source's signal bit by bit. Sources and routes are numbered as in `outlets`.
"""

from typing import Protocol


class Gates(Protocol):
    def throw(self, source: int, route: int) -> None:
        """Give a source this route, or none for 0, as soon as its next block must be an address.

        That is in the stop bit of a data block, or once it has idled for more than a block.
        """

    def force(self, source: int, route: int) -> None:
        """The same, but now."""

    def at_mark(self, source: int) -> bool: ...
