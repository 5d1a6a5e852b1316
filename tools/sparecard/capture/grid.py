"""Finds the block of numbers in the first lines of a text file.

The block is the longest run of lines that have numbers in the same columns. Whatever stands above
it or beside it is headings, settings or remarks.
"""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from sparecard.capture.cells import SPACES, cells_of, is_a_time_with_its_unit, measurement

_SEPARATORS = "\t", ";", ",", "|", SPACES  # where two serve equally, the first is taken
_SPREADSHEET_ERROR = r"#+[,;\t]|#[A-Z/0]+[!?]|#N/A"
_FEWEST_ROWS = 3  # that are samples for certain, and not a few settings


class Grid(NamedTuple):
    separator: str
    start: int  # how many lines stand above the first row
    columns: tuple[int, ...]  # those that have numbers in the longest run
    rows: list[list[str]]  # the cells of each row that was looked at
    hex_columns: tuple[int, ...] = ()  # those that only their letters show to be hex


class _Run(NamedTuple):
    columns: tuple[int, ...]
    lines: list[int]


def is_comment(line: str, separator: str) -> bool:
    if line.startswith(";"):
        return separator != ";" or bool(re.match(r"; +[^\W\d]|;[^\W\d][^;]*$", line))
    return line.startswith(("#", "%", "META ")) and not re.match(_SPREADSHEET_ERROR, line)


def is_blank(line: str) -> bool:
    return not line.strip('\x1a \t\r\n,;|"')


@functools.lru_cache(maxsize=1024)
def is_value(cell: str, may_be_hex: bool = False) -> bool:
    if not cell:
        return False
    if re.fullmatch("(?i)0x[0-9a-f]+|0b[01]+", cell):
        return True
    if may_be_hex and re.fullmatch("(?i)[0-9a-f]+", cell):
        return True
    return measurement(cell) is not None or is_a_time_with_its_unit(cell)


def is_bare_hex(cells: Sequence[str]) -> bool:
    """Tell whether these are hex with no 0x. Some must have a letter."""
    is_hex = all(re.fullmatch("(?i)[0-9a-f]{1,16}", cell) for cell in cells)
    return is_hex and not all(map(is_value, cells))


def _hex_columns(rows: list[list[str]]) -> tuple[int, ...]:
    """Judge the later rows, which are below any headings."""
    later = rows[len(rows) // 2 : -1]  # the last may be cut short
    columns = enumerate(zip(*later, strict=False)) if len(later) >= _FEWEST_ROWS else ()
    return tuple(column for column, cells in columns if is_bare_hex([*{*cells}]))


class _Split:
    """The lines, as one separator divides them."""

    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self.separator = separator
        self.cells: dict[int, list[str]] = {}  # by line, without comments and blank lines
        self._values: dict[int, tuple[int, ...]] = {}  # the columns in which each has a number
        for at, line in enumerate(lines):
            if not (is_blank(line) or is_comment(line, separator)):
                self.cells[at] = cells_of(line, separator)
        self._hex_columns = in_hex = _hex_columns([*self.cells.values()])
        may_be_hex = False
        for at, cells in self.cells.items():
            self._values[at] = tuple(
                n for n, cell in enumerate(cells) if is_value(cell, may_be_hex or n in in_hex)
            )
            may_be_hex = may_be_hex or bool(re.search(r"(?i)[\[(]hex", lines[at]))
        grouped = itertools.groupby(self._values, self._values.__getitem__)
        runs = [_Run(columns, list(run)) for columns, run in grouped if columns]
        self.run = max(reversed(runs), key=lambda run: len(run.lines), default=_Run((), []))

    def merit(self) -> tuple[int, int]:
        """The right separator leaves the least text in a row, and then the most numbers."""
        filled = sum(map(bool, self.cells[self.run.lines[-1]]))
        return len(self.run.columns) - filled, len(self.run.columns)

    def grid(self) -> Grid:
        start = next((at for at in self.run.lines if not self._is_a_setting(at)), self.run.lines[0])
        above = [at for at in self.cells if at < start]
        while above:
            at = above.pop()
            if self._is_a_row(at) or (above and self._has_lost_a_cell(at)):
                start = at
                continue
            # A line of text among the rows is damage, which is reported when it is reached.
            is_too_short = len(self.cells[at]) <= self.run.columns[-1]
            is_no_heading = is_too_short or {*self._values[at]} & {*self.run.columns}
            follows_a_row = above and self._is_a_row(above[-1])
            is_among_rows = sum(map(self._is_a_row, above)) >= _FEWEST_ROWS
            if not (is_among_rows or (is_no_heading and follows_a_row)):
                break
        rows_seen = [cells for at, cells in self.cells.items() if at >= start]
        return Grid(self.separator, start, self.run.columns, rows_seen, self._hex_columns)

    def _is_a_row(self, at: int) -> bool:
        """Its channels may be empty, as they are before a scope's memory begins."""
        cells, values, columns = self.cells[at], self._values[at], self.run.columns
        if columns[0] not in values or len(cells) <= columns[-1] or cells[columns[0]] in "Xx":
            return False
        if self._is_a_setting(at):
            return False
        return all(column in values or not cells[column] for column in columns)

    def _is_a_setting(self, at: int) -> bool:
        """A setting's value can stand in the samples' first column, with its name on its left."""
        cells, (first, *others) = self.cells[at], self.run.columns
        if not first or self.cells[self.run.lines[-1]][first - 1]:
            return False
        return bool(cells[first - 1]) and not any(cells[column] for column in others)

    def _has_lost_a_cell(self, at: int) -> bool:
        """Tell a row that has a spoilt cell from a heading like `x-axis,1,2`."""
        cells, values = self.cells[at], self._values[at]
        first, *others = self.run.columns
        if not others or len(cells) <= others[-1]:
            return False
        if first in values:
            return bool(re.search("[0-9]", cells[first]))
        is_a_name = re.match(r"[(\[]?[^\W\d]", cells[first])
        has_a_fraction = re.search("[0-9][.,][0-9]", cells[first])
        return {*others} <= {*values} and bool(has_a_fraction or not is_a_name)


def find_grid(lines: Sequence[str]) -> Grid | None:
    text = "".join(lines)
    if given := re.search(r'(?im)^"?sep=(.)"?\s*$', text):
        separators = [given[1]]
    else:
        separators = [one for one in _SEPARATORS if one in text or one == ","]
    splits = [_Split(lines, separator) for separator in separators]
    longest = max(len(split.run.lines) for split in splits)
    if not longest:
        return None
    fair = [split for split in splits if 2 * len(split.run.lines) >= longest]
    return max(fair, key=_Split.merit).grid()
