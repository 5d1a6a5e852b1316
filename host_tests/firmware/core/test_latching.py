"""No single error on the word cable drives a coil wrongly for longer than one pass."""

import itertools
import random
from array import array

import pytest

from host_tests.support.word_cables import CHECK, Boards
from sparecard_core import Missing
from sparecard_core.latching import CheckedBoards
from sparecard_core.word_chain import WordChain

OLD, NEW = (0x1234, 0x8001), (0x00FF, 0x8000)
PASS = 8 * (1 + 2 * 2 + 3)  # clocks, for two output boards and an input board


def started(outputs=2, inputs=1, contacts=(0x0F0F,)):
    cable = Boards(outputs, inputs, random.Random(0))
    cable.contacts[: len(contacts)] = contacts[:inputs]
    boards = CheckedBoards(WordChain(outputs, inputs, CHECK, 1), cable)
    boards.start()
    return boards, cable


def finish(boards):
    while boards.has_work:
        boards.step(False)


def write(boards, words):
    boards.set_outputs(array("H", words))
    finish(boards)


def flip(clock, stage):
    def upset(cable):
        cable.stages ^= (cable.clocks == clock) << stage

    return upset


def slip(clock, edges):
    return lambda cable: edges if cable.clocks == clock else None


def test_it_starts_with_every_output_off_and_the_inputs_read():
    boards, cable = started()
    assert ([words for _, words in cable.latches], list(boards.inputs)) == ([(0, 0)], [0x0F0F])
    assert (boards.has_work, list(boards.glitches.counts)) == (False, [0])


def test_new_outputs_go_round_twice_before_the_latch_and_once_after_it():
    boards, cable = started()
    began = cable.clocks
    write(boards, NEW)
    assert (cable.latches[1:], cable.clocks) == ([(began + 2 * PASS, NEW)], began + 3 * PASS)


def test_a_scan_latches_nothing_and_nor_do_outputs_that_have_not_changed():
    boards, cable = started()
    cable.contacts[0] = 0x0F0E
    changes = [boards.scan() for _ in range(3)]
    write(boards, (0, 0))
    assert (changes, boards.inputs[0], len(cable.latches)) == ([False, True, False], 0x0F0E, 1)


def test_write_returns_with_the_outputs_latched():
    boards, cable = started()
    boards.outputs[:] = array("H", NEW)
    boards.write()
    assert (cable.latches[-1][1], boards.has_work) == (NEW, False)


def single_errors(first, clocks):
    """Give a flip on each wire between boards, and a lost or extra edge, at every clock."""
    for clock in range(first, first + clocks):
        yield from (flip(clock, stage) for stage in (0, 16, 32, 56))
        yield from (slip(clock, edges) for edges in (0, 2))


def service(boards):
    """Do each kind of pass: a scan, a write, another scan and a refresh."""
    boards.scan()
    write(boards, NEW)
    boards.scan()
    boards.refresh()
    finish(boards)


def test_a_single_error_anywhere_is_put_right_within_one_pass():
    boards, cable = started()
    write(boards, OLD)
    first = cable.clocks
    service(boards)
    wrong_latches = 0
    for upset in single_errors(first, cable.clocks - first):
        boards, cable = started()
        write(boards, OLD)
        cable.upset = upset
        cable.latches.clear()
        service(boards)
        assert (cable.latches[-1][1], boards.inputs[0]) == (NEW, 0x0F0F)
        for (at, words), (mended_at, mended) in itertools.pairwise(cable.latches):
            if words != NEW:
                wrong_latches += 1
                assert (mended, mended_at - at) == (NEW, PASS)
    assert wrong_latches > 0  # nothing can prove the very pass that is latched


@pytest.mark.parametrize(("stage", "level"), [*itertools.product((0, 16, 32, 56), (0, 1))])
def test_a_wire_that_sticks_latches_nothing_and_restarts_the_card_at_the_eighth_error(stage, level):
    def stick(cable):
        cable.stages = cable.stages & ~(1 << stage) | level << stage

    boards, cable = started()
    cable.upset, began = stick, cable.clocks
    write(boards, NEW)
    assert cable.clocks - began == 3 * PASS  # and then the ports have their turn
    with pytest.raises(OSError, match="stopped answering"):
        for _ in range(5):
            boards.scan()
    assert (len(cable.latches), boards.glitches.counts[0]) == (1, 8)


@pytest.mark.parametrize("seed", range(5))
def test_in_steady_noise_the_outputs_that_rest_on_the_relays_are_right(seed):
    rng = random.Random(seed)
    boards, cable = started()
    for _ in range(60):
        words = rng.getrandbits(16), rng.getrandbits(16)
        cable.upset = flip(cable.clocks + rng.randrange(4 * PASS), rng.randrange(57))
        write(boards, words)
        boards.scan()
        assert (cable.latches[-1][1], boards.inputs[0]) == (words, 0x0F0F)
    assert boards.glitches.counts[0] > 20


@pytest.mark.parametrize("fitted", [(1, 1), (3, 1), (2, 0), (2, 2), (0, 0)])
def test_other_boards_are_refused_with_nothing_latched(fitted):
    cable = Boards(*fitted, random.Random(0))
    with pytest.raises(Missing, match="not 2 output and then 1 input"):
        CheckedBoards(WordChain(2, 1, CHECK, 1), cable).start()
    assert not cable.latches


@pytest.mark.parametrize(("inputs", "pieces"), [(25, 1), (26, 2), (60, 3)])
def test_a_long_chain_is_shifted_in_pieces(inputs, pieces):
    boards, cable = started(0, inputs)
    cable.contacts[-1] = 0x8001
    for changed in (False, True):
        steps = [(boards.step(not n), boards.in_mid_pass(), boards.has_work) for n in range(pieces)]
        assert steps == [(False, True, True)] * (pieces - 1) + [(changed, False, False)]
    assert boards.inputs[-1] == 0x8001


def test_a_card_with_no_boards_shifts_nothing():
    cable = Boards(0, 0, random.Random(0))
    boards = CheckedBoards(WordChain(0, 0, CHECK, 1), cable)
    boards.refresh()
    assert (boards.scan(), boards.has_work, boards.fitted, cable.clocks) == (False, False, False, 0)
