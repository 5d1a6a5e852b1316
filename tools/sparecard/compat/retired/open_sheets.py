"""Reads the cells of an .ods or an .xls workbook as plain rows, hidden ones among them."""

import io
from collections.abc import Iterator
from zipfile import ZipFile

import xlrd

from sparecard.errors import InputError
from sparecard.files import ods_cells
from sparecard.files.cells import ERROR

Cells = tuple[str, bool, list[list[object]]]  # a sheet's title, whether it is hidden, and its rows


def of_xls(content: bytes) -> Iterator[Cells]:
    """Yield each sheet of an .xls workbook. A cell that holds an error is given as `ERROR`."""
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return ERROR if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        rows = [[value(cell) for cell in row] for row in sheet.get_rows()]
        yield sheet.name, bool(sheet.visibility), rows


def of_ods(content: bytes, most_rows: int, most_columns: int) -> Iterator[Cells]:
    """Yield each sheet of an .ods workbook, with every cell as the text that it shows.

    Text that is wholly struck out is given too. A sheet that is larger than the limits is refused.
    """
    with ZipFile(io.BytesIO(content)) as archive:
        sheets = list(ods_cells.stored_sheets(archive))
    for sheet in sheets:
        height = max((row + 1 for row, _ in sheet.cells), default=0)
        width = max((column + 1 for _, column in sheet.cells), default=0)
        if height > most_rows or width > most_columns:
            limit = f"{most_rows} rows, or {most_columns} columns"
            raise InputError(f"a sheet has more than the limit of {limit}")
        rows: list[list[object]] = [[""] * width for _ in range(height)]
        for (row, column), cell in sheet.cells.items():
            rows[row][column] = cell.text or cell.struck
        yield sheet.title, sheet.hidden, rows
