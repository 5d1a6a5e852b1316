"""The central polls, and does manual operations, as sections 3, 4 and 5.05 of the manual say."""

import random

import pytest

from host_tests.support.e2_core import (
    ANSWERED,
    ASSUMED,
    BUSY,
    ERROR,
    FAIL,
    TIME_OUT_US,
    UNUSUAL,
    WORD_US,
    CentralBench,
    callup,
    central_of,
    spoilt,
    word,
)
from sparecard_core import ConfigError
from sparecard_core.e2.orders import CALLUP, DISPLAY, SWITCH, TURNAROUND, order
from testbed.peers import e2_central

VALUES = [0x8001, 0x1234, 0xFFFF, 0x00F0]
STATUSES = [word("statuses", v=value) for value in VALUES]
MISFIT = word("poll", 1)  # a good word that is no reply of any kind
# Each has its number, the words that the central sends to station 3, and the right reply.
OPERATIONS = {
    DISPLAY: (63, [word("display", 3), word("which_display", d=63)], STATUSES),
    SWITCH: (255, [word("switch", 3), word("which_switch", k=255)], [word("acknowledgement")]),
    TURNAROUND: (0x3FFF, [word("turnaround", 3), word("pattern", p=0x3FFF)], callup(3, [0x3FFF])),
}


def begun(kind):
    """Give a bench on which an operation has been sent, after the poll that was in hand."""
    bench, (number, request, _) = CentralBench(), OPERATIONS[kind]
    assert bench.central.obey(order(kind, 3, number)) is True
    bench.polls(1)
    bench.asks()
    assert (bench.words, bench.panel.words[0], bench.central.finished) == (request, BUSY, 0)
    return bench


@pytest.mark.parametrize(("first", "second"), [((), ()), ((1, 2), (2, 3))])
def test_a_central_needs_a_station_and_none_may_be_on_both_networks(first, second):
    with pytest.raises(ConfigError) as raised:
        central_of(first, second)
    assert str(raised.value) == "network1 and network2 need a station, and may not share one"


def test_each_network_is_polled_by_itself_up_through_its_addresses():
    bench = CentralBench((1, 5, 32), (2, 31))
    bench.polls(1, 5, 32, 1, a=0b100001)
    bench.polls(2, 31, 2, place=1, a=0b000110)
    bench.polls(5, a=0)
    shown = [bench.panel.station(station) for station in (1, 2, 3, 5)]
    assert shown == [ANSWERED | 0b100001, ANSWERED | 0b000110, 0, ANSWERED]


@pytest.mark.parametrize("place", [0, 1])
def test_silence_gets_one_more_poll_after_the_time_out_and_then_station_fail(place):
    bench = CentralBench(*[[(4,), ()], [(), (4,)]][place])
    bench.polls(4, place=place, a=9)
    assert (bench.central.is_well(place), bench.central.is_well(1 - place)) == (True, False)
    for shown in (ANSWERED | 9, ANSWERED | FAIL | 9):
        assert (bench.asks(place), bench.pause) == ("poll4", TIME_OUT_US + WORD_US)
        bench.settle(place)
        assert bench.panel.station(4) == shown
    assert (bench.central.is_well(place), bench.errors(place)) == (False, {"time-outs": 2})
    bench.polls(4, place=place, a=2)
    assert (bench.central.is_well(place), bench.panel.station(4)) == (True, ANSWERED | 2)


def test_a_good_word_that_is_not_alarms_gets_one_more_poll_after_the_time_out():
    bench = CentralBench()
    bench.asks()
    bench.answer(word("data", v=0xFFFF))
    assert (bench.pause, bench.panel.station(1)) == (TIME_OUT_US + WORD_US, 0)
    bench.polls(1, 2)
    assert bench.errors() == {"wrong replies": 1}


@pytest.mark.parametrize("kind", OPERATIONS)
def test_an_operation_waits_for_the_poll_in_hand_and_then_polling_resumes(kind):
    bench, (number, _, reply) = begun(kind), OPERATIONS[kind]
    assert bench.central.obey(order(SWITCH, 2, 0)) is False
    bench.answer(*reply)
    assert list(bench.panel.words[:5]) == [0, *(VALUES if kind == DISPLAY else [0] * 4)]
    assert (bench.central.finished, bench.central.last_order) == (1, order(kind, 3, number))
    bench.polls(2, 3, 1)
    assert bench.errors() == {}


@pytest.mark.parametrize(
    ("kind", "reply", "counted"),
    [
        *((kind, [], "time-outs") for kind in OPERATIONS),
        (DISPLAY, STATUSES[:3], "time-outs"),
        (DISPLAY, [*STATUSES[:3], spoilt(STATUSES[3])], "bad words"),
        (DISPLAY, [*STATUSES[:3], MISFIT], "wrong replies"),
        (DISPLAY, [MISFIT, *STATUSES[1:]], "wrong replies"),
        (SWITCH, [word("alarms", a=1)], "wrong replies"),
        (TURNAROUND, callup(3, [0x3FFE]), "wrong replies"),
        (TURNAROUND, callup(2, [0x3FFF]), "wrong replies"),
        (TURNAROUND, [word("poll", 3), word("data", v=0x3FFF)], "wrong replies"),
    ],
)
def test_a_failed_operation_lights_error_and_not_station_fail_and_is_not_repeated(
    kind, reply, counted
):
    bench = begun(kind)
    bench.answer(*reply)
    bench.settle()
    assert (list(bench.panel.words[:5]), bench.panel.station(3)) == ([ERROR, 0, 0, 0, 0], 0)
    assert (bench.errors(), bench.central.finished) == ({counted: 1}, 1)
    bench.polls(2, 3, 1)


@pytest.mark.parametrize(
    "parts",
    [
        (DISPLAY, 1, 64),
        (SWITCH, 1, 256),
        (TURNAROUND, 1, 0x4000),
        (CALLUP, 1, 0),
        *((SWITCH, station, 0) for station in (0, 3, 33, 255)),
    ],
)
def test_an_operation_that_cannot_be_sent_lights_error_at_once(parts):
    bench = CentralBench((1, 2))
    assert bench.central.obey(order(*parts)) is True
    assert (bench.panel.words[0], bench.central.finished) == (ERROR, 1)
    bench.polls(1, 2)


def test_error_clears_as_the_next_operation_begins_and_the_statuses_as_the_next_display_does():
    bench = begun(DISPLAY)
    bench.answer(*STATUSES)
    bench.central.obey(order(SWITCH, 9))
    assert list(bench.panel.words[:5]) == [ERROR, *VALUES]
    bench.central.obey(order(DISPLAY, 1))
    assert list(bench.panel.words[:6]) == [BUSY, 0, 0, 0, 0, ANSWERED]


def test_an_operation_goes_out_only_on_the_network_of_its_station():
    bench = CentralBench((1,), (32,))
    bench.central.obey(order(SWITCH, 32, 4))
    bench.polls(1, 1)
    bench.polls(32, place=1)
    assert bench.asks(1) == "switch32"


def test_the_count_of_finished_operations_fits_a_byte():
    central, seen = central_of((1,)), []
    assert central.last_order == 0
    for _ in range(257):
        central.obey(order(SWITCH, 2))
        seen.append(central.finished)
    assert seen == [*range(1, 256), 0, 1]


@pytest.mark.parametrize(("dialect", "seed"), [(ASSUMED, 1), (ASSUMED, 2), (UNUSUAL, 3)])
def test_on_a_noisy_line_it_asks_and_shows_what_the_peer_central_does(dialect, seed):
    rng = random.Random(seed)
    stations = sorted(rng.sample(range(1, 33), 4))
    bench, peer = CentralBench(stations, (), dialect), e2_central.Central(dialect.peer, stations)
    for _ in range(200):
        request, name = peer.request(), bench.asks()
        assert bench.words == request
        if not peer.busy and rng.random() < 0.3:
            kind, station = rng.choice([DISPLAY, SWITCH]), rng.choice(stations)
            number = rng.randrange(64)
            bench.central.obey(order(kind, station, number))
            (peer.display if kind == DISPLAY else peer.switch)(station, number + 1)
        if name.startswith("display"):
            reply = [dialect.word("statuses", v=rng.getrandbits(16)) for _ in range(4)]
        elif name.startswith("switch"):
            reply = [dialect.word("acknowledgement")]
        else:
            reply = [dialect.word("alarms", a=rng.getrandbits(6))]
        if rng.random() < 0.4:
            reply[-1:] = rng.choice([[], [spoilt(reply[-1], rng.randrange(24))]])
        peer.reply(reply)
        bench.answer(*reply)
        bench.settle()

        assert bench.panel.words[0] == ERROR * peer.error | BUSY * peer.busy
        assert bench.central.is_well(0) == (not any(peer.failed.values()))
        for station in stations:
            shown = bench.panel.station(station) & ~ANSWERED
            assert shown == peer.alarms[station] | FAIL * peer.failed[station]
        if name.startswith("display") and not peer.error:
            lit = [bench.panel.words[1 + at // 16] >> at % 16 & 1 for at in range(64)]
            assert lit == list(peer.statuses)
