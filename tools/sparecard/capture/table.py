"""An analyser's or a scope's table, as columns of times and the channels that go with each.

No maker's layout is known here. A column of times is one that rises steadily.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from sparecard.capture.cells import (
    THOUSANDS,
    cells_of,
    has_thousands,
    is_a_time_with_its_unit,
    number,
    seconds_like,
    without_thousands,
)
from sparecard.capture.grid import find_grid, is_blank, is_comment, is_value
from sparecard.capture.headings import Headings
from sparecard.capture.source import MAY_BE_CUT, Source
from sparecard.capture.wall_clock import WallClock
from sparecard.errors import InputError, quoted

GIVE_RATE = "give the rate at which it was sampled, like --rate 10kHz"
SPLIT_THOUSANDS = re.compile(r"(?:^|,)-?1,[0-9]{3}\b")  # as where a count has just passed 999
AS_IF_THOUSANDS = "as if a comma marked its thousands; export it with no thousands separator"

_LOOKED_AT = 400  # lines
_MOST_COMMENTS = 10_000  # above the rows, which do not count among those
_LONGEST_HEAD = 1 << 20  # characters
_LONGEST_REMARK = 20  # lines
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^",;\n][^"]*$')
_FEWEST_TIMES = 6  # different ones, in a column that only its rising shows to be times


@dataclass
class ColumnGroup:
    """Channels that share their times. Some scopes put several such parts side by side."""

    clock: int | None  # the column of its times, or of its samples' numbers
    channels: list[int] = field(default_factory=list)
    seconds: Callable[[str], float] | None = None  # reads the clock. Without it, rows are counted.
    unit: float = 0  # of times that may have been rounded, in seconds. A count is exact, and has 0.


class SampleTable:
    def __init__(self, source: Source) -> None:
        self._source = source
        records = _first_records(source)
        lines = [line for _, line in records]
        is_cut = bool(lines[1:]) and not lines[-1].endswith("\n")
        grid = find_grid(lines[:-1] if is_cut else lines) or find_grid(lines)
        if grid is None:
            cause = "it has no samples, for no rows of numbers are at its start"
            raise source.error(f"{cause}; {MAY_BE_CUT}" if is_cut else cause)
        self.grid = grid
        for (_, early), (count, late) in itertools.pairwise(records):
            has_grown = late.count(",") == early.count(",") + 1 and SPLIT_THOUSANDS.match(late)
            if grid.separator == "," and has_grown and re.match("[0-9]{3},", early):
                raise source.error(f"this row has gained a cell, {AS_IF_THOUSANDS}", count)
        self.first_line = records[grid.start][0]  # the number of its first row
        self.headings = Headings(lines[: grid.start], grid)
        self.rate = source.rate or self.headings.rate
        self._clock = WallClock(source.coverage)
        self._grouped = {n for n in grid.columns if has_thousands(self.first_cells(n))}
        for cells in grid.rows:
            self._ungroup(cells)
        self.parts = self._find_parts()
        for part in self.parts:
            self._find_times(part)
            self._judge_marks(part)

    def rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """Give each row's line number, its text and its cells."""
        separator = self.grid.separator
        previous, cells = "", list[str]()
        for count, line in itertools.islice(_records(self._source), self.grid.start, None):
            if line != previous:
                if not line[0].isdigit() and (is_blank(line) or is_comment(line, separator)):
                    continue
                previous, cells = line, cells_of(line, separator)
                if self._grouped:
                    self._ungroup(cells)
            yield count, line, cells

    def cells(self, line: str) -> list[str]:
        """Split a line of this table into its cells, without the empty ones at its end."""
        cells = cells_of(line, self.grid.separator)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def first_cells(self, column: int) -> list[str]:
        """Give the cells of a column that were looked at, without the empty ones."""
        return [row[column] for row in self.grid.rows if column < len(row) and row[column]]

    def _ungroup(self, cells: list[str]) -> None:
        for column in self._grouped:
            if column < len(cells) and not cells[column].isdigit():
                cells[column] = without_thousands(cells[column])

    def _judge_marks(self, part: ColumnGroup) -> None:
        """Settle, or else admit, what a mark in a time like 1,250 means."""
        if part.clock is None or part.clock in self._grouped:
            return
        stamps = self.first_cells(part.clock)
        if all(re.fullmatch("[0-9]{1,3}", stamp) for stamp in stamps):
            if len({*stamps}) > _LOOKED_AT // 2:  # a count, which has yet to reach 1,000
                self._grouped.add(part.clock)
        elif all(stamp == "0" or THOUSANDS.fullmatch(stamp) for stamp in stamps):
            said = f"its times, such as {quoted(stamps[-1])}, are taken to have decimals"
            self._source.assume(f"{said}; if those are thousands, export it with no separator")

    def _error(self, cause: str) -> InputError:
        return self._source.error(cause, self.first_line)

    def _find_parts(self) -> list[ColumnGroup]:
        numeric = self.grid.columns
        width = max(map(len, self.grid.rows))
        columns = [n for n in range(width) if n in numeric or self._may_begin_later(n)]
        clocks = [column for column in columns if self._rises(column)]
        if columns[-1] > numeric[0] and not any(map(self._has_times, clocks)):
            # Times that are very coarse do not rise in the rows that were looked at.
            clocks += [column for column in numeric[:2] if self._may_be_coarse_times(column)][:1]
        best = max(sorted(clocks), key=self._merit_as_a_clock, default=None)
        clocks = sorted({n for n in clocks if best is not None and self._goes_with(n, best)})
        if not (channels := [column for column in columns if column not in clocks]):
            words = [cell for cell in self.grid.rows[-1] if cell and not is_value(cell)]
            unread = "".join(f", for {quoted(word)} is neither" for word in words[:1])
            raise self._error(f"it has times, but no column of levels or volts{unread}")

        parts: list[ColumnGroup] = []
        for is_clock, group in itertools.groupby(columns, clocks.__contains__):
            if is_clock:
                parts.append(ColumnGroup(max(group, key=self._merit_as_a_clock)))
            elif parts:
                parts[-1].channels += group
        if len(filled := [part for part in parts if part.channels]) > 1 and channels[0] > clocks[0]:
            return filled
        return [ColumnGroup(best, channels)]

    def _may_begin_later(self, column: int) -> bool:
        cells = self.first_cells(column)
        if 2 * sum(map(is_value, cells)) < len(cells):
            return False
        return bool(self.headings.above(column)) or 2 * len(cells) > len(self.grid.rows)

    def _rises(self, column: int) -> bool:
        cells = self.first_cells(column)
        if not cells or self.headings.volts(column) or {*cells} <= {"0", "1"}:
            return False
        times = [time for time in map(seconds_like(cells[0]), cells) if not math.isnan(time)]
        steps = [late - early for early, late in itertools.pairwise(times) if late != early]
        is_timed = self.headings.tells_of_time(column)
        fewest = 2 if is_timed else max(min(_FEWEST_TIMES, len(self.grid.rows)), 2)
        falls = sum(step < 0 for step in steps)
        # A slow edge rises too, but not in every row.
        is_steady = (
            is_timed or column == self.grid.columns[0] or len(steps) > 0.9 * (len(times) - 1)
        )
        is_steady = is_steady and falls <= len(steps) // (4 if is_timed else 10)
        return is_steady and len({*times}) >= fewest

    def _has_times(self, column: int) -> bool:
        return bool(self.headings.seconds(column)) or not self._is_whole(column)

    def _goes_with(self, column: int, best: int) -> bool:
        """Tell another column of times, or of row numbers, from a channel that happens to rise."""
        headings, cells = self.headings, self.first_cells(column)
        if headings.tells_of_time(column) or cells == self.first_cells(best):
            return True
        if headings.name(column) and headings.name(column) == headings.name(best):
            return True
        return all(number(late) - number(early) == 1 for early, late in itertools.pairwise(cells))

    def _may_be_coarse_times(self, column: int) -> bool:
        if not self.headings.tells_of_time(column) or self._rises(column):
            return False
        cells = {*self.first_cells(column)}
        return column == self.grid.columns[0] or (len(cells) == 1 and not cells <= {"0", "1"})

    def _merit_as_a_clock(self, column: int) -> tuple[bool, bool]:
        """Times are better than the numbers of the samples."""
        is_a_count = self._is_whole(column) and not self.headings.seconds(column)
        return not is_a_count, self.headings.tells_of_time(column) and not self._counts(column)

    def _is_whole(self, column: int) -> bool:
        return not any(number(cell) % 1 for cell in self.first_cells(column) if is_value(cell))

    def _counts(self, column: int) -> bool:
        is_named = self.headings.counts_samples(column) and not self.headings.seconds(column)
        return is_named and self._is_whole(column)

    def _find_times(self, part: ColumnGroup) -> None:
        headings, clock = self.headings, part.clock
        if clock is None:
            self._refuse_unreadable_times()
            self._need_rate("it has no times and no sample rate")
            return
        stamps = [cell for cell in self.first_cells(clock) if is_value(cell)] or ["0"]
        unit = headings.seconds(clock)
        if is_a_time_with_its_unit(stamps[0]):
            part.seconds, part.unit = seconds_like(stamps[0], 1, self._clock), 1
        elif self.rate and stamps[1:] and {*stamps} == {"0"}:
            return  # sigrok's own times can be all zero
        elif self._counts(clock):
            self._need_rate("its rows are numbered, but it has no times and no sample rate")
            part.seconds = seconds_like(stamps[0], 1 / self.rate)
        elif self.rate and headings.is_sigroks and stamps[0].isdigit():
            part.seconds = seconds_like(stamps[0], _sigroks_unit(int(stamps[0]), unit, self.rate))
        elif unit:
            part.seconds, part.unit = seconds_like(stamps[0], unit, self._clock), unit
            if headings.above(clock)[0] in ("nanoseconds", "microseconds"):
                said = "it has no sample rate, and sigrok's times can be a few percent short"
                self._source.remark(said)
        else:
            self._find_unit(part, clock, stamps)

    def _refuse_unreadable_times(self) -> None:
        """Rows that have times of their own may not be evenly spaced, so no rate is asked for."""
        for column, cell in enumerate(self.grid.rows[-1]):
            is_unread = re.search("[0-9]", cell) and not is_value(cell)
            if is_unread and self.headings.tells_of_time(column) and not self.rate:
                cure = "write them as plain numbers, under a heading like Time [s]"
                raise self._error(f"its times, such as {quoted(cell)}, cannot be read; {cure}")

    def _find_unit(self, part: ColumnGroup, clock: int, stamps: list[str]) -> None:
        """Settle what a rising column means when its heading has no unit of time."""
        unit = self._unit_by_rate(stamps) or self.headings.stated_time_unit()
        if not unit and (strange := self.headings.strange_unit(clock)):
            cause = f"its rising column is in {quoted(strange)}, which is no unit of time"
            raise self._error(f"{cause}; head its times like Time [ms]")
        if not unit and self._is_whole(clock) and len({*stamps}) == len(stamps):
            cause = "its times are whole numbers with no unit, and it has no sample rate"
            self._need_rate(cause, f"head them like Time [us], or {GIVE_RATE}")
            part.seconds = seconds_like(stamps[0], 1 / self.rate)
            return
        if not unit:
            self._source.assume("its times have no unit, and are taken to be in seconds")
        part.seconds, part.unit = seconds_like(stamps[0], unit or 1, self._clock), unit or 1

    def _unit_by_rate(self, stamps: list[str]) -> float:
        """Give the unit that makes each row one sample, or 0 if none does."""
        step = (number(stamps[-1]) - number(stamps[0])) / max(len(stamps) - 1, 1)
        units = 1, 1e-3, 1e-6, 1e-9, 1e-12
        return next((unit for unit in units if abs(step * unit * self.rate - 1) < 0.02), 0)

    def _need_rate(self, cause: str, cure: str = GIVE_RATE) -> None:
        if self.rate and not self._source.rate:
            said = f"its settings give {self.rate:.10g} samples a second; --rate gives another"
            self._source.assume(said)
        if self.rate:
            return
        if self._has_split_numbers():
            raise self._error(
                "its rows have more cells than its headings, as if commas were both its decimal"
                " marks and its separators; export it with semicolons or with decimal points"
            )
        raise self._error(f"{cause}; {cure}")

    def _has_split_numbers(self) -> bool:
        first = self.first_cells(self.grid.columns[0])
        others = [cell for column in self.grid.columns[1:] for cell in self.first_cells(column)]
        is_padded = any(cell.startswith("0") and cell[1:].isdigit() for cell in others)
        return self.grid.separator == "," and is_padded and "." not in "".join(first + others)


def _records(source: Source) -> Iterator[tuple[int, str]]:
    """Give each line with its number, but join those that a quoted remark runs over."""
    held: list[tuple[int, str]] = []
    for count, line in source.lines():
        if not held and (
            '"' not in line or not _OPEN_QUOTE.search(line) or line.count('"') % 2 == 0
        ):
            yield count, line
            continue
        held.append((count, line))
        if held[1:] and line.count('"') % 2 and not _OPEN_QUOTE.search(line):
            yield held[0][0], "".join(text.replace("\n", " ") for _, text in held[:-1]) + line
            held.clear()
        elif len(held) == _LONGEST_REMARK:
            yield from held
            held.clear()
    yield from held


def _first_records(source: Source) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    size = counted = 0
    for count, line in _records(source):
        lines.append((count, line))
        size += len(line)
        counted += not is_comment(line, ";")
        if counted == _LOOKED_AT or len(lines) == _MOST_COMMENTS or size > _LONGEST_HEAD:
            break
    return lines


def _sigroks_unit(first: int, stated: float, rate: float) -> float:
    """sigrok counts in the coarsest unit that a sample fills, and drops the fraction."""
    scale: int = 1000 ** max(math.ceil(math.log10(rate) / 3 - 1e-9), 0)
    period = max(int(scale // rate), 1)
    return 1 / (period * rate) if first == period else stated or 1 / scale
