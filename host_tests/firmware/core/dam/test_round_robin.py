"""Whose turn it is, and how long a turn can wait."""

import random

import pytest

from host_tests.support.dam_buses import SCAN_ORDER
from host_tests.support.frames import BLOCK_US, MESSAGE_US
from host_tests.support.wrapping import SECOND, WRAP, near_the_wrap
from sparecard_core.dam.round_robin import RoundRobin, following

# A turn's data must start within 900 ms, after its address, an idle block and one to spare.
TURN_US = 900_000 - 3 * BLOCK_US
ROUND_US = 32 * MESSAGE_US


class Scan:
    """Takes turns as a control card does. The round robin starts at time 0."""

    def __init__(self, cards):
        self.cards = cards
        self.round_robin = RoundRobin(0)

    def begin(self):
        onward = SCAN_ORDER[SCAN_ORDER.index(self.round_robin.cursor) :] + SCAN_ORDER
        reached = next(address for address in onward if address // 2 in self.cards)
        self.round_robin.begin_turn(reached, self.round_robin.due_word(reached))
        return self.round_robin.turn

    def turn(self, now, stand_in=False):
        word = self.begin() ^ stand_in
        self.round_robin.end_turn(word, now % WRAP)
        return word


def test_scan_order_is_the_even_addresses_then_the_odd_and_round_again():
    assert [following(address) for address in SCAN_ORDER] == [*SCAN_ORDER[1:], 0]


def test_an_idle_block_is_owed_at_the_start_and_for_each_scan():
    scan = Scan([0, 31])
    owed = []
    for _ in range(8):
        scan.turn(0)
        owed.append(scan.round_robin.idles_owed)
    assert owed == [1, 1, 1, 2, 2, 2, 2, 3]


def test_at_the_start_cards_count_as_served_a_message_apart_in_a_full_round_before():
    scan = Scan([0, 5, 31])
    for place in (1, 2, 3):
        scan.begin()
        assert scan.round_robin.slack(0) == TURN_US - ROUND_US + place * MESSAGE_US
        scan.round_robin.end_turn(scan.round_robin.turn, 0)


@pytest.mark.parametrize("card", [0, 31])
def test_a_bus_that_comes_back_from_silence_starts_afresh(card):
    scan = Scan([card])
    scan.turn(0)
    scan.round_robin.nobody_answers(60 * SECOND)
    scan.begin()
    assert scan.round_robin.slack(60 * SECOND) == TURN_US - ROUND_US + MESSAGE_US


def test_a_card_that_is_put_back_takes_the_place_behind_the_card_before_it():
    scan = Scan([2, 7])
    scan.turn(0)
    scan.turn(0)
    scan.cards = [2]
    scan.turn(SECOND)
    scan.turn(2 * SECOND)
    scan.cards = [2, 7]
    assert scan.begin() == 14
    assert scan.round_robin.slack(2 * SECOND) == TURN_US - SECOND + MESSAGE_US


def test_a_stand_in_makes_a_cards_words_trade_rounds_and_another_trades_them_back():
    scan = Scan([3, 4])
    stand_ins = [True, False, False, False, False, False, True, False, False, False]
    assert [scan.turn(0, stand_in) for stand_in in stand_ins] == [7, 8, 6, 9, 7, 8, 7, 9, 6, 8]


def test_a_word_can_be_passed_over_only_if_a_full_round_would_still_leave_it_in_time():
    scan = Scan([3])
    scan.turn(0)
    scan.turn(SECOND // 2)
    scan.begin()
    too_late = 2 * SECOND - ROUND_US - 6 * BLOCK_US
    assert scan.round_robin.can_stand_in(too_late - 1)
    assert not scan.round_robin.can_stand_in(too_late)


@pytest.mark.parametrize("first_turn", [0, 1])
def test_a_word_that_was_passed_over_hurries_the_cards_ahead_of_it(first_turn):
    scan = Scan([0, 9, 31])
    for _ in range(first_turn):
        scan.turn(0)
    for now in [0] * 3 + [SECOND // 2] * 3:
        scan.turn(now)
    now = 1_300_000
    scan.turn(now, stand_in=True)
    for ahead in (2, 1, 0):
        scan.begin()
        word_slack = 2 * SECOND - 3 * BLOCK_US - now - ahead * MESSAGE_US
        card_slack = TURN_US - (now - SECOND // 2) if ahead else TURN_US
        assert scan.round_robin.slack(now) == min(word_slack, card_slack)
        scan.round_robin.end_turn(scan.round_robin.turn, now)


@pytest.mark.parametrize("seed", range(12))
def test_however_the_slack_is_spent_every_card_and_word_is_in_time(seed):
    rng = random.Random(seed)
    scan = Scan(rng.sample(range(32), rng.choice([32, 32, rng.randint(1, 31)])))
    now = near_the_wrap(rng)
    scan.round_robin = round_robin = RoundRobin(now % WRAP)
    card_sent_at, word_sent_at = {}, {}
    for _ in range(400):
        word = scan.begin()
        slack = round_robin.slack(now % WRAP)
        now += max(0, rng.choice([0, 0, 0, slack // 3, slack - MESSAGE_US]))
        if rng.random() < 0.3 and round_robin.can_stand_in(now % WRAP):
            word ^= 1
        now += MESSAGE_US
        round_robin.end_turn(word, now % WRAP)
        assert now - card_sent_at.get(word // 2, now) <= 900_000
        assert now - word_sent_at.get(word, now) <= 2 * SECOND
        card_sent_at[word // 2] = word_sent_at[word] = now
    assert len(word_sent_at) == 2 * len(scan.cards)
