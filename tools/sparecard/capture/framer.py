"""Finds start-stop frames in a line's edges: a UART's characters, or longer words."""

import math
from collections.abc import Iterable, Iterator

from sparecard.capture.edges import Edge

# The time of a frame's start bit; its bits, with the start bit lowest and mark as 1; the bit time
# that its last edge gives, if any does; and the time of the edge that showed it to have ended.
# It is a plain tuple, since a long capture has millions.
RawFrame = tuple[float, int, float | None, float]

_LEAST_TIMED_BITS = 5  # an edge that is nearer than this to the start gives too rough a bit time


class Framer:
    """A receiver that samples each bit in its middle, and takes edges in batches of any size.

    state     held as           event                              next state
    hunting   not `_in_step`    a space after `idle_bits` of mark  in frame
    idle      `start` is None   a space                            in frame
    in frame  `start` is set    the middle of the last bit passes  idle
                                the start bit ends too soon        idle

    It begins by hunting, or idle if `idle_bits` is 0.
    """

    def __init__(self, mark: int, length: int, bit_rate: float, idle_bits: int = 0) -> None:
        """Receive frames of `length` bits, which counts the start bit, where mark is that level.

        The first frame must follow more than `idle_bits` of mark. Even if that is 0, a capture
        that begins in a space is not taken to begin with a start bit.
        """
        self.start: float | None = None  # the time of the start bit, while a frame is in progress
        self.due = math.inf  # the middle of that frame's last bit, or infinity between frames
        self._mark = mark
        self._length = length
        self._bit_rate = bit_rate
        self._duration = (length - 0.5) / bit_rate  # from `start` to `due`
        self._least_idle = idle_bits / bit_rate  # in seconds
        self._in_step = not idle_bits  # whether the line has idled, so that a space is a start bit
        self._changed_at = math.inf  # the time of the last edge, until it is in step
        self._at_mark = False  # the line's level, since the last edge
        self._bits = 0  # of the frame in progress, as they would be if the line moved no more
        self._bit_time: float | None = None  # as the last edge of that frame gives it

    def take(self, edges: Iterable[Edge]) -> Iterator[RawFrame]:
        """Yield each frame that has ended by the last edge, which need be no change of level."""
        # The state is in locals meanwhile, since a long capture spends most of its time here.
        mark = self._mark
        bit_rate = self._bit_rate
        last_middle = self._length - 0.5  # in bits from the start
        start = self.start
        bits = self._bits
        bit_time = self._bit_time
        at_mark = self._at_mark
        for time, level in edges:
            is_mark = level == mark
            if start is not None:
                elapsed = (time - start) * bit_rate  # in bits
                if elapsed >= last_middle:
                    yield start, bits & ((1 << self._length) - 1), bit_time, time
                    start = None
                elif is_mark != at_mark:
                    sampled = round(elapsed)  # how many bits have passed their middles
                    to_come = -1 << sampled  # a mask of the other bits, which take the new level
                    bits = (bits | to_come) if is_mark else (bits & ~to_come)
                    bit_time = (time - start) / sampled if elapsed > _LEAST_TIMED_BITS else None
                    if bits & 1:  # the space was too short for a start bit
                        start = None
            if start is None and is_mark != at_mark:
                if not self._in_step:
                    self._look_for_idle(time, at_mark)
                if at_mark and self._in_step:
                    start = time
                    bits = 0
                    bit_time = None
            at_mark = is_mark
        self.start = start
        self._bits = bits
        self._bit_time = bit_time
        self._at_mark = at_mark
        self.due = math.inf if start is None else start + self._duration

    def run_to(self, time: float) -> Iterator[RawFrame]:
        """Yield the frame in progress, if it has ended by `time` with no further edge."""
        level = self._mark if self._at_mark else 1 - self._mark
        return self.take([(time, level)])

    def _look_for_idle(self, time: float, was_mark: bool) -> None:
        """Come into step at an edge that ends a long enough mark.

        A run of marks inside a frame can mislead it, until the line next idles.
        """
        self._in_step = was_mark and time - self._changed_at > self._least_idle
        self._changed_at = time
