"""An analyser's or a scope's table: its rows, its columns of times, and the unit of each.

clock  a column of times, or of the samples' numbers
group  a clock, and the channels that it times
stamp  a cell of a clock, as the text that the file has
"""

import itertools
import math
import re
from collections.abc import Iterator

from sparecard.capture.cells import (
    THOUSANDS,
    cells_of,
    has_thousands,
    is_a_time_with_its_unit,
    number,
    seconds_like,
    without_thousands,
)
from sparecard.capture.grid import Grid, find_grid, is_blank, is_comment, is_value
from sparecard.capture.headings import Headings
from sparecard.capture.records import LOOKED_AT, first_records, records
from sparecard.capture.source import MAY_BE_CUT, Source
from sparecard.capture.time_columns import ClockFinder, ColumnGroup
from sparecard.capture.wall_clock import WallClock
from sparecard.errors import InputError, quoted

GIVE_RATE = "give the rate at which it was sampled, like --rate 10kHz"
SPLIT_THOUSANDS = re.compile(r"(?:^|,)-?1,[0-9]{3}\b")  # as where a count has just passed 999
AS_IF_THOUSANDS = "as if a comma marked its thousands; export it with no thousands separator"

_TIME_UNITS = 1, 1e-3, 1e-6, 1e-9, 1e-12  # in seconds
_RATE_TOLERANCE = 0.02  # as a share of the stated rate, within which the times bear it out


class SampleTable:
    """A CSV file's layout, as its first lines show it. An InputError tells if they show none."""

    def __init__(self, source: Source) -> None:
        self._source = source
        head = first_records(source)
        lines = [line for _, line in head]
        self.grid = _require_grid(source, lines)
        if self.grid.separator == ",":
            _refuse_split_thousands(source, head)
        self.first_line = head[self.grid.start][0]  # the line number of its first row
        self.headings = Headings(lines[: self.grid.start], self.grid)
        self.rate = source.rate or self.headings.rate  # in hertz, or 0 if none is given
        self._wall_clock = WallClock(source.coverage)  # shared, so that all groups have one 0 s
        # The columns in which a mark, as in 1,250, is for thousands.
        self._thousands_columns = {
            column for column in self.grid.columns if has_thousands(self.grid.cells_in(column))
        }
        for cells in self.grid.rows:
            self._remove_thousands_marks(cells)
        self._clock_finder = ClockFinder(self.grid, self.headings)
        self.groups = self._clock_finder.groups()
        if not self.groups:
            raise self._no_channels_error()
        for group in self.groups:
            self._choose_time_reader(group)
            self._judge_marks_in_times(group)

    def rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """Yield each row's line number, its text and its cells, from the start of the file.

        A line that repeats the one before is not split again, and has the very same list of cells.
        """
        separator = self.grid.separator
        previous = ""
        cells: list[str] = []
        for line_number, line in itertools.islice(records(self._source), self.grid.start, None):
            if line != previous:
                # Most rows begin with a digit, which saves two calls.
                if not line[0].isdigit() and (is_blank(line) or is_comment(line, separator)):
                    continue
                previous = line
                cells = cells_of(line, separator)
                if self._thousands_columns:
                    self._remove_thousands_marks(cells)
            yield line_number, line, cells

    def cells(self, line: str) -> list[str]:
        """Split a line of this table into its cells, without the empty ones at its end.

        This is kept for programs that use it.
        """
        cells = cells_of(line, self.grid.separator)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _error(self, cause: str) -> InputError:
        return self._source.error(cause, self.first_line)

    def _no_channels_error(self) -> InputError:
        cause = "it has times, but no column of levels or volts"
        words = [cell for cell in self.grid.rows[-1] if cell and not is_value(cell)]
        if words:
            cause += f", for {quoted(words[0])} is neither"
        return self._error(cause)

    def _remove_thousands_marks(self, cells: list[str]) -> None:
        for column in self._thousands_columns:
            if column < len(cells) and not cells[column].isdigit():
                cells[column] = without_thousands(cells[column])

    def _judge_marks_in_times(self, group: ColumnGroup) -> None:
        """Settle whether a mark in a time like 1,250 is for thousands, or remark on the doubt."""
        if group.clock is None or group.clock in self._thousands_columns:
            return
        stamps = self.grid.cells_in(group.clock)
        if all(re.fullmatch("[0-9]{1,3}", stamp) for stamp in stamps):
            if len(set(stamps)) > LOOKED_AT // 2:  # a count, which has yet to reach 1,000
                self._thousands_columns.add(group.clock)
        elif all(stamp == "0" or THOUSANDS.fullmatch(stamp) for stamp in stamps):
            guess = f"its times, such as {quoted(stamps[-1])}, are taken to have decimals"
            self._source.assume(f"{guess}; if those are thousands, export it with no separator")

    def _choose_time_reader(self, group: ColumnGroup) -> None:
        """Set a group's `seconds` and `unit`, or leave them so that its rows are counted."""
        clock = group.clock
        if clock is None:
            self._refuse_unreadable_times()
            self._require_rate("it has no times and no sample rate")
            return
        stamps = [cell for cell in self.grid.cells_in(clock) if is_value(cell)] or ["0"]
        first = stamps[0]
        unit = self.headings.seconds(clock)
        if is_a_time_with_its_unit(first):
            self._read_as_times(group, first, unit=1)
        elif self.rate and len(stamps) > 1 and set(stamps) == {"0"}:
            return  # sigrok's own times can be all zero
        elif self._clock_finder.has_sample_numbers(clock):
            self._require_rate("its rows are numbered, but it has no times and no sample rate")
            group.seconds = seconds_like(first, 1 / self.rate)
        elif self.rate and self.headings.is_sigroks and first.isdigit():
            group.seconds = seconds_like(first, _sigroks_unit(int(first), unit, self.rate))
        elif unit:
            self._read_as_times(group, first, unit)
            if self.headings.above(clock)[0] in ("nanoseconds", "microseconds"):  # sigrok's words
                warning = "it has no sample rate, and sigrok's times can be a few percent short"
                self._source.remark(warning)
        else:
            self._infer_unit(group, clock, stamps)

    def _read_as_times(self, group: ColumnGroup, first_stamp: str, unit: float) -> None:
        """Have a group's clock read as times, in which a plain 1 stands for `unit` seconds."""
        group.seconds = seconds_like(first_stamp, unit, self._wall_clock)
        group.unit = unit

    def _refuse_unreadable_times(self) -> None:
        """Raise an InputError for a column that is headed as times, and cannot be read.

        Such rows may not be evenly spaced, so no rate is asked for. But one that is given is used.
        """
        if self.rate:
            return
        for column, cell in enumerate(self.grid.rows[-1]):
            is_unreadable = re.search("[0-9]", cell) and not is_value(cell)
            if is_unreadable and self.headings.tells_of_time(column):
                cure = "write them as plain numbers, under a heading like Time [s]"
                raise self._error(f"its times, such as {quoted(cell)}, cannot be read; {cure}")

    def _infer_unit(self, group: ColumnGroup, clock: int, stamps: list[str]) -> None:
        """Choose how to read a clock whose heading has no unit of time."""
        if unit := self._unit_by_rate(stamps) or self.headings.stated_time_unit():
            self._read_as_times(group, stamps[0], unit)
        elif other_unit := self.headings.bracketed(clock):
            cause = f"its rising column is in {quoted(other_unit)}, which is no unit of time"
            raise self._error(f"{cause}; head its times like Time [ms]")
        elif self.grid.has_whole_numbers(clock) and len(set(stamps)) == len(stamps):
            # Whole numbers that never repeat are taken to count the samples.
            cause = "its times are whole numbers with no unit, and it has no sample rate"
            self._require_rate(cause, f"head them like Time [us], or {GIVE_RATE}")
            group.seconds = seconds_like(stamps[0], 1 / self.rate)
        else:
            self._source.assume("its times have no unit, and are taken to be in seconds")
            self._read_as_times(group, stamps[0], unit=1)

    def _unit_by_rate(self, stamps: list[str]) -> float:
        """Return the unit, in seconds, that makes each row one sample, or 0 if none does."""
        step = (number(stamps[-1]) - number(stamps[0])) / max(len(stamps) - 1, 1)
        for unit in _TIME_UNITS:
            samples_per_row = step * unit * self.rate
            if abs(samples_per_row - 1) < _RATE_TOLERANCE:
                return unit
        return 0

    def _require_rate(self, cause: str, cure: str = GIVE_RATE) -> None:
        """Raise an InputError if there is no sample rate. Remark on one that the settings give."""
        if self.rate:
            if not self._source.rate:
                stated = f"its settings give {self.rate:.10g} samples a second"
                self._source.assume(f"{stated}; --rate gives another")
            return
        if self._has_split_decimals():
            raise self._error(
                "its rows have more cells than its headings, as if commas were both its decimal"
                " marks and its separators; export it with semicolons or with decimal points"
            )
        raise self._error(f"{cause}; {cure}")

    def _has_split_decimals(self) -> bool:
        """Say whether numbers like 0,025 seem to have been split in two at their decimal commas."""
        grid = self.grid
        first = grid.cells_in(grid.columns[0])
        others = [cell for column in grid.columns[1:] for cell in grid.cells_in(column)]
        has_leading_zeros = any(cell.startswith("0") and cell[1:].isdigit() for cell in others)
        has_points = any("." in cell for cell in first + others)
        return grid.separator == "," and has_leading_zeros and not has_points


def _require_grid(source: Source, lines: list[str]) -> Grid:
    """Return the block of numbers in a file's first lines, or raise an InputError."""
    is_cut = len(lines) > 1 and not lines[-1].endswith("\n")
    grid = find_grid(lines[:-1]) if is_cut else None  # a line that is cut short could mislead
    if grid is None:
        grid = find_grid(lines)
    if grid is None:
        cause = "it has no samples, for no rows of numbers are at its start"
        raise source.error(f"{cause}; {MAY_BE_CUT}" if is_cut else cause)
    return grid


def _refuse_split_thousands(source: Source, head: list[tuple[int, str]]) -> None:
    """Raise an InputError if the first column goes from 999 to 1,000, where commas part cells."""
    for (_, early), (line_number, late) in itertools.pairwise(head):
        has_gained_a_cell = late.count(",") == early.count(",") + 1
        if has_gained_a_cell and SPLIT_THOUSANDS.match(late) and re.match("[0-9]{3},", early):
            raise source.error(f"this row has gained a cell, {AS_IF_THOUSANDS}", line_number)


def _sigroks_unit(first_time: int, stated_unit: float, rate: float) -> float:
    """Return the seconds that 1 stands for, in a column of times that sigrok has written.

    sigrok counts in the coarsest of s, ms, µs and so on that a sample fills, and drops the fraction
    from the sample period. A first time that is just that period shows this, and it is put right.
    """
    thousands = max(math.ceil(math.log10(rate) / 3 - 1e-9), 0)  # 1e-9 allows for rounding
    units_per_second: int = 1000**thousands
    period = max(int(units_per_second // rate), 1)  # in those units
    if first_time == period:
        return 1 / (period * rate)
    return stated_unit or 1 / units_per_second
