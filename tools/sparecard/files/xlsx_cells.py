"""Reads the cells of an .xlsx workbook (ECMA-376, part 1, chapter 18).

The file is a zip of XML *parts*, which lead to each other by the links in `.rels` files. A *run* is
a stretch of text in one font, and is *struck* if it has a line through it.

The standard's names are short. A cell is `c`, with its place `r`, its style `s` and its type `t`.
It holds a saved value `v`, a formula `f`, or an inline string `is`. A shared string is `si`. Within
a string, `t` is text, and `r` is a run whose font is `rPr`.

Elements are known by their names without namespaces, so Strict and Transitional files read alike.
"""

import posixpath
import re
from collections.abc import Iterator, Sequence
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

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")  # for a character that XML cannot hold
_TRUE = ("1", "true")  # XML's two spellings

# A piece of text, and whether it is struck out. None leaves that to its cell's font.
_Run = tuple[str, bool | None]


class _Style(NamedTuple):
    """The parts of a cell's style that affect its text."""

    is_struck: bool = False
    is_date: bool = False
    number_format: str = ""


def stored_sheets(archive: ZipFile) -> Iterator[StoredSheet]:
    """Yield each worksheet of a workbook, hidden ones among them."""
    return _Workbook(archive).sheets()


class _Workbook:
    """An open workbook, with the styles and the strings that its sheets share."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        top_parts = dict(self._links("").values())  # by their kinds
        main = top_parts.get("officeDocument", "xl/workbook.xml")
        self._root = self._root_of(main)  # which lists the sheets
        self._parts = self._links(main)  # the kind and the name of each, by its link's id
        properties = self._root.iter("workbookPr")
        is_1904 = any(element.get("date1904") in _TRUE for element in properties)
        self._epoch = MAC_EPOCH if is_1904 else WINDOWS_EPOCH  # from which dates are counted

        by_kind = dict(self._parts.values())
        styles = self._root_of(by_kind["styles"]) if "styles" in by_kind else Element("none")
        self._styles = dict(enumerate(_cell_styles(styles)))  # by the index in a cell's `s`
        # The index, as text, of each format that a conditional rule can apply to strike text out.
        self._striking_formats = {
            str(number)
            for number, format_ in enumerate(styles.iterfind("dxfs/dxf"))
            if _is_struck(format_.find("font"))
        }
        self._strings: list[list[_Run]] = []  # the shared ones, which a cell gives by index
        if "sharedStrings" in by_kind:
            for element in elements_of(archive, by_kind["sharedStrings"]):
                if element.tag == "si":
                    self._strings.append(_runs(element))
                    element.clear()  # to save memory

    def sheets(self) -> Iterator[StoredSheet]:
        """Yield each worksheet in the workbook's order. Sheets of other kinds are skipped."""
        for listed in map(attributes_of, self._root.iterfind("sheets/sheet")):
            kind, part = self._parts.get(listed.get("id", ""), ("", ""))
            if kind == "worksheet":
                hidden = listed.get("state", "visible") != "visible"
                sheet = StoredSheet(_unescaped(listed["name"]), hidden)
                self._fill(sheet, part)
                yield sheet

    def _root_of(self, part: str) -> Element:
        """Parse the whole of a part, and return its root element."""
        *_, root = elements_of(self._archive, part)
        return root

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that this one leads to, by the link's id.

        The part "" is the file as a whole. A link may spell its part's name in any letter case.
        """
        folder, name = posixpath.split(part)
        stored_names = {stored.lower(): stored for stored in self._archive.namelist()}
        links = {}
        for link in self._root_of(posixpath.join(folder, "_rels", f"{name}.rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"]))
            kind = link.attrib["Type"].rpartition("/")[2]
            stored = stored_names.get(target.lstrip("/").lower())
            if stored or kind == "worksheet":  # a sheet that is missing must not pass unnoticed
                links[link.attrib["Id"]] = kind, stored or target
        return links

    def _fill(self, sheet: StoredSheet, part: str) -> None:
        """Read a worksheet's part into `sheet`. The file counts from 1, and the sheet from 0."""
        row_number = 0
        for element in elements_of(self._archive, part):
            if element.tag == "row":
                # A row that gives no number follows the last one.
                row_number = int(float(element.get("r", row_number + 1)))
                self._take_row(sheet, row_number - 1, element)
                element.clear()  # to save memory
            elif element.tag == "col" and _is_hidden(element, "width"):
                first = int(element.attrib["min"])
                last = int(element.attrib["max"])
                sheet.hidden_columns.update(range(max(first - 1, 0), min(last, MOST_COLUMNS)))
            elif element.tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                if left and top and right and bottom:  # a range like A:C lacks some, and is ignored
                    sheet.merges.append(Merge(range(top - 1, bottom), range(left - 1, right)))
            elif element.tag == "cfRule" and element.get("dxfId") in self._striking_formats:
                sheet.strikes_by_rule = True

    def _take_row(self, sheet: StoredSheet, row: int, element: Element) -> None:
        """Read one row's cells into `sheet`, and note if the row is hidden."""
        if _is_hidden(element, "ht"):
            sheet.hidden_rows.add(row)
        column = -1
        for cell in element.iterfind("c"):
            if place := cell.get("r"):  # such as B7
                _, column_number = coordinate_to_tuple(place)
                column = column_number - 1
            else:
                column += 1
            if len(cell) > 0:  # a cell with no children is blank
                sheet.put(row, column, self._cell(cell))

    def _cell(self, cell: Element) -> Cell:
        """Read a cell. A formula with no saved value is given as written, and never as a blank."""
        style = self._styles.get(int(cell.get("s") or 0), _Style())
        kind = cell.get("t", "n")
        inline = cell.find("is")
        saved = cell.findtext("v")
        formula = cell.findtext("f")
        runs: Sequence[tuple[object, bool | None]]
        if inline is not None:
            runs = _runs(inline)
        elif kind == "s" and saved:  # a shared string, by its index
            runs = self._strings[int(saved)]
        elif saved or (kind == "str" and saved is not None):  # a formula's text may be empty
            runs = [(self._value(kind, saved, style), None)]
        elif formula is not None:
            runs = [(f"={formula}", None)]
        else:
            runs = []
        return cell_of(
            (value, style.is_struck if is_struck is None else is_struck)
            for value, is_struck in runs
        )

    def _value(self, kind: str, saved: str, style: _Style) -> object:
        """Convert a cell's saved value by its type: b is boolean, d a date, and n a number.

        Any other type is text. A number is a date if its style shows it as one.
        """
        if kind == "b":
            return saved in _TRUE
        if kind == "d":
            return from_ISO8601(saved)
        if kind != "n":
            return _unescaped(saved)
        if not style.is_date:
            number = int(saved) if saved.isdigit() else float(saved)
            return as_shown(number, style.number_format)
        try:
            return from_excel(float(saved), self._epoch)
        except (OverflowError, ValueError):
            return ERROR


def _cell_styles(styles: Element) -> Iterator[_Style]:
    """Yield each cell style in the styles part, in the order by which cells refer to them."""
    is_struck_by_font = dict(enumerate(map(_is_struck, styles.iterfind("fonts/font"))))
    codes = dict(BUILTIN_FORMATS)  # of the number formats, by their ids
    for custom in styles.iterfind("numFmts/numFmt"):
        codes[int(custom.attrib["numFmtId"])] = custom.get("formatCode", "")
    for style in styles.iterfind("cellXfs/xf"):
        font = int(style.get("fontId", 0))
        code = codes.get(int(style.get("numFmtId", 0)), "")
        yield _Style(is_struck_by_font.get(font, False), is_date_format(code), code)


def _is_struck(font: Element | None) -> bool:
    """Say whether a font strikes text out. A `strike` element with no value means that it does."""
    strike = None if font is None else font.find("strike")
    return strike is not None and strike.get("val", "1") in _TRUE


def _is_hidden(row_or_column: Element, size_attribute: str) -> bool:
    """Say whether a row or a column is marked as hidden, or has been given a size of zero."""
    if row_or_column.get("hidden") in _TRUE:
        return True
    size = row_or_column.get(size_attribute)
    return float(size) == 0 if size else False


def _runs(string: Element) -> list[_Run]:
    """Return the runs of a shared or an inline string, beginning with any plain text."""
    runs: list[_Run] = [(_unescaped(string.findtext("t", "")), None)]
    for run in string.iterfind("r"):
        font = run.find("rPr")
        is_struck = None if font is None else _is_struck(font)
        runs.append((_unescaped(run.findtext("t", "")), is_struck))
    return runs


def _unescaped(text: str) -> str:
    """Replace each escape such as _x000D_ with the character that it stands for."""
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
