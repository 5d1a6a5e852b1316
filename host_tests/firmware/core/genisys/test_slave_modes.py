"""A slave's mode byte, E0, as docs/genisys.md has it under "The code line"."""

import pytest

from host_tests.support.genisys import Station, message

MODE, COMPLETE, CHECKBACK = 0xE0, 1, 2
NOTHING, POLL, RECALL = message(0xF1, 7), message(0xFB, 7), message(0xFD, 7)


def slave(lists="OUTPUT: K; INPUT: Z0;", repeats=0):
    station = Station(f"SLAVE ADDRESS: 7 {lists}", repeats=repeats)
    station.hears(RECALL)
    return station


@pytest.mark.parametrize("mode", [0, 4, 8, 13])
def test_modes_are_sent_when_they_change_and_in_each_recall(mode):
    station = slave()
    assert station.hears(message(0xFC, 7, {MODE: 1})) == message(0xF2, 7, {MODE: 1})
    assert station.hears(RECALL) == message(0xF2, 7, {0: 0})
    assert station.hears(message(0xFC, 7, {MODE: mode})) == message(0xF2, 7, {MODE: mode})
    assert station.hears(message(0xFC, 7, {MODE: mode})) == NOTHING
    assert station.hears(message(0xFC, 7, {0: 1})) == NOTHING
    assert station.hears(RECALL) == message(0xF2, 7, {0: 0, MODE: mode})


def test_a_change_of_modes_is_repeated_like_any_other():
    station = slave(repeats=2)
    replies = [station.hears(each) for each in [message(0xFC, 7, {MODE: 1})] + [POLL] * 3]
    assert [bytes([MODE, 1]) in reply for reply in replies] == [True, True, True, False]


def test_the_bits_that_the_manual_reserves_are_no_modes():
    assert slave().hears(message(0xFC, 7, {MODE: 0xF1})) == message(0xF2, 7, {MODE: 1})


def test_a_slave_with_no_controls_always_has_a_complete_database():
    station = slave("OUTPUT: K;")
    assert station.hears(message(0xFC, 7, {MODE: 0})) == NOTHING
    assert station.hears(RECALL) == message(0xF2, 7, {0: 0})


def test_checkback_is_ended_by_controls_that_are_themselves_checked_back():
    station = slave()
    station.hears(message(0xFC, 7, {MODE: COMPLETE | CHECKBACK}))
    assert station.hears(message(0xFC, 7, {MODE: COMPLETE})) == message(0xF3, 7, {MODE: COMPLETE})
    assert station.hears(message(0xFE, 7)) == message(0xF2, 7, {MODE: COMPLETE})
    assert (station.hears(message(0xFC, 7, {0: 1})), "Z0" in station.up()) == (NOTHING, True)
