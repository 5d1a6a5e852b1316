"""A remote sends callups and takes them in, as section 5 of the manual says."""

import random

import pytest

from host_tests.support.e2_core import (
    TIME_OUT_US,
    UNUSUAL,
    WORD_US,
    RemoteBench,
    callup,
    give,
    received,
    spoilt,
    word,
)

POLL, OTHER_POLL, TRANSMIT = word("poll", 7), word("poll", 8), word("transmit", 7)
# As data, this makes the same word as an address word for station 7.
LIKE_AN_ADDRESS = 7 << 6


@pytest.mark.parametrize("immediate", [0, 1])
def test_a_message_asks_at_each_poll_and_has_the_continue_bit_until_its_last_transfer(immediate):
    bench, values = RemoteBench(), list(range(0xF000, 0xF000 + 35))
    give(bench.device, 32, values, 13, immediate)
    for at, fields in ((0, {"c": 1}), (16, {"c": 1}), (32, {"i": immediate})):
        assert bench.ask(POLL) == [word("alarms", r=1)]
        assert bench.ask(word("transmit", 8)) == []
        assert bench.ask(TRANSMIT) == callup(32, values[at : at + 16], o=13, **fields)
    assert (bench.ask(POLL), bench.ask(TRANSMIT)) == ([word("alarms")], [])


def test_a_new_remote_has_nothing_to_transmit():
    assert RemoteBench().ask(TRANSMIT) == []


def test_a_callup_ends_at_sixteen_words():
    bench = RemoteBench()
    bench.hear(*callup(7, range(16), o=5))
    assert (received(bench.device), bench.device.totals[1]) == (list(range(16)), 5)
    bench.hear(word("data", v=LIKE_AN_ADDRESS), word("data"), OTHER_POLL)
    assert (received(bench.device), bench.errors()) == (list(range(16)), {})


@pytest.mark.parametrize("length", [1, 15])
@pytest.mark.parametrize("ending", ["command", "silence"])
def test_a_shorter_one_ends_at_the_next_command_or_when_the_line_falls_silent(length, ending):
    bench = RemoteBench()
    bench.hear(*callup(7, range(length)))
    pause = bench.wait(0)
    assert (received(bench.device), pause < TIME_OUT_US) == ([], True)
    if ending == "command":
        bench.hear(OTHER_POLL)
    else:
        bench.wait(pause)
    assert (received(bench.device), bench.errors()) == (list(range(length)), {})
    bench.hear(*callup(7, [99]), OTHER_POLL)
    assert received(bench.device) == [*range(length), 99]


def test_an_address_word_alone_delivers_nothing():
    bench = RemoteBench()
    bench.hear(word("address", 7, o=3, i=1))
    assert (bench.ask(TRANSMIT), list(bench.device.totals)) == ([], [0, 0])


@pytest.mark.parametrize("before", [0, 2])
def test_a_callup_with_a_bad_word_is_dropped_and_counted(before):
    bench = RemoteBench()
    bench.hear(*callup(7, range(before), i=1), spoilt(word("data")), word("data"))
    assert (bench.ask(TRANSMIT), received(bench.device)) == ([], [])
    assert bench.errors() == {"bad words": 1, "callups lost": 1}


@pytest.mark.parametrize(("gap", "kept"), [(WORD_US // 2, [1, 3]), (WORD_US, [])])
def test_a_callup_with_a_gap_that_a_word_would_fit_is_dropped_and_counted(gap, kept):
    bench = RemoteBench()
    bench.hear(*callup(7, [1]))
    bench.wait(gap)
    bench.hear(word("data", v=3), OTHER_POLL)
    assert (received(bench.device), bench.errors()) == (kept, {} if kept else {"callups lost": 1})


@pytest.mark.parametrize(
    "before",
    [
        [word("address", 8)],
        [spoilt(word("address", 8))],
        [word("data", v=0xFFFF)],
        [word("address", 8), word("which_switch")],
    ],
)
def test_data_for_another_station_is_not_taken_for_an_address_word(before):
    bench = RemoteBench()
    assert word("data", v=LIKE_AN_ADDRESS) == word("address", 7)
    bench.hear(OTHER_POLL, *before, *callup(7, [5]), OTHER_POLL)
    assert received(bench.device) == []


def test_a_callup_may_follow_the_second_word_of_another_stations_command():
    bench = RemoteBench()
    bench.hear(word("switch", 8), word("which_switch", k=7), *callup(7, [5]), OTHER_POLL)
    assert (received(bench.device), bench.errors()) == ([5], {})


@pytest.mark.parametrize("length", [1, 3, 16])
def test_with_nothing_to_send_an_immediate_reply_is_its_own_address_and_the_length(length):
    bench = RemoteBench()
    bench.hear(*callup(7, range(length), i=1, o=6))
    assert [bench.ask(TRANSMIT), bench.ask(TRANSMIT)] == [callup(7, [length], o=6), []]


def test_with_something_to_send_that_is_the_immediate_reply():
    bench = RemoteBench()
    give(bench.device, 2, [40, 41])
    bench.hear(*callup(7, [5], i=1))
    assert [bench.ask(TRANSMIT), bench.ask(TRANSMIT)] == [callup(2, [40, 41]), []]


@pytest.mark.parametrize("later", [callup(7, [6]), [*callup(7, [6], i=1), spoilt(word("data"))]])
def test_only_the_latest_callup_can_have_an_immediate_reply(later):
    bench = RemoteBench()
    bench.hear(*callup(7, [5], i=1), OTHER_POLL, *later)
    assert bench.ask(TRANSMIT) == []


@pytest.mark.parametrize("seed", range(3))
def test_of_any_callups_it_delivers_just_those_that_are_its_own_and_undamaged(seed):
    rng, bench, expected = random.Random(seed), RemoteBench(UNUSUAL), []
    for _ in range(60):
        station, values = rng.choice([7, 7, 8]), rng.sample(range(65_536), rng.randint(1, 16))
        words = UNUSUAL.callup(station, values)
        if rng.random() < 0.3:
            at = rng.randrange(len(words))
            words[at] = spoilt(words[at], rng.randrange(24))
        elif station == 7:
            expected += values
        assert bench.ask(*words, UNUSUAL.word("poll", 8)) == []
        assert (bench.device.totals[0], received(bench.device)) == (len(expected), expected[-64:])
