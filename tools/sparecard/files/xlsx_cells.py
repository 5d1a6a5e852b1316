"""The cells of an .xlsx workbook (ECMA-376, part 1, chapter 18).

Elements are known by their names without namespaces, so Strict and Transitional files read alike.
"""

import contextlib
import posixpath
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601

from sparecard.files.cells import (
    ERROR,
    MOST_COLUMNS,
    Cell,
    Merge,
    StoredSheet,
    attributes_of,
    cell_of,
    elements_of,
)
from sparecard.files.number_formats import as_shown

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_TRUE = ("1", "true")

# A piece of text, and whether it is struck out. None leaves that to its cell's font.
_Run = tuple[str, bool | None]


class _Style(NamedTuple):
    is_struck: bool = False
    is_date: bool = False
    number_format: str = ""


def stored_sheets(archive: ZipFile) -> Iterator[StoredSheet]:
    return _Workbook(archive).sheets()


class _Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        main = dict(self._links("").values()).get("officeDocument", "xl/workbook.xml")
        self._root, self._parts = self._whole(main), self._links(main)
        is_1904 = any(e.get("date1904") in _TRUE for e in self._root.iter("workbookPr"))
        self._epoch = MAC_EPOCH if is_1904 else WINDOWS_EPOCH

        by_kind = dict(self._parts.values())
        styles = self._whole(by_kind["styles"]) if "styles" in by_kind else Element("none")
        self._styles = dict(enumerate(_cell_styles(styles)))
        # Each format that a conditional rule can apply, if that strikes text out.
        self._striking_formats = {
            str(number)
            for number, format_ in enumerate(styles.iterfind("dxfs/dxf"))
            if _is_struck(format_.find("font"))
        }
        self._strings: list[list[_Run]] = []
        if "sharedStrings" in by_kind:
            for element in elements_of(archive, by_kind["sharedStrings"]):
                if element.tag == "si":
                    self._strings.append(_runs(element))
                    element.clear()

    def sheets(self) -> Iterator[StoredSheet]:
        for listed in map(attributes_of, self._root.iterfind("sheets/sheet")):
            kind, part = self._parts.get(listed.get("id", ""), ("", ""))
            if kind == "worksheet":
                hidden = listed.get("state", "visible") != "visible"
                yield self._filled(StoredSheet(_unescaped(listed["name"]), hidden), part)

    def _whole(self, part: str) -> Element:
        *_, root = elements_of(self._archive, part)
        return root

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Give the kind and the name of each part that this one leads to, by the link's id."""
        folder, name = posixpath.split(part)
        stored_names = {stored.lower(): stored for stored in self._archive.namelist()}
        links = {}
        for link in self._whole(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            kind = link.attrib["Type"].rpartition("/")[2]
            stored = stored_names.get(target.lstrip("/").lower())
            if stored or kind == "worksheet":  # a sheet that is missing must not pass unnoticed
                links[link.attrib["Id"]] = kind, stored or target
        return links

    def _filled(self, sheet: StoredSheet, part: str) -> StoredSheet:
        row = -1
        for element in elements_of(self._archive, part):
            if element.tag == "row":
                row = int(float(element.get("r", row + 2))) - 1
                self._take_row(sheet, row, element)
                element.clear()
            elif element.tag == "col" and _is_hidden(element, "width"):
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                sheet.hidden_columns.update(range(max(first - 1, 0), min(last, MOST_COLUMNS)))
            elif element.tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                if left and top and right and bottom:
                    sheet.merges.append(Merge(range(top - 1, bottom), range(left - 1, right)))
            elif element.tag == "cfRule" and element.get("dxfId") in self._striking_formats:
                sheet.strikes_by_rule = True
        return sheet

    def _take_row(self, sheet: StoredSheet, row: int, element: Element) -> None:
        if _is_hidden(element, "ht"):
            sheet.hidden_rows.add(row)
        column = -1
        for cell in element.iterfind("c"):
            place = cell.get("r")
            column = coordinate_to_tuple(place)[1] - 1 if place else column + 1
            if len(cell):
                sheet.put(row, column, self._cell(cell))

    def _cell(self, cell: Element) -> Cell:
        """Read a cell. A formula with no saved value is given as written, and never as a blank."""
        style = self._styles.get(int(cell.get("s") or 0), _Style())
        kind, saved, formula = cell.get("t", "n"), cell.findtext("v"), cell.findtext("f")
        runs: list[tuple[object, bool | None]]
        if (inline := cell.find("is")) is not None:
            runs = [*_runs(inline)]
        elif kind == "s" and saved:
            runs = [*self._strings[int(saved)]]
        elif saved or (kind == "str" and saved is not None):
            runs = [(self._value(kind, saved, style), None)]
        else:
            runs = [] if formula is None else [(f"={formula}", None)]
        return cell_of((value, style.is_struck if own is None else own) for value, own in runs)

    def _value(self, kind: str, saved: str, style: _Style) -> object:
        if kind == "b":
            return saved in _TRUE
        if kind == "d":
            return from_ISO8601(saved)
        if kind != "n":
            return _unescaped(saved)
        if not style.is_date:
            return as_shown(int(saved) if saved.isdigit() else float(saved), style.number_format)
        with contextlib.suppress(OverflowError, ValueError):
            return from_excel(float(saved), self._epoch)
        return ERROR


def _cell_styles(styles: Element) -> Iterator[_Style]:
    struck = dict(enumerate(map(_is_struck, styles.iterfind("fonts/font"))))
    formats = dict(BUILTIN_FORMATS)
    for own in styles.iterfind("numFmts/numFmt"):
        formats[int(own.attrib["numFmtId"])] = own.get("formatCode", "")
    for style in styles.iterfind("cellXfs/xf"):
        font, code = int(style.get("fontId", 0)), formats.get(int(style.get("numFmtId", 0)), "")
        yield _Style(struck.get(font, False), is_date_format(code), code)


def _is_struck(font: Element | None) -> bool:
    strike = None if font is None else font.find("strike")
    return strike is not None and strike.get("val", "1") in _TRUE


def _is_hidden(row_or_column: Element, size: str) -> bool:
    return row_or_column.get("hidden") in _TRUE or float(row_or_column.get(size) or 1) == 0


def _runs(string: Element) -> list[_Run]:
    runs: list[_Run] = [(_unescaped(string.findtext("t", "")), None)]
    for run in string.iterfind("r"):
        font = run.find("rPr")
        runs.append((_unescaped(run.findtext("t", "")), None if font is None else _is_struck(font)))
    return runs


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
