"""Notices times that were saved with too few figures, as a spreadsheet saves them.

Rows that are evenly spaced can be timed by counting them. Otherwise, once the times are too coarse
for the pulses, reading has to stop, or the line would be blamed for the errors.
"""

import itertools
import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture.cells import in_seconds
from sparecard.capture.source import Source
from sparecard.errors import InputError

EXPORT_AGAIN = "export it again, and do not save it from a spreadsheet"

_DIGITS = re.compile(r"(:?)([0-9]*)[.,]?([0-9]*)(?:[eE]([-+]?[0-9]{1,3}))? ?([^\W\d]*)$")
_MOST_STEPS = 256  # that are kept, from all through the file
_FEWEST_STEPS = 20  # that show the rows to be evenly spaced
_PULSES = 16  # the latest of each channel, by which the times are judged
_MOST_HELD = 24  # changes that wait while their times are in doubt
_BLAME = "which is the capture's fault and not the line's"


class Stamped(NamedTuple):
    """A change of level, with the place and the text of its time."""

    time: float
    name: str
    level: int
    line: int
    stamp: str


class Precision:
    """How finely a column's times are written. A single cell may have lost its last zeros."""

    def __init__(self, unit: float, stamps: Iterable[str], may_be_padded: bool = False) -> None:
        """Times that `may_be_padded` are known to be rounded, so their last zeros say nothing."""
        self._may_be_padded = may_be_padded
        self.figures = 0  # the most that any time has had
        self.finest = math.inf  # the least that a last digit has stood for, in seconds
        self.has_ties = False  # two rows have had the same time
        self._unit = unit
        for stamp in stamps:
            self.resolution(stamp)

    def resolution(self, stamp: str) -> float:
        """Give the step between the times that could be written near this one, in seconds."""
        is_of_day = ":" in stamp
        bare = re.sub("(Z| ?[AP]M|[-+][0-9:]{4,5})$", "", stamp) if is_of_day else stamp
        if not (found := _DIGITS.search(bare)):
            return 0
        _, whole, fraction, exponent, unit = found.groups()
        digits = (whole + fraction).lstrip("0")
        zeros = len(digits) - len(digits.rstrip("0")) if self._may_be_padded else 0
        power = min(int(exponent or 0) - len(fraction) + zeros, 30)
        last = 10.0**power * (in_seconds(unit) if unit else self._unit)
        figures = len(digits) - zeros
        if figures or (fraction and not self._may_be_padded):
            self.finest = min(self.finest, last)
        self.figures = max(self.figures, figures)
        if is_of_day or not figures:
            return self.finest if self.finest < math.inf else 0
        return max(self.finest, last * 10.0 ** (figures - self.figures))

    def described(self, resolution: float) -> str:
        if resolution > 2 * self.finest:
            return f"its times, of {self.figures} figures,"
        return f"its times, in steps of {resolution:g} s,"


class Spacing:
    """Where the time steps from one value to the next, which shows whether the rows are even."""

    def __init__(self) -> None:
        self.rows = self.ties = 0
        self._steps: list[tuple[int, str, str]] = []  # a row, the time before it, and its own
        self._last: tuple[int, str, str] | None = None
        self._stamp = ""
        self._stride = 1  # one step in so many is kept

    def add(self, stamps: Iterable[str]) -> None:
        for stamp in stamps:
            if stamp == self._stamp:
                self.ties += 1
            elif self.rows:
                self._last = self.rows, self._stamp, stamp
                if not (self.rows - self.ties - 1) % self._stride:
                    self._steps.append(self._last)
                if len(self._steps) > _MOST_STEPS:
                    self._steps, self._stride = self._steps[::2], 2 * self._stride
            self._stamp = stamp
            self.rows += 1

    def stamps(self) -> list[str]:
        return [stamp for _, _, stamp in self._steps] + [self._stamp]

    def even_rows(self, seconds: Callable[[str], float], rate: float) -> tuple[float, float] | None:
        """Give the first row's time and the rows in a second, if every step fits those.

        `rate` is what the file or the user says, or 0. It is taken if the times bear it out.
        """
        steps = {*self._steps, self._last} if self._last else set()
        # A rounded time steps when the true time is midway between the two.
        points = [
            (row - 0.5, (seconds(early) + seconds(late)) / 2, seconds(late) - seconds(early))
            for row, early, late in sorted(steps)
        ]
        if len(points) < 3:
            is_in_reach = all(self.rows < 3 * rate * size for _, _, size in points)
            return (seconds(self.stamps()[0]), rate) if rate and is_in_reach else None
        (first_row, first, _), (last_row, last, _) = points[0], points[-1]
        if not 0 < last - first < math.inf:
            return None
        rows = last_row - first_row
        if not rate or abs((last - first) * rate - rows) > 2:
            rate = rows / (last - first)
        start = first - first_row / rate
        fits = all(
            abs(start + row / rate - time) <= 2 / rate + 0.55 * size for row, time, size in points
        )
        return (start, rate) if fits else None


def steady_step(times: Iterable[float]) -> float:
    """Give the step from each time to the next, or 0 unless nearly all the steps are alike."""
    steps = sorted(late - early for early, late in itertools.pairwise(times) if late >= early)
    if len(steps) < _FEWEST_STEPS:
        return 0
    short, long = steps[len(steps) // 20], steps[-1 - len(steps) // 20]
    return long if long < 1.1 * short else 0


def counting_remark(times: str, rate: float) -> str:
    return f"{times} are too coarse, {_BLAME}, so its rows are counted, at {rate:.6g} a second"


def while_fine_enough(
    changes: Iterable[Stamped], precision: Precision, is_even: bool, source: Source
) -> Iterator[Stamped]:
    """Pass on the changes, until a channel's pulses are under two steps of the times."""
    edges: dict[str, float] = {}  # the time of each channel's latest
    pulses = defaultdict[str, deque[float]](lambda: deque(maxlen=_PULSES))
    too_fast: set[str] = set()
    held: list[Stamped] = []
    step = 0.0

    def released() -> Iterator[Stamped]:
        cause = f"{precision.described(step)} are too coarse for the pulses on {min(too_fast)}"
        has_lost_figures = step > 2 * precision.finest and len(held) >= _MOST_HELD // 2
        if precision.has_ties or (has_lost_figures and not is_even):
            raise source.error(f"from here {cause}, {_BLAME}; {EXPORT_AGAIN}", held[0].line)
        if not is_even and len(held) == _MOST_HELD:
            source.remark(f"{cause}, so an error there may be the capture's and not the line's")
        yield from held
        held.clear()

    try:
        for change in changes:
            if change.name:
                latest = pulses[change.name]
                if change.name in edges:
                    latest.append(change.time - edges[change.name])
                edges[change.name] = change.time
                before, step = step, precision.resolution(change.stamp)
                if step < before:
                    too_fast.clear()
                if step > source.fine_enough and sum(one < 1.99 * step for one in latest) > 1:
                    too_fast.add(change.name)
                else:
                    too_fast.discard(change.name)
            if not too_fast:
                yield from held
                held.clear()
                yield change
                continue
            held.append(change)
            if len(held) == _MOST_HELD or not change.name:
                yield from released()
    except InputError:
        if held:  # all that was passed on is good, up to the time of the first that was not
            yield held[0]._replace(name="")
        raise
