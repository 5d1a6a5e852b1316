"""Finds the blocks, which are a DAM line's characters, in a logic analyser's edges.

*Mark* is the state of an idle line. A capture may have it as either level, 0 or 1.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sparecard.capture.blocks import Block
from sparecard.capture.edges import Edge
from sparecard.capture.uart import characters_in
from sparecard.dam.line.messages import bytes_in_messages
from sparecard_core.dam.blocks import BAUD


@dataclass(frozen=True)
class Reading:
    """One way to read a capture: which channel, which way up, and with which parity."""

    channel: str
    mark: int  # the level of an idle line
    odd: bool  # the parity is odd

    def __str__(self) -> str:
        level = "high" if self.mark else "low"
        parity = "odd" if self.odd else "even"
        return f"channel {self.channel}, mark is {level}, {parity} parity"


def blocks_in(edges: Iterable[Edge], mark: int, odd: bool) -> Iterator[Block]:
    """Yield the blocks in one channel's edges, given the level of mark and the parity."""
    return characters_in(edges, mark, odd, BAUD)


def score(edges: list[Edge], mark: int, odd: bool) -> float:
    """Return the share of the blocks, from 0 to 1, that make good messages when read this way."""
    blocks = list(blocks_in(edges, mark, odd))
    return bytes_in_messages(blocks) / len(blocks) if blocks else 0
