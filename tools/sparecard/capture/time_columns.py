"""Tells which of a table's columns are times, and which channels go with each.

No maker's layout is known here. A clock is a column of times, or of the samples' numbers, and is
known by its rising steadily through the first rows.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from sparecard.capture.cells import number, seconds_like
from sparecard.capture.grid import Grid, is_value
from sparecard.capture.headings import Headings

_FEWEST_TIMES = 6  # different ones, in a column that only its rising shows to be times
_BINARY = {"0", "1"}


@dataclass
class ColumnGroup:
    """Channels that share their times. Some scopes put several such groups side by side."""

    clock: int | None  # the column of its times, or of its samples' numbers, if it has one
    channels: list[int] = field(default_factory=list)  # their columns
    seconds: Callable[[str], float] | None = None  # reads the clock. Without it, rows are counted.
    unit: float = 0  # of times that may have been rounded, in seconds. A count is exact, and has 0.


class ClockFinder:
    """Judges a table's columns by their headings and their first rows."""

    def __init__(self, grid: Grid, headings: Headings) -> None:
        self._grid = grid
        self._headings = headings

    def groups(self) -> list[ColumnGroup]:
        """Return each clock with its channels, or nothing if every column is a clock.

        Where several clocks each have channels on their right, each makes a group. Otherwise, or if
        any channel is to the left of them all, every channel shares the best clock.
        """
        width = max(map(len, self._grid.rows))
        columns = [
            column
            for column in range(width)
            if column in self._grid.columns or self._may_begin_later(column)
        ]
        candidates = self._possible_clocks(columns)
        if not candidates:
            return [ColumnGroup(None, columns)]
        best = max(candidates, key=self._merit)
        clocks = [column for column in candidates if self._is_also_a_clock(column, best)]
        channels = [column for column in columns if column not in clocks]
        if not channels:
            return []

        groups: list[ColumnGroup] = []
        for is_clock, neighbours in itertools.groupby(columns, lambda column: column in clocks):
            if is_clock:
                groups.append(ColumnGroup(max(neighbours, key=self._merit)))
            elif groups:
                groups[-1].channels += neighbours
        groups = [group for group in groups if group.channels]
        has_every_channel = clocks[0] < channels[0]
        if len(groups) > 1 and has_every_channel:
            return groups
        return [ColumnGroup(best, channels)]

    def has_sample_numbers(self, column: int) -> bool:
        """Say whether a column numbers the samples, by its heading and by its whole numbers."""
        is_named = self._headings.counts_samples(column) and not self._headings.seconds(column)
        return is_named and self._grid.has_whole_numbers(column)

    def _may_begin_later(self, column: int) -> bool:
        """Say whether a column outside the block of numbers may be a channel that has gaps."""
        cells = self._grid.cells_in(column)
        is_mostly_text = 2 * sum(map(is_value, cells)) < len(cells)
        if is_mostly_text:
            return False
        is_mostly_filled = 2 * len(cells) > len(self._grid.rows)
        return bool(self._headings.above(column)) or is_mostly_filled

    def _possible_clocks(self, columns: list[int]) -> list[int]:
        """Return the columns that may be clocks, from left to right.

        They are those that rise. If none of those has times, one of the block's first two columns
        may have times that are too coarse to rise.
        """
        clocks = [column for column in columns if self._rises(column)]
        has_other_columns = columns[-1] > self._grid.columns[0]
        if has_other_columns and not any(map(self._has_times, clocks)):
            for column in self._grid.columns[:2]:
                if self._may_be_coarse_times(column):
                    clocks.append(column)
                    break
        return sorted(clocks)

    def _rises(self, column: int) -> bool:
        """Say whether a column rises as a clock does.

        To allow for damage, a tenth of its steps may fall, or a quarter if it is headed as a clock.
        """
        cells = self._grid.cells_in(column)
        if not cells or self._headings.volts(column) or set(cells) <= _BINARY:
            return False
        times = [time for time in map(seconds_like(cells[0]), cells) if not math.isnan(time)]
        steps = [late - early for early, late in itertools.pairwise(times) if late != early]
        falls = sum(step < 0 for step in steps)
        if self._headings.tells_of_time(column):
            return falls <= len(steps) // 4 and len(set(times)) >= 2

        # A slow edge rises too, but not in every row.
        moves_in_most_rows = len(steps) > 0.9 * (len(times) - 1)
        if column != self._grid.columns[0] and not moves_in_most_rows:
            return False
        fewest = max(min(_FEWEST_TIMES, len(self._grid.rows)), 2)
        return falls <= len(steps) // 10 and len(set(times)) >= fewest

    def _has_times(self, column: int) -> bool:
        """Say whether a clock holds times. A mere count has neither their unit nor fractions."""
        return bool(self._headings.seconds(column)) or not self._grid.has_whole_numbers(column)

    def _may_be_coarse_times(self, column: int) -> bool:
        """Say whether a column may be times that are too coarse to rise in the first rows."""
        if not self._headings.tells_of_time(column) or self._rises(column):
            return False
        if column == self._grid.columns[0]:
            return True
        # Further right it may be a channel, unless it holds one value that is no level.
        cells = set(self._grid.cells_in(column))
        return len(cells) == 1 and not cells <= _BINARY

    def _is_also_a_clock(self, column: int, best: int) -> bool:
        """Say whether a rising column is a clock too, for it may be only a channel that rises.

        It is if it is headed as one, has the cells or the name of the `best` clock, or counts by 1.
        """
        headings = self._headings
        cells = self._grid.cells_in(column)
        if headings.tells_of_time(column) or cells == self._grid.cells_in(best):
            return True
        if headings.name(column) and headings.name(column) == headings.name(best):
            return True
        return all(number(late) - number(early) == 1 for early, late in itertools.pairwise(cells))

    def _merit(self, column: int) -> tuple[bool, bool]:
        """Return a clock's score. Times beat the samples' numbers, and then a heading decides."""
        is_headed = self._headings.tells_of_time(column) and not self.has_sample_numbers(column)
        return self._has_times(column), is_headed
