"""A workbook's sheet as its file stores it, with all that decides what a person sees of it.

The readers of .xlsx, .ods and .xls each fill in a `StoredSheet`. A *run* is a stretch of a cell's
text in one font. Text that is *struck* has a line through it, and counts as deleted.
"""

import datetime
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from sparecard.errors import InputError
from sparecard.files.textfile import printable

MOST_ROWS = 20_000  # a visible sheet with more is refused
MOST_COLUMNS = 100  # any beyond these are ignored
ERROR = "#ERROR!"  # stands for an error whose kind the file does not spell out

# Excel's escapes for white space, which other programs pass on to files of every kind.
_ESCAPED_SPACE = re.compile("_x000[9AD]_", re.IGNORECASE)


class Cell(NamedTuple):
    """The text of one cell. At most one field is filled, so `any(cell)` is False for a blank."""

    text: str  # without whatever is struck out
    struck: str = ""  # its text, if all of that is struck out


class Merge(NamedTuple):
    """A block of cells that are merged into one."""

    rows: range
    columns: range


@dataclass
class StoredSheet:
    """One sheet of a workbook, hidden parts and all. Its rows and its columns count from 0."""

    title: str
    hidden: bool = False
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)  # by row and column; no blanks
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    strikes_by_rule: bool = False  # it has conditional formatting that can strike text out

    def put(self, row: int, column: int, cell: Cell) -> None:
        """Keep a cell, unless it is blank or beyond the limits.

        A row beyond the limit is refused if the sheet is visible, since a person would see it.
        """
        if not any(cell) or column >= MOST_COLUMNS:
            return
        if row < MOST_ROWS:
            self.cells[row, column] = cell
        elif not self.hidden:
            raise InputError(f"a sheet has more than the limit of {MOST_ROWS} rows")


def text_of(value: object) -> str:
    """Return a cell's value as one line of printable text, with no ".0" and no time of midnight."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    words = _ESCAPED_SPACE.sub(" ", str(value)).split()
    return printable(" ".join(words))


def cell_of(runs: Iterable[tuple[object, bool]]) -> Cell:
    """Make a cell from its runs, each of which is a value and whether that is struck out."""
    live = ""
    struck = ""
    for value, is_struck in runs:
        text = value if isinstance(value, str) else text_of(value)
        if not is_struck:
            live += text
            continue
        struck += text
        if re.search(r"\s", text):  # a space that is struck out still keeps two words apart
            live += " "
    live = text_of(live)
    return Cell(live) if live else Cell("", text_of(struck))


def elements_of(archive: zipfile.ZipFile, part: str) -> Iterator[Element]:
    """Yield each element of an XML file in a zip as it ends, with no namespace on its tag.

    So an element comes after all its children, and the root comes last.
    """
    with archive.open(part) as content:
        for _, element in iterparse(content):
            element.tag = element.tag.rpartition("}")[2]
            yield element


def attributes_of(element: Element) -> dict[str, str]:
    """Return an element's attributes, with the namespaces taken off their names."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
