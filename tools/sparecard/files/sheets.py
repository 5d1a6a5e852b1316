"""Reads a spreadsheet, from CSV, xlsx, ods or xls, as the rows of text that a person sees."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files import ods_cells
from sparecard.files.cells import MOST_COLUMNS, MOST_ROWS, Cell, StoredSheet, text_of
from sparecard.files.textfile import MEGABYTE, encoding_of, read_bytes, read_text

LIMIT = 8 * MEGABYTE
_UNPACKED_LIMIT = 64 * MEGABYTE
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    """Its rows count from 1. Their cells leave out the hidden columns."""

    title: str  # empty for a CSV file
    rows: list[tuple[int, list[str]]]  # those with anything to be read, each with its number
    hidden: bool = False
    guessed: bool = False  # its file is not Unicode, so letters outside ASCII may be wrong
    hidden_rows: dict[int, list[str]] = field(default_factory=dict)  # which `rows` leaves out
    # For each row that has cells wholly struck out, their text. They are blank in `rows`.
    struck: dict[int, list[str]] = field(default_factory=dict)
    # For each row that lies under merged cells from a row above, their text. These are blank too.
    merged: dict[int, list[str]] = field(default_factory=dict)
    hidden_columns: list[str] = field(default_factory=list)  # the letters of those with any text
    strikes_by_rule: bool = False  # conditional formatting may strike out more


def read_sheets(path: Path) -> list[Sheet]:
    """Give the sheets that are visible."""
    return [sheet for sheet in every_sheet(path) if not sheet.hidden]


def every_sheet(path: Path) -> list[Sheet]:
    content = read_bytes(path, LIMIT)
    if content.startswith((b"PK\3\4", _OLD_EXCEL)):
        return _workbook(content, str(path))
    rows = list(_csv_rows(read_text(path, LIMIT), str(path)))
    return [Sheet("", rows, guessed=encoding_of(content) == "cp1252")]


def _csv_rows(text: str, file: str) -> Iterator[tuple[int, list[str]]]:
    # A title or a name may hold the other marks, so the separator is the one on most lines.
    lines = text.split("\n", 50)[:50]
    separator = max(",;\t|", key=lambda mark: _most_lines_with(mark, lines))
    # Strict, or a quote that is never closed would swallow the rows after it.
    spaces = separator != "\t"
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=spaces, strict=True
    )
    number = 1
    try:
        for row in reader:
            if any(cells := [text_of(cell) for cell in row]):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not valid CSV ({error}); check its quotes", file, number) from None


def _most_lines_with(mark: str, lines: list[str]) -> tuple[int, int]:
    counts = [line.count(mark) for line in lines]
    return sum(count >= 2 for count in counts), sum(counts)


def _workbook(content: bytes, file: str) -> list[Sheet]:
    try:
        return [_as_seen(stored) for stored in _stored_sheets(content)]
    except InputError as error:
        raise InputError(error.cause, file) from None
    except Exception as error:  # a damaged workbook can raise anything
        cause = f"this is no readable .xlsx or .ods file ({type(error).__name__})"
        cause += "; save it again, or as CSV"
        if content.startswith(_OLD_EXCEL):
            cause = "this is a locked or damaged Excel file; save it as .xlsx or CSV"
        raise InputError(cause, file) from None


def _stored_sheets(content: bytes) -> list[StoredSheet]:
    """Read a workbook of any kind. Those for Excel load their slow libraries only when needed."""
    if content.startswith(_OLD_EXCEL):
        from sparecard.files import xls_cells

        return list(xls_cells.stored_sheets(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED_LIMIT:
            raise InputError(f"it unpacks to over {_UNPACKED_LIMIT // MEGABYTE} MB")
        if "content.xml" in archive.namelist():
            return list(ods_cells.stored_sheets(archive))
        from sparecard.files import xlsx_cells

        return list(xlsx_cells.stored_sheets(archive))


def _as_seen(stored: StoredSheet) -> Sheet:
    cells, merged = _with_merges(stored)
    used = {column for _, column in cells}
    shown = [at for at in range(max(used, default=0) + 1) if at not in stored.hidden_columns]
    hidden_columns = [_letters(at) for at in sorted(used & stored.hidden_columns)]
    sheet = Sheet(
        stored.title,
        [],
        stored.hidden,
        hidden_columns=hidden_columns,
        strikes_by_rule=stored.strikes_by_rule,
    )
    for row in sorted({row for row, _ in cells}):
        own = [cells.get((row, column), Cell("")) for column in shown]
        live, struck = [cell.text for cell in own], [cell.struck for cell in own]
        if row in stored.hidden_rows:
            if any(live) or any(struck):
                sheet.hidden_rows[row + 1] = [cell.text or cell.struck for cell in own]
            continue
        if any(live):
            sheet.rows.append((row + 1, live))
        if any(struck):
            sheet.struck[row + 1] = struck
        if row in merged:
            sheet.merged[row + 1] = [merged[row].get(column, "") for column in shown]
    return sheet


def _with_merges(
    stored: StoredSheet,
) -> tuple[dict[tuple[int, int], Cell], dict[int, dict[int, str]]]:
    """Give the cells without those that a merge covers, and the text over each of its later rows.

    A merged cell shows the value at its top left corner, even when that corner is hidden.
    """
    cells = dict(stored.cells)
    merged: dict[int, dict[int, str]] = defaultdict(dict)
    room = MOST_ROWS * MOST_COLUMNS
    for merge in stored.merges:
        rows, columns = (
            range(span.start, min(span.stop, most))
            for span, most in ((merge.rows, MOST_ROWS), (merge.columns, MOST_COLUMNS))
        )
        if not (rows and columns):
            continue
        room -= len(rows) * len(columns)
        if room < 0:
            raise InputError("a sheet's merged cells overlap; save it again, or as CSV")
        corner = cells.get((rows[0], columns[0]))
        for place in product(rows, columns):
            cells.pop(place, None)
        if corner:
            top, *later = [row for row in rows if row not in stored.hidden_rows] or rows
            left = next((at for at in columns if at not in stored.hidden_columns), columns[0])
            cells[top, left] = corner
            for row in later:
                merged[row][left] = corner.text
    return cells, merged


def _letters(column: int) -> str:
    """Name a column as a spreadsheet does: A to Z, and then AA."""
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
