"""The control card in mux mode: its bus, its counters and TOFF."""

from unittest.mock import Mock

import pytest

from host_tests.support.dam_sending import IDLE, Sending
from host_tests.support.wrapping import WRAP


def counts(sending):
    return dict(zip(sending.card.errors.names, sending.card.errors.counts, strict=True))


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize(("closed_bit", "data"), [(1, 0b0000101), (0, 0b1111010)])
def test_a_word_goes_with_the_cards_parity_and_level(odd, closed_bit, data):
    sending = Sending([3], odd, closed_bit=closed_bit)
    sending.set(6, 0b101)
    sending.run(0.2)
    assert {message.data for message in sending.messages if message.address == 6} == {data}
    assert list(sending.card.words) == [0xFF] * 6 + [0b101, 0] + [0xFF] * 56
    assert counts(sending) == {"scans with no AK": 0, "COS with no flag": 0}


def test_a_bus_with_no_ak_sends_nothing_and_so_has_no_sd_ok():
    sending = Sending([])
    assert sending.send(5) == [IDLE] * 5
    assert not sending.card.alarms.sd_ok
    assert counts(sending) == {"scans with no AK": 5, "COS with no flag": 0}


@pytest.mark.parametrize("stops_uart", [0, 1])
def test_toff_holds_the_line_at_mark_and_puts_sd_ok_out_only_if_it_is_set_to(stops_uart):
    sending = Sending(range(4), toff_stops_uart=stops_uart)
    assert sending.send(3) == [IDLE, 0xC0, 0]
    assert sending.card.alarms.sd_ok
    sending.card.toff_low = True
    assert sending.send(4) == [IDLE] * 4
    sending.card.update(sending.now % WRAP)
    assert sending.card.alarms.sd_ok == (not stops_uart)
    sending.card.toff_low = False
    assert sending.send(2) == [0xC6, 0]


def searches_allowed(sending):
    return [sending.card.serve_cos(0) for _ in range(20)].count(True)


def test_cos_that_is_stuck_low_is_counted_and_gets_few_searches_in_each_block():
    sending = Sending([0])
    for block in (1, 2):
        assert searches_allowed(sending) == 3
        assert counts(sending) == {"scans with no AK": 0, "COS with no flag": 3 * block}
        sending.send()


def test_a_word_that_is_always_flagged_gets_twelve_searches_in_each_block():
    sending = Sending([0])
    sending.bus.find_flag = Mock(return_value=0)
    for _ in range(2):
        assert searches_allowed(sending) == 12
        sending.send()


@pytest.mark.parametrize(("busy", "other"), [(0, 5), (5, 0), (2, 3)])
def test_a_busy_word_does_not_hide_another_from_the_rapid_scan(busy, other):
    sending = Sending(range(4))
    sending.set(busy, 1)
    sending.bus.words.update({busy: 2, other: 3})
    sending.card.serve_cos(0)
    assert sending.card.words[other] == 3


def test_the_first_rapid_scan_starts_at_address_0():
    sending = Sending(range(4))
    sending.bus.words.update({0: 1, 1: 1})
    sending.card.serve_cos(0)
    assert list(sending.card.words[:2]) == [1, 0xFF]


def test_a_flag_at_an_address_that_gives_no_ak_is_not_sent_and_hides_no_change():
    sending = Sending([0, 1])
    sending.run(0.2)
    sending.bus.find_flag = Mock(return_value=63)
    sending.card.serve_cos(sending.now % WRAP)
    del sending.bus.find_flag
    sending.bus.words.update({0: 1, 1: 1})
    sending.card.serve_cos(sending.now % WRAP)
    assert list(sending.card.words[:2]) == [1, 0]
    sending.run(0.2)
    assert {message.address for message in sending.messages} == {0, 1, 2, 3}


def test_a_contact_that_is_closed_at_power_up_goes_ahead_of_the_scan():
    sending = Sending(range(8))
    sending.send()
    sending.set(15, 9)
    assert sending.send(2) == [0xCF, 9]
