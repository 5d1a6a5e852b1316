"""Listings, and the other files that a site may have in place of its source."""

import random

import pytest

from host_tests.support.cli import sparecard
from sparecard.errors import InputError
from sparecard.files import paths
from sparecard.genisys.logic.compiler import compile_text, load_program
from sparecard.genisys.logic.sources import read_source

OFFICE = paths.SITES / "genisys" / "office.gen"
SOURCE = "%$Q+\\\n" + OFFICE.read_text()


def as_the_original_lists_it(source, width=4, rows=20):
    """After page 4-32 of 6300A, and what 4.2.2.2 says of the exclamation mark."""
    lines, in_comment = [], False
    for number, line in enumerate(source.splitlines(), 1):
        if number % rows == 1:
            heading = (
                f"GENISYS Source Listing  Version 3.00  5-JUN-1991   Page {1 + number // rows}"
            )
            lines += [
                "\f" * (number > 1) + heading,
                "Copyright 1984, Union Switch & Signal Inc.",
                "",
            ]
        mark = "!" if in_comment or line.lstrip().startswith("%") else " "
        lines.append(f"{number:{width}} {mark} {line}".rstrip())
        in_comment = line.rfind("%") > line.rfind("\\") or (in_comment and "\\" not in line)
    tail = ["", "Errors Detected: 0", "\fBit Symbol Table for LOOP.OFFICE", "W.NORMAL   1  OUTPUT"]
    return "\r\n".join([*lines, *tail, "\x1a"])


@pytest.mark.parametrize("width", [1, 3, 4, 5, 6])
def test_the_originals_listing_gives_the_same_table(tmp_path, width):
    (path := tmp_path / "OFFICE.GLS").write_text(as_the_original_lists_it(SOURCE, width))
    assert load_program(path).content == compile_text(SOURCE).content


def test_and_so_does_ours_wherever_a_program_is_taken(tmp_path):
    (tmp_path / "a.gen").write_text(SOURCE.replace("BEGIN", "%$E\\\nBEGIN"))
    sparecard("logic", "compile", tmp_path / "a.gen")
    table, listing = (tmp_path / "a.gtb").read_bytes(), (tmp_path / "a.gls").read_bytes()
    (tmp_path / "a.gtb").unlink()
    for command in (["logic", "compile"], ["check"], ["sim"]):
        assert sparecard(*command, tmp_path / "a.gls").exit_code == 0
    assert [(tmp_path / name).read_bytes() for name in ("a.gtb", "a.gls")] == [table, listing]


def test_our_listing_of_a_source_with_errors_has_the_same_errors(tmp_path):
    (tmp_path / "a.gen").write_text(SOURCE.replace("TO OPPOSED", "TO OPOSED"))
    said = sparecard("logic", "compile", tmp_path / "a.gen").stderr
    assert sparecard("logic", "check", tmp_path / "a.gls").stderr == said.replace("a.gen", "a.gls")


@pytest.mark.parametrize("seed", range(30))
def test_a_listing_that_has_lost_a_line_never_gives_another_program(tmp_path, seed):
    lines = as_the_original_lists_it(SOURCE).split("\r\n")
    lost = lines.pop(random.Random(seed).randrange(len(lines)))
    (path := tmp_path / "a.lst").write_text("\n".join(lines))
    if lost[:4].strip().isdigit():
        with pytest.raises(InputError):
            load_program(path)
    else:
        assert load_program(path).content == compile_text(SOURCE).content


@pytest.mark.parametrize("heading", ["", "GENISYS Source Listing  Version 3.00\nCopyright 1984\n"])
def test_a_listing_may_be_typed_with_no_numbers_and_saved_under_any_name(tmp_path, heading):
    (path := tmp_path / "a.txt").write_text(f"{heading}{SOURCE}\nErrors Detected: 0\nSWITCHES")
    assert load_program(path).content == compile_text(SOURCE).content
    assert sparecard("check", path).exit_code == 0


def test_a_relay_whose_name_begins_like_a_heading_is_kept(tmp_path):
    (path := tmp_path / "a.txt").write_text("VAR\n  COPYRIGHT1,\n  B;\nErrors Detected: 0\n")
    assert "COPYRIGHT1," in read_source(path)


def test_a_listing_that_never_compiled_is_refused(tmp_path):
    listing = as_the_original_lists_it(SOURCE).replace("Detected: 0", "Detected: 3")
    (path := tmp_path / "a.gls").write_text(listing)
    assert "is not what a unit ran" in sparecard("logic", "check", path).stderr


@pytest.mark.parametrize("rest", [" OR NOT OPPOSED", "AND WARNING", " OR ERROR.K", "ERROR"])
def test_a_line_that_a_printer_has_wrapped_is_refused(tmp_path, rest):
    wrapped = as_the_original_lists_it(SOURCE).replace(" OR NOT OPPOSED", f"\n{rest}\n")
    (path := tmp_path / "a.gls").write_text(wrapped)
    assert "has no line number" in sparecard("logic", "check", path).stderr


DUMP = random.Random(0).randbytes(3000) + b"\xff" * 5192


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("NBR3.GEQ", b"Logic equations for Program NBR3\nLine 22 ASSIGN A TO B", "no INTERFACE"),
        ("NBR3.GCD", b"S1130000", "(6300A, 4.6.4.17)"),
        ("ic24.bin", DUMP, "dump of an EPROM"),
        ("IC24", DUMP, "dump of an EPROM"),
        ("a.ic24", b"PROGRAM " + DUMP[8:], "dump of an EPROM"),
        ("west.toml", b'[units.west]\nprogram = "stock"', "this is a site file"),
        ("ic24.gen", b":10400000FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFC0\n", "dump of an EPROM"),
        ("a.gn2", b"/* a\n b */\nGENISYS_II PROGRAM A;\nINTERFACE COMM", "a GENISYS II source"),
        ("a.gen", b"// a\nMICROLOK_II PROGRAM A;\nINTERFACE LOCAL", "a Microlok II source"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_other_file_gets_one_message(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    result = sparecard("logic", "check", tmp_path / name)
    assert (result.exit_code, said in result.stderr, result.stderr.count("\n")) == (2, True, 1)


def test_a_comment_may_speak_of_a_later_language(tmp_path):
    (path := tmp_path / "a.gen").write_text("% It was once a\nGENISYS II PROGRAM \\" + SOURCE)
    assert load_program(path).content == compile_text(SOURCE).content
