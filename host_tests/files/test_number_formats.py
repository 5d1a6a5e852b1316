"""A workbook's numbers are read as their formats show them."""

import shutil
import subprocess

import openpyxl
import pytest
import xlwt

from host_tests.support.workbooks import Page, rewrite, write_ods
from sparecard.dam.book import read_book
from sparecard.files.sheets import read_sheets

# Each value, its format, and what LibreOffice shows, as the last test checks.
SEEN = [
    (7, "000", "007"),
    (1234, "00", "1234"),
    (0, "00", "00"),
    (1.1, "0.00", "1.10"),
    (1.005, "0.00", "1.01"),
    (2.5, "0", "3"),
    (3.05, "00.0#", "03.05"),
    (3.1, "0.0#", "3.1"),
    (12, '"TB"000', "TB012"),
    (12, '0"A"', "12A"),
    (304, "00\\-00", "03-04"),
    (304, '0"/"00', "3/04"),
    (5, '"T;"General', "T;5"),
    (5, "[Blue]00_);\\(00\\)", "05"),
    (1.5, "General", "1.5"),
    (7, "@", "7"),
]


def write_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row, cells in enumerate(rows, 1):
        for column, (value, code) in enumerate(cells, 1):
            book.active.cell(row, column, value).number_format = code
    book.save(path)


def write_xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for row, cells in enumerate(rows):
        for column, (value, code) in enumerate(cells):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=code))
    book.save(path)


def seen_in(path):
    return [cells[0] for _, cells in read_sheets(path)[0].rows]


@pytest.mark.parametrize("write", [write_xlsx, write_xls])
def test_a_number_is_read_as_it_is_shown(tmp_path, write):
    write(tmp_path / "a", [[case[:2]] for case in SEEN])
    assert seen_in(tmp_path / "a") == [text for _, _, text in SEEN]


def test_a_format_that_is_not_known_or_that_blanks_a_zero_leaves_the_value(tmp_path):
    cases = [(1200, "#,##0"), (0.5, "0%"), (-3, "00"), (0, "#"), (0, "0;;"), (7, "[>5]000;0")]
    write_xlsx(tmp_path / "a", [[case] for case in cases])
    assert seen_in(tmp_path / "a") == [str(value) for value, _ in cases]


def test_an_ods_file_has_the_text_that_was_shown(tmp_path):
    write_ods(tmp_path / "a", Page([[7]]))
    rewrite(tmp_path / "a", (b">7<", b">007<"))
    assert seen_in(tmp_path / "a") == ["007"]


@pytest.mark.parametrize("code", ["00", "0.00", '"Card "0'])
def test_a_card_with_a_format_is_still_that_card(tmp_path, code):
    head = [(name, "@") for name in ("Direction", "Card", "Word", "Bit", "Name", "Terminal")]
    row = [("Controls", "@"), (3, code), ("A", "@"), (1, "0.0"), (7, "000"), (1.1, "0.00")]
    write_xlsx(tmp_path / "a.xlsx", [head, row])
    (entry,) = read_book(tmp_path / "a.xlsx").entries
    assert (entry.card, entry.name, entry.terminal) == (3, "007", "1.10")


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_shows_the_same(tmp_path):
    write_xlsx(tmp_path / "a.xlsx", [[case[:2]] for case in SEEN])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "ods", "a.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    assert seen_in(tmp_path / "a.ods") == [text for _, _, text in SEEN]
