"""A book's card positions and its terminals (the first line manual, on bit failures)."""

import json

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.workbooks import WRITERS, Page
from sparecard.commands.panel import simulated_site
from sparecard.dam.book import read_book
from sparecard.dam.site import read_site
from sparecard.errors import InputError

BY_POSITION = "Direction,Card Position,Bit,Name\nC,1,A0,One\n,,A1,Two\n,02,A0,Three\n"


def files(tmp_path, book, positions=None):
    (tmp_path / "book.csv").write_text(book)
    given = f"controls.positions = {positions}\n" if positions else ""
    text = f'book = "book.csv"\ncontrols.cards = [5, 0, 1, 2]\n{given}indications.cards = 4\n'
    (tmp_path / "site.toml").write_text(text)
    return tmp_path / "book.csv", tmp_path / "site.toml"


def read(tmp_path, book, positions=None):
    book, site = files(tmp_path, book, positions)
    return read_book(book, read_site(site))


@pytest.mark.parametrize(
    "book",
    [
        BY_POSITION,
        BY_POSITION.replace("Card Position", "Slot No."),
        BY_POSITION.replace("Card Position", "Rack position"),
        "Controls\nCard,Bit,Name\nCard position 1\n,A0,One\n",
        "Direction,Card,Bit,Name\n,position,,\nC,1,A0,One\n",
    ],
)
def test_positions_that_the_site_does_not_give_are_a_doubt(tmp_path, book):
    result = sparecard("check", files(tmp_path, book)[1])
    assert (result.exit_code, result.stdout.count("give controls.positions")) == (1, 1)


def test_a_second_row_of_headings_may_say_which_column_has_the_identities(tmp_path):
    book = read(tmp_path, "Direction,Card,,Bit,Name\n,Position,Identity,,\nC,1,0,A0,One\n")
    assert ([one.place for one in book.entries], book.doubts) == (["controls 0.A0"], [])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Cards are given by position\nDir,Card,Bit,Name\nC,1,A0,One\n", "taken for a note"),
        ("Dir,Card,Bit,Name,Name\nC,1,A0,Old,New\n", "several columns are headed 'Name'"),
    ],
)
def test_headings_that_leave_room_for_doubt_are_warned_of(tmp_path, text, said):
    assert [said in one.cause for one in read(tmp_path, text).warnings] == [True]


def test_positions_from_0_get_only_a_warning(tmp_path):
    book = read(tmp_path, BY_POSITION + ",0,A0,Four\n")
    assert (book.doubts, ["are positions" in one.cause for one in book.warnings]) == ([], [True])


@pytest.mark.parametrize(
    ("text", "positions", "cards"),
    [
        (BY_POSITION, "1", [0, 0, 1]),
        (BY_POSITION, "{ 01 = 5, 2 = 0 }", [5, 5, 0]),
        ("Dir,Slot,Bit,Name\nC,b3,A0,One\nC,40,A0,Two\n", "{ B3 = 2, 40 = 1 }", [2, 1]),
        ("Dir,Slot,Bit,Name\nC,43,A0,One\n", "40", [5]),
        ("Dir,Position,Identity,Bit,Name\nC,1,2,A0,One\n", "1", [2]),
        (
            "Controls\nSlot,Bit,Name\nCard 1\n,A0,One\nCard ID 2\n,A0,Two\n2,A0,Three\n",
            "1",
            [0, 2, 1],
        ),
    ],
)
def test_the_site_gives_its_positions(tmp_path, text, positions, cards):
    book = read(tmp_path, text, positions)
    assert [entry.card for entry in book.entries] == cards
    assert (book.problems, book.doubts, book.warnings) == ([], [], [])


def test_decode_names_the_bits_by_the_sites_positions(tmp_path):
    _, site = files(tmp_path, BY_POSITION, "{ 1 = 5, 2 = 0 }")
    (capture := tmp_path / "a.hex").write_text("C0 7F C1 7F\n")
    result = sparecard("decode", "dam", capture, "--site", site, "--line", "controls")
    assert ("Three" in result.stdout, "One" in result.stdout) == (True, False)
    assert "warning" not in result.stderr


def test_a_position_that_the_site_lacks_is_a_problem(tmp_path):
    (problem,) = read(tmp_path, BY_POSITION, "{ 1 = 0 }").problems
    assert (problem.line, "no controls card at position '02'" in problem.cause) == (4, True)


def test_positions_that_the_book_does_not_use_get_a_warning(tmp_path):
    book = read(tmp_path, BY_POSITION.replace(" Position", ""), "1")
    assert [entry.card for entry in book.entries] == [1, 1, 2]
    assert ["taken for identities" in one.cause for one in book.warnings] == [True]


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        ("[1, 2]", "must be the first card's position"),
        ("-1", "must be the first card's position"),
        ("true", "must be the first card's position"),
        ('{ 1 = "0" }', "needs an identity"),
        ("{ 1 = 0, 01 = 1 }", "given twice"),
        ("{ 1 = 0, 2 = 0 }", "identity 0 is at two positions"),
        ("{ 1 = 3 }", "identity 3, which is not in cards"),
    ],
)
def test_bad_positions(tmp_path, positions, cause):
    with pytest.raises(InputError, match=rf"site\.toml:3: .*{cause}"):
        read(tmp_path, BY_POSITION, positions)


@pytest.mark.parametrize(
    ("headings", "cells", "terminals"),
    [
        ("Klippon terminal no.", ["K1/3", "", "-"], ["K1/3", "", ""]),
        ("Office terminal,Terminal (field)", ["3,9", ",10"], ["office 3, field 9", "field 10"]),
        ("Klippon block,Terminal", ["K1,3", "do.,4"], ["block K1, 3", "block K1, 4"]),
        ("Determined by", ["x"], [""]),
    ],
)
def test_terminals_are_kept(tmp_path, headings, cells, terminals):
    rows = "".join(f"C,0,A{bit},Name {bit},{cell}\n" for bit, cell in enumerate(cells))
    book = read(tmp_path, f"Dir,Card,Bit,Name,{headings}\n{rows}")
    assert [entry.terminal for entry in book.entries] == terminals


@pytest.mark.parametrize("kind", WRITERS)
def test_a_merged_terminal_is_that_of_each_row(tmp_path, kind):
    rows = [["Dir", "Card", "Bit", "Name", "Klippon"], ["C", 0, "A0", "One", "K1"]]
    WRITERS[kind](tmp_path / "book", Page([*rows, ["C", 0, "A1", "Two", "K9"]], merges=["E2:E3"]))
    assert [entry.terminal for entry in read_book(tmp_path / "book").entries] == ["K1", "K1"]


def test_diagnose_and_the_panel_give_the_terminal(tmp_path):
    book, _ = files(tmp_path, "Dir,Card,Bit,Name,Terminal\nC,2,A3,Route 12A,K2/4\n")
    (answers := tmp_path / "answers.txt").write_text("field.demux.relays 2.A3\n")
    command = "diagnose", "cathcart", "--book", book, "--answers", answers
    suspect = json.loads(sparecard(*command, "--json").stdout)["suspects"][0]
    assert suspect["bits"] == [{"bit": "2.A3", "name": "Route 12A", "terminal": "K2/4"}]
    assert "Route 12A (2.A3, terminal K2/4)" in " ".join(sparecard(*command).stdout.split())
    assert "office.mux.2.A3 Route 12A (terminal K2/4)" in str(
        simulated_site("cathcart", book).described()
    )
