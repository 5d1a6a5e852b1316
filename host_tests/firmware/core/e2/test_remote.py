"""A remote answers polls, displays, switches and turnarounds, and holds each alarm for a poll."""

import random

import pytest

from host_tests.support.e2_core import (
    ASSUMED,
    CLOSURE_US,
    TIME_OUT_US,
    UNUSUAL,
    WORD_US,
    RemoteBench,
    bursts_of,
    callup,
    spoilt,
    word,
    words_of,
)
from sparecard_core.bursts import RTS
from testbed.peers import e2_remote

POLL, OTHER_POLL = word("poll", 7), word("poll", 8)


def alarms(bench):
    (reply,) = bench.ask(POLL)
    return ASSUMED.peer.decode("alarms", reply, "a")


def switch(bench, number):
    reply = bench.ask(word("switch", 7), word("which_switch", k=number))
    assert reply == [word("acknowledgement")]


def closed(bench):
    contacts = bench.remote.outputs
    return {at for at in range(16 * len(contacts)) if contacts[at // 16] >> at % 16 & 1}


def flash(bench, display):
    for value in (1, 0):
        bench.statuses[4 * display] = value
        bench.wait(1000)


@pytest.mark.parametrize(("dialect", "seed"), [(ASSUMED, 1), (ASSUMED, 2), (UNUSUAL, 3)])
def test_on_a_noisy_line_it_answers_and_switches_as_the_peer_remote_does(dialect, seed):
    rng, peer = random.Random(seed), e2_remote.Remote(dialect.peer, 7)
    bench = RemoteBench(dialect, input_boards=30, output_boards=3)
    for _ in range(250):
        if rng.random() < 0.05:
            board, bit = rng.randrange(30), rng.randrange(16)
            bench.statuses[board] |= 1 << bit
            peer.statuses.add((board // 4 + 1, board % 4 * 16 + bit + 1))
        station = rng.choice([7, 7, 7, 6])
        request = rng.choice(
            [
                [dialect.word("poll", station)],
                [
                    dialect.word("display", station),
                    dialect.word("which_display", d=rng.randrange(9)),
                ],
                [
                    dialect.word("switch", station),
                    dialect.word("which_switch", k=rng.randrange(64)),
                ],
            ]
        )
        request = [spoilt(w, rng.randrange(24)) if rng.random() < 0.1 else w for w in request]
        peer.closed.clear()
        assert bench.ask(*request) == peer.hear(request)
        assert closed(bench) == {number - 1 for number in peer.closed if number <= 48}
        bench.wait(CLOSURE_US)


def test_each_status_raises_the_group_that_the_settings_put_its_display_in():
    ends = {f"alarm{group}_to": last for group, last in enumerate([1, 1, 4, 5, 6, 9], 1)}
    bench = RemoteBench(input_boards=30, **ends)
    groups = [1, 1, 3, 3, 3, 4, 5, 6]
    for board in range(30):
        bench.statuses[board] = 1 << board % 16
        assert bench.remote.alarms() == 1 << groups[board // 4] - 1
        bench.statuses[board] = 0


def test_a_remote_with_no_boards_still_answers():
    bench = RemoteBench(input_boards=0, output_boards=0)
    assert alarms(bench) == 0
    assert bench.ask(word("display", 7), word("which_display")) == [word("statuses")] * 4
    switch(bench, 0)


def test_brief_alarms_are_held_for_a_poll_and_its_repeat_and_are_then_let_go():
    bench = RemoteBench()
    flash(bench, 0)
    flash(bench, 5)
    bench.ask(OTHER_POLL)
    assert bench.ask(word("display", 7), word("which_display")) == [word("statuses")] * 4
    first, repeat, _, later = (alarms(bench) for _ in range(4))
    assert (first, repeat, later) == (0b100001, 0b100001, 0)


@pytest.mark.parametrize("between", [OTHER_POLL, word("transmit", 7)])
def test_a_poll_is_no_repeat_if_another_command_has_come_between(between):
    bench = RemoteBench()
    flash(bench, 2)
    assert alarms(bench) == 0b100
    bench.ask(between)
    assert alarms(bench) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_poll_reports_what_is_on_and_what_has_come_on_since_the_last(seed):
    rng, bench, on = random.Random(seed), RemoteBench(), set()
    for _ in range(100):
        risen = set()
        for group in rng.choices(range(6), k=rng.randrange(5)):
            on ^= {group}
            risen |= on & {group}
            bench.statuses[4 * group + 3] = 0x8000 * (group in on)
            bench.wait(rng.randrange(1, 40_000))
        bench.ask(rng.choice([spoilt(POLL), word("data", v=rng.getrandbits(16))]), OTHER_POLL)
        assert alarms(bench) == sum(1 << group for group in on | risen)


@pytest.mark.parametrize("pattern", [0, 0x155, 0x3FFF])
def test_a_turnaround_gets_its_own_address_word_and_the_pattern(pattern):
    bench = RemoteBench()
    assert bench.ask(word("turnaround", 7), word("pattern", p=pattern)) == callup(7, [pattern])
    assert bench.errors() == {}


@pytest.mark.parametrize("number", [0, 15, 16, 37, 255])
def test_a_contact_closes_for_the_time_of_the_profile(number):
    bench = RemoteBench(output_boards=16)
    assert bench.remote.contacts_moved is False
    for _ in range(2):
        switch(bench, number)
        assert (closed(bench), bench.remote.contacts_moved) == ({number}, True)
        bench.remote.contacts_moved = False
        assert (bench.wait(0), bench.wait(CLOSURE_US - 1)) == (CLOSURE_US, 1)
        assert (closed(bench), bench.remote.contacts_moved) == ({number}, False)
        bench.wait(1)
        assert (closed(bench), bench.remote.contacts_moved) == (set(), True)
        assert bench.wait(0) > CLOSURE_US  # there is nothing more to wake for
        bench.remote.contacts_moved = False


def test_a_switch_with_no_board_is_acknowledged_and_moves_nothing():
    bench = RemoteBench()
    switch(bench, 16)
    assert (closed(bench), bench.remote.contacts_moved) == (set(), False)


@pytest.mark.parametrize("seed", range(3))
def test_each_contact_opens_a_closure_after_the_latest_command_for_it(seed):
    rng, bench, left = random.Random(seed), RemoteBench(output_boards=3), {}
    idle = bench.wait(0)
    for _ in range(150):
        passed = rng.choice([0, 0, 30_000, 150_000, CLOSURE_US])
        if rng.random() < 0.7:
            number = rng.choice([0, 1, 2, 15, 16, 17, 33, 47])
            switch(bench, number)
            left = {at: time - 2 * WORD_US for at, time in left.items()} | {number: CLOSURE_US}
        pause = bench.wait(passed)
        left = {at: time - passed for at, time in left.items() if time > passed}
        assert closed(bench) == set(left)
        assert pause == min(left.values()) if left else CLOSURE_US <= pause <= idle


@pytest.mark.parametrize(("late", "is_obeyed"), [(-1, True), (0, False)])
def test_a_second_word_must_begin_within_half_the_time_out(late, is_obeyed):
    bench = RemoteBench()
    bench.hear(word("switch", 7))
    assert bench.wait(0) == WORD_US + TIME_OUT_US // 2
    bench.wait(TIME_OUT_US // 2 + late)
    assert bool(bench.ask(word("which_switch"))) == bool(closed(bench)) == is_obeyed
    assert bench.errors() == ({} if is_obeyed else {"unfinished commands": 1})


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("switch", word("which_display")),
        ("display", word("which_switch")),
        ("turnaround", word("data")),
    ],
)
def test_the_second_word_of_another_command_gets_no_reply(first, second):
    bench = RemoteBench()
    assert (bench.ask(word(first, 7), second), closed(bench)) == ([], set())
    assert bench.errors() == {"unfinished commands": 1}


def test_a_command_that_cuts_another_short_is_obeyed():
    bench = RemoteBench()
    assert bench.ask(spoilt(POLL), word("switch", 7), POLL) == [word("alarms")]
    assert bench.errors() == {"bad words": 1, "unfinished commands": 1}


def test_a_good_word_of_all_zeros_is_not_counted_as_bad():
    bench = RemoteBench(UNUSUAL)
    assert (bench.ask(UNUSUAL.word("data", v=0)), bench.errors()) == ([], {})


def test_a_remote_that_is_still_talking_takes_no_command():
    bench = RemoteBench()
    bench.hear(POLL, word("switch", 7), word("which_switch"))
    assert (words_of(bench.remote.port), closed(bench)) == ([word("alarms")], set())


def test_it_hears_the_central_for_five_seconds_after_a_command_to_any_station():
    bench = RemoteBench()
    assert bench.remote.hears_central is False
    bench.hear(spoilt(POLL), word("data"))
    assert bench.remote.hears_central is False
    bench.hear(OTHER_POLL)
    pause = bench.wait(4_999_999)
    assert (bench.remote.hears_central, type(pause), 0 < pause < 1_000_000) == (True, int, True)
    bench.wait(1)
    assert bench.remote.hears_central is False


def test_a_remote_drops_its_tone_after_a_reply_even_where_the_central_keeps_its_own_on():
    bench = RemoteBench(constant_carrier=1)
    bench.hear(POLL)
    *keyed, last = bursts_of(bench.remote.port)
    assert all(burst & RTS for burst in keyed) and not last & RTS
