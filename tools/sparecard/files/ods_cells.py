"""Reads the cells of an .ods workbook (OpenDocument 1.3, part 3, chapter 9).

The file is a zip of XML parts, and its *tables* are the sheets. One element can stand for many
alike rows, columns or cells, by a count of repeats. A style is known by its *family*, which is the
kind of thing that it applies to, and by its name. A *run* is a stretch of text in one style, and is
*struck* if it has a line through it.
"""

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

# The elements that only enclose rows or columns.
_GROUPS = {
    "table-rows",
    "table-header-rows",
    "table-row-group",
    "table-columns",
    "table-header-columns",
    "table-column-group",
}
_WHITE_SPACE = ("s", "tab", "line-break")  # the elements that stand for it within a paragraph
_NUMBER_TYPES = ("float", "percentage", "currency")

_Attributes = dict[str, str]  # of an element, with no namespaces


def stored_sheets(archive: ZipFile) -> Iterator[StoredSheet]:
    """Yield each sheet of a workbook, hidden ones among them."""
    styles = _Styles()
    for part in ("styles.xml", "content.xml"):  # in this order, every style precedes the sheets
        if part not in archive.namelist():
            continue
        for element in elements_of(archive, part):
            if element.tag == "style":
                styles.add(element)
            elif element.tag == "spreadsheet":
                for table in element.iterfind("table"):
                    yield _TableReader(table, styles).sheet


class _Styles:
    """A workbook's styles, as far as they strike text out or hide a sheet."""

    def __init__(self) -> None:
        # Each style's own attributes with those of its properties, by its family and its name.
        self._styles: dict[tuple[str, str], _Attributes] = {}
        # The styles into which conditional formatting can turn a cell style, by that style's name.
        self._conditional: dict[str, list[str]] = {}

    def add(self, style: Element) -> None:
        """Take in one style element, whose children are its properties and its conditions."""
        attributes = attributes_of(style)
        family = attributes.get("family", "")
        name = attributes.get("name", "")
        for child in style:
            if child.tag == "map":
                applied = attributes_of(child).get("apply-style-name", "")
                self._conditional.setdefault(name, []).append(applied)
            else:
                attributes = attributes_of(child) | attributes
        self._styles[family, name] = attributes

    def is_struck(self, family: str, name: str, inherited: bool = False) -> bool:
        """Say whether a style strikes text out. If it does not say, the answer is `inherited`."""
        line_style = self._property(family, name, "text-line-through-style")
        # LibreOffice may give only the line's type.
        line_type = self._property(family, name, "text-line-through-type")
        if line_style is None and line_type is None:
            return inherited
        return "none" not in (line_style, line_type)

    def strikes_by_rule(self, name: str) -> bool:
        """Say whether conditional formatting can strike out a cell that has this style."""
        applied_styles = self._conditional.get(name, ())
        return any(self.is_struck("table-cell", applied) for applied in applied_styles)

    def hides_table(self, name: str) -> bool:
        return self._property("table", name, "display") == "false"

    def _property(self, family: str, name: str, key: str) -> str | None:
        """Return a property from a style or its nearest ancestor, or None if none has it."""
        visited = set()  # in a damaged file, the parents may go round in a circle
        while name not in visited:
            style = self._styles.get((family, name))
            if not style:
                break
            if key in style:
                return style[key]
            visited.add(name)
            name = style.get("parent-style-name", "")
        return None


class _TableReader:
    """A reader of one table, which has filled in `sheet` by the time that it is made."""

    def __init__(self, table: Element, styles: _Styles) -> None:
        attributes = attributes_of(table)
        hidden = styles.hides_table(attributes.get("style-name", ""))
        self.sheet = StoredSheet(attributes.get("name", ""), hidden)
        self._styles = styles
        self._column_styles: list[str] = []  # the default for the cells of each column so far
        self._next_row = 0  # the index, from 0, of the first row not yet read
        self._take_group(table, is_folded=False)

    def _take_group(self, group: Element, is_folded: bool) -> None:
        """Read the rows and columns in a table or a group. All in a folded group are hidden."""
        for element in group:
            attributes = attributes_of(element)
            hidden = is_folded or attributes.get("visibility", "visible") != "visible"
            if element.tag in _GROUPS:
                self._take_group(element, is_folded or attributes.get("display") == "false")
            elif element.tag == "table-column":
                self._take_columns(attributes, hidden)
            elif element.tag == "table-row":
                self._take_rows(element, attributes, hidden)

    def _take_columns(self, attributes: _Attributes, hidden: bool) -> None:
        """Note the default style of the columns that one element stands for, and if hidden."""
        first = len(self._column_styles)
        stop = first + _count(attributes, "columns-repeated")
        columns = range(first, min(stop, MOST_COLUMNS))
        style = attributes.get("default-cell-style-name", "")
        self._column_styles.extend(style for _ in columns)
        if hidden:
            self.sheet.hidden_columns.update(columns)

    def _take_rows(self, row: Element, attributes: _Attributes, hidden: bool) -> None:
        """Read the cells of the rows that one element stands for."""
        rows = range(self._next_row, self._next_row + _count(attributes, "rows-repeated"))
        self._next_row = rows.stop
        if hidden:
            self.sheet.hidden_rows.update(range(rows.start, min(rows.stop, MOST_ROWS)))
        next_column = 0
        for cell in row:
            of_cell = attributes_of(cell)
            columns = range(next_column, next_column + _count(of_cell, "columns-repeated"))
            next_column = columns.stop
            has_content = len(cell) > 0 or "value-type" in of_cell or "formula" in of_cell
            if cell.tag == "table-cell" and has_content:  # the others are blank, or under a merge
                style = of_cell.get("style-name") or attributes.get("default-cell-style-name")
                self._take_cells(cell, style, rows, columns)

    def _take_cells(self, element: Element, style: str | None, rows: range, columns: range) -> None:
        """Put one element's cell in each of these rows and columns, with any merge that it begins.

        If neither the cell nor its row has a `style`, each column's own is used.
        """
        attributes = attributes_of(element)
        height = _count(attributes, "rows-spanned")
        width = _count(attributes, "columns-spanned")
        for column in range(columns.start, min(columns.stop, MOST_COLUMNS)):
            style_name = style or self._style_of_column(column)
            cell = self._cell(element, self._styles.is_struck("table-cell", style_name))
            if not any(cell):
                continue
            if rows.stop > MOST_ROWS:  # a few bytes can repeat a row without end
                raise InputError(f"a sheet has more than the limit of {MOST_ROWS} rows")
            self.sheet.strikes_by_rule |= self._styles.strikes_by_rule(style_name)
            for row in rows:
                self.sheet.put(row, column, cell)
                if height > 1 or width > 1:
                    merge = Merge(range(row, row + height), range(column, column + width))
                    self.sheet.merges.append(merge)

    def _style_of_column(self, column: int) -> str:
        """Return the name of a column's default cell style, or "" if it has none."""
        return self._column_styles[column] if column < len(self._column_styles) else ""

    def _cell(self, cell: Element, is_struck: bool) -> Cell:
        """Read a cell, which has both the text that it shows and a stored value.

        The text is used for words, and for a number that is shown in figures. The value is used
        for the rest: a date, an error, a formula with no result, or a number that is not shown.
        """
        runs: list[tuple[object, bool]] = []
        for paragraph in cell.iterfind("p"):
            runs += self._runs(paragraph, is_struck)
            runs.append((" ", False))  # a space, not struck, keeps the paragraphs apart
        shown = cell_of(runs)
        shown_text = shown.text or shown.struck
        value = _stored_value(cell, has_paragraphs=bool(runs))
        is_in_figures = isinstance(value, float) and any(map(str.isdigit, shown_text))
        is_words = bool(shown_text) and isinstance(value, str) and value != ERROR
        if value is None or is_in_figures or is_words:
            return shown
        if shown_text:  # the text's own style may override the cell's
            is_struck = bool(shown.struck)
        return cell_of([(value, is_struck)])

    def _runs(self, element: Element, is_struck: bool) -> Iterator[tuple[str, bool]]:
        """Yield each run of a paragraph or a span, and whether it is struck. Comments are left out.

        `is_struck` is what the element inherits, which its own style may override.
        """
        family = "paragraph" if element.tag == "p" else "text"
        name = attributes_of(element).get("style-name", "")
        is_struck = self._styles.is_struck(family, name, is_struck)
        if element.tag in _WHITE_SPACE:
            yield " ", is_struck
        else:
            yield element.text or "", is_struck
        for child in element:
            if child.tag != "annotation":
                yield from self._runs(child, is_struck)
            yield child.tail or "", is_struck


def _stored_value(cell: Element, has_paragraphs: bool) -> object:
    """Return the value that a cell has in its attributes, or None if it has none there.

    A formula with no saved result is given as it is written, so that it never passes for a blank.
    """
    # LibreOffice gives an error two types, in two namespaces, so the raw names must be looked at.
    if any(key.endswith("value-type") and kind == "error" for key, kind in cell.items()):
        return ERROR
    attributes = attributes_of(cell)
    has_result = has_paragraphs or "value-type" in attributes
    if "formula" in attributes and not has_result:
        return "=" + attributes["formula"].partition("=")[2]  # without its prefix, such as of:
    if attributes.get("value-type") in _NUMBER_TYPES and attributes.get("value"):
        return float(attributes["value"])
    if attributes.get("date-value"):
        return datetime.datetime.fromisoformat(attributes["date-value"])
    return attributes.get("string-value")


def _count(attributes: _Attributes, what: str) -> int:
    """Return a count such as `number-rows-repeated`, which is 1 if it is left out or too low."""
    return max(int(attributes.get(f"number-{what}", 1)), 1)
