"""Finds the characters in a logic analyser's edges, as a UART would."""

import math
from collections.abc import Iterable, Iterator

from sparecard.capture.blocks import BREAK, FRAMING, PARITY, Block
from sparecard.capture.edges import Edge


class CharacterFramer:
    """A UART that is given a line's edges, in as many batches as they come in."""

    def __init__(self, mark: int, odd: bool | None, baud: int) -> None:
        """None is no parity. A capture that begins in a space is not taken for a start bit."""
        self._mark, self._odd, self._baud = mark, odd, baud
        self._start: float | None = None  # of the character in hand
        self._frame = 0  # its bits, as they would be if the line moved no more
        self._bit_time: float | None = None  # as its last edge gives that
        self._free_at: float | None = None  # the end of the last character
        self._at_mark = False

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Give each character that has ended by the last edge, which need be no change."""
        mark, odd, baud = self._mark, self._odd, self._baud
        length = 10 if odd is None else 11
        # The state is in locals meanwhile, since a long capture spends most of its time here.
        start, frame, bit_time, at_mark = self._start, self._frame, self._bit_time, self._at_mark
        for time, level in edges:
            if start is not None:
                bits = (time - start) * baud
                if bits >= length - 0.5:
                    frame &= (1 << length) - 1
                    idle = None if self._free_at is None else start - self._free_at
                    error = _error_in(frame, length, odd)
                    if time < math.inf or not (error or frame >> 8 & 1):  # or it was cut short
                        yield Block(frame >> 1 & 0xFF, start, error, idle, bit_time)
                    self._free_at = start + length * (bit_time or 1 / baud)
                    start = None
                elif (level == mark) != at_mark:
                    to_come = -1 << round(bits)  # every bit whose middle is still ahead
                    frame = frame & ~to_come if at_mark else frame | to_come
                    bit_time = (time - start) / round(bits) if bits > 5 else None
                    start = None if frame & 1 else start  # too short a space is no start bit
            if start is None and at_mark and level != mark:
                start, frame, bit_time = time, 0, None
            at_mark = level == mark
        self._start, self._frame, self._bit_time, self._at_mark = start, frame, bit_time, at_mark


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
