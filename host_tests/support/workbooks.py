"""Writes one sheet as each kind of workbook, with nothing from the product.

In a cell's text, whatever is between tildes is struck out. Rows and columns count from 1.
"""

import io
import zipfile
from dataclasses import dataclass
from xml.sax.saxutils import escape

import openpyxl
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange

EMPTY_FORMULA = 'IF(1=1,"","x")'  # as a cell, it is this formula with its saved value


@dataclass
class Page:
    rows: list
    hidden_rows: tuple = ()
    hidden_columns: tuple = ()
    merges: tuple = ()  # like B2:B5; the values beneath are kept
    hidden: bool = False

    def cells(self):
        for row, values in enumerate(self.rows, 1):
            for column, value in enumerate(values, 1):
                if value != "":
                    yield row, column, value


def runs_of(value):
    if not isinstance(value, str):
        return [(value, False)]
    return [(text, bool(at % 2)) for at, text in enumerate(value.split("~")) if text]


def rewrite(path, *changes):
    """Replace bytes in every part of a zipped workbook."""
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            for before, after in changes:
                content = content.replace(before, after)
            new.writestr(name, content)


def write_xlsx(path, *pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, page in enumerate(pages, 1):
        sheet = book.create_sheet(f"Sheet{number}")
        sheet.sheet_state = "hidden" if page.hidden else "visible"
        for row, column, value in page.cells():
            cell, runs = sheet.cell(row, column), runs_of(value)
            if value == EMPTY_FORMULA:
                cell.value = f"={value}"
            elif runs[1:]:
                cell.value = CellRichText([TextBlock(InlineFont(strike=s), t) for t, s in runs])
            else:
                cell.value, cell.font = runs[0][0], Font(strike=runs[0][1])
        for row in page.hidden_rows:
            sheet.row_dimensions[row].hidden = True
        for column in page.hidden_columns:
            sheet.column_dimensions[get_column_letter(column)].hidden = True
        for merge in page.merges:
            sheet.merged_cells.add(merge)
    book.save(path)
    formula = f"><f>{EMPTY_FORMULA}".encode()
    rewrite(path, (formula, b' t="str"' + formula))


def write_strict(path, *pages):
    write_xlsx(path, *pages)
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    parts = (b"spreadsheetml/2006/main", b"officeDocument/2006/relationships")
    rewrite(path, *((old + part, new + part.replace(b"2006/", b"")) for part in parts))


def write_xls(path, *pages):
    book = xlwt.Workbook()
    styles = xlwt.easyxf(), xlwt.easyxf("font: struck_out on")
    for number, page in enumerate(pages, 1):
        sheet = book.add_sheet(f"Sheet{number}")
        sheet.visibility = int(page.hidden)
        for row, column, value in page.cells():
            runs = runs_of(value)
            if value == EMPTY_FORMULA:
                sheet.write(row - 1, column - 1, xlwt.Formula(value))
            elif runs[1:]:
                sheet.write_rich_text(row - 1, column - 1, [(t, styles[s].font) for t, s in runs])
            else:
                sheet.write(row - 1, column - 1, runs[0][0], styles[runs[0][1]])
        for row in page.hidden_rows:
            sheet.row(row - 1).hidden = True
        for column in page.hidden_columns:
            sheet.col(column - 1).hidden = True
        for left, top, right, bottom in (CellRange(merge).bounds for merge in page.merges):
            sheet.merged_ranges.append((top - 1, bottom - 1, left - 1, right - 1))
    book.save(path)


_ODS_STYLES = """<office:automatic-styles>
<style:style style:name="gone" style:family="table-cell">
<style:text-properties style:text-line-through-style="solid"/></style:style>
<style:style style:name="ce1" style:family="table-cell" style:parent-style-name="gone"/>
<style:style style:name="T1" style:family="text">
<style:text-properties style:text-line-through-type="single"/></style:style>
<style:style style:name="hide" style:family="table">
<style:table-properties table:display="false"/></style:style>
</office:automatic-styles>"""


def _ods_cell(page, row, column, value):
    tag, said, runs = "table:table-cell", "", runs_of(value)
    for merge in map(CellRange, page.merges):
        if (row, column) == (merge.min_row, merge.min_col):
            said += ' table:number-rows-spanned="{rows}"'.format(**merge.size)
            said += ' table:number-columns-spanned="{columns}"'.format(**merge.size)
        elif (row, column) in merge.cells:
            tag = "table:covered-table-cell"
    if value == "":
        return f"<{tag}{said}/>"
    if value == EMPTY_FORMULA:
        return f"<{tag}{said} table:formula='of:={value}'><text:p/></{tag}>"
    kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
    if runs[0][1] and not runs[1:]:
        said += ' table:style-name="ce1"'
        runs = [(runs[0][0], False)]
    span = '<text:span text:style-name="T1">{}</text:span>'
    text = "".join((span if struck else "{}").format(escape(str(t))) for t, struck in runs)
    text = text.replace("\n", "</text:p><text:p>")
    return f'<{tag}{said} office:value-type="{kind}"><text:p>{text}</text:p></{tag}>'


def write_ods(path, *pages):
    tables, collapse = "", ' table:visibility="collapse"'
    for number, page in enumerate(pages, 1):
        style = ' table:style-name="hide"' * page.hidden
        tables += f'<table:table table:name="Sheet{number}"{style}>'
        for column in range(1, 10):
            tables += f"<table:table-column{collapse * (column in page.hidden_columns)}/>"
        for row, values in enumerate(page.rows, 1):
            cells = "".join(_ods_cell(page, row, *cell) for cell in enumerate(values, 1))
            tables += f"<table:table-row{collapse * (row in page.hidden_rows)}>{cells}"
            tables += "</table:table-row>"
        tables += "</table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    with zipfile.ZipFile(path, "w") as ods:
        ods.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        ods.writestr(
            "content.xml",
            f"<office:document-content {spaces}>{_ODS_STYLES}<office:body><office:spreadsheet>"
            f"{tables}</office:spreadsheet></office:body></office:document-content>",
        )


WRITERS = {"xlsx": write_xlsx, "strict.xlsx": write_strict, "xls": write_xls, "ods": write_ods}
