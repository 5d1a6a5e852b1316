"""A profile spells words as the peers do, and one that cannot work is refused."""

import random

import pytest

from host_tests.support.e2_core import ASSUMED, UNUSUAL, number, spoilt
from sparecard_core import ConfigError
from sparecard_core.e2.profile import BAD, Layout, Profile

DIALECTS = pytest.mark.parametrize("dialect", [ASSUMED, UNUSUAL], ids=["assumed", "unusual"])
COMMANDS = ["poll", "display", "switch", "transmit", "turnaround"]
SECOND_WORDS = ["which_display", "which_switch", "pattern"]


def refusal(**changes):
    with pytest.raises(ConfigError) as raised:
        Profile(ASSUMED.given | changes)
    return str(raised.value)


@DIALECTS
def test_every_kind_of_word_is_built_and_read_as_the_peers_do_it(dialect):
    rng, profile = random.Random(1), dialect.core
    for kind, spelling in 5 * list(dialect.given["words"].items()):
        layout, letters = getattr(profile, kind), spelling.lower()
        widths = {letter: letters.count(letter) for letter in sorted(set(letters) - set("01x "))}
        fields = {letter: rng.getrandbits(width) for letter, width in widths.items()}
        theirs, ours = dialect.peer.encode(kind, **fields), layout.bits
        for letter, value in fields.items():
            ours |= layout.put(letter, value)
            assert layout.get(letter, number(theirs[:17])) == value
            assert layout.most(letter) == 2 ** widths[letter] - 1
        assert profile.encode(ours) == number(theirs)
        assert profile.decode(dialect.frame(theirs)) == ours


@DIALECTS
def test_a_word_fits_unless_a_fixed_bit_is_wrong(dialect):
    for kind, spelling in dialect.given["words"].items():
        layout, right = getattr(dialect.core, kind), number(dialect.word(kind)[:17])
        fitting = [layout.fits(right ^ 1 << place) for place in range(17)]
        assert fitting == [letter not in "01" for letter in spelling.replace(" ", "")]
        assert layout.fits(right) and not layout.fits(BAD)


@DIALECTS
def test_stations_are_counted_from_the_first_address(dialect):
    for station in (1, 2, 32):
        theirs = number(dialect.word("poll", station)[:17])
        assert dialect.core.to(dialect.core.poll, station) == theirs
        assert dialect.core.station(dialect.core.poll, theirs) == station


def test_a_wrong_bit_anywhere_after_the_first_space_makes_a_bad_word():
    poll = UNUSUAL.word("poll", 3)
    assert {UNUSUAL.core.decode(UNUSUAL.frame(poll) ^ 1 << bit) for bit in range(28)} == {BAD}
    assert ASSUMED.core.decode(ASSUMED.frame(spoilt(poll))) < 0


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("bit_rate", 50, 2400),
        ("polynomial", 0b1000_0001, 0b1111_1111),
        ("inversion", 0, 0b111_1111),
        ("first_address", 0, 256 - 32),
        ("reply_ms", 20, 10_000),
        ("closure_ms", 20, 60_000),
    ],
)
def test_a_number_is_taken_up_to_the_limits_that_its_refusal_gives(name, least, most):
    for value in (least, most):
        assert getattr(Profile(ASSUMED.given | {name: value}), name) == value
    for value in (least - 1, most + 1):
        assert refusal(**{name: value}) == f"{name} must be from {least} to {most}"


@pytest.mark.parametrize("rate", [50, 600, 1200, 2400])
def test_a_word_lasts_thirty_and_a_half_bits(rate):
    word_us = Profile(ASSUMED.given | {"bit_rate": rate}).word_us
    assert (word_us, type(word_us)) == (int(30.5e6 / rate), int)


@pytest.mark.parametrize(
    ("letter", "least", "most"),
    [
        ("s", 5, 8),
        ("d", 6, 16),
        ("k", 1, 16),
        ("p", 1, 16),
        ("o", 1, 4),
        ("a", 6, 6),
        ("r", 1, 1),
        ("c", 1, 1),
        ("i", 1, 1),
        ("v", 16, 16),
    ],
)
def test_a_field_that_is_too_narrow_or_too_wide_is_refused(letter, least, most):
    for width in (least, most):
        assert Layout("it", (letter * width).ljust(17, "x"), letter).most(letter) == 2**width - 1
    wanted = least if least == most else f"{least} to {most}"
    for width in (least - 1, most + 1):
        with pytest.raises(ConfigError, match=f"^it needs {wanted} of {letter}$"):
            Layout("it", (letter * width).ljust(17, "x"), letter)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"polynomial": 0b1100_0110}, "polynomial must end in + 1"),
        ({"poll": "010 SSSSSSSS 1001010"}, "poll has 18 bits, and a word has 17"),
        ({"alarms": "1 aaaaaa 00000000k r"}, "alarms may have only 0, 1, x, a, r"),
        ({"acknowledgement": "1" * 16 + "v"}, "acknowledgement may have only 0, 1, x"),
        ({"data": "1 VVVVVVVV vvvvvvvv"}, "data has both v and V"),
        ({"address": "100 xxxSSSSS c i OOOO"}, "address has too few of s for 32 stations"),
    ],
)
def test_a_refusal_begins_with_the_key_and_gives_the_cause(changes, message):
    assert refusal(**changes) == message


def test_five_bits_hold_32_stations_if_the_first_address_is_0():
    profile = Profile(ASSUMED.given | {"poll": "010 xxxSSSSS 100101", "first_address": 0})
    assert profile.station(profile.poll, profile.to(profile.poll, 32)) == 32


@pytest.mark.parametrize("bits", ["11111", "1111111", "011111", "111211", "11111X"])
def test_the_preparatory_bits_are_a_mark_and_five_more(bits):
    cause = "preparatory must be 1 for the half bit, and then five of 0 or 1"
    assert refusal(preparatory=bits) == cause


def test_no_word_from_the_central_may_pass_for_a_command_or_for_part_of_a_callup():
    """Each of two words has a fixed bit of its own, which the other is then made to ignore."""
    kinds = COMMANDS + SECOND_WORDS
    fields = dict.fromkeys(COMMANDS, "ssssss") | dict(
        zip(SECOND_WORDS, ["dddddd", "k", "p"], strict=True)
    )

    def spelt(kind, first="0", ignoring=None):
        code = ("x" if each == ignoring else str(int(each == kind)) for each in kinds)
        return (first + "".join(code) + fields[kind]).ljust(17, "x")

    apart = {kind: spelt(kind) for kind in kinds}
    for place, one in enumerate(kinds):
        for other in kinds[place + 1 :]:
            alike = apart | {one: spelt(one, ignoring=other), other: spelt(other, ignoring=one)}
            if one in COMMANDS:
                assert refusal(**alike) == f"{one} must differ from {other} in a fixed bit"
            else:  # the first word has said which second word is coming
                Profile(ASSUMED.given | alike)
        alike = apart | {one: spelt(one, first="1"), "address": "1" + "x" * 4 + "ssssss c i oooo"}
        assert refusal(**alike) == f"{one} must differ from address in a fixed bit"
        alike["address"] = "111 xx ssssss c i oooo"
        assert refusal(**alike) == f"{one} must differ from data in a fixed bit"
