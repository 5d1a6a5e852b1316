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
        self._odd = odd
        self._baud = baud
        self._length = 10 if odd is None else 11  # in bits, with the start bit and the stop bit
        self._framer = Framer(mark, self._length, baud)
        self._free_at: float | None = None  # the end of the last character

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Yield each character that has ended by the last edge, which need be no change."""
        odd = self._odd
        length = self._length
        for start, frame, bit_time, seen_at in self._framer.take(edges):
            byte = (frame >> 1) & 0xFF
            idle = None if self._free_at is None else start - self._free_at
            error = _error_in(frame, length, odd)
            # Past a capture's last edge, mark is only assumed. A character that was cut off there
            # would have an error, or its top bit set.
            may_be_cut_short = seen_at == math.inf and (error or byte & 0x80)
            if not may_be_cut_short:
                yield Block(byte, start, error, idle, bit_time)
            self._free_at = start + length * (bit_time or 1 / self._baud)


def characters_in(edges: Iterable[Edge], mark: int, odd: bool | None, baud: int) -> Iterator[Block]:
    """Yield the characters in a whole capture. If `odd` is None, there is no parity bit."""
    return CharacterFramer(mark, odd, baud).take(_and_then_idle(edges, mark))


def _error_in(frame: int, length: int, odd: bool | None) -> str | None:
    """Return the error in a frame, whose start bit is lowest, or None if it is good."""
    stop_bit = frame >> (length - 1)
    if not stop_bit:
        return FRAMING if frame else BREAK
    if odd is None:
        return None
    data_and_parity = (frame >> 1) & 0x1FF
    return None if data_and_parity.bit_count() % 2 == odd else PARITY


def _and_then_idle(edges: Iterable[Edge], mark: int) -> Iterator[Edge]:
    """Yield the edges, and then mark for ever if the last edge was to mark.

    Some analysers stop at the last edge, and the last character would otherwise never end.
    """
    level = None
    for time, level in edges:
        yield time, level
    if level == mark:
        yield math.inf, mark
