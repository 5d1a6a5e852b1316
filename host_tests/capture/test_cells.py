"""Levels in words, hex with no 0x and thousands separators are read, or else named."""

import pytest

from host_tests.capture.test_forms import sent
from host_tests.capture.test_tables import LEVELS, LINE, SENT, changes_only, read, sampled, table
from testbed.captures import dam_line


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def grouped(value, thousands, decimal="", places=0):
    return f"{value:_.{places}f}".replace(".", decimal).replace("_", thousands)


def in_words(head, row, words):
    return table(head, lambda t, level, **_: row.format(t=t, word=words.split()[level]))


def packed(head, row, low, high, levels=LEVELS):
    return table(head, lambda t, level, **_: row.format(t=t, word=(low, high)[level]), levels)


LAYOUTS = {
    **{
        words: in_words("Time [s],RX\n", "{t:.4f},{word}", words)
        for words in ("L H", "l h", "Low High", "LO HI", "FALSE TRUE", "False True")
    },
    "German words": in_words("Zeit (s);A\n", "{t:.4f};{word}", "FALSCH WAHR").replace(".", ","),
    "words with no times": in_words("Sample rate: 10 kHz\nA,B\n", "{word},L", "L H"),
    "words with no headings": in_words("", "{t:.4f}\t{word}", "low high"),
    "headings that are words for levels": table("Time [s],H,L\n", "{t:.4f},{level},0"),
    "hex": packed("Time [s],Data\n", "{t:.4f},{word}", "C2", "CA"),
    "hex in German": packed("Zeit (s);Daten\n", "{t:.4f};{word}", "c2", "ca").replace(".", ","),
    "hex that is half digits": packed("t [s],Port\n", "{t:.4f},{word}", "0008", "000A"),
    "hex with one digit": packed("t [s],Port\n", "{t:.4f},{word}", "B", "F"),
    "hex like an exponent": packed("t [s],Port\n", "{t:.4f},{word}", "00E1", "00F1"),
    "hex with 32 bits": packed("t [s],Port\n", "{t:.4f},{word}", "C005C104", "C005C105"),
    "hex in quotes": packed('"Time","Port"\n', '"{t:.4f}","{word}",', "C2", "CA"),
    "two ports in hex": packed("Time,P1,P2\n", "{t:.4f},{word},05", "C2", "CA"),
    "hex with no times": packed("Sample rate: 10 kHz\nPort\n", "{word}", "FE", "FF"),
    "hex whose letters come late": packed(
        "t [s],Port\n", "{t:.4f},{word}", "1C", "14", [1] * 500 + LEVELS
    ),
    "a byte in each row": "Time,Data\n"
    + "".join(f"{n / 100},{byte:02X}\n" for n, byte in enumerate(b"".join(LINE.frames))),
    **{
        f"thousands like {grouped(1000, *marks)}": table(
            "Time [us];RX\n", lambda us, level, marks=marks, **_: f"{grouped(us, *marks)};{level}"
        )
        for marks in ((",",), (".",), ("'",), ("\xa0",), (" ",), (",", ".", 1), (".", ",", 2))
    },
    "quoted millions": table("Time [ns],RX\n", lambda us, level, **_: f'"{us * 1000:,}",{level}'),
    "a count that passes 999 late": table(
        "Sample rate: 10 kHz\nSample,RX\n", '"{n:,}",{level}', [1] * 500 + LEVELS
    ),
    "millivolts": table(
        "t [s]\tA [mV]\n", lambda t, v, **_: f"{t:.4f}\t{(v + 9.2) * 200 + 20:,.0f}"
    ),
    "three decimals": table("t [ms],RX\n", lambda ms, level, **_: f"{ms + 130:.3f},{level}"),
    "decimals without their last zeros": changes_only("t [s],RX\n", "{t:g},{level}", start=1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_way_to_write_a_cell_gives_the_messages_that_were_sent(path, layout):
    good, bad, result = read(path, LAYOUTS[layout])
    assert (good, bad, result.exit_code) == (SENT, [], 0), result.stderr
    assert "coarse" not in result.stderr


def test_padded_hex_with_no_letters_has_its_own_bits(path):
    other = dam_line(1, 5)
    words = [one << 4 | two << 5 for one, two in zip(LEVELS, sampled(other), strict=True)]
    text = table("t [s],Port\n", "{t:.4f},{level:04X}", words)
    assert read(path, text, "--channel", "D5")[0] == sent("dam", other)


WIDE = changes_only("t [s],Port\n", "{t:.6f},FFFFFFF{level}")  # or four bytes in each row


def test_wide_hex_is_read_as_packed_channels_when_that_is_asked_for(path):
    assert read(path, WIDE, "--format", "csv")[:2] == (SENT, [])


REFUSED = {
    "packed channels, --format csv": WIDE,
    "'ein' is neither": in_words("Time [s],RX\n", "{t:.4f},{word}", "ein ein"),
    "thousands separator": table("Time [us],RX\n", "{us:,},{level}"),
    "no thousands separator": table(
        "Sample rate: 10 kHz\nSample,RX\n", "{n:,},{level}", [1] * 500 + LEVELS
    ),
    "if those are thousands": table(
        "Time [us];RX\n", lambda us, level, **_: f"{us + 5000:,};{level}"
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_names_the_true_cause(path, cause):
    result = read(path, REFUSED[cause])[2]
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
