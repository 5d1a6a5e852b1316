"""A hex dump is read without the times, numbers and brackets that stand beside its bytes."""

import random

import pytest

from host_tests.capture.test_forms import sent
from host_tests.capture.test_tables import LINE, SENT, read
from sparecard.capture.source import Source
from testbed.captures import genisys_line


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"  # a misleading name, for a capture is told by its content


@pytest.mark.parametrize(
    "stamp",
    [
        "176760720{},",
        "176760720{}250 ",
        "176760720{}.25;",
        "176760720{}: ",
        "0.{}25\t",
        "12:30:0{}: ",
        "[12:30:0{}.250] ",
        "12:30:0{}.250 -> ",
        "2026-01-05T10:00:0{}Z ",
        "05/01/2026 10:00:0{},",
        "1{}50,",
    ],
)
def test_the_time_before_each_line_of_hex_is_left_out(path, stamp):
    between = random.Random(stamp).choice(["", " ", ":"])
    rows = [
        stamp.format(n) + frame.hex(" ").replace(" ", between)
        for n, frame in enumerate(LINE.frames)
    ]
    assert read(path, "\n".join(rows) + "\n")[:2] == (SENT, [])


@pytest.mark.parametrize(
    "row",
    [
        "{packed},176760720{n}",
        "{spaced} 176760720{n}",
        "176760720{n},20,{packed}",
        "1{n},176760720{n},{packed}",
        "20260105 10000{n} {spaced}",
        "20260105100000,{packed}",
    ],
)
def test_decimal_numbers_beside_the_hex_are_left_out(path, row):
    line = b"".join(LINE.frames)
    rows = [row.format(n=n, packed=line.hex(), spaced=line.hex(" ")) for n in range(2)]
    assert read(path, "\n".join(rows) + "\n")[:2] == (SENT * 2, [])


def test_a_byte_after_a_time_is_kept_though_it_looks_decimal(path):
    good, bad, _ = read(path, "1767607200 05 C1 0A C0\n1767607201 05 C1 0A C0\n")
    assert (len(good), len(bad)) == (3, 1)


@pytest.mark.parametrize("form", ["<{:02X}>", "[{:02x}] ", "{{0x{:02X}}}"])
@pytest.mark.parametrize("stamp", ["", "[10:00:01] "])
def test_bytes_may_be_in_brackets(path, form, stamp):
    line = genisys_line(0)
    text = "".join(stamp + "".join(map(form.format, frame)) + "\r\n" for frame in line.frames)
    assert read(path, text, system="genisys")[:2] == (sent("genisys", line), [])


@pytest.mark.parametrize("form", ["{:02X}\n", "0x{:02X},\n"])
def test_hex_with_a_byte_on_each_line_is_no_table(path, form):
    path.write_text("".join(map(form.format, b"\xf2" + bytes(40) + b"\xf6")))
    assert Source(path).kind() == "hex"
