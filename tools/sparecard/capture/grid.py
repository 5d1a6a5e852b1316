"""Finds the block of numbers in the first lines of a text file.

The block is the longest run of lines that have numbers in the same columns. Whatever stands above
it or beside it is headings, settings or remarks. Lines and columns are numbered from 0.
"""

import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from sparecard.capture.cells import SPACES, cells_of, is_a_time_with_its_unit, measurement, number

_SEPARATORS = "\t", ";", ",", "|", SPACES  # where two serve equally, the first is taken
_SPREADSHEET_ERROR = r"#+[,;\t]|#[A-Z/0]+[!?]|#N/A"  # a cell that is no comment, like #DIV/0!
_FEWEST_ROWS = 3  # that are samples for certain, and not a few settings


class Grid(NamedTuple):
    """Where a file's block of numbers is, and its first rows."""

    separator: str
    start: int  # how many lines stand above the first row
    columns: tuple[int, ...]  # those that have numbers in the longest run
    rows: list[list[str]]  # the cells of each row that was looked at
    hex_columns: tuple[int, ...] = ()  # those that only their letters show to be hex

    def cells_in(self, column: int) -> list[str]:
        """Return a column's cells in the rows that were looked at, without the empty ones."""
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def has_whole_numbers(self, column: int) -> bool:
        """Say whether every value in a column is a plain whole number."""
        return all(number(cell) % 1 == 0 for cell in self.cells_in(column) if is_value(cell))


class _Run(NamedTuple):
    """Consecutive lines that have numbers in the same columns."""

    columns: tuple[int, ...]
    lines: list[int]


def is_comment(line: str, separator: str) -> bool:
    """Say whether a line is a comment, in a file whose cells have that separator."""
    if line.startswith(";"):
        if separator != ";":
            return True
        # It may be a row whose first cell is empty, so it must read as words.
        return bool(re.match(r"; +[^\W\d]|;[^\W\d][^;]*$", line))
    return line.startswith(("#", "%", "META ")) and not re.match(_SPREADSHEET_ERROR, line)


def is_blank(line: str) -> bool:
    """Say whether a line has nothing but separators, quotes and space."""
    return not line.strip('\x1a \t\r\n,;|"')


@functools.lru_cache(maxsize=1024)
def is_value(cell: str, may_be_hex: bool = False) -> bool:
    """Say whether a cell can be a sample or a time. Hex needs its 0x, unless it `may_be_hex`."""
    if not cell:
        return False
    if re.fullmatch("(?i)0x[0-9a-f]+|0b[01]+", cell):
        return True
    if may_be_hex and re.fullmatch("(?i)[0-9a-f]+", cell):
        return True
    return measurement(cell) is not None or is_a_time_with_its_unit(cell)


def is_bare_hex(cells: Sequence[str]) -> bool:
    """Say whether cells must be hex, though they have no 0x.

    All must be hex digits, and at least one, like `3F`, must be unreadable in any other way.
    """
    is_hex = all(re.fullmatch("(?i)[0-9a-f]{1,16}", cell) for cell in cells)
    return is_hex and not all(map(is_value, cells))


def _hex_columns(rows: list[list[str]]) -> tuple[int, ...]:
    """Return the columns that are bare hex in the later rows, which are below any headings."""
    later_rows = rows[len(rows) // 2 : -1]  # the last may be cut short
    if len(later_rows) < _FEWEST_ROWS:
        return ()
    columns = zip(*later_rows, strict=False)
    return tuple(column for column, cells in enumerate(columns) if is_bare_hex(list(set(cells))))


class _Split:
    """The lines, as one separator divides them. In its methods, `at` is a line's number."""

    def __init__(self, lines: Sequence[str], separator: str) -> None:
        self._separator = separator
        self._cells: dict[int, list[str]] = {}  # by line, without comments and blank lines
        for at, line in enumerate(lines):
            if not (is_blank(line) or is_comment(line, separator)):
                self._cells[at] = cells_of(line, separator)
        self._hex_columns = _hex_columns(list(self._cells.values()))
        self._numeric = self._numeric_columns(lines)  # by line, the columns that have numbers
        self.run = self._longest_run()

    def merit(self) -> tuple[int, int]:
        """Return a score that is highest for the right separator.

        That leaves the least text in a row, and then the most numbers.
        """
        last_row = self._cells[self.run.lines[-1]]
        numbers = len(self.run.columns)
        texts = sum(1 for cell in last_row if cell) - numbers
        return -texts, numbers

    def grid(self) -> Grid:
        """Return the block, which takes in any rows above the run that have gaps or damage."""
        samples = (at for at in self.run.lines if not self._is_a_setting(at))
        start = next(samples, self.run.lines[0])
        above = [at for at in self._cells if at < start]
        while above:
            at = above.pop()
            # The top line is more likely to be headings than a spoilt row.
            is_spoilt_row = bool(above) and self._has_lost_a_cell(at)
            if is_spoilt_row or self._is_a_row(at):
                start = at
            elif not self._is_among_rows(at, above):
                break
        rows = [cells for at, cells in self._cells.items() if at >= start]
        return Grid(self._separator, start, self.run.columns, rows, self._hex_columns)

    def _numeric_columns(self, lines: Sequence[str]) -> dict[int, tuple[int, ...]]:
        numeric = {}
        is_under_hex_heading = False
        for at, cells in self._cells.items():
            numeric[at] = tuple(
                column
                for column, cell in enumerate(cells)
                if is_value(cell, is_under_hex_heading or column in self._hex_columns)
            )
            if re.search(r"(?i)[\[(]hex", lines[at]):
                is_under_hex_heading = True
        return numeric

    def _longest_run(self) -> _Run:
        """Return the longest run, or the last of several. It is empty if no line has a number."""
        grouped = itertools.groupby(self._numeric, key=lambda at: self._numeric[at])
        runs = [_Run(columns, list(lines)) for columns, lines in grouped if columns]
        return max(reversed(runs), key=lambda run: len(run.lines), default=_Run((), []))

    def _is_among_rows(self, at: int, above: list[int]) -> bool:
        """Say whether a line of text is damage among the rows, which is reported when it is read.

        `above` has the lines before it. Headings have few rows above them, if any. So it is damage
        if it has several, or if it follows a row and is too short or too numeric for headings.
        """
        if sum(map(self._is_a_row, above)) >= _FEWEST_ROWS:
            return True
        is_too_short = len(self._cells[at]) <= self.run.columns[-1]
        has_a_number = any(column in self.run.columns for column in self._numeric[at])
        follows_a_row = bool(above) and self._is_a_row(above[-1])
        return (is_too_short or has_a_number) and follows_a_row

    def _is_a_row(self, at: int) -> bool:
        """Say whether a line is a row of the block.

        Its channels may be empty, as they are before a scope's memory begins.
        """
        cells = self._cells[at]
        numeric = self._numeric[at]
        columns = self.run.columns
        if columns[0] not in numeric or len(cells) <= columns[-1]:
            return False
        if cells[columns[0]] in ("X", "x"):  # the heading of the times, and no unknown level
            return False
        if self._is_a_setting(at):
            return False
        return all(column in numeric or not cells[column] for column in columns)

    def _is_a_setting(self, at: int) -> bool:
        """Say whether a line is a setting whose value stands in the block's first column.

        Its name is then on the left, where the rows have nothing, and its other cells are empty.
        """
        first, *others = self.run.columns
        last_row = self._cells[self.run.lines[-1]]
        if first == 0 or last_row[first - 1]:
            return False
        cells = self._cells[at]
        return bool(cells[first - 1]) and not any(cells[column] for column in others)

    def _has_lost_a_cell(self, at: int) -> bool:
        """Say whether a line is a full row of the block in which a cell is spoilt.

        Headings like `x-axis,1,2` have numbers too, and are told apart by their first cell.
        """
        cells = self._cells[at]
        numeric = self._numeric[at]
        first, *others = self.run.columns
        if not others or len(cells) <= others[-1]:
            return False
        if first in numeric:  # which `X` is, as an unknown level, so a digit is asked for
            return bool(re.search("[0-9]", cells[first]))
        if not all(column in numeric for column in others):
            return False
        is_a_name = re.match(r"[(\[]?[^\W\d]", cells[first])
        has_a_fraction = re.search("[0-9][.,][0-9]", cells[first])
        return bool(has_a_fraction) or not is_a_name


def find_grid(lines: Sequence[str]) -> Grid | None:
    """Return the block of numbers in a file's first lines, or None if they have no number."""
    text = "".join(lines)
    if stated := re.search(r'(?im)^"?sep=(.)"?\s*$', text):  # as Excel understands it
        separators = [stated[1]]
    else:
        # The comma is always tried, for a file of one column has no separator.
        separators = [mark for mark in _SEPARATORS if mark in text or mark == ","]
    splits = [_Split(lines, separator) for separator in separators]
    longest = max(len(split.run.lines) for split in splits)
    if not longest:
        return None
    # Damage can break the right separator's run, so it need be only half as long as the longest.
    candidates = [split for split in splits if 2 * len(split.run.lines) >= longest]
    return max(candidates, key=_Split.merit).grid()
