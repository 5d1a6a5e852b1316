"""What the text above and beside a block of numbers says: names, units and the sample rate."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

from sparecard.capture.cells import NUMBER, cells_of, in_seconds, in_volts, number
from sparecard.capture.grid import Grid, is_blank, is_comment

_HERTZ = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_VALUE = rf"(?: ?[(\[](?P<above>[\w/]+)[)\]])?[^\w.]+(?P<value>{NUMBER}) *(?P<unit>[\w/]*)"
_RATE = (
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|abtast(?:rate|frequenz)|chantillonnage|muestreo"
    r"|campionamento|amostragem|采样率)" + _VALUE
)
# A rate whose digits are in threes. One mark before a prefix, as in 1.250 MHz, is a decimal mark.
_GROUPED = r"(?<![0-9.,])[1-9][0-9]{0,2}(?:([., '\xa0\u202f])[0-9]{3})+(?= ?(?:hz|sa?/s|sps)\b)"
_RATE_BY_ITS_UNIT = rf"(?P<above>)(?P<value>{NUMBER}) *(?P<unit>[kmg]?(?:sa?/s|sps))\b"
_INTERVAL = (
    r"\b(?:(?:sampl\w*|time|abtast)[ _]?(?:intervall?|period|step)"
    r"|x?[ _]?increment|[tx]inc|delta[ _]?[tx]|dt)" + _VALUE
)
_TIME_UNIT = r"\b(?:horizontal|time|x)[ _]?units?\W+(\w+)"
_BRACKETED = r"[(\[（]\s*([^()\[\]]*?)\s*[)\]）]"  # noqa: RUF001 (as Chinese has them)
_COUNTS = "sample|sequence|index|point"


def unit_in(heading: str) -> str:
    """Find the word that may be a unit, as in `Zeit (ms)`, `t/ms`, `time_us` or `in s`."""
    if bracketed := re.findall(_BRACKETED, heading):
        return str(bracketed[-1])
    return re.split(r"[\s_/]|(?i:^time(?:stamp)?)", heading)[-1]


def _is_only_a_unit(heading: str) -> bool:
    bare = re.sub(r"^time(stamp)?|^t\b|[\s\[\]()/]", "", heading.lower())
    if bare in ("", "logic", "samples", "sequence") or re.fullmatch(_BRACKETED, heading):
        return True
    return bool(in_seconds(bare) or in_volts(bare))


class Headings:
    def __init__(self, head: Sequence[str], grid: Grid) -> None:
        self._grid = grid
        separator = grid.separator
        comments = [line for line in head if is_comment(line, separator)]
        titles = [
            cells_of(line, separator)
            for line in head
            if not (is_blank(line) or line in comments or re.match('(?i)"?sep=', line))
        ]
        self._settings = "\n".join([*comments, *self._settings_in(titles)])
        self.is_sigroks = any(re.match(r"META |\W+ .*libsigrok", line) for line in head)
        self.rate = self._stated_rate()  # in hertz, or 0 if none is stated

        self._units: list[str] = []  # a row that has nothing but units
        self._names: list[str] = []
        if titles and all(map(_is_only_a_unit, self._over_the_block(titles[-1]))):
            self._units = titles.pop()
        if titles and self._can_be_names(titles[-1]):
            self._names = titles[-1]
        elif comments and not self._units:
            last = cells_of(comments[-1].lstrip("#%; "), separator)
            self._units = last if len(last) == len(grid.rows[0]) > 1 else []

    def name(self, column: int) -> str:
        return "".join(self._names[column : column + 1])

    def above(self, column: int) -> list[str]:
        """Give all that stands over a column, the nearest first."""
        cells = [*self._units[column : column + 1], self.name(column)]
        return [cell for cell in cells if cell]

    def seconds(self, column: int) -> float:
        """Give the size of a column's unit of time, or 0 if it has none."""
        return next(filter(None, (in_seconds(unit_in(text)) for text in self.above(column))), 0)

    def volts(self, column: int) -> float:
        """Give the size of a column's unit of voltage, or 0 if it has none."""
        words = [word for text in self.above(column) for word in re.split(r"[\W\d_]+", text)]
        units = [unit_in(text) for text in self.above(column)]  # the mV of `Voltage(mV)`
        return next(filter(None, map(in_volts, [*units, *words])), 0)

    def strange_unit(self, column: int) -> str:
        """Give what a column has in brackets, for one whose unit is not known."""
        found = re.search(_BRACKETED, " ".join(self.above(column)))
        return found[1] if found else ""

    def counts_samples(self, column: int) -> bool:
        said = [part for text in self.above(column) for part in (text, unit_in(text))]
        return any(re.match(_COUNTS, text.lower()) for text in said)

    def tells_of_time(self, column: int) -> bool:
        is_named = any(re.match(r"time|x(-axis)?$", text.lower()) for text in self.above(column))
        return is_named or bool(self.seconds(column)) or self.counts_samples(column)

    def stated_time_unit(self) -> float:
        found = re.search(_TIME_UNIT, self._settings.lower())
        return in_seconds(found[1]) if found else 0

    def listed_names(self) -> list[str]:
        """Give the channels' names, where a setting has them and no heading does."""
        if self.is_sigroks and (found := re.search(r"Channels \(.*?\): *(.*)", self._settings)):
            return found[1].strip().split(", ")
        return [] if self._names or self._units else re.findall(r"\bSource (\w+)", self._settings)

    def _over_the_block(self, cells: list[str]) -> list[str]:
        return [cells[column] for column in self._grid.columns if column < len(cells)]

    def _can_be_names(self, cells: list[str]) -> bool:
        over = self._over_the_block(cells)
        has_a_fraction = any(re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+(e.*)?", c.lower()) for c in over)
        return len(over) == len(self._grid.columns) and not has_a_fraction

    def _settings_in(self, titles: list[list[str]]) -> Iterator[str]:
        """A setting's value may follow its name or stand under it, above the rows or beside."""
        yield from map(" ".join, titles)
        for names, values in itertools.pairwise([*titles, self._grid.rows[0]]):
            for column, pair in enumerate(zip(names, values, strict=False)):
                if column not in self._grid.columns:
                    yield " ".join(pair)
        for cells in self._grid.rows:
            beside = [c for n, c in enumerate(cells) if c and n not in self._grid.columns]
            if beside:
                yield " ".join(beside)

    def _stated_rate(self) -> float:
        settings = re.sub(_GROUPED, lambda n: n[0].replace(n[1], ""), self._settings.lower())
        lines = settings.splitlines()
        for pattern, line in itertools.product((_RATE, _RATE_BY_ITS_UNIT, _INTERVAL), lines):
            if not (found := re.search(pattern, line)):
                continue
            value, unit = number(found["value"]), found["above"] or found["unit"]
            if pattern == _INTERVAL:
                rate = 1 / (in_seconds(unit) or 1) / value if value else 0
            else:
                rate = value * _HERTZ.get(unit[:1], 1)
            if 0 < rate < math.inf:
                return rate
        return 0
