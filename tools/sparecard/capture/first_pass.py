"""The first pass through a table's rows, which learns what each column holds and how to read it.

clock  a column of times, or of the samples' numbers
group  a clock, and the channels that it times
word   a packed number, each of whose bits is the level of one channel
"""

import itertools
import math
from contextlib import suppress

from sparecard.capture import channels
from sparecard.capture.cells import unique
from sparecard.capture.channels import Channel, ColumnStatistics
from sparecard.capture.grid import is_value
from sparecard.capture.rounding import Spacing
from sparecard.capture.source import Source
from sparecard.capture.table import SampleTable
from sparecard.capture.time_columns import ColumnGroup
from sparecard.errors import InputError, quoted

_MOST_ROWS = 1_000_000  # that are looked through
_ENOUGH_OF_LEVELS = 20_000  # rows, where every column is plainly levels
_BATCH_ROWS = 1000
_FEWEST_VALUES = 9  # in a column that is empty at first, if it is to be a channel
_MANY_WORDS = 1000  # different ones in a column, at which some may have gone unrecorded


class RowShape:
    """How many cells a row must have, and may have, for one group of columns."""

    def __init__(self, table: SampleTable, group: ColumnGroup) -> None:
        self.width = max([*group.channels, group.clock or 0]) + 1  # up to the group's last column
        always_filled = set(table.grid.columns) & {*group.channels, group.clock}
        self._least_width = max(always_filled, default=0) + 1
        # Whether the next column is in use. If it is not, a number there is damage.
        self._is_open_ended = self.width in table.grid.columns or bool(
            table.headings.above(self.width)
        )

    def padded(self, cells: list[str]) -> list[str]:
        """Return a row at its full width, or nothing if it has too few cells or too many."""
        if len(cells) == self.width:
            return cells
        if len(cells) < self._least_width:
            return []
        if len(cells) < self.width:
            return cells + [""] * (self.width - len(cells))
        if self._is_open_ended or not is_value(cells[self.width]):
            return cells
        return []


class FirstPass:
    """What one group's columns hold. Making one reads the rows, and remarks on what it assumes."""

    def __init__(
        self, source: Source, table: SampleTable, group: ColumnGroup, taken: list[str]
    ) -> None:
        """Look through the rows. `taken` has the channels' names so far, and gains this group's."""
        self._source = source
        self._table = table
        self._group = group
        self._names_taken = taken
        self.shape = RowShape(table, group)
        self.spacing = Spacing()  # of the clock's times
        self._stats = {column: ColumnStatistics() for column in group.channels}
        self._is_all_seen = False  # the pass has reached the end of the file
        self._has_volts = False  # some channel is read through thresholds
        with suppress(InputError):  # which is reported when the reading gets there
            self._look_through()
        self.channels = self._find_channels()

    def is_sampled(self) -> bool:
        """Say whether the rows were taken at a steady rate.

        Some analysers write a row only for a change. Volts are always sampled, and levels are
        taken to be if every column holds its value in most rows.
        """
        return self._has_volts or all(stats.share_held() > 0.5 for stats in self._stats.values())

    def _look_through(self) -> None:
        """Gather each column's statistics and the clock's spacing, from the rows that are sound."""
        clock = self._group.clock
        rows = itertools.islice(self._table.rows(), _MOST_ROWS)
        seen = 0
        while batch := list(itertools.islice(rows, _BATCH_ROWS)):
            uncut = [self.shape.padded(cells) for _, line, cells in batch if line.endswith("\n")]
            sound = [cells for cells in uncut if cells and (clock is None or cells[clock])]
            for column, stats in self._stats.items():
                stats.add([cells[column] for cells in sound])
            if clock is not None:
                stamps = (cells[clock] for cells in sound)
                self.spacing.add(stamp for stamp in stamps if not stamp[0].isalpha())
            seen += len(batch)
            if seen >= _ENOUGH_OF_LEVELS and self._is_plainly_levels():
                return
        self._is_all_seen = seen < _MOST_ROWS

    def _is_plainly_levels(self) -> bool:
        """Say whether the pass can stop early, because every column is surely one level."""
        if self.spacing.ties:
            return False  # the times may be rounded, and only all the rows show their spacing
        if any(channels.is_named_for_many(self._heading(column)) for column in self._stats):
            return False  # its higher bits may have yet to move
        all_stats = list(self._stats.values())
        if len(all_stats) == 1 and len(all_stats[0].cells) == 1:
            return False  # a lone column that has yet to move may be anything, at rest
        return all(stats.is_of_levels() for stats in all_stats)

    def _heading(self, column: int) -> str:
        return " ".join(self._table.headings.above(column))

    def _find_channels(self) -> list[Channel]:
        """Name each column that has values, and choose how to read it."""
        headings = self._table.headings
        columns = [column for column in self._stats if self._has_values(column)]
        names = headings.listed_names()[len(self._names_taken) :]
        # A list in the settings is used if it names every column, or all but the last.
        lacks_only_the_last = bool(names) and len(names) == len(columns) - 1
        if len(names) != len(columns) and not lacks_only_the_last:
            names = [headings.name(column) for column in columns]
        # The user's threshold is for the columns that have fractions, if there are any.
        has_fractions = any(self._stats[column].has_fractions for column in columns)
        forces_volts = self._source.threshold is not None and not has_fractions

        found_channels = []
        for column, name in zip(columns, [*names, ""], strict=False):
            if name in ("", "logic"):  # the second is sigrok's unit, and no name
                name = f"D{len(self._names_taken)}"
            found_channels.append(self._channel(column, name, forces_volts))
        return found_channels

    def _has_values(self, column: int) -> bool:
        """Say whether a column has the values to be a channel.

        One outside the block of numbers must have enough further down, and more values than text.
        """
        if column in self._table.grid.columns:
            return True
        stats = self._stats[column]
        return stats.value_count >= _FEWEST_VALUES and stats.value_count > stats.text_count

    def _channel(self, column: int, name: str, forces_volts: bool) -> Channel:
        """Choose to read a column as packed words, as levels or as volts.

        `forces_volts` says that the user's threshold must be meant for whole numbers.
        """
        stats = self._stats[column]
        heading = self._heading(column)
        if radix := channels.stated_radix(stats, heading):
            return self._packed_channel(column, name, radix)
        if stats.is_of_levels():
            are_all_levels = all(other.is_of_levels() for other in self._stats.values())
            if forces_volts and are_all_levels:
                return self._volts_channel(column, name)
            return Channel(column, [self._claim(name)], channels.read_level)
        is_volts = forces_volts or self._table.headings.volts(column)
        if not is_volts and channels.is_packed(stats, heading):
            return self._packed_channel(column, name, radix=10)
        return self._volts_channel(column, name)

    def _claim(self, name: str) -> str:
        """Return a channel's name, made unique, and keep any later channel from having it."""
        name = unique(name, self._names_taken)
        self._names_taken.append(name)
        return name

    def _packed_channel(self, column: int, name: str, radix: int) -> Channel:
        """Read a column as words, and name each bit. If only one moves, it takes `name`."""
        words = channels.words_in(self._stats[column], radix)
        moving = channels.moving_bits(words)
        are_all_known = self._is_all_seen and len(words) < _MANY_WORDS
        width = channels.packed_width(words, are_all_known)
        numeric_columns = set(self._stats) & set(self._table.grid.columns)
        is_alone = len(numeric_columns) == 1 and not self._names_taken
        names = [f"D{bit}" if is_alone else f"{name}[{bit}]" for bit in range(width)]
        if moving.bit_count() == 1:
            moving_bit = moving.bit_length() - 1
            names[moving_bit] = name
            detail = f"the one that moves is bit {moving_bit}"
        else:
            detail = f"its bits are {names[0]} to {names[-1]}, from the lowest"
        if radix == 10:
            detail += "; if it is in volts, give --threshold"
        if moving:
            self._source.assume(f"{quoted(name)} packs several channels, and {detail}")
        names = [self._claim(bit_name) for bit_name in names]
        return Channel(column, names, channels.unpacker(radix, width))

    def _volts_channel(self, column: int, name: str) -> Channel:
        """Read a column as volts, through the user's threshold or through those that suit it."""
        source = self._source
        stats = self._stats[column]
        name = self._claim(name)
        self._has_volts = True
        headed_unit = self._table.headings.volts(column)
        # Cells like `250 mV` are read as volts, whatever the heading says.
        has_own_units = any(cell[-1] in "Vv" for cell in itertools.islice(stats.cells, 8))
        volt = 1 / headed_unit if headed_unit and not has_own_units else 1  # in the column's unit
        if source.threshold is not None:
            falls = rises = source.threshold * volt
        else:
            falls, rises = channels.thresholds(stats, volt)
            middle = float(f"{(falls + rises) / 2 / volt:.2g}")
            remark = f"{name} is in volts, and its threshold is {middle:g} V"
            remark += "; --threshold gives another"
            if stats.has_fractions or headed_unit:
                source.remark(remark)
            else:  # bare whole numbers may be packed levels after all
                source.assume(remark)
        if stats.volts[math.inf] or stats.volts[-math.inf]:
            source.remark(f"some of {name} is over the range, and is taken as high or low")
        return Channel(column, [name], channels.comparator(falls, rises))
