"""A workbook's sheet as its file stores it, with all that decides what a person sees of it."""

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

MOST_ROWS = 20_000
MOST_COLUMNS = 100
ERROR = "#ERROR!"  # stands for an error whose kind the file does not spell out

# Excel's escapes for white space, which other programs pass on to files of every kind.
_ESCAPED_SPACE = re.compile("_x000[9AD]_", re.IGNORECASE)


class Cell(NamedTuple):
    text: str  # without whatever is struck out
    struck: str = ""  # its text, if all of that is struck out


class Merge(NamedTuple):
    rows: range
    columns: range


@dataclass
class StoredSheet:
    """Its rows and its columns count from 0."""

    title: str
    hidden: bool = False
    cells: dict[tuple[int, int], Cell] = field(default_factory=dict)  # those that are not blank
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    strikes_by_rule: bool = False  # it has conditional formatting that can strike text out

    def put(self, row: int, column: int, cell: Cell) -> None:
        """Keep a cell. What is beyond the limits is refused, or is passed over as unseen."""
        if not any(cell) or column >= MOST_COLUMNS:
            return
        if row < MOST_ROWS:
            self.cells[row, column] = cell
        elif not self.hidden:
            raise InputError(f"a sheet has more than the limit of {MOST_ROWS} rows")


def text_of(value: object) -> str:
    """Give a cell's value as one line of printable text."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    elif isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    words = _ESCAPED_SPACE.sub(" ", str(value)).split()
    return printable(" ".join(words))


def cell_of(runs: Iterable[tuple[object, bool]]) -> Cell:
    """Make a cell from its runs, each of which is a value and whether that is struck out."""
    live = struck = ""
    for value, is_struck in runs:
        text = value if isinstance(value, str) else text_of(value)
        if is_struck:
            struck += text
            live += " " if re.search(r"\s", text) else ""  # it still keeps two words apart
        else:
            live += text
    live = text_of(live)
    return Cell(live) if live else Cell("", text_of(struck))


def elements_of(archive: zipfile.ZipFile, part: str) -> Iterator[Element]:
    """Give each element of an XML part as it ends, with the namespace taken off its tag."""
    with archive.open(part) as content:
        for _, element in iterparse(content):
            element.tag = element.tag.rpartition("}")[2]
            yield element


def attributes_of(element: Element) -> dict[str, str]:
    """Give an element's attributes, with the namespaces taken off their names."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
