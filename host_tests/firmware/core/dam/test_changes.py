"""The sender's memory of changes, against a model that keeps each word's history."""

import random

import pytest

from host_tests.support.wrapping import SECOND, WRAP, near_the_wrap
from sparecard_core.dam.changes import CHATTER, FRESH, REPEAT, Changes


def known_at_0(*addresses, twice=False):
    changes = Changes(twice)
    for address in addresses:
        changes.read(address, 0, False, 0)
    return changes


def waiting(changes):
    return list(changes.queue[: changes.count])


def test_a_first_sight_of_a_word_is_a_change_only_if_it_is_flagged():
    changes = Changes()
    changes.read(1, 5, False, 0)
    changes.read(2, 6, True, 0)
    assert waiting(changes) == [2]
    assert (changes.take(1), changes.take(2), changes.count) == (5, 6, 0)


def test_every_word_can_wait_at_once():
    changes = known_at_0(*range(64))
    for address in range(64):
        changes.read(address, 1, True, 0)
    assert (waiting(changes), changes.fresh) == (list(range(64)), 64)
    assert list(changes.rank) == [FRESH] * 64


@pytest.mark.parametrize(
    ("states", "sent"),
    [
        pytest.param([1, 3, 7], [7], id="contacts that close go together"),
        pytest.param([1, 0], [1, 0], id="a press is kept"),
        pytest.param([1, 2], [1, 2], id="a press is kept beside a closure"),
        pytest.param([1, 0, 1], [1], id="a bounce is dropped"),
    ],
)
@pytest.mark.parametrize("rest", [0, 0x7F])
def test_what_is_sent_of_states_that_come_before_a_message_can_go(states, sent, rest):
    changes = Changes()
    changes.read(9, rest, False, 0)
    for state in states:
        changes.read(9, state ^ rest, True, 0)
    assert [changes.take(9) ^ rest for _ in sent] == sent
    assert changes.count == 0


@pytest.mark.parametrize(
    ("chattered", "still_us", "rank"),
    [
        (False, 1, REPEAT),
        (False, SECOND - 1, REPEAT),
        (False, SECOND, FRESH),
        (True, 99_999, CHATTER),
        (True, 100_000, REPEAT),
        (True, SECOND, FRESH),
    ],
)
def test_a_words_rank_rises_with_the_time_that_it_has_been_still(chattered, still_us, rank):
    changes = known_at_0(9)
    for state in [1, 3] if chattered else [1]:
        changes.read(9, state, True, WRAP - 5)
    changes.take(9)
    changes.read(9, 7, True, (still_us - 5) % WRAP)
    assert changes.rank[9] == rank


def test_a_word_that_has_been_still_stays_so_when_the_ticks_come_round():
    changes = known_at_0(9)
    changes.read(9, 1, True, 0)
    changes.take(9)
    changes.read(9, 1, False, 2 * SECOND)
    changes.read(9, 0, True, 5)
    assert changes.rank[9] == FRESH


class Word:
    """Sends the latest state that still has every change of the first that is unsent."""

    def __init__(self, copies):
        self.copies = copies
        self.latest = self.sent = self.due = 0

    def read(self, state):
        self.latest = state
        unsent = [bit for bit in (1, 2, 4) if self.due & bit != self.sent & bit]
        if all(state & bit == self.due & bit for bit in unsent):
            self.due = state

    def send(self):
        self.sent, self.due = self.due, self.latest
        return [self.sent] * self.copies


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("seed", range(8))
def test_with_any_reads_changes_wait_in_order_and_no_press_is_lost(seed, copies):
    rng = random.Random(seed)
    words = {address: Word(copies) for address in (0, 1, 17, 62, 63)}
    changes = known_at_0(*words, twice=copies == 2)
    now = near_the_wrap(rng)
    queue = []
    for _ in range(300):
        now += rng.choice([0, 10_000, 300_000])
        address = rng.choice(list(words))
        word = words[address]
        if rng.random() < 0.6:
            word.read(rng.randrange(8))
            changes.read(address, word.latest, rng.random() < 0.5, now % WRAP)
        elif address in queue:
            queue.remove(address)
            assert [changes.take(address) for _ in range(copies)] == word.send()
        else:
            assert changes.take(address) == word.latest
        if word.due != word.sent and address not in queue:
            queue.append(address)
        assert waiting(changes) == queue
        assert {address for address in words if changes.rank[address]} == set(queue)
        assert changes.fresh == changes.rank.count(FRESH)
