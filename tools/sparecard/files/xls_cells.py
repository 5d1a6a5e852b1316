"""Reads the cells of an .xls workbook, with xlrd. Text is *struck* if it has a line through it."""

import io
from collections.abc import Iterator

import xlrd

from sparecard.files.cells import ERROR, Cell, Merge, StoredSheet, cell_of
from sparecard.files.number_formats import as_shown


def stored_sheets(content: bytes) -> Iterator[StoredSheet]:
    """Yield each sheet of a workbook. A row or a column of no size counts as hidden."""
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    for sheet in book.sheets():
        stored = StoredSheet(sheet.name, bool(sheet.visibility))
        for row in range(sheet.nrows):
            for column in range(sheet.row_len(row)):
                stored.put(row, column, _cell(book, sheet, row, column))
        for row, row_info in sheet.rowinfo_map.items():
            has_own_height = row_info.height_mismatch  # set by hand, and not by its font
            if row_info.hidden or (has_own_height and not row_info.height):
                stored.hidden_rows.add(row)
        for column, column_info in sheet.colinfo_map.items():
            if column_info.hidden or not column_info.width:
                stored.hidden_columns.add(column)
        for top, below, left, beyond in sheet.merged_cells:
            stored.merges.append(Merge(range(top, below), range(left, beyond)))
        yield stored


def _cell(book: xlrd.Book, sheet: xlrd.sheet.Sheet, row: int, column: int) -> Cell:
    """Read a cell as it is shown, with its number format applied and its struck text apart."""
    value = sheet.cell_value(row, column)
    if value == "":
        return Cell("")
    style = book.xf_list[sheet.cell_xf_index(row, column)]
    if font_changes := sheet.rich_text_runlist_map.get((row, column)):
        return cell_of(_runs(book, value, [(0, style.font_index), *font_changes]))
    kind = sheet.cell_type(row, column)
    if kind == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    elif kind == xlrd.XL_CELL_ERROR:
        value = ERROR
    elif kind == xlrd.XL_CELL_NUMBER:
        number_format = book.format_map.get(style.format_key)
        if number_format:
            value = as_shown(value, number_format.format_str or "")
    return cell_of([(value, _is_struck(book, style.font_index))])


def _runs(book: xlrd.Book, text: str, fonts: list[tuple[int, int]]) -> Iterator[tuple[str, bool]]:
    """Split a cell's text where its font changes, and yield each piece with whether it is struck.

    `fonts` has the offset at which each piece starts, and the index of its font.
    """
    ends = [start for start, _ in fonts[1:]]
    ends.append(len(text))
    for (start, font), end in zip(fonts, ends, strict=True):
        yield text[start:end], _is_struck(book, font)


def _is_struck(book: xlrd.Book, font: int) -> bool:
    """Say whether the font with this index strikes text out. One that is missing does not."""
    return font < len(book.font_list) and bool(book.font_list[font].struck_out)
