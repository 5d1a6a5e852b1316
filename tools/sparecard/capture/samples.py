"""An analyser's or a scope's CSV file, whose rows are levels or volts, as changes of level.

The rows are looked through once, to learn what each column holds, and then they are streamed.

    clock   a column of times, or of the samples' numbers
    group   a clock, and the channels that it times
    stamp   a cell of a clock, as the text that the file has
    tie     a row whose time is the same as the last row's
    word    a column's value as bits, one for each channel that the column holds
    footer  lines of text under the last row
"""

import heapq
import itertools
import math
import operator
import re
from collections.abc import Iterator

from sparecard.capture import rounding
from sparecard.capture.cells import measurement
from sparecard.capture.channels import read_level
from sparecard.capture.first_pass import FirstPass
from sparecard.capture.grid import is_value
from sparecard.capture.rounding import Stamped
from sparecard.capture.source import MAY_BE_CUT, Source
from sparecard.capture.table import AS_IF_THOUSANDS, GIVE_RATE, SPLIT_THOUSANDS, SampleTable
from sparecard.capture.time_columns import ColumnGroup
from sparecard.errors import InputError, quoted

# A time in seconds, a channel and its level from then on. The last has no channel: it is the end.
Change = tuple[float, str, int]
_Rows = Iterator[tuple[int, str, list[str]]]  # as SampleTable.rows yields them

_LONGEST_FOOTER = 50  # lines
_MOST_GROUPS = 32
_LEAST_JUMP = 2.5  # steps between two rows, which shows that rows are missing
_MOST_STRAY_TIES = 2  # More than these show that the times have been rounded.
_FEWEST_ALL_TIED = 9  # rows that have one time, which show that the times are of no use


class _GroupReader:
    """Streams the changes on one group's channels, and tells of whatever is wrong with its rows."""

    def __init__(
        self, source: Source, table: SampleTable, group: ColumnGroup, first_pass: FirstPass
    ) -> None:
        self._source = source
        self._table = table
        self._group = group
        self._shape = first_pass.shape
        self.channels = first_pass.channels
        self._seconds = group.seconds  # reads a stamp, or is None if the rows are counted
        self._start = 0.0  # the time of the first row, where they are counted
        self._rate = table.rate  # rows in a second, where they are counted
        self._precision: rounding.Precision | None = None  # of times that may be too coarse
        self._is_even = False  # the rows' own times show them to be evenly spaced
        self._is_sampled = True  # or else each row is a change
        self._period = 0.0  # the seconds between the first rows, or 0 if that is not steady
        self._judge_times(first_pass)

    def _judge_times(self, first_pass: FirstPass) -> None:
        """Choose between using times that may have been rounded, counting rows, and refusing."""
        group = self._group
        source = self._source
        spacing = first_pass.spacing
        if group.clock is None or group.seconds is None or not group.unit:
            return
        first_stamps = self._table.grid.cells_in(group.clock)
        for stamp in first_stamps[:2]:
            group.seconds(stamp)  # times of day are counted from the first that is read
        are_rounded = spacing.ties > _MOST_STRAY_TIES
        precision = rounding.Precision(group.unit, first_stamps + spacing.stamps(), are_rounded)
        # Rows that were written only for changes can seem even, if their times are coarse enough.
        is_sampled = first_pass.is_sampled()
        even = spacing.even_rows(group.seconds, self._rate) if is_sampled else None
        coarsest = max(map(precision.resolution, spacing.stamps()))

        if even and are_rounded:
            is_coarser_than_rows = coarsest * even.rate > 1.01
            if is_coarser_than_rows or not coarsest:  # 0 is a resolution that is not known
                self._seconds = None
                self._start = even.start
                self._rate = even.rate
                source.remark(rounding.counting_remark(precision.described(coarsest), even.rate))
                return
        if spacing.rows >= _FEWEST_ALL_TIED and spacing.ties == spacing.rows - 1:
            cause = "its times are too coarse, for every row has the same one"
            cure = GIVE_RATE if is_sampled else rounding.EXPORT_AGAIN
            raise source.error(f"{cause}; {cure}", self._table.first_line)

        if source.rate and (even is None or even.rate != source.rate):
            source.remark("it has times of its own, so --rate is not used")
        self._precision = precision
        self._is_even = even is not None
        self._is_sampled = is_sampled
        if is_sampled:
            self._period = rounding.steady_step(map(group.seconds, first_stamps))

    def changes(self) -> Iterator[Stamped]:
        """Return the group's changes, which stop with an error if the times get too coarse."""
        changes = self._unchecked_changes()
        if self._precision is None:
            return changes
        return rounding.while_fine_enough(changes, self._precision, self._is_even, self._source)

    def _unchecked_changes(self) -> Iterator[Stamped]:
        """Yield the change in each row, and then one with no name at the last good row's time.

        A table may have many millions of rows, so this is one loop, with its state in locals. It
        does the least for a row that repeats the last, and reads no cell unless one has changed.
        """
        clock = self._group.clock
        seconds = self._seconds
        shape = self._shape
        has_other_groups = len(self._table.groups) > 1
        channel_cells_of = operator.itemgetter(*(channel.column for channel in self.channels))
        words: list[int | None] = [None] * len(self.channels)  # each one's latest, if it has one
        gap_lines: dict[int, int] = {}  # the line at which a channel's values stopped, by its index
        rows = self._table.rows()
        good_rows = 0
        time = -math.inf  # of the last good row
        last_cells = None  # all of that row's
        last_channel_cells = None
        line_number = 0
        stamp = ""
        try:
            for line_number, line, cells in rows:
                if cells is last_cells and not seconds:  # most rows of samples are repeats
                    time = self._start + good_rows / self._rate
                    good_rows += 1
                    continue
                if has_other_groups and not any(cells[clock : shape.width]):
                    continue  # this group is shorter than another

                row = shape.padded(cells)
                stamp = row[clock] if row and clock is not None else ""
                if seconds:
                    now = seconds(stamp)  # which is nan if it cannot be read
                    has_good_time = now >= time
                else:
                    now = self._start + good_rows / self._rate
                    has_good_time = now >= time and (clock is None or is_value(stamp))
                if not (row and has_good_time):
                    self._refuse_unless_a_footer(line_number, line, row, rows)
                    break
                if not line.endswith("\n"):
                    self._source.remark(MAY_BE_CUT)
                    if any(channel.read is not read_level for channel in self.channels):
                        break  # a number that is cut is another number
                if now == time and self._precision:
                    self._precision.has_ties = True
                if good_rows and self._period and now - time > _LEAST_JUMP * self._period:
                    self._remark_on_jump(now - time, stamp, line_number)

                changes = []
                channel_cells = channel_cells_of(row)
                if channel_cells != last_channel_cells:
                    try:
                        changes = self._changes_in(row, words, gap_lines, line_number)
                    except ValueError as error:
                        self._refuse_unless_a_footer(line_number, line, row, rows, str(error))
                        break
                time = now
                good_rows += 1
                last_cells = cells
                last_channel_cells = channel_cells
                for name, level in changes:
                    yield Stamped(time, name, level, line_number, stamp)
        except InputError:
            yield Stamped(time if good_rows else 0.0, "", 0, line_number, stamp)
            raise
        yield Stamped(time if good_rows else 0.0, "", 0, line_number, stamp)

    def _changes_in(
        self, row: list[str], words: list[int | None], gap_lines: dict[int, int], line_number: int
    ) -> list[tuple[str, int]]:
        """Return the name and the new level of each channel that a row changes.

        This brings two things up to date, by each channel's index: its latest value in `words`, and
        in `gap_lines` the line at which any gap in its values began. It raises ValueError, with the
        cause as its text, for a cell that cannot be read.
        """
        changes = []
        for index, (column, names, read) in enumerate(self.channels):
            last = words[index]
            try:
                word = read(row[column])
            except ValueError:
                value = measurement(row[column])
                is_missing = value is not None and math.isnan(value)
                if not is_missing:
                    raise ValueError(_why_unreadable(row[column], names, value)) from None
                # A scope's channel is empty until its memory begins, and Z is only undriven.
                has_begun = last is not None or not self._is_sampled
                if has_begun and row[column].upper() != "Z":
                    gap_lines.setdefault(index, line_number)
                continue
            if index in gap_lines:
                self._remark_on_gap(names[0], gap_lines.pop(index))
            if word is None or word == last:
                continue
            words[index] = word
            flipped = -1 if last is None else word ^ last  # -1 has every bit set
            for bit, name in enumerate(names):
                if (flipped >> bit) & 1:
                    changes.append((name, (word >> bit) & 1))
        return changes

    def _remark_on_jump(self, seconds: float, stamp: str, line_number: int) -> None:
        """Remark that rows are missing, unless rounding can explain the jump in their times."""
        if self._precision and seconds > _LEAST_JUMP * self._precision.resolution(stamp):
            self._remark_on_gap("every channel", line_number)

    def _remark_on_gap(self, name: str, line_number: int) -> None:
        """Remark on a gap in a channel's values, if it is that channel's first."""
        opening = f"some of {name} is missing from the capture, first at line "
        if not any(remark.startswith(opening) for remark in self._source.remarks):
            self._source.assume(f"{opening}{line_number}. An error there is not the line's")

    def _refuse_unless_a_footer(
        self, line_number: int, line: str, row: list[str], later_rows: _Rows, cause: str = ""
    ) -> None:
        """Raise the error for a line that is no row.

        If it and the few lines left are all text, they are a footer, and get only a remark.
        With no `cause`, the fault is in the row's shape or its time.
        """
        is_cut = not line.endswith("\n")
        if not is_cut and _is_text(line):
            rest = [text for _, text, _ in itertools.islice(later_rows, _LONGEST_FOOTER)]
            if len(rest) < _LONGEST_FOOTER and all(map(_is_text, rest)):
                self._source.remark(f"the text from line {line_number} on is left out")
                return
        if is_cut:
            cause = "is cut short"
        elif not cause:
            cause = self._fault_in(line, row)
        is_first = line_number == self._table.first_line
        outcome = "mend that row" if is_first else "all before it is read"
        raise self._source.error(f"{quoted(line.strip())} {cause}; {outcome}", line_number)

    def _fault_in(self, line: str, row: list[str]) -> str:
        """Say what is wrong with a row's time, or with its shape if `row` is empty."""
        clock = self._group.clock
        if not row and self._table.grid.separator == "," and SPLIT_THOUSANDS.search(line):
            return f"has more cells than the others, {AS_IF_THOUSANDS}"
        if not row or clock is None:
            return "is not a later row, for it has more or fewer cells than the others"
        if not row[clock]:
            return "has an empty cell where its time should be"
        if self._seconds and not math.isnan(self._seconds(row[clock])):
            return "is not a later row, for its time goes backwards"
        return f"has {quoted(row[clock])} where its time should be"


def _is_text(line: str) -> bool:
    """Say whether a line can be in a footer: after any punctuation come two letters, or nothing."""
    return bool(re.match(r"\W*(?:[^\W\d]{2}|$)", line))


def _why_unreadable(cell: str, names: list[str], value: float | None) -> str:
    """Say what is wrong with a channel's cell. `value` is the number that it has, if any."""
    is_packed = len(names) > 1
    if value is None or is_packed:
        return f"has {quoted(cell)} where a value should be"
    return f"has {quoted(cell)} on {names[0]}, which is no level; if it is volts, give --threshold"


def csv_changes(source: Source) -> Iterator[Change]:
    """Yield the changes on every channel of a table, in order of time, and then its end."""
    table = SampleTable(source)
    if len(table.groups) > _MOST_GROUPS:
        raise source.error(f"it has more than {_MOST_GROUPS} columns of times")
    names: list[str] = []  # of the channels in all the groups so far
    streams = []
    for group in table.groups:
        reader = _GroupReader(source, table, group, FirstPass(source, table, group, names))
        if reader.channels:
            streams.append(reader.changes())
    if not streams:
        raise source.error("it has times, but no column of levels or volts", table.first_line)

    time = 0.0
    try:
        for time, name, level, _, _ in heapq.merge(*streams, key=operator.itemgetter(0)):
            if name:
                yield time, name, level
    except InputError as error:
        source.stopped_by = error
        yield time, "", 0
        raise
    yield time, "", 0
