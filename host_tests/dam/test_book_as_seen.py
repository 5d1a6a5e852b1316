"""A book is read as a person sees it, in every kind of workbook."""

import datetime
import random
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from host_tests.support.cli import sparecard
from host_tests.support.workbooks import (
    EMPTY_FORMULA,
    WRITERS,
    Page,
    rewrite,
    write_ods,
    write_xlsx,
)
from sparecard.dam.book import read_book
from sparecard.errors import InputError

HEAD = ["Direction", "Card", "Word", "Bit", "Name"]
FIRST = ["Controls", 0, "A", 0, "One"]
NEXT = ["", "", "", 1, "Two"]
BOTH = {"0.A0": "One", "0.A1": "Two"}
OTHER_CARD = ["", 1, "A", 6, "Old"]


def struck(row):
    return [cell and f"~{cell}~" for cell in map(str, row)]


# Each page, the names that a person sees in it, and the row and some words of each remark.
CASES = {
    "under a merge": (Page([HEAD, FIRST, ["", 1, "B", 1, "Two"]], merges=["B2:B3", "C2:C3"]), BOTH),
    "beside a merge": (
        Page(
            [HEAD, FIRST, ["Note on wiring and the like", 1, "B", 5, "Old"], NEXT],
            (),
            (),
            ["A3:E3"],
        ),
        BOTH,
    ),
    "a merge whose corner is hidden": (
        Page([HEAD, FIRST, OTHER_CARD, ["", 2, "A", 1, "Two"]], [3], merges=["B3:B4"]),
        {"0.A0": "One", "1.A1": "Two"},
        ("warning", 3, "row 3 is hidden"),
    ),
    "a name merged over two bits": (
        Page([HEAD, FIRST, NEXT], merges=["E2:E3"]),
        {"0.A0": "One"},
        ("warning", 3, "'One' is merged over this row too"),
    ),
    "a hidden row with another card": (
        Page([HEAD, FIRST, OTHER_CARD, NEXT], [3]),
        BOTH,
        ("doubt", 3, "row 4 does not take its card"),
        ("warning", 3, "row 3 is hidden"),
    ),
    "a hidden row that is struck out too": (
        Page([HEAD, FIRST, struck(OTHER_CARD), NEXT], [3]),
        BOTH,
        ("doubt", 3, "row 4 does not take its card"),
        ("warning", 3, "row 3 is hidden"),
    ),
    "hidden rows that move nothing": (
        Page([HEAD, FIRST, OTHER_CARD, OTHER_CARD, ["", 0, "A", 1, "Two"]], [3, 4]),
        BOTH,
        ("warning", 3, "rows 3-4 are hidden"),
    ),
    "a hidden title": (
        Page([HEAD, FIRST, ["Word B"], NEXT], [3]),
        BOTH,
        ("doubt", 3, "row 4 does not take its word"),
        ("warning", 3, "row 3 is hidden"),
    ),
    "hidden headings and the only direction": (
        Page([HEAD, FIRST, ["", 0, "A", 1, "Two"]], [1, 2]),
        {"0.A1": "Two"},
        ("doubt", 2, "row 3 takes its direction"),
        ("warning", 1, "rows 1-2 are hidden"),
    ),
    "a hidden column": (
        Page([[*HEAD, "Name"], [*FIRST[:4], "Two", "One"], [*NEXT[:4], "One", "Two"]], (), [5]),
        BOTH,
        ("warning", None, "column E is hidden"),
    ),
    "a struck row": (
        Page([HEAD, struck([*FIRST[:3], 6, "Old"]), ["", "", "", 0, "One"], NEXT]),
        BOTH,
        ("warning", 2, "'Old' is struck out"),
    ),
    "a struck name that is replaced": (
        Page([HEAD, FIRST, [*NEXT[:4], "~Old~"], NEXT]),
        BOTH,
        ("warning", 3, "'Old' is struck out"),
    ),
    "a struck row that begins a card": (
        Page([HEAD, FIRST, struck(OTHER_CARD), NEXT]),
        {"0.A0": "One", "1.A1": "Two"},
        ("doubt", 3, "row 4 takes its card"),
        ("warning", 3, "'Old' is struck out"),
    ),
    "a struck card with a live name": (
        Page([HEAD, FIRST, ["", "~1~", "", 1, "Two"]]),
        {"0.A0": "One"},
        ("doubt", 3, "'Two' is left out, for its card is struck out"),
    ),
    "a struck title": (
        Page([HEAD, FIRST, ["~Card 1~"], NEXT]),
        BOTH,
        ("doubt", 3, "row 4 does not take its card"),
        ("warning", 3, "'Card 1' is struck out"),
    ),
    "a struck heading": (
        Page([[*HEAD[:4], "~Name~", "Name"], [*FIRST[:4], "~Old~", "One"], [*NEXT[:4], 1, "Two"]]),
        BOTH,
        ("warning", 1, "'Name' is struck out"),
    ),
    "struck in part": (
        Page([HEAD, ["Controls", "~1 ~0", "A", 0, "O~ld~ne"], [*NEXT[:4], "Two~ 10A ~B"]]),
        {"0.A0": "One", "0.A1": "Two B"},
    ),
    "line breaks": (
        Page([HEAD, [*FIRST[:4], "One_x000D_\nup"], [*NEXT[:4], "Two\ndown"]]),
        {"0.A0": "One up", "0.A1": "Two down"},
    ),
    "an empty formula": (Page([HEAD, FIRST, ["", "", "", 4, EMPTY_FORMULA], NEXT]), BOTH),
}


def names(book):
    assert book.problems == []
    return {f"{entry.card}.{entry.bit}": entry.name for entry in book.entries}


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("case", CASES)
def test_what_is_seen(tmp_path, case, kind):
    page, seen, *expected = CASES[case]
    WRITERS[kind](path := tmp_path / f"book.{kind}", page)
    book = read_book(path)
    assert names(book) == seen
    said = [("doubt", one) for one in book.doubts] + [("warning", one) for one in book.warnings]
    assert [(weight, one.line) for weight, one in said] == [one[:2] for one in expected]
    for (_, remark), (*_, words) in zip(said, expected, strict=True):
        assert words in remark.cause


@pytest.mark.parametrize("kind", WRITERS)
def test_a_hidden_sheet_and_a_hidden_column_that_is_needed(tmp_path, kind):
    path, page = tmp_path / "book", Page([HEAD, FIRST, NEXT])
    WRITERS[kind](path, page, replace(page, hidden=True))
    book = read_book(path)
    assert names(book) == BOTH
    assert [one.cause for one in book.warnings] == ["this sheet is hidden, so it was not read"]
    WRITERS[kind](path, replace(page, hidden_columns=[2]))
    with pytest.raises(InputError, match="what is hidden or struck out is not read"):
        read_book(path)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("seed", range(5))
def test_whatever_is_not_seen_changes_no_name(tmp_path, kind, seed):
    rng, rows, seen = random.Random(seed), [["Bit", *HEAD]], {}
    hidden, merges = [], []
    for card in rng.sample(range(32), 4):
        top = len(rows) + 1
        for bit in range(7):
            fate, name = rng.choice(("live", "part", "struck", "hidden")), f"Name {card} {bit}"
            text = {"part": f"Name ~was ~{card} {bit}", "struck": f"~{name}~"}.get(fate, name)
            rows.append([rng.randrange(7), "C", rng.randrange(32) if bit else card, "B", bit, text])
            if fate == "hidden":
                hidden.append(len(rows))
            elif fate != "struck":
                seen[f"{card}.B{bit}"] = name
        merges.append(f"C{top}:C{len(rows)}")
    WRITERS[kind](path := tmp_path / "book", Page(rows, hidden, [1], merges))
    book = read_book(path)
    assert (names(book), book.doubts) == (seen, [])


def test_an_escaped_line_break_in_csv(tmp_path):
    (path := tmp_path / "book.csv").write_text('Dir,Card,Bit,Name\nC,0,A0,"One_x000D_\nup"\n')
    assert names(read_book(path)) == {"0.A0": "One up"}


def test_what_only_xlsx_has(tmp_path):
    book = openpyxl.Workbook()
    dated = ["", "", "", 2, datetime.date(1992, 3, 1)]
    for row in (HEAD, [*FIRST[:4], "TC_x005F_x0041__x0042_"], NEXT, dated):
        book.active.append(row)
    book.active.row_dimensions[3].height = 77
    rule = FormulaRule(['$F2="old"'], font=Font(strike=True))
    book.active.conditional_formatting.add("A2:E9", rule)
    book.save(path := tmp_path / "book.xlsx")
    rewrite(path, (b'ht="77"', b'ht="0"'))
    read = read_book(path)
    assert names(read) == {"0.A0": "TC_x0041_B", "0.A2": "1992-03-01"}
    assert [one.cause[:15] for one in read.warnings] == ["row 3 is hidden", "conditional for"]


def test_what_only_ods_has(tmp_path):
    write_ods(path := tmp_path / "book.ods", Page([HEAD, FIRST, NEXT, [*NEXT[:3], 2, "Old"]], [4]))
    note = b"<office:annotation><text:p>a comment</text:p></office:annotation>"
    changes = (b"<text:p>One", note + b"<text:p>One<text:s/>up"), (b'"collapse"', b'"filter"')
    rewrite(path, *changes)
    assert names(read_book(path)) == {"0.A0": "One up", "0.A1": "Two"}


def test_a_formula_that_was_never_worked_out_is_a_problem_in_ods(tmp_path):
    write_ods(path := tmp_path / "book.ods", Page([HEAD, FIRST, ["", EMPTY_FORMULA, *NEXT[2:]]]))
    rewrite(path, (b"<text:p/>", b""))
    assert "the card is '=IF(" in read_book(path).problems[0].cause


def test_a_vast_merge_is_no_burden(tmp_path):
    write_xlsx(path := tmp_path / "book.xlsx", Page([HEAD, FIRST, NEXT], merges=["B2:B3"]))
    rewrite(path, (b"B2:B3", b"B2:B1048576"))
    assert names(read_book(path)) == BOTH


COMMANDS = [
    "check cathcart",
    "sim cathcart STEPS",
    "diagnose cathcart --scenario STEPS",
    "decode dam HEX --line controls",
    "monitor --port NOWHERE --line controls",
    "dam send STEPS --port NOWHERE --yes",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_passes_on_the_warnings(tmp_path, command):
    write_xlsx(book := tmp_path / "book.xlsx", CASES["a hidden row with another card"][0])
    files = {name: tmp_path / name for name in ("STEPS", "HEX", "NOWHERE")}
    files["STEPS"].write_text("wait 10ms\n")
    files["HEX"].write_text("C0 7F C1 7F\n")
    result = sparecard(*(files.get(word, word) for word in command.split()), "--book", book)
    said = result.stdout if command.startswith("check") else result.stderr
    assert said.count("[Sheet1]:3: row 3 is hidden") == 1
    assert said.count("[Sheet1]:3: this row is hidden, so row 4") == 1


def test_a_warning_comes_with_the_refusal_that_it_explains(tmp_path):
    write_xlsx(book := tmp_path / "book.xlsx", Page([HEAD, FIRST], hidden_columns=[3]))
    result = sparecard("sim", "cathcart", "--book", book)
    assert result.exit_code == 2
    assert "column C is hidden" in result.stderr
    assert "the word is missing" in result.stderr
