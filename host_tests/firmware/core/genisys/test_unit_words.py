"""A unit's local words: held, pulsed and empty, as docs/genisys.md has them under "Settings"."""

import random
from array import array

import pytest

from host_tests.support.genisys import names
from host_tests.support.wrapping import WRAP
from sparecard.genisys.logic.compiler import compile_text
from sparecard_core.genisys.settings import Settings
from sparecard_core.genisys.unit import Unit

WORDS = range(3)


class Copier:
    """A unit whose three output words each follow an input word. Its clock is about to wrap."""

    def __init__(self, switches="", **settings):
        outputs = " ".join(f"OUTPUT WORD: {names(f'O{word}.', 16)};" for word in WORDS)
        inputs = " ".join(f"INPUT WORD: {names(f'I{word}.', 16)};" for word in WORDS)
        copies = "\n".join(f"ASSIGN I{w}.{n} TO O{w}.{n};" for w in WORDS for n in range(16))
        source = f"{switches} PROGRAM P; INTERFACE LOCAL {outputs} {inputs} BEGIN {copies} END"
        self.now = WRAP - 20_000
        self.unit = Unit(compile_text(source).table, Settings(settings), self.now)

    def wait(self, microseconds):
        """Return the output words, and keep the pause that the unit asks for."""
        self.now += microseconds
        for _ in range(10):
            self.pause = self.unit.update(self.now % WRAP)
            if self.pause:
                return list(self.unit.outputs)
        pytest.fail("The logic has not come to rest.")

    def give(self, *words):
        self.unit.take_inputs(array("H", words))
        return self.wait(0)


def test_held_words_follow_the_logic_and_say_when_they_have_moved():
    copier, chance, before = Copier(), random.Random(0), [0, 0, 0]
    assert (list(copier.unit.outputs), copier.unit.outputs_moved) == (before, False)
    for _ in range(40):
        words = [chance.randrange(1 << 16) if chance.random() < 0.3 else word for word in before]
        assert copier.give(*words) == copier.wait(500_000) == words
        assert copier.unit.outputs_moved == (words != before)
        copier.unit.outputs_moved, before = False, words


def test_it_takes_no_more_inputs_until_the_logic_has_read_the_last():
    copier = Copier()
    assert copier.unit.can_take_inputs()
    copier.unit.set_word(1, 0x8001)
    assert not copier.unit.can_take_inputs()
    assert copier.wait(0) == [0, 0x8001, 0]
    assert copier.unit.can_take_inputs()


@pytest.mark.parametrize("word", WORDS)
@pytest.mark.parametrize("valid_byte", [0, 1])
def test_a_word_is_withheld_while_either_of_its_bytes_is_invalid(word, valid_byte):
    copier = Copier()
    for byte in set(range(6)) - {2 * word + 1 - valid_byte}:
        copier.unit.inbox.put(byte, 0xFF)
    assert copier.wait(0) == [0 if each == word else 0xFFFF for each in WORDS]


@pytest.mark.parametrize("empty", WORDS)
def test_the_inputs_of_an_empty_word_stay_invalid(empty):
    copier = Copier(empty_words=1 << len(WORDS) + empty)
    assert copier.give(7, 7, 7) == [0 if word == empty else 7 for word in WORDS]


def test_an_empty_output_word_costs_no_input():
    assert Copier(empty_words=0b111).give(1, 2, 3) == [1, 2, 3]


@pytest.mark.parametrize(
    ("switches", "settings", "ms"),
    [("", {}, 70), ("", {"delivery_ms": 500}, 500), ("%$O2\\", {"delivery_ms": 500}, 30)],
)
def test_a_pulsed_word_is_driven_for_the_delivery_time_and_the_rest_are_held(
    switches, settings, ms
):
    copier = Copier(switches, pulsed_words=6, **settings)
    assert copier.give(0x1234, 0x8765, 0x0FF0) == [0x1234, 0x8765, 0x0FF0]
    assert copier.pause == 1000 * ms
    assert copier.wait(1000 * ms - 1) == [0x1234, 0x8765, 0x0FF0]
    assert copier.pause == 1
    copier.unit.outputs_moved = False
    assert copier.wait(1) == [0x1234, 0, 0]
    assert copier.unit.outputs_moved
    assert copier.give(0x4321, 0x8765, 0x0FF0) == copier.wait(900_000) == [0x4321, 0, 0]


@pytest.mark.parametrize("word", WORDS)
def test_changes_during_a_pulse_each_get_a_whole_pulse_after_it(word):
    def only(value):
        return [value if each == word else 0 for each in WORDS]

    copier = Copier(pulsed_words=7)
    copier.give(*only(1))
    copier.wait(30_000)
    for value in (0x0301, 0x0001, 0x0005):
        assert copier.give(*only(value)) == only(1)
    assert copier.wait(40_000) == copier.wait(69_999) == only(0x0301)
    assert copier.wait(1) == copier.wait(69_999) == only(0x0005)
    assert copier.wait(1) == only(0)


def test_pulsed_words_are_delivered_side_by_side_and_each_keeps_its_own_time():
    copier = Copier(pulsed_words=7)
    copier.give(0, 0, 0)
    copier.wait(70_000)
    for words in ([0, 1, 0], [0, 1, 0x200], [3, 1, 0x200]):
        assert copier.give(*words) == copier.wait(10_000) == words
    for pause, words in ((40_000, [3, 0, 0x200]), (10_000, [3, 0, 0]), (10_000, [0, 0, 0])):
        assert copier.pause == pause
        assert copier.wait(pause) == words
    copier.wait(0)
    assert copier.pause > 70_000


def test_a_flasher_in_one_pulsed_word_leaves_room_in_the_queue_of_another():
    copier = Copier(pulsed_words=7)
    copier.give(0, 0, 0)
    for state in (1, 0) * 4:
        copier.give(state, 0, 0)
    for state in (1, 0) * 2:
        copier.give(0, state, 2 * state)
    assert [copier.wait(70_000) for _ in range(5)] == [[1, 1, 2], [0, 0, 0]] * 2 + [[0, 0, 0]]
