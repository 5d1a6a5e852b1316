"""The central takes callups in and passes them on, as sections 4.10 and 5 of the manual say."""

import pytest

from host_tests.support.e2_core import CentralBench, callup, counts, spoilt, word
from sparecard_core.e2.orders import SWITCH, order


def calls(bench, station, words, place=0):
    """Have a station ask at its poll, and send these words when it is told to transmit."""
    bench.polls(station, place=place, r=1)
    transmits(bench, station, words, place)


def transmits(bench, station, words, place=0):
    bench.asks(place)
    assert bench.words == [word("transmit", station)]
    bench.answer(*words, place=place)
    bench.settle(place)


def passes_on(bench, words, place=0):
    bench.asks(place)
    assert bench.words == words


@pytest.mark.parametrize("length", [1, 2, 15, 16])
def test_a_callup_is_sent_out_as_it_came_and_then_polling_resumes(length):
    bench, words = CentralBench(), callup(3, range(0xFF00, 0xFF00 + length), o=9)
    for _ in range(2):
        calls(bench, 1, words)
        passes_on(bench, words)
        assert bench.central.networks[0].port.has_work()  # it waits for no answer
        bench.polls(2, 3)
    assert (counts(bench.central.errors), bench.errors()) == ({}, {})


def test_a_callup_goes_out_on_the_network_of_the_far_remote_after_its_poll_in_hand():
    bench, words = CentralBench((1, 2), (32,)), callup(32, [5])
    calls(bench, 1, words)
    bench.polls(2, 1)
    bench.polls(32, place=1)
    passes_on(bench, words, place=1)
    bench.polls(32, place=1)


@pytest.mark.parametrize(
    ("words", "counted"),
    [
        ([], {"time-outs": 1}),
        (callup(3, []), {"wrong replies": 1}),
        ([word("poll", 3), word("data")], {"wrong replies": 1}),
        ([word("address", 3), word("poll", 3), word("data")], {"wrong replies": 1}),
        ([*callup(3, [1]), word("poll", 3)], {"wrong replies": 1}),
        ([*callup(3, [1]), spoilt(word("data"))], {"bad words": 1}),
        *((callup(station, [1]), {}) for station in (0, 4, 33)),
    ],
)
def test_a_callup_that_is_damaged_or_is_for_no_station_is_dropped_and_counted(words, counted):
    bench = CentralBench()
    calls(bench, 1, words)
    assert (counts(bench.central.errors), bench.errors()) == ({"callups lost": 1}, counted)
    calls(bench, 2, callup(1, [7]))
    passes_on(bench, callup(1, [7]))


@pytest.mark.parametrize("place", [0, 1])
def test_a_short_callup_is_dropped_if_the_tone_on_its_own_network_stays_on(place):
    bench = CentralBench((1,), (2,))
    bench.carriers[0] = True
    calls(bench, 1 + place, callup(1 + place, [5]), place)
    assert bench.asks(place) == ["poll1", "address2"][place]


@pytest.mark.parametrize("station", [1, 32])
def test_the_continue_bit_brings_another_transfer_once_every_station_has_been_polled(station):
    other = 33 - station
    bench = CentralBench((1, 32))
    bench.polls(*[1] * (station == 32))
    calls(bench, station, callup(other, [1], c=1))
    for value, more in ((1, 1), (2, 1), (3, 0)):
        passes_on(bench, callup(other, [value], c=more))
        bench.polls(other, station)
        if more:
            transmits(bench, station, callup(other, [value + 1], c=int(value < 2)))
    bench.polls(other, station, other)


@pytest.mark.parametrize("place", [0, 1])
def test_a_continued_transfer_waits_for_the_other_network_to_be_polled_too(place):
    bench, words = CentralBench(*[[(1,), (2, 3)], [(2, 3), (1,)]][place]), callup(1, [5], c=1)
    calls(bench, 1, words, place)
    passes_on(bench, words, place)
    for far in (2, 3):
        bench.polls(1, 1, 1, place=place, r=1)
        bench.polls(far, place=1 - place)
    bench.polls(1, place=place)
    assert bench.asks(place) == "transmit1"


def test_two_stations_can_each_be_continuing():
    bench = CentralBench((1, 2))
    for station in (1, 2):
        calls(bench, station, callup(station, [5], c=1))
        passes_on(bench, callup(station, [5], c=1))
    for station in (1, 2):
        bench.polls(station)
        transmits(bench, station, callup(station, [6]))
        passes_on(bench, callup(station, [6]))
    bench.polls(1, 2, 1)


def test_a_station_that_fails_is_not_asked_to_continue():
    bench, words = CentralBench((1, 2)), callup(2, [5], c=1)
    calls(bench, 1, words)
    passes_on(bench, words)
    bench.polls(2)
    assert [bench.asks(), bench.asks()] == ["poll1", "poll1"]
    bench.polls(2, 1, 2, 1, 2)


def test_a_station_whose_continued_transfer_is_lost_must_ask_again():
    bench, words = CentralBench((1, 2)), callup(2, [5], c=1)
    calls(bench, 1, words)
    passes_on(bench, words)
    bench.polls(2, 1)
    transmits(bench, 1, [])
    bench.polls(2, 1, 2, 1, 2)


@pytest.mark.parametrize(("addressed", "reached"), [(3, 2), (1, 1), (2, 2)])
def test_an_immediate_reply_under_the_repliers_own_address_goes_to_the_caller(addressed, reached):
    bench, words = CentralBench(), callup(3, [5, 6], i=1, o=4)
    bench.polls(1)
    calls(bench, 2, words)
    passes_on(bench, words)
    transmits(bench, 3, callup(addressed, [2], o=4))
    passes_on(bench, callup(reached, [2], o=4))
    bench.polls(3, 1, 2)


def test_a_reply_cannot_ask_for_another():
    bench = CentralBench()
    calls(bench, 1, callup(3, [5], i=1))
    passes_on(bench, callup(3, [5], i=1))
    transmits(bench, 3, callup(1, [6], i=1))
    passes_on(bench, callup(1, [6], i=1))
    bench.polls(2, 3)


def test_a_manual_operation_waits_for_the_transfer_and_goes_before_an_immediate_reply():
    bench, words = CentralBench(), callup(3, [5], i=1)
    bench.polls(1, r=1)
    bench.central.obey(order(SWITCH, 2, 0))
    transmits(bench, 1, words)
    passes_on(bench, words)
    assert bench.asks() == "switch2"
    bench.answer(word("acknowledgement"))
    assert bench.asks() == "transmit3"


def test_the_first_station_to_find_the_panel_in_use_is_served_next():
    bench, words = CentralBench((1, 2), (3, 4, 5)), callup(2, [5])
    calls(bench, 1, words)
    bench.polls(3, 4, place=1, r=1)
    passes_on(bench, words)
    bench.polls(2, r=1)
    bench.polls(5, place=1, r=1)
    transmits(bench, 3, callup(4, [6]), place=1)
    passes_on(bench, callup(4, [6]), place=1)
    bench.polls(3, 4, place=1)
    bench.polls(1, 2)


@pytest.mark.parametrize(("still_asks", "then"), [(1, "transmit3"), (0, "poll3")])
def test_a_refused_station_is_served_at_its_next_poll_only_if_it_still_asks(still_asks, then):
    bench, words = CentralBench((1, 2), (3,)), callup(2, [5])
    calls(bench, 1, words)
    bench.polls(3, place=1, r=1)
    passes_on(bench, words)
    bench.polls(3, place=1, r=still_asks)
    assert bench.asks(1) == then
    bench.polls(2, 1, 2)
