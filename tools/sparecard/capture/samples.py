"""An analyser's or a scope's CSV file, whose rows are levels or volts, as changes of level.

The rows are looked through once, to learn what each column holds, and then they are streamed.
"""

import heapq
import itertools
import math
import operator
import re
from collections.abc import Iterator
from contextlib import suppress

from sparecard.capture import channels, rounding
from sparecard.capture.cells import measurement, unique
from sparecard.capture.channels import Channel, ColumnStatistics
from sparecard.capture.grid import is_value
from sparecard.capture.rounding import Stamped
from sparecard.capture.source import MAY_BE_CUT, Source
from sparecard.capture.table import (
    AS_IF_THOUSANDS,
    GIVE_RATE,
    SPLIT_THOUSANDS,
    ColumnGroup,
    SampleTable,
)
from sparecard.errors import InputError, quoted

# A time in seconds, a channel and its level from then on. The last has no channel: it is the end.
Change = tuple[float, str, int]
_Rows = Iterator[tuple[int, str, list[str]]]

_SURVEYED = 1_000_000  # rows
_SURVEYED_OF_LEVELS = 20_000  # which are enough where every column is plainly levels
_BATCH = 1000
_FEWEST_VALUES = 8  # in a column that is empty at first, if it is to be a channel
_LONGEST_FOOT = 50  # lines of text under the rows
_MOST_PARTS = 32
_LEAST_JUMP = 2.5  # steps between two rows, which shows that rows are missing


class _Reader:
    """Reads one part of a table."""

    def __init__(
        self, source: Source, table: SampleTable, part: ColumnGroup, taken: list[str]
    ) -> None:
        """`taken` has the names of the channels so far, and gains this part's."""
        self._source, self._table, self._part = source, table, part
        self._taken = taken
        self._width = max([*part.channels, part.clock or 0]) + 1
        # A row must reach the last column that is always filled, and have no number after its end.
        filled = {*table.grid.columns} & {*part.channels, part.clock}
        self._least_width = max(filled, default=0) + 1
        self._is_open_ended = self._width in table.grid.columns or any(
            table.headings.above(self._width)
        )
        self._tallies = {column: ColumnStatistics() for column in part.channels}
        self._spacing = rounding.Spacing()
        self._is_all_seen = False
        self._has_volts = False
        self._start, self._rate = 0.0, table.rate  # of rows that are counted
        self._seconds = part.seconds
        self._precision: rounding.Precision | None = None  # of times that may be too coarse
        self._is_even = False
        self._is_sampled = True  # or else each row is a change
        self._period = 0.0  # between the first rows, if that is steady
        with suppress(InputError):  # which is reported when the reading gets there
            self._look_through()
        self.channels = self._find_channels()
        self._judge_times()

    def _look_through(self) -> None:
        clock = self._part.clock
        rows = itertools.islice(self._table.rows(), _SURVEYED)
        seen = 0
        while batch := list(itertools.islice(rows, _BATCH)):
            whole = [self._padded(cells) for _, line, cells in batch if line.endswith("\n")]
            good = [cells for cells in whole if cells and (clock is None or cells[clock])]
            for column, tally in self._tallies.items():
                tally.add([cells[column] for cells in good])
            if clock is not None:
                stamps = (cells[clock] for cells in good)
                self._spacing.add(stamp for stamp in stamps if not stamp[0].isalpha())
            seen += len(batch)
            if seen >= _SURVEYED_OF_LEVELS and self._is_plainly_levels():
                return
        self._is_all_seen = seen < _SURVEYED

    def _is_plainly_levels(self) -> bool:
        tallies = self._tallies.values()
        headings = [" ".join(self._table.headings.above(column)) for column in self._tallies]
        if self._spacing.ties or any(map(channels.is_named_for_many, headings)):
            return False
        if len(tallies) == 1 and all(len(tally.cells) == 1 for tally in tallies):
            return False  # it may be anything, at rest
        return all(tally.is_of_levels() for tally in tallies)

    def _padded(self, cells: list[str]) -> list[str]:
        """Give a row at its full width, or nothing if it has too few cells or too many."""
        if len(cells) == self._width:
            return cells
        if len(cells) < self._least_width:
            return []
        if len(cells) < self._width:
            return cells + [""] * (self._width - len(cells))
        return cells if self._is_open_ended or not is_value(cells[self._width]) else []

    def _find_channels(self) -> list[Channel]:
        headings, always = self._table.headings, self._table.grid.columns
        columns = [
            column
            for column, tally in self._tallies.items()
            if column in always or tally.values > max(tally.texts, _FEWEST_VALUES)
        ]
        listed = headings.listed_names()[len(self._taken) :]
        if len(listed) not in (len(columns), len(columns) - 1 or 1):
            listed = [headings.name(column) for column in columns]
        in_volts = [column for column in columns if self._tallies[column].has_fractions]
        found = []
        for column, name in zip(columns, [*listed, ""], strict=False):
            if name in ("", "logic"):
                name = f"D{len(self._taken)}"
            found.append(self._channel(column, name, bool(in_volts)))
        return found

    def _channel(self, column: int, name: str, has_others_in_volts: bool) -> Channel:
        tally, headings = self._tallies[column], self._table.headings
        heading = " ".join(headings.above(column))
        radix = channels.stated_radix(tally, heading)
        takes_threshold = self._source.threshold is not None and not has_others_in_volts
        if not radix and tally.is_of_levels():
            is_alone = all(other.is_of_levels() for other in self._tallies.values())
            if not (takes_threshold and is_alone):
                return Channel(column, [self._named(name)], channels.level)
        elif radix:
            return self._packed(column, name, radix)
        elif not (takes_threshold or headings.volts(column)) and channels.is_packed(tally, heading):
            return self._packed(column, name, 10)
        return self._in_volts(column, self._named(name))

    def _named(self, name: str) -> str:
        self._taken.append(unique(name, self._taken))
        return self._taken[-1]

    def _packed(self, column: int, name: str, radix: int) -> Channel:
        words = channels.words_in(self._tallies[column], radix)
        moving = channels.moving_bits(words)
        is_complete = self._is_all_seen and len(words) < _BATCH
        width = channels.packed_width(words, is_complete)
        is_alone = len({*self._tallies} & {*self._table.grid.columns}) == 1 and not self._taken
        names = [f"D{bit}" if is_alone else f"{name}[{bit}]" for bit in range(width)]
        if moving.bit_count() == 1:
            names[moving.bit_length() - 1] = name
            said = f"the one that moves is bit {moving.bit_length() - 1}"
        else:
            said = f"its bits are {names[0]} to {names[-1]}, from the lowest"
        names = [self._named(one) for one in names]
        otherwise = "; if it is in volts, give --threshold" if radix == 10 else ""
        if moving:
            self._source.assume(f"{quoted(name)} packs several channels, and {said}{otherwise}")
        return Channel(column, names, channels.unpacker(radix, width))

    def _in_volts(self, column: int, name: str) -> Channel:
        tally = self._tallies[column]
        self._has_volts = True
        has_own_units = any(cell[-1] in "Vv" for cell in itertools.islice(tally.cells, 8))
        volt = 1 if has_own_units else 1 / (self._table.headings.volts(column) or 1)
        if self._source.threshold is not None:
            falls = rises = self._source.threshold * volt
        else:
            falls, rises = channels.thresholds(tally, volt)
            middle = float(f"{(falls + rises) / 2 / volt:.2g}")
            said = f"its threshold is {middle:g} V; --threshold gives another"
            is_a_guess = not (tally.has_fractions or self._table.headings.volts(column))
            tell = self._source.assume if is_a_guess else self._source.remark
            tell(f"{name} is in volts, and {said}")
        if tally.volts[math.inf] or tally.volts[-math.inf]:
            self._source.remark(f"some of {name} is over the range, and is taken as high or low")
        return Channel(column, [name], channels.comparator(falls, rises))

    def _judge_times(self) -> None:
        part, spacing, source = self._part, self._spacing, self._source
        if part.clock is None or part.seconds is None or not part.unit:
            return
        first = self._table.first_cells(part.clock)
        for stamp in first[:2]:
            part.seconds(stamp)  # times of day are counted from the first that is read
        precision = rounding.Precision(part.unit, [*first, *spacing.stamps()], spacing.ties > 2)
        # Rows that were written only for changes can seem even, if their times are coarse enough.
        is_sampled = self._has_volts or all(t.share_held() > 0.5 for t in self._tallies.values())
        even = spacing.even_rows(part.seconds, self._rate) if is_sampled else None
        step = max(map(precision.resolution, spacing.stamps()))
        if even and spacing.ties > 2 and (step * even[1] > 1.01 or not step):
            self._seconds = None
            self._start, self._rate = even
            source.remark(rounding.counting_remark(precision.described(step), self._rate))
            return
        if spacing.rows > _FEWEST_VALUES and spacing.ties == spacing.rows - 1:
            cause = "its times are too coarse, for every row has the same one"
            cure = GIVE_RATE if is_sampled else rounding.EXPORT_AGAIN
            raise source.error(f"{cause}; {cure}", self._table.first_line)
        if source.rate and not (even and even[1] == source.rate):
            source.remark("it has times of its own, so --rate is not used")
        self._precision, self._is_even = precision, bool(even)
        self._is_sampled = is_sampled
        if is_sampled:
            self._period = rounding.steady_step(map(part.seconds, first))

    def changes(self) -> Iterator[Stamped]:
        changes = self._unchecked_changes()
        if self._precision is None:
            return changes
        return rounding.while_fine_enough(changes, self._precision, self._is_even, self._source)

    def _unchecked_changes(self) -> Iterator[Stamped]:
        clock, seconds, rows = self._part.clock, self._seconds, self._table.rows()
        cells_of_channels = operator.itemgetter(*(channel.column for channel in self.channels))
        words: list[int | None] = [None] * len(self.channels)  # each one's latest bits
        gaps: dict[int, int] = {}  # for each channel whose values have stopped, the line
        time, sample, count, stamp = -math.inf, 0, 0, ""
        last_row, last_values = None, None
        try:
            for count, line, cells in rows:
                if cells is last_row and not seconds:  # most rows of samples are repeats
                    time, sample = self._start + sample / self._rate, sample + 1
                    continue
                is_whole = line.endswith("\n")
                if self._table.parts[1:] and not any(cells[clock : self._width]):
                    continue  # this part is shorter than another
                row = self._padded(cells)
                stamp = row[clock] if row and clock is not None else ""
                now = seconds(stamp) if seconds else self._start + sample / self._rate
                is_timed = now >= time and (seconds or clock is None or is_value(stamp))
                if not (row and is_timed):
                    self._refuse_unless_the_foot(count, line, row, rows)
                    break
                if not is_whole:
                    self._source.remark(MAY_BE_CUT)
                    if any(channel.read is not channels.level for channel in self.channels):
                        break  # a number that is cut is another number
                if now == time and self._precision:
                    self._precision.has_ties = True
                if sample and now - time > _LEAST_JUMP * self._period > 0:
                    self._remark_on_jump(now - time, stamp, count)
                moved = []
                if (values := cells_of_channels(row)) != last_values:
                    try:
                        moved = self._moves(row, words, gaps, count)
                    except ValueError as error:
                        self._refuse_unless_the_foot(count, line, row, rows, str(error))
                        break
                time, sample = now, sample + 1
                last_row, last_values = cells, values
                for name, level in moved:
                    yield Stamped(time, name, level, count, stamp)
        except InputError:
            yield Stamped(time if sample else 0.0, "", 0, count, stamp)
            raise
        yield Stamped(time if sample else 0.0, "", 0, count, stamp)

    def _moves(
        self, row: list[str], words: list[int | None], gaps: dict[int, int], line: int
    ) -> list[tuple[str, int]]:
        """Give the changes that a row makes, and bring `words` and `gaps` up to date."""
        moved = []
        for at, (column, names, read) in enumerate(self.channels):
            last = words[at]
            try:
                word = read(row[column])
            except ValueError:
                value = measurement(row[column])
                if value is None or not math.isnan(value):
                    raise ValueError(_unreadable(row[column], names, value)) from None
                has_begun = last is not None or not self._is_sampled
                if has_begun and row[column].upper() != "Z":
                    gaps.setdefault(at, line)
                continue
            if gaps and at in gaps:
                self._remark_on_gap(names[0], gaps.pop(at))
            if word is None or word == last:
                continue
            words[at] = word
            flipped = -1 if last is None else word ^ last
            moved += [(name, word >> n & 1) for n, name in enumerate(names) if flipped >> n & 1]
        return moved

    def _remark_on_jump(self, seconds: float, stamp: str, line: int) -> None:
        if self._precision and seconds > _LEAST_JUMP * self._precision.resolution(stamp):
            self._remark_on_gap("every channel", line)

    def _remark_on_gap(self, name: str, line: int) -> None:
        said = f"some of {name} is missing from the capture, first at line "
        if not any(remark.startswith(said) for remark in self._source.remarks):
            self._source.assume(f"{said}{line}. An error there is not the line's")

    def _refuse_unless_the_foot(
        self, count: int, line: str, row: list[str], later: _Rows, cause: str = ""
    ) -> None:
        """Raise the error for a line that is no row, unless only text is left in the file."""
        is_whole = line.endswith("\n")
        if is_whole and _is_text(line):
            rest = [text for _, text, _ in itertools.islice(later, _LONGEST_FOOT)]
            if len(rest) < _LONGEST_FOOT and all(map(_is_text, rest)):
                self._source.remark(f"the text from line {count} on is left out")
                return
        cause = (cause or self._fault_in(line, row)) if is_whole else "is cut short"
        is_first = count == self._table.first_line
        outcome = "mend that row" if is_first else "all before it is read"
        raise self._source.error(f"{quoted(line.strip())} {cause}; {outcome}", count)

    def _fault_in(self, line: str, row: list[str]) -> str:
        clock = self._part.clock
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
    return bool(re.match(r"\W*(?:[^\W\d]{2}|$)", line))


def _unreadable(cell: str, names: list[str], value: float | None) -> str:
    if value is None or names[1:]:
        return f"has {quoted(cell)} where a value should be"
    return f"has {quoted(cell)} on {names[0]}, which is no level; if it is volts, give --threshold"


def csv_changes(source: Source) -> Iterator[Change]:
    table, names = SampleTable(source), list[str]()
    if len(table.parts) > _MOST_PARTS:
        raise source.error(f"it has more than {_MOST_PARTS} columns of times")
    readers = [_Reader(source, table, part, names) for part in table.parts]
    streams = [reader.changes() for reader in readers if reader.channels]
    if not streams:
        raise source.error("it has times, but no column of levels or volts", table.first_line)
    end = 0.0
    try:
        for end, name, level, _, _ in heapq.merge(*streams, key=operator.itemgetter(0)):
            if name:
                yield end, name, level
    except InputError as error:
        source.stopped_by = error
        yield end, "", 0
        raise
    yield end, "", 0
