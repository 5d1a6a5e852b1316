"""A table gives back what was compiled into it, and one that is damaged is refused."""

import struct
import zlib

import pytest

from host_tests.support.genisys import names
from sparecard.genisys.logic.compiler import compile_text
from sparecard_core import ConfigError
from sparecard_core.genisys.table import FILE_NAME, Table

SOURCE = f"""%$S6\\ %$MA\\ %$P2500\\ %$OF\\ PROGRAM XING.BOX;
INTERFACE
  LOCAL OUTPUT WORD: A; INPUT WORD: I; INPUT WORD: J; INPUT WORD: K;
  MASTER
    ADDRESS: 9 OUTPUT: {names("C", 9)}; INPUT: {names("D", 17)};
    ADDRESS: 4 OUTPUT: E; INPUT: {names("F", 9)};
  SLAVE ADDRESS: 200 OUTPUT: {names("G", 25)}; INPUT: H;
VAR T;
TIMER A: SET=25:MIN CLEAR=2:MIN; T: SET=10:MSEC CLEAR=70:SEC;
BEGIN ASSIGN I TO A, T; END"""

NO_TABLE = "the logic table is damaged, or is no table: compile it again"
DAMAGED = "the logic table is damaged: compile it again"


@pytest.fixture(scope="module")
def compiled():
    return compile_text(SOURCE)


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def refusal(content):
    with pytest.raises(ConfigError) as caught:
        Table(content)
    return str(caught.value)


def test_the_name_the_switches_and_the_words_are_the_programs(compiled):
    table = Table(compiled.content)
    assert (table.name, table.output_words, table.input_words) == ("XING.BOX", 1, 3)
    assert (table.slave_baud, table.master_baud) == (300, 2400)
    assert (table.timeout_ms, table.delivery_ms) == (2500, 4 * 60_000)
    assert table.relays == max(relay.number for relay in compiled.program.named.values())


@pytest.mark.parametrize("name", ["X", "TWELVE.CHARS"])
def test_a_name_of_any_length_is_kept_whole(name):
    source = SOURCE.replace("XING.BOX", name)
    assert Table(compile_text(source).content).name == name


def test_each_timer_has_its_relay_and_both_delays(compiled):
    named = compiled.program.named
    assert sorted(Table(compiled.content).timer_rows()) == [
        (named["A"].number, 2 * 60_000, 25 * 60_000),
        (named["T"].number, 70_000, 10),
    ]


def test_the_stations_bytes_follow_the_local_words_in_the_programs_order(compiled):
    table, named = Table(compiled.content), compiled.program.named
    assert [
        (end.address, end.first_output, end.outputs, end.first_input, end.inputs, end.relay)
        for end in [*table.remotes, table.own]
    ] == [
        (9, 2, 2, 6, 3, named["SLAVE.ON.9"].number),
        (4, 4, 1, 9, 2, named["SLAVE.ON.4"].number),
        (200, 5, 4, 11, 1, named["MASTER.ON"].number),
    ]


def test_a_card_keeps_its_table_in_format_1_with_a_crc_32_at_its_end(compiled):
    content = compiled.content
    assert FILE_NAME == "logic.gtb"
    assert content.startswith(b"GENISYS\x1a\x01\x00")
    assert Table(content).check == zlib.crc32(content[:-4])


def test_a_flipped_bit_anywhere_is_refused(compiled):
    for at in range(len(compiled.content)):
        content = bytearray(compiled.content)
        content[at] ^= 1 << at % 8
        if at < 8:
            assert refusal(bytes(content)) == NO_TABLE
        elif at >= 10:
            assert refusal(bytes(content)) == DAMAGED


def test_a_table_that_is_cut_short_or_has_more_after_it_is_refused(compiled):
    content = compiled.content
    assert {refusal(content[:length]) for length in range(len(content))} == {NO_TABLE, DAMAGED}
    assert refusal(content + b"\0") == DAMAGED


def test_a_source_is_not_taken_for_a_table():
    assert refusal(SOURCE.encode()) == NO_TABLE


@pytest.mark.parametrize("number", [0, 2, 257])
def test_another_format_is_refused_by_its_number(compiled, number):
    body = compiled.content[:8] + struct.pack("<H", number) + compiled.content[10:-4]
    assert refusal(sealed(body)) == f"the logic table's format is {number}, and this reads 1"


def test_a_large_table_is_read_whole_but_never_held_whole():
    equations = "\n".join(f"ASSIGN I * J + ~I * K + J * ~K TO V{n};" for n in range(400))
    source = f"""PROGRAM P; INTERFACE LOCAL INPUT WORD: I, J, K; VAR {names("V", 400)};
        BEGIN {equations} END"""
    content, pieces = compile_text(source).content, []

    class File:
        def __len__(self):
            return len(content)

        def __getitem__(self, span):
            assert 0 <= span.start <= span.stop <= len(content)
            pieces.append(span.stop - span.start)
            return content[span]

    table = Table(File())
    sections = [table.code, table.starts, table.uses, table.first_uses]
    sections += [table.timers, table.inputs, table.outputs, table.stations]
    packed = b"".join(struct.pack(f"<H{len(words)}H", len(words), *words) for words in sections)
    assert content[:-4].endswith(packed)
    assert max(pieces) < len(content) / 4
