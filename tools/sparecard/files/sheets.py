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

LIMIT = 8 * MEGABYTE  # the greatest size of a file
_UNPACKED_LIMIT = 64 * MEGABYTE  # and of all that a zipped workbook holds
_ZIP = b"PK\3\4"  # begins an .xlsx or an .ods file
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # begins an .xls file, or an .xlsx that has a password
_SEPARATORS = ",;\t|"  # that a CSV file may have
_SAMPLED_LINES = 50  # from which the separator is guessed


@dataclass(frozen=True)
class Sheet:
    """One sheet as a person sees it, with notes of what is hidden, struck out or merged.

    Its rows count from 1. Every list of cells leaves out the hidden columns.
    """

    title: str  # empty for a CSV file
    rows: list[tuple[int, list[str]]]  # those with anything to be read, each with its number
    hidden: bool = False
    guessed: bool = False  # its file is not Unicode, so letters outside ASCII may be wrong
    hidden_rows: dict[int, list[str]] = field(default_factory=dict)  # by number; not in `rows`
    # For each row that has cells wholly struck out, their text. They are blank in `rows`.
    struck: dict[int, list[str]] = field(default_factory=dict)
    # For each row that lies under merged cells from a row above, their text. These are blank too.
    merged: dict[int, list[str]] = field(default_factory=dict)
    hidden_columns: list[str] = field(default_factory=list)  # the letters of any that hold text
    strikes_by_rule: bool = False  # conditional formatting may strike out more


def read_sheets(path: Path) -> list[Sheet]:
    """Read a spreadsheet, and return the sheets that are visible."""
    return [sheet for sheet in every_sheet(path) if not sheet.hidden]


def every_sheet(path: Path) -> list[Sheet]:
    """Read a spreadsheet, hidden sheets and all. Its kind is told by its content, not its name."""
    content = read_bytes(path, LIMIT)
    if content.startswith((_ZIP, _OLD_EXCEL)):
        return _workbook(content, str(path))
    rows = list(_csv_rows(read_text(path, LIMIT), str(path)))
    return [Sheet("", rows, guessed=encoding_of(content) == "cp1252")]


def _csv_rows(text: str, file: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row of a CSV file that is not blank, after the number of its first line."""
    sample = text.split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]
    separator = max(_SEPARATORS, key=lambda mark: _score_as_separator(mark, sample))
    reader = csv.reader(
        io.StringIO(text),
        delimiter=separator,
        skipinitialspace=separator != "\t",
        strict=True,  # or a quote that is never closed would swallow the rows after it
    )
    number = 1
    try:
        for row in reader:
            cells = [text_of(cell) for cell in row]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not valid CSV ({error}); check its quotes", file, number) from None


def _score_as_separator(mark: str, lines: list[str]) -> tuple[int, int]:
    """Return how many lines have a mark at least twice, and then how often it occurs in all.

    A title or a name may hold the other marks, so the separator is the one on most lines.
    """
    counts = [line.count(mark) for line in lines]
    return sum(count >= 2 for count in counts), sum(counts)


def _workbook(content: bytes, file: str) -> list[Sheet]:
    """Read a workbook's sheets, and turn any failure into an `InputError` that names the file."""
    try:
        return [_as_seen(stored) for stored in _stored_sheets(content)]
    except InputError as error:
        raise InputError(error.cause, file) from None
    except Exception as error:  # a damaged workbook can raise anything
        if content.startswith(_OLD_EXCEL):
            cause = "this is a locked or damaged Excel file; save it as .xlsx or CSV"
        else:
            cause = f"this is no readable .xlsx or .ods file ({type(error).__name__})"
            cause += "; save it again, or as CSV"
        raise InputError(cause, file) from None


def _stored_sheets(content: bytes) -> list[StoredSheet]:
    """Read a workbook of any kind. Excel's readers are imported late, since they load slowly."""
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
    """Work out what a person sees of a stored sheet, and number its rows from 1."""
    cells, merged = _with_merges(stored)
    used_columns = {column for _, column in cells}
    width = max(used_columns, default=0) + 1
    shown_columns = [column for column in range(width) if column not in stored.hidden_columns]
    hidden_with_text = sorted(used_columns & stored.hidden_columns)
    sheet = Sheet(
        stored.title,
        [],
        stored.hidden,
        hidden_columns=[_letters(column) for column in hidden_with_text],
        strikes_by_rule=stored.strikes_by_rule,
    )
    for row in sorted({row for row, _ in cells}):
        number = row + 1
        row_cells = [cells.get((row, column), Cell("")) for column in shown_columns]
        live = [cell.text for cell in row_cells]
        struck = [cell.struck for cell in row_cells]
        if row in stored.hidden_rows:
            if any(live) or any(struck):
                sheet.hidden_rows[number] = [cell.text or cell.struck for cell in row_cells]
            continue
        if any(live):
            sheet.rows.append((number, live))
        if any(struck):
            sheet.struck[number] = struck
        if row in merged:
            sheet.merged[number] = [merged[row].get(column, "") for column in shown_columns]
    return sheet


def _with_merges(
    stored: StoredSheet,
) -> tuple[dict[tuple[int, int], Cell], dict[int, dict[int, str]]]:
    """Apply a sheet's merges, and return its cells and the text that spans down from rows above.

    A merged block shows the value at its top left corner, even when that corner is hidden. So that
    value goes in the block's first visible cell, and the rest of the block is blanked. The second
    result has the same text for each later visible row of the block, by row and then by column.
    """
    cells = dict(stored.cells)
    merged: dict[int, dict[int, str]] = defaultdict(dict)
    cells_left = MOST_ROWS * MOST_COLUMNS  # only merges that overlap can cover more than this
    for merge in stored.merges:
        rows = range(merge.rows.start, min(merge.rows.stop, MOST_ROWS))
        columns = range(merge.columns.start, min(merge.columns.stop, MOST_COLUMNS))
        if not (rows and columns):
            continue
        cells_left -= len(rows) * len(columns)
        if cells_left < 0:
            raise InputError("a sheet's merged cells overlap; save it again, or as CSV")
        corner = cells.get((rows[0], columns[0]))
        for place in product(rows, columns):
            cells.pop(place, None)
        if corner:
            top, *later_rows = _visible_or_all(rows, stored.hidden_rows)
            left = _visible_or_all(columns, stored.hidden_columns)[0]
            cells[top, left] = corner
            for row in later_rows:
                merged[row][left] = corner.text
    return cells, merged


def _visible_or_all(span: range, hidden: set[int]) -> list[int]:
    """Return the rows or columns of a span that are not hidden, or all of them if all are."""
    visible = [index for index in span if index not in hidden]
    return visible or list(span)


def _letters(column: int) -> str:
    """Name a column as a spreadsheet does: 0 to 25 are A to Z, and 26 is AA."""
    before, last = divmod(column, 26)
    prefix = _letters(before - 1) if before else ""
    return prefix + chr(ord("A") + last)
