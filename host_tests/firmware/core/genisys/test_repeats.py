"""A slave repeats a change until FA acknowledges it, and serves a master that sends none."""

import pytest

from host_tests.support.genisys import Station, message, names

NOTHING = bytes.fromhex("F1 07 F6")
POLL, SHORT_POLL = message(0xFB, 7), message(0xFB, 7, secure=False)
ACKNOWLEDGE, RECALL = message(0xFA, 7), message(0xFD, 7)


def news(*values):
    return message(0xF2, 7, dict(enumerate(values)))


def recalled(**settings):
    slave = Station(f"SLAVE ADDRESS: 7 OUTPUT: {names('K', 8)};", **settings)
    assert slave.hears(RECALL) == news(0)
    return slave


def press(slave, name):
    slave.set(**{name: True})
    slave.set(**{name: False})


def overflows(slave):
    return slave.unit.outbox.errors.counts[0]


@pytest.fixture
def slave():
    slave = recalled()
    assert slave.hears(ACKNOWLEDGE) == NOTHING
    return slave


def test_a_change_is_repeated_until_it_is_acknowledged_and_the_next_waits_behind_it(slave):
    press(slave, "K0")
    for request in (POLL, POLL, SHORT_POLL, RECALL, message(0xFC, 7), POLL):
        assert slave.hears(request) == news(1)
    replies = [slave.hears(request) for request in (ACKNOWLEDGE, POLL, ACKNOWLEDGE, POLL)]
    assert (replies, overflows(slave)) == ([NOTHING, news(0), NOTHING, NOTHING], 0)


def test_a_repeated_acknowledgement_cannot_take_the_next_change_with_it(slave):
    press(slave, "K0")
    for value in (1, 0) * 10:
        assert slave.hears(POLL) == news(value)
        assert [slave.hears(ACKNOWLEDGE) for _ in range(9)] == [NOTHING] * 9
        if not value:
            press(slave, "K0")


def test_a_late_acknowledgement_does_not_cover_the_reply_to_a_stray_poll(slave):
    assert slave.hears(RECALL) == news(0)
    press(slave, "K0")
    slave.hears(SHORT_POLL)  # meant for station 6, so that the master ignores the reply
    replies = [slave.hears(request) for request in (ACKNOWLEDGE, POLL, ACKNOWLEDGE, POLL)]
    assert replies == [NOTHING, news(1), NOTHING, news(0)]


@pytest.mark.parametrize("poll", [POLL, SHORT_POLL])
def test_one_acknowledgement_is_enough_for_either_kind_of_poll(slave, poll):
    slave.set(K0=True)
    replies = [slave.hears(request) for request in (poll, ACKNOWLEDGE, poll)]
    assert replies == [news(1), NOTHING, NOTHING]


@pytest.mark.parametrize(("settings", "sends"), [({}, 3), ({"repeats": 0}, 1), ({"repeats": 5}, 6)])
def test_a_master_that_never_acknowledges_gets_each_change_so_many_times(settings, sends):
    slave = recalled(**settings)
    press(slave, "K1")
    replies = [slave.hears(POLL) for _ in range(3 * sends)]
    assert replies == [news(0)] * (sends - 1) + [news(2)] * sends + [news(0)] * sends + [NOTHING]


def test_an_acknowledgement_to_another_station_shows_that_the_master_sends_them():
    slave = recalled()
    slave.hears(message(0xFA, 8))
    assert [slave.hears(POLL) for _ in range(10)] == [news(0)] * 10


def test_a_master_that_stops_acknowledging_is_not_sent_one_change_for_ever(slave):
    press(slave, "K0")
    replies = [slave.hears(POLL) for _ in range(20)]
    assert (replies, overflows(slave)) == ([news(1)] * 16 + [news(0)] * 3 + [NOTHING], 1)


def test_a_master_that_polls_with_acknowledgements_is_served_until_it_sends_a_poll(slave):
    slave.set(K0=True)
    replies = [slave.hears(ACKNOWLEDGE) for _ in range(19)]
    assert replies == [NOTHING] * 15 + [news(1)] * 3 + [NOTHING]
    slave.hears(message(0xFC, 7))
    slave.set(K0=False)
    assert slave.hears(ACKNOWLEDGE) == news(0)
    slave.hears(POLL)
    slave.set(K0=True)
    assert slave.hears(ACKNOWLEDGE) == NOTHING


def test_a_reply_that_is_broken_off_is_not_counted_as_sent():
    slave = recalled(repeats=0)
    press(slave, "K0")
    for byte in POLL:
        slave.end.hear(byte, slave.now)
    assert [slave.hears(POLL) for _ in range(3)] == [news(1), news(0), NOTHING]


def test_presses_from_a_masters_absence_are_counted_and_not_sent(slave):
    slave.wait(5000)
    press(slave, "K0")
    slave.set(K1=True)
    assert slave.hears(ACKNOWLEDGE) == NOTHING
    press(slave, "K2")
    replies = [slave.hears(request) for request in (POLL, ACKNOWLEDGE) * 3][::2]
    assert (replies, overflows(slave)) == ([news(2), news(6), news(2)], 2)


@pytest.mark.parametrize(("seconds", "value"), [(299, 1), (300, 0), (3600, 0)])
def test_nor_are_those_from_five_minutes_in_which_only_others_were_polled(slave, seconds, value):
    press(slave, "K0")
    for _ in range(seconds):
        slave.wait(1000)
        slave.hears(message(0xFB, 8))
    assert (slave.hears(RECALL), overflows(slave) > 0) == (news(value), not value)


def test_a_full_queue_keeps_the_oldest_presses_and_counts_the_rest(slave):
    for _ in range(10):
        press(slave, "K0")
    replies = [slave.hears(request) for request in (POLL, ACKNOWLEDGE) * 8][::2]
    arrived = replies.count(news(1))
    assert (arrived, replies[-1]) == (2, NOTHING)
    assert overflows(slave) >= 10 - arrived
