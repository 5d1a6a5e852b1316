"""The cells of an .xls workbook."""

import io
from collections.abc import Iterator
from itertools import pairwise

import xlrd

from sparecard.files.cells import ERROR, Cell, Merge, StoredSheet, cell_of
from sparecard.files.number_formats import as_shown


def stored_sheets(content: bytes) -> Iterator[StoredSheet]:
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    for sheet in book.sheets():
        stored = StoredSheet(sheet.name, bool(sheet.visibility))
        for row in range(sheet.nrows):
            for column in range(sheet.row_len(row)):
                stored.put(row, column, _cell(book, sheet, row, column))
        for row, shape in sheet.rowinfo_map.items():
            if shape.hidden or (shape.height_mismatch and not shape.height):
                stored.hidden_rows.add(row)
        for column, shape in sheet.colinfo_map.items():
            if shape.hidden or not shape.width:
                stored.hidden_columns.add(column)
        for top, below, left, beyond in sheet.merged_cells:
            stored.merges.append(Merge(range(top, below), range(left, beyond)))
        yield stored


def _cell(book: xlrd.Book, sheet: xlrd.sheet.Sheet, row: int, column: int) -> Cell:
    value, kind = sheet.cell_value(row, column), sheet.cell_type(row, column)
    if value == "":
        return Cell("")
    style = book.xf_list[sheet.cell_xf_index(row, column)]
    font = style.font_index
    if changes := sheet.rich_text_runlist_map.get((row, column)):
        runs = pairwise([(0, font), *changes, (len(value), font)])
        return cell_of((value[at:end], _is_struck(book, own)) for (at, own), (end, _) in runs)
    if kind == xlrd.XL_CELL_DATE:
        value = xlrd.xldate_as_datetime(value, book.datemode)
    elif kind == xlrd.XL_CELL_ERROR:
        value = ERROR
    elif kind == xlrd.XL_CELL_NUMBER and (shape := book.format_map.get(style.format_key)):
        value = as_shown(value, shape.format_str or "")
    return cell_of([(value, _is_struck(book, font))])


def _is_struck(book: xlrd.Book, font: int) -> bool:
    return font < len(book.font_list) and bool(book.font_list[font].struck_out)
