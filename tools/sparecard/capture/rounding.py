"""Notices times that were saved with too few figures, as a spreadsheet saves them.

Rows that are evenly spaced can be timed by counting them. Otherwise, once the times are too coarse
for the pulses, reading has to stop, or the line would be blamed for the errors.

    stamp       a row's time, as the text that the file has
    resolution  the seconds between one time that could be written and the next
    tie         a row whose stamp is the same as the last row's
    step        a row whose stamp is not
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

# The end of a stamp. Its groups are the whole number, the fraction, the exponent and the unit.
_DIGITS = re.compile(r":?([0-9]*)[.,]?([0-9]*)(?:[eE]([-+]?[0-9]{1,3}))? ?([^\W\d]*)$")
_AFTER_TIME_OF_DAY = "(Z| ?[AP]M|[-+][0-9:]{4,5})$"
_GREATEST_POWER = 30  # of ten, so that a damaged exponent cannot overflow
_MOST_STEPS = 256  # that are kept, from all through the file
_FEWEST_STEPS = 20  # that show the rows to be evenly spaced
_LATEST_PULSES = 16  # of each channel, by which the times are judged
_LEAST_PULSE_RATIO = 1.99  # to the resolution. It is two, less a margin for rounding.
_MOST_HELD_CHANGES = 24  # that wait while their times are in doubt
_BLAME = "which is the capture's fault and not the line's"


class Stamped(NamedTuple):
    """A change of level, with the place and the text of its time."""

    time: float  # in seconds
    name: str  # of its channel, or "" for the end of the capture
    level: int
    line: int  # its number in the file
    stamp: str


class Precision:
    """How finely a column's times are written.

    A single stamp may have lost its last zeros, so each is judged with all those before it.
    """

    def __init__(self, unit: float, stamps: Iterable[str], may_be_padded: bool = False) -> None:
        """Start from some of a column's stamps, in which a plain 1 stands for `unit` seconds.

        Times that `may_be_padded` are known to be rounded, so their last zeros say nothing.
        """
        self._may_be_padded = may_be_padded
        self.figures = 0  # the most significant figures that any time has had
        self.finest = math.inf  # the least that a last digit has stood for, in seconds
        self.has_ties = False  # set by the table's reader, once two rows have had the same time
        self._unit = unit
        for stamp in stamps:
            self.resolution(stamp)

    def resolution(self, stamp: str) -> float:
        """Learn from a stamp, and return the resolution near it in seconds, or 0 if not known."""
        is_of_day = ":" in stamp
        bare = re.sub(_AFTER_TIME_OF_DAY, "", stamp) if is_of_day else stamp
        match = _DIGITS.search(bare)
        if not match:
            return 0
        whole, fraction, exponent, own_unit = match.groups()
        digits = (whole + fraction).lstrip("0")
        padding = len(digits) - len(digits.rstrip("0")) if self._may_be_padded else 0
        figures = len(digits) - padding
        power = min(int(exponent or 0) - len(fraction) + padding, _GREATEST_POWER)
        unit = in_seconds(own_unit) if own_unit else self._unit
        last_digit = 10.0**power * unit  # in seconds

        # A time of zero shows the resolution only by its decimals, and not if those may be padding.
        if figures or (fraction and not self._may_be_padded):
            self.finest = min(self.finest, last_digit)
        self.figures = max(self.figures, figures)
        if is_of_day or not figures:
            return self.finest if self.finest < math.inf else 0
        # The writer may keep so many decimals, or so many figures. The coarser is the limit.
        by_figures = last_digit * 10.0 ** (figures - self.figures)
        return max(self.finest, by_figures)

    def is_limited_by_figures(self, resolution: float) -> bool:
        """Say whether times have grown coarser with their size, for want of significant figures."""
        return resolution > 2 * self.finest

    def described(self, resolution: float) -> str:
        """Return the subject of a sentence about times that have come to this resolution."""
        if self.is_limited_by_figures(resolution):
            return f"its times, of {self.figures} figures,"
        return f"its times, in steps of {resolution:g} s,"


class EvenRows(NamedTuple):
    """The timing of rows that are evenly spaced."""

    start: float  # the time of the first, in seconds
    rate: float  # rows in a second


class _Crossing(NamedTuple):
    """Where the true time was midway between two stamps, which is when a rounded time steps."""

    row: float  # midway between two rows
    time: float  # in seconds
    size: float  # the seconds from the one stamp to the other


class Spacing:
    """Where the time steps from one value to the next, which shows whether the rows are even."""

    def __init__(self) -> None:
        self.rows = 0  # how many have been added
        self.ties = 0  # how many of those were ties
        self._steps: list[tuple[int, str, str]] = []  # a row, the stamp before it, and its own
        self._last_step: tuple[int, str, str] | None = None  # whether it is kept or not
        self._stamp = ""  # the latest row's
        self._stride = 1  # one step in so many is kept

    def add(self, stamps: Iterable[str]) -> None:
        """Take the stamps of the next rows, and keep a sample of their steps."""
        for stamp in stamps:
            if stamp == self._stamp:
                self.ties += 1
            elif self.rows:
                self._last_step = (self.rows, self._stamp, stamp)
                earlier_steps = self.rows - self.ties - 1
                if earlier_steps % self._stride == 0:
                    self._steps.append(self._last_step)
                if len(self._steps) > _MOST_STEPS:
                    self._steps = self._steps[::2]
                    self._stride *= 2
            self._stamp = stamp
            self.rows += 1

    def stamps(self) -> list[str]:
        """Return stamps from all through the rows, in order, ending with the last row's."""
        return [stamp for _, _, stamp in self._steps] + [self._stamp]

    def even_rows(self, seconds: Callable[[str], float], rate: float) -> EvenRows | None:
        """Return the even spacing that every step fits, or None if there is none.

        `seconds` reads a stamp. `rate` is what the file or the user says, or 0. It is taken if the
        times bear it out.
        """
        crossings = self._crossings(seconds)
        if len(crossings) < 3:
            # So few give no rate. A stated one fits if all the rows would take under three steps.
            is_plausible = all(self.rows < 3 * rate * crossing.size for crossing in crossings)
            return EvenRows(seconds(self.stamps()[0]), rate) if rate and is_plausible else None

        first = crossings[0]
        last = crossings[-1]
        duration = last.time - first.time
        if not 0 < duration < math.inf:
            return None
        rows = last.row - first.row
        if not rate or abs(duration * rate - rows) > 2:  # a stated rate may be two rows out
            rate = rows / duration
        start = first.time - first.row / rate
        # Each crossing may be out by two rows, and by just over half its own size.
        fits = all(
            abs(start + row / rate - time) <= 2 / rate + 0.55 * size
            for row, time, size in crossings
        )
        return EvenRows(start, rate) if fits else None

    def _crossings(self, seconds: Callable[[str], float]) -> list[_Crossing]:
        if self._last_step is None:
            return []
        crossings = []
        for row, early_stamp, late_stamp in sorted({*self._steps, self._last_step}):
            early = seconds(early_stamp)
            late = seconds(late_stamp)
            crossings.append(_Crossing(row - 0.5, (early + late) / 2, late - early))
        return crossings


def steady_step(times: Iterable[float]) -> float:
    """Return the seconds from each time to the next, or 0 if that is not steady.

    It is steady if there are enough steps, and the middle nine tenths agree to within a tenth.
    """
    steps = sorted(late - early for early, late in itertools.pairwise(times) if late >= early)
    if len(steps) < _FEWEST_STEPS:
        return 0
    outliers = len(steps) // 20  # at each end
    shortest = steps[outliers]
    longest = steps[-1 - outliers]
    return longest if longest < 1.1 * shortest else 0


def counting_remark(times: str, rate: float) -> str:
    """Return the remark that rows are timed by counting. `times` is from `Precision.described`."""
    return f"{times} are too coarse, {_BLAME}, so its rows are counted, at {rate:.6g} a second"


def while_fine_enough(
    changes: Iterable[Stamped], precision: Precision, is_even: bool, source: Source
) -> Iterator[Stamped]:
    """Pass on the changes, and raise an InputError where the times become too coarse for them.

    A channel is too fast while two of its latest pulses are under twice the resolution. Changes
    are then held back, until no channel is too fast or there are enough of them to be judged.
    `is_even` says that the rows are evenly spaced, so that short pulses may be just as sampled.
    """
    last_edges: dict[str, float] = {}  # the time of each channel's latest
    pulses = defaultdict[str, deque[float]](lambda: deque(maxlen=_LATEST_PULSES))  # their lengths
    too_fast: set[str] = set()  # the names of the channels
    held: list[Stamped] = []
    resolution = 0.0  # at the latest change

    def judge_held() -> None:
        """Raise the error if the times are to blame, or remark on it if they may be."""
        times = precision.described(resolution)
        cause = f"{times} are too coarse for the pulses on {min(too_fast)}"
        are_enough = len(held) >= _MOST_HELD_CHANGES // 2  # the capture's end may leave fewer
        has_lost_figures = are_enough and precision.is_limited_by_figures(resolution)
        if precision.has_ties or (has_lost_figures and not is_even):
            raise source.error(f"from here {cause}, {_BLAME}; {EXPORT_AGAIN}", held[0].line)
        if not is_even and len(held) == _MOST_HELD_CHANGES:
            source.remark(f"{cause}, so an error there may be the capture's and not the line's")

    try:
        for change in changes:
            if change.name:
                lengths = pulses[change.name]
                if change.name in last_edges:
                    lengths.append(change.time - last_edges[change.name])
                last_edges[change.name] = change.time
                previous_resolution = resolution
                resolution = precision.resolution(change.stamp)
                if resolution < previous_resolution:  # as negative times come up towards 0
                    too_fast.clear()
                short_pulses = 0
                if resolution > source.fine_enough:
                    short_pulses = sum(
                        length < _LEAST_PULSE_RATIO * resolution for length in lengths
                    )
                if short_pulses > 1:
                    too_fast.add(change.name)
                else:
                    too_fast.discard(change.name)

            if not too_fast:
                yield from held
                held.clear()
                yield change
                continue
            held.append(change)
            if len(held) == _MOST_HELD_CHANGES or not change.name:
                judge_held()
                yield from held
                held.clear()
    except InputError:
        if held:  # all that was passed on is good, up to the time of the first that was not
            yield held[0]._replace(name="")
        raise
