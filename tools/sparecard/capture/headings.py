"""What the text above and beside a block of numbers says: names, units and the sample rate.

block    the columns of numbers, as `grid` has found them
title    a line above the block that is no comment, split into its cells
setting  something that the instrument has noted, like `Sample Interval,1e-04`
"""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

from sparecard.capture.cells import HERTZ, NUMBER, cells_of, in_seconds, in_volts, number
from sparecard.capture.grid import Grid, is_blank, is_comment

# Patterns for settings, in small letters. The unit may be in brackets before the value, or after.
_VALUE = rf"(?: ?[(\[](?P<bracketed>[\w/]+)[)\]])?[^\w.]+(?P<value>{NUMBER}) *(?P<unit>[\w/]*)"
_RATE = (
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|abtast(?:rate|frequenz)|chantillonnage|muestreo"
    r"|campionamento|amostragem|采样率)" + _VALUE
)
# A rate whose digits are in threes. One mark before a prefix, as in 1.250 MHz, is a decimal mark.
_GROUPED_RATE = (
    r"(?<![0-9.,])[1-9][0-9]{0,2}(?:([., '\xa0\u202f])[0-9]{3})+(?= ?(?:hz|sa?/s|sps)\b)"
)
_RATE_BY_ITS_UNIT = rf"(?P<bracketed>)(?P<value>{NUMBER}) *(?P<unit>[kmg]?(?:sa?/s|sps))\b"
_INTERVAL = (
    r"\b(?:(?:sampl\w*|time|abtast)[ _]?(?:intervall?|period|step)"
    r"|x?[ _]?increment|[tx]inc|delta[ _]?[tx]|dt)" + _VALUE
)
_TIME_UNIT = r"\b(?:horizontal|time|x)[ _]?units?\W+(\w+)"

# Patterns for headings.
_BRACKETED = r"[(\[（]\s*([^()\[\]]*?)\s*[)\]）]"  # noqa: RUF001 (as Chinese has them)
_SAMPLE_NUMBERS = "sample|sequence|index|point"
_FRACTION = r"[-+]?[0-9]*[.,][0-9]+(e.*)?"


def unit_in(heading: str) -> str:
    """Return the word that may be a unit, as in `Zeit (ms)`, `t/ms`, `time_us` or `in s`."""
    if bracketed := re.findall(_BRACKETED, heading):
        return str(bracketed[-1])
    return re.split(r"[\s_/]|(?i:^time(?:stamp)?)", heading)[-1]


def _is_only_a_unit(heading: str) -> bool:
    """Say whether a heading gives only a unit or a quantity, like `(ms)`, `Volt` or `Time`."""
    bare = re.sub(r"^time(stamp)?|^t\b|[\s\[\]()/]", "", heading.lower())
    if bare in ("", "logic", "samples", "sequence") or re.fullmatch(_BRACKETED, heading):
        return True
    return bool(in_seconds(bare) or in_volts(bare))


class Headings:
    """The names and the units of a table's columns, and the settings that go with it."""

    def __init__(self, head: Sequence[str], grid: Grid) -> None:
        """Read `head`, which is the lines above the grid's first row."""
        self._grid = grid
        separator = grid.separator
        comments = [line for line in head if is_comment(line, separator)]
        titles = [
            cells_of(line, separator)
            for line in head
            if not (is_blank(line) or line in comments or re.match('(?i)"?sep=', line))
        ]
        self._settings = "\n".join([*comments, *self._settings_in(titles)])  # one on each line
        self.is_sigroks = any(re.match(r"META |\W+ .*libsigrok", line) for line in head)
        self.rate = self._stated_rate()  # in hertz, or 0 if none is stated

        self._units: list[str] = []  # by column, from a last title that has nothing but units
        self._names: list[str] = []  # by column, from the last title before that
        if titles and all(map(_is_only_a_unit, self._over_the_block(titles[-1]))):
            self._units = titles.pop()
        if titles and self._can_be_names(titles[-1]):
            self._names = titles[-1]
        elif comments and not self._units:
            # The headings may be in the last comment. They are then trusted only for their units.
            cells = cells_of(comments[-1].lstrip("#%; "), separator)
            if len(cells) > 1 and len(cells) == len(grid.rows[0]):
                self._units = cells

    def name(self, column: int) -> str:
        """Return a column's name, or "" if it has none."""
        return self._names[column] if column < len(self._names) else ""

    def above(self, column: int) -> list[str]:
        """Return a column's unit and then its name, leaving out either that it lacks."""
        unit = self._units[column] if column < len(self._units) else ""
        return [text for text in (unit, self.name(column)) if text]

    def seconds(self, column: int) -> float:
        """Return the seconds in a column's unit of time, or 0 if it has none."""
        for text in self.above(column):
            if size := in_seconds(unit_in(text)):
                return size
        return 0

    def volts(self, column: int) -> float:
        """Return the volts in a column's unit of voltage, or 0 if it has none."""
        units = [unit_in(text) for text in self.above(column)]  # first, for `Voltage(mV)` is mV
        words = [word for text in self.above(column) for word in re.split(r"[\W\d_]+", text)]
        for word in units + words:
            if size := in_volts(word):
                return size
        return 0

    def bracketed(self, column: int) -> str:
        """Return what a column's heading has in brackets, such as an unknown unit, or ""."""
        match = re.search(_BRACKETED, " ".join(self.above(column)))
        return match[1] if match else ""

    def counts_samples(self, column: int) -> bool:
        """Say whether a column is headed as the samples' numbers, like `Index` or `X (samples)`."""
        texts = [part for text in self.above(column) for part in (text, unit_in(text))]
        return any(re.match(_SAMPLE_NUMBERS, text.lower()) for text in texts)

    def tells_of_time(self, column: int) -> bool:
        """Say whether a column is headed as times, or as the samples' numbers."""
        is_named = any(re.match(r"time|x(-axis)?$", text.lower()) for text in self.above(column))
        return is_named or bool(self.seconds(column)) or self.counts_samples(column)

    def stated_time_unit(self) -> float:
        """Return the seconds in the unit that a setting like `Horizontal Units` gives, or 0."""
        match = re.search(_TIME_UNIT, self._settings.lower())
        return in_seconds(match[1]) if match else 0

    def listed_names(self) -> list[str]:
        """Return the channels' names as the settings list them, or [] if they do not.

        sigrok's list is always used. A scope's `Source` settings are used only with no headings.
        """
        sigroks_list = re.search(r"Channels \(.*?\): *(.*)", self._settings)
        if self.is_sigroks and sigroks_list:
            return sigroks_list[1].strip().split(", ")
        if self._names or self._units:
            return []
        return re.findall(r"\bSource (\w+)", self._settings)

    def _over_the_block(self, title: list[str]) -> list[str]:
        """Return the cells of a title that stand over columns of numbers."""
        return [title[column] for column in self._grid.columns if column < len(title)]

    def _can_be_names(self, title: list[str]) -> bool:
        """Say whether a title can be the channels' names.

        It needs a cell over every column of numbers. A name may be a whole number, but no fraction.
        """
        cells = self._over_the_block(title)
        has_a_fraction = any(re.fullmatch(_FRACTION, cell.lower()) for cell in cells)
        return len(cells) == len(self._grid.columns) and not has_a_fraction

    def _settings_in(self, titles: list[list[str]]) -> Iterator[str]:
        """Yield each piece of text that may be a setting's name, followed by its value."""
        block = self._grid.columns
        # The value may follow the name, above the rows.
        yield from map(" ".join, titles)
        # It may stand under the name, to one side of the block.
        for names, values in itertools.pairwise([*titles, self._grid.rows[0]]):
            for column, (name, value) in enumerate(zip(names, values, strict=False)):
                if column not in block:
                    yield f"{name} {value}"
        # It may follow the name, beside the rows.
        for row in self._grid.rows:
            beside = [cell for column, cell in enumerate(row) if cell and column not in block]
            if beside:
                yield " ".join(beside)

    def _stated_rate(self) -> float:
        """Return the sample rate in hertz, from a stated rate or else an interval, or 0."""
        settings = re.sub(_GROUPED_RATE, _without_its_marks, self._settings.lower())
        lines = settings.splitlines()
        for pattern, line in itertools.product((_RATE, _RATE_BY_ITS_UNIT, _INTERVAL), lines):
            match = re.search(pattern, line)
            if not match:
                continue
            value = number(match["value"])
            unit = match["bracketed"] or match["unit"]
            if pattern == _INTERVAL:
                seconds = in_seconds(unit) or 1
                rate = 1 / seconds / value if value else 0
            else:
                prefix = unit[:1]
                rate = value * HERTZ.get(prefix, 1)
            if 0 < rate < math.inf:
                return rate
        return 0


def _without_its_marks(grouped: re.Match[str]) -> str:
    """Return a number that `_GROUPED_RATE` has matched, without its thousands marks."""
    return grouped[0].replace(grouped[1], "")
