"""Finds the characters in a logic analyser's edges, as a UART would."""

import math
from collections.abc import Iterable, Iterator

from sparecard.capture.blocks import BREAK, FRAMING, PARITY, Block
from sparecard.capture.edges import Edge
from sparecard.capture.framer import Framer


class CharacterFramer:
    """A UART that is given a line's edges, in as many batches as they come in."""

    def __init__(self, mark: int, odd: bool | None, baud: int) -> None:
        """Receive eight data bits and one stop bit. If `odd` is None, there is no parity bit."""
        self._odd, self._baud = odd, baud
        self._length = 10 if odd is None else 11  # in bits, with the start bit and the stop bit
        self._framer = Framer(mark, self._length, baud)
        self._free_at: float | None = None  # the end of the last character

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Give each character that has ended by the last edge, which need be no change."""
        odd, length = self._odd, self._length
        for start, frame, bit_time, seen_at in self._framer.take(edges):
            byte = (frame >> 1) & 0xFF
            idle = None if self._free_at is None else start - self._free_at
            error = _error_in(frame, length, odd)
            may_be_cut_short = seen_at == math.inf and (error or byte & 0x80)
            if not may_be_cut_short:
                yield Block(byte, start, error, idle, bit_time)
            self._free_at = start + length * (bit_time or 1 / self._baud)


def characters_in(edges: Iterable[Edge], mark: int, odd: bool | None, baud: int) -> Iterator[Block]:
    """Find the characters in a whole capture. None is no parity."""
    return CharacterFramer(mark, odd, baud).take(_and_then_idle(edges, mark))


def _error_in(frame: int, length: int, odd: bool | None) -> str | None:
    if not frame >> length - 1:
        return FRAMING if frame else BREAK
    return PARITY if odd is not None and (frame >> 1 & 0x1FF).bit_count() % 2 != odd else None


def _and_then_idle(edges: Iterable[Edge], mark: int) -> Iterator[Edge]:
    """Some analysers stop at the last edge. If that is back to mark, a data block may be whole."""
    level = None
    for time, level in edges:
        yield time, level
    if level == mark:
        yield math.inf, mark
