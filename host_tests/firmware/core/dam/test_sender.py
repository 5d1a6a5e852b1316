"""What a control card sends, against the rules under "Sending" and "Confirming" in docs/dam.md."""

import itertools
import random

import pytest

from host_tests.support.dam_sending import IDLE, Sending
from host_tests.support.frames import BLOCK_US, MESSAGE_US
from host_tests.support.wrapping import SECOND


def settled(cards, **settings):
    """Start a card, and stop just after the data of word A of the first card."""
    sending = Sending(cards, **settings)
    sending.run(1.3)
    sending.send_until_data_of(2 * cards[0])
    return sending


def delay_of(sending, address, changed_at):
    """Find how long after its change a word's present state was wholly on the line."""
    state = (address, sending.bus.words[address])
    times = [m.time for m in sending.messages if m.time > changed_at and m[1:] == state]
    return times[0] + BLOCK_US - changed_at


@pytest.mark.parametrize("cards", [[0], [31], [3, 4, 17], range(32)])
def test_a_scan_is_all_a_words_then_all_b_words_then_an_idle_block(cards):
    scan = [block for word in (0, 1) for card in cards for block in (0xC0 + 2 * card + word, 0)]
    assert Sending(cards).send(3 * len(scan) + 3) == [IDLE, *scan] * 3


def test_a_lone_change_goes_at_the_next_block_and_the_scan_carries_on():
    sending = settled(range(8))
    sending.set(13, 5)
    assert sending.send(6) == [0xCD, 5, 0xC2, 0, 0xC4, 0]


def test_a_change_breaks_in_after_an_address_whose_word_is_then_sent_again():
    sending = settled(range(8))
    assert sending.send() == [0xC2]
    sending.set(13, 5)
    assert sending.send(6) == [0xCD, 5, 0xC2, 0, 0xC4, 0]


def test_a_change_does_not_break_in_on_another():
    sending = settled(range(8))
    sending.set(13, 5)
    assert sending.send() == [0xCD]
    sending.set(0, 6)
    assert sending.send(3) == [5, 0xC0, 6]


def test_a_change_to_the_word_whose_turn_it_is_takes_that_turn():
    sending = settled(range(8))
    sending.set(13, 5)
    sending.set(2, 6)
    assert sending.send(6) == [0xC2, 6, 0xCD, 5, 0xC4, 0]


def test_a_brief_press_is_sent_closed_and_then_open():
    sending = settled(range(8))
    sending.set(13, 1)
    sending.set(13, 0)
    assert sending.send(5) == [0xCD, 1, 0xCD, 0, 0xC2]


@pytest.mark.parametrize("turn", [1, 9, 30])
def test_of_words_that_were_still_that_whose_turn_is_furthest_off_goes_first(turn):
    sending = settled(range(32))
    sending.send(2 * (turn - 1) + 64 * 2 + 1)
    words = [2 * ((turn + ahead) % 32) + 1 for ahead in (31, 30, 20, 2, 1, 0)]
    for word in sorted(words):
        sending.set(word, 1)
    assert sending.send(12)[::2] == [0xC0 + word for word in words]


def test_still_words_go_first_then_those_that_changed_lately_by_age_and_chatter_last():
    sending = settled(range(8))
    for word in (9, 11):
        sending.set(word, 1)
    sending.send(4)
    for word, value in [(7, 1), (7, 3), (7, 0)]:
        sending.set(word, value)
    assert sending.send(2) == [0xC7, 3]
    for word in (11, 9, 3):
        sending.set(word, 2)
    assert sending.send(8) == [0xC3, 2, 0xCB, 2, 0xC9, 2, 0xC7, 0]


@pytest.mark.parametrize("seed", range(12))
def test_up_to_14_words_at_once_each_arrive_within_100_ms_and_a_message_for_each_other(seed):
    rng = random.Random(seed)
    sending = settled(range(32))
    sending.send(rng.randrange(1, 130))
    words = rng.sample(range(64), rng.randint(2, 14))
    changed_at = sending.now
    for word in words:
        sending.set(word, rng.randrange(1, 128))
    sending.run(0.5)
    slowest = max(delay_of(sending, word, changed_at) for word in words)
    assert slowest <= 100_000 + (len(words) - 1) * MESSAGE_US


EVERY_WORD, A_WORDS, B_WORDS = range(64), range(0, 64, 2), range(1, 64, 2)


def slowest_of(words, blocks):
    sending = settled(range(32))
    sending.send(blocks)
    changed_at = sending.now
    for word in words:
        sending.set(word, 1)
    sending.run(3.5)
    check_the_scan(sending, range(32))
    return max(delay_of(sending, word, changed_at) for word in words)


@pytest.mark.parametrize("words", [EVERY_WORD, A_WORDS, B_WORDS])
@pytest.mark.parametrize("blocks", [1, 40, 64, 85, 108])
def test_every_word_at_once_or_the_same_word_of_every_card_keeps_to_that_rule(words, blocks):
    assert slowest_of(words, blocks) <= 100_000 + (len(words) - 1) * MESSAGE_US


@pytest.mark.parametrize(("words", "blocks"), [(A_WORDS, 50), (B_WORDS, 115)])
def test_late_in_their_own_round_the_last_of_them_can_take_a_scan(words, blocks):
    assert slowest_of(words, blocks) <= 100_000 + 64 * MESSAGE_US


@pytest.mark.parametrize("seed", range(8))
def test_a_still_word_arrives_within_100_ms_whatever_chatters(seed):
    rng = random.Random(seed)
    sending = settled(range(32))
    words = rng.sample(range(64), 16)
    chattering, still = words[: rng.randint(1, 8)], words[8:]
    for word in still:
        for block in range(rng.randint(40, 60)):
            changed_at = sending.now
            for other in chattering:
                sending.toggle(other)
                sending.set(other, rng.randrange(128))
            if block == 28:
                sending.set(word, 1)
                word_changed_at = changed_at
            sending.send()
        assert delay_of(sending, word, word_changed_at) <= 100_000


@pytest.mark.parametrize("seed", range(6))
def test_changes_that_come_one_hard_on_another_each_wait_at_most_100_ms(seed):
    rng = random.Random(seed)
    sending = settled(range(32))
    sending.send(rng.randrange(1, 130))
    for word in rng.sample(range(64), 64):
        sending.set(word, 1)
        assert sending.send_until_data_of(word) * BLOCK_US <= 100_000


def waits_of_a_run(sending, words, blocks_between):
    waits = []
    for word in words:
        sending.toggle(word)
        waits.append(sending.send_until_data_of(word))
        for _ in range(blocks_between):
            sending.send()
    return waits


def test_only_a_run_of_more_than_four_changes_is_spread_out():
    waits = waits_of_a_run(settled(range(32)), range(63, 43, -2), blocks_between=0)
    assert waits[:4] == [2] * 4
    assert waits[-3:] == [10] * 3


def test_a_run_of_changes_is_not_spread_out_on_a_bus_with_room_for_it():
    assert waits_of_a_run(settled(range(12)), range(23, 3, -2), blocks_between=0) == [2] * 10


def test_changes_with_two_messages_between_them_are_not_a_run():
    assert waits_of_a_run(settled(range(32)), range(63, 39, -2), blocks_between=4) == [2] * 12


def test_a_confirmed_change_goes_twice_with_an_idle_block_between():
    sending = settled(range(8), confirm=1)
    for word, turn in [(13, 0xC2), (13, 0xC4), (0, 0xC6)]:
        sending.toggle(word)
        change = [0xC0 + word, sending.bus.words[word]]
        assert sending.send(7) == [*change, IDLE, *change, turn, 0]


def test_a_confirmed_brief_press_goes_twice_closed_and_then_twice_open():
    sending = settled(range(8), confirm=1)
    sending.set(13, 1)
    sending.set(13, 0)
    assert sending.send(10) == [0xCD, 1, IDLE, 0xCD, 1, 0xCD, 0, IDLE, 0xCD, 0]


@pytest.mark.parametrize("seed", range(8))
def test_six_confirmed_words_at_once_each_go_twice_before_the_next(seed):
    rng = random.Random(seed)
    sending = settled(range(32), confirm=1)
    sending.send(rng.randrange(1, 130))
    words = rng.sample(range(64), 6)
    for word in words:
        sending.set(word, 1)
    sending.messages.clear()
    sending.send(11 + 5 * 5)
    changes = [message.address for message in sending.messages if message.data]
    twice = {first for first, second in itertools.pairwise(changes) if first == second}
    assert twice == set(words)


def check_the_scan(sending, cards):
    for card in cards:
        assert sending.longest_wait({2 * card, 2 * card + 1}) <= 900_000
        assert sending.longest_wait({2 * card}) <= 2 * SECOND
        assert sending.longest_wait({2 * card + 1}) <= 2 * SECOND


@pytest.mark.parametrize("confirm", [0, 1])
@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_inputs_do_the_scan_is_in_time_and_every_word_ends_right(seed, confirm):
    rng = random.Random(seed)
    cards = sorted(rng.sample(range(32), rng.choice([32, 32, 30, rng.randint(1, 28)])))
    sending = settled(cards, confirm=confirm)
    addresses = list(sending.bus.words)
    states = {address: {0} for address in addresses}
    for _ in range(8):
        pool = rng.choice([addresses, addresses[::2], addresses[1::2]])
        busy = rng.sample(pool, rng.choice([1, len(pool), rng.randint(1, len(pool))]))
        chance = rng.choice([0, 0.1, 1])
        for block in range(rng.randint(20, 130)):
            for address in busy if block == 0 else rng.choices(busy, k=rng.random() < chance):
                sending.set(address, rng.randrange(128))
                states[address].add(sending.bus.words[address])
            sending.send()
    sending.run(10 if confirm else 4)

    check_the_scan(sending, cards)
    assert all(message.data in states[message.address] for message in sending.messages)
    assert {message.address: message.data for message in sending.messages} == sending.bus.words
    idles = [place for place, block in enumerate(sending.blocks) if block == IDLE]
    assert max(b - a for a, b in itertools.pairwise(idles)) * BLOCK_US <= 4 * SECOND


@pytest.mark.parametrize("seed", range(6))
def test_cards_that_come_and_go_under_chatter_are_served_and_cost_no_other_its_scan_ok(seed):
    rng = random.Random(seed)
    movers = rng.sample(range(32), 3)
    fixed = [card for card in range(32) if card not in movers]
    sending = settled(fixed)
    for card in movers * 3:
        if 2 * card in sending.bus.words:
            sending.bus.pull(card)
        else:
            sending.bus.fit(card)
        for _ in range(rng.randint(80, 120)):
            sending.toggle(2 * rng.choice(fixed) + rng.randrange(2))
            sending.send()
    assert max(sending.longest_wait({2 * card, 2 * card + 1}) for card in fixed) < SECOND
    sending.messages.clear()
    sending.run(2)
    assert {message.address for message in sending.messages} == set(range(64))
