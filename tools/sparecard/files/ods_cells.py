"""The cells of an .ods workbook (OpenDocument 1.3, part 3, chapter 9)."""

import datetime
from collections.abc import Iterator
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from sparecard.errors import InputError
from sparecard.files.cells import (
    ERROR,
    MOST_COLUMNS,
    MOST_ROWS,
    Cell,
    Merge,
    StoredSheet,
    attributes_of,
    cell_of,
    elements_of,
)

_GROUPS = {"table-rows", "table-header-rows", "table-row-group"}
_GROUPS |= {"table-columns", "table-header-columns", "table-column-group"}
_WHITE_SPACE = ("s", "tab", "line-break")
_NUMBERS = ("float", "percentage", "currency")


def stored_sheets(archive: ZipFile) -> Iterator[StoredSheet]:
    styles = _Styles()
    for part in ("styles.xml", "content.xml"):
        for element in elements_of(archive, part) if part in archive.namelist() else ():
            if element.tag == "style":
                styles.add(element)
            elif element.tag == "spreadsheet":
                yield from (_Table(table, styles).sheet for table in element.iterfind("table"))


class _Styles:
    def __init__(self) -> None:
        # Each style's own attributes with those of its properties, by its family and its name.
        self._styles: dict[tuple[str, str], dict[str, str]] = {}
        self._conditional: dict[str, list[str]] = {}  # the styles that a cell style can turn into

    def add(self, style: Element) -> None:
        said = attributes_of(style)
        family, name = said.get("family", ""), said.get("name", "")
        for child in style:
            if child.tag == "map":
                applied = attributes_of(child).get("apply-style-name", "")
                self._conditional.setdefault(name, []).append(applied)
            else:
                said = attributes_of(child) | said
        self._styles[family, name] = said

    def is_struck(self, family: str, name: str, inherited: bool = False) -> bool:
        """Tell whether a style strikes text out. LibreOffice may give only the line's type."""
        keys = "text-line-through-style", "text-line-through-type"
        line = {self._property(family, name, key) for key in keys} - {None}
        return "none" not in line if line else inherited

    def strikes_by_rule(self, name: str) -> bool:
        return any(self.is_struck("table-cell", one) for one in self._conditional.get(name, ()))

    def hides_table(self, name: str) -> bool:
        return self._property("table", name, "display") == "false"

    def _property(self, family: str, name: str, key: str) -> str | None:
        visited = set()
        while name not in visited and (style := self._styles.get((family, name))):
            if key in style:
                return style[key]
            visited.add(name)
            name = style.get("parent-style-name", "")
        return None


class _Table:
    """Reads one table into `sheet`."""

    def __init__(self, table: Element, styles: _Styles) -> None:
        said = attributes_of(table)
        hidden = styles.hides_table(said.get("style-name", ""))
        self.sheet = StoredSheet(said.get("name", ""), hidden)
        self._styles = styles
        self._column_styles: list[str] = []  # for the cells of each column so far
        self._row = 0  # the next
        self._take_group(table, is_folded=False)

    def _take_group(self, group: Element, is_folded: bool) -> None:
        for element in group:
            said = attributes_of(element)
            hidden = is_folded or said.get("visibility", "visible") != "visible"
            if element.tag in _GROUPS:
                self._take_group(element, is_folded or said.get("display") == "false")
            elif element.tag == "table-column":
                self._take_columns(said, hidden)
            elif element.tag == "table-row":
                self._take_rows(element, said, hidden)

    def _take_columns(self, said: dict[str, str], hidden: bool) -> None:
        first = len(self._column_styles)
        columns = range(first, min(first + _count(said, "columns-repeated"), MOST_COLUMNS))
        self._column_styles += [said.get("default-cell-style-name", "")] * len(columns)
        if hidden:
            self.sheet.hidden_columns.update(columns)

    def _take_rows(self, row: Element, said: dict[str, str], hidden: bool) -> None:
        rows = range(self._row, self._row + _count(said, "rows-repeated"))
        self._row = rows.stop
        if hidden:
            self.sheet.hidden_rows.update(range(rows.start, min(rows.stop, MOST_ROWS)))
        columns = range(0)
        for cell in row:
            of_cell = attributes_of(cell)
            columns = range(columns.stop, columns.stop + _count(of_cell, "columns-repeated"))
            has_content = len(cell) or of_cell.keys() & {"value-type", "formula"}
            if cell.tag == "table-cell" and has_content:  # the others are blank, or covered
                style = of_cell.get("style-name") or said.get("default-cell-style-name")
                self._take_cells(cell, style, rows, columns)

    def _take_cells(self, element: Element, style: str | None, rows: range, columns: range) -> None:
        said = attributes_of(element)
        height, width = _count(said, "rows-spanned"), _count(said, "columns-spanned")
        for column in range(columns.start, min(columns.stop, MOST_COLUMNS)):
            name = style or "".join(self._column_styles[column : column + 1])
            cell = self._cell(element, self._styles.is_struck("table-cell", name))
            if not any(cell):
                continue
            if rows.stop > MOST_ROWS:  # a few bytes can repeat a row without end
                raise InputError(f"a sheet has more than the limit of {MOST_ROWS} rows")
            self.sheet.strikes_by_rule |= self._styles.strikes_by_rule(name)
            for row in rows:
                self.sheet.put(row, column, cell)
                if height * width > 1:
                    spans = range(row, row + height), range(column, column + width)
                    self.sheet.merges.append(Merge(*spans))

    def _cell(self, cell: Element, is_struck: bool) -> Cell:
        """Read a cell. A formula with no saved value is given as written, and never as a blank."""
        said = attributes_of(cell)
        runs: list[tuple[object, bool]] = []
        for paragraph in cell.iterfind("p"):
            runs += [*self._runs(paragraph, is_struck), (" ", False)]
        shown = cell_of(runs)
        # LibreOffice gives an error two types, in two namespaces.
        if any(key.endswith("value-type") and kind == "error" for key, kind in cell.items()):
            value: object = ERROR
        elif "formula" in said and not runs and "value-type" not in said:
            value = "=" + said["formula"].partition("=")[2]
        else:
            value = _typed_value(said)
        is_in_figures = isinstance(value, float) and any(map(str.isdigit, "".join(shown)))
        is_text = any(shown) and isinstance(value, str) and value != ERROR
        if value is None or is_in_figures or is_text:
            return shown
        return cell_of([(value, bool(shown.struck) if any(shown) else is_struck)])

    def _runs(self, element: Element, is_struck: bool) -> Iterator[tuple[str, bool]]:
        family = "paragraph" if element.tag == "p" else "text"
        name = attributes_of(element).get("style-name", "")
        is_struck = self._styles.is_struck(family, name, is_struck)
        yield " " if element.tag in _WHITE_SPACE else element.text or "", is_struck
        for child in element:
            if child.tag != "annotation":
                yield from self._runs(child, is_struck)
            yield child.tail or "", is_struck


def _typed_value(said: dict[str, str]) -> object:
    """Give the value that a cell has in its attributes, or None."""
    if said.get("value-type") in _NUMBERS and said.get("value"):
        return float(said["value"])
    if said.get("date-value"):
        return datetime.datetime.fromisoformat(said["date-value"])
    return said.get("string-value")


def _count(said: dict[str, str], what: str) -> int:
    return max(int(said.get(f"number-{what}", 1)), 1)
