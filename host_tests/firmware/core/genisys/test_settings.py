"""A unit's settings, against the table under "Settings" in docs/genisys.md."""

import pytest

from sparecard.genisys.logic.compiler import compile_text
from sparecard_core import ConfigError
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.unit import Unit

RATES = (50, 75, 110, 134, 150, 300, 600, 1200, 1800, 2400, 3600, 4800, 7200, 9600)

# Each has its default, its least value and its greatest.
DOCUMENTED = {
    "station": (1, 1, 255),
    "slave_baud": (1200, 50, 9600),
    "delivery_ms": (70, 10, 4 * 60_000),
    "pulsed_words": (0, 0, 2**16 - 1),
    "absent_outputs": (0, 0, 16),
    "absent_inputs": (0, 0, 16),
    "empty_words": (0, 0, 2**16 - 1),
    "parity": (0, 0, 2),
    "stop_bits": (1, 1, 2),
    "key_on_bits": (0, 0, 60),
    "key_off_bits": (0, 0, 60),
    "constant_carrier": (0, 0, 1),
    "half_duplex": (0, 0, 1),
    "repeats": (2, 0, 15),
    "master_timeout_ms": (5000, 100, 10 * 60_000),
    "escape_crc": (1, 0, 1),
    "checkback": (0, 0, 1),
    "common_control": (0, 0, 1),
    "port_test": (0, 0, 3),
}


def table(switches=""):
    """Compile a program that has both ports, two output words and three input words."""
    source = f"""{switches} PROGRAM YARD; INTERFACE LOCAL OUTPUT WORD: A; OUTPUT WORD: B;
        INPUT WORD: I; INPUT WORD: J; INPUT WORD: K; MASTER ADDRESS: 1 INPUT: M;
        SLAVE ADDRESS: 0 INPUT: S; BEGIN ASSIGN I TO A, B; END"""
    return compile_text(source).table


def refusal(**changes):
    with pytest.raises(ConfigError) as caught:
        Unit(table(), Settings(changes), 0)
    return str(caught.value)


def test_each_setting_has_its_default():
    defaults = {name: getattr(Settings(), name) for name in DOCUMENTED}
    assert defaults == {name: row[0] for name, row in DOCUMENTED.items()}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_each_setting_takes_both_ends_of_its_range_and_nothing_beyond(name):
    _, least, greatest = DOCUMENTED[name]
    for value in (least, greatest):
        assert getattr(Settings({name: value}), name) == value
    for value in (least - 1, greatest + 1):
        wanted = f"{name} must be a whole number from {least} to {greatest}"
        assert refusal(**{name: value}) == wanted


@pytest.mark.parametrize("changes", [None, {"station": 2}, {"crc_seed": -1}])
def test_an_automatic_seed_is_ffff_and_then_0(changes):
    settings = Settings(changes)
    assert (settings.crc_seed, settings.other_seed) == (0xFFFF, 0)


@pytest.mark.parametrize("seed", [0, 1, 0xFFFF])
def test_a_seed_that_is_given_is_the_only_one(seed):
    settings = Settings({"crc_seed": seed})
    assert (settings.crc_seed, settings.other_seed) == (seed, seed)


def test_a_seed_has_16_bits():
    assert refusal(crc_seed=0x10000) == "crc_seed must be a whole number from -1 to 65535"


def test_a_rate_must_be_one_that_the_switch_has():
    assert tuple(Settings({"slave_baud": rate}).slave_baud for rate in RATES) == RATES
    assert refusal(slave_baud=1201) == f"slave_baud must be one of {str(RATES)[1:-1]}"


@pytest.mark.parametrize("parity", [1, 2])
def test_two_stop_bits_are_refused_with_parity(parity):
    assert refusal(parity=parity, stop_bits=2) == "stop_bits must be 1 where there is parity"


@pytest.mark.parametrize(
    ("switches", "rates"),
    [("", (1200, 300)), ("%$M0\\ %$SE\\", (300, 9600)), ("%$M1\\ %$S2\\", (50, 75))],
)
def test_the_cards_rate_gives_way_to_the_programs(switches, rates):
    unit = Unit(table(switches), Settings({"slave_baud": 300}), 0)
    assert (unit.master_port.baud, unit.slave_port.baud) == rates


@pytest.mark.parametrize(
    ("changes", "boards"),
    [
        ({}, (2, 3)),
        ({"absent_outputs": 1, "pulsed_words": 0b11}, (1, 3)),
        ({"absent_inputs": 1}, (2, 2)),
        ({"absent_outputs": 2, "absent_inputs": 3}, (0, 0)),
    ],
)
def test_absent_words_have_no_boards(changes, boards):
    assert Settings(changes).boards(table()) == boards


def test_a_setting_for_a_word_that_the_program_lacks_is_refused():
    assert refusal(absent_outputs=3) == "absent_outputs is more than the 2 words that YARD has"
    assert refusal(absent_inputs=4) == "absent_inputs is more than the 3 words that YARD has"
    assert refusal(pulsed_words=0b100) == "pulsed_words has a bit for a word that YARD lacks"
