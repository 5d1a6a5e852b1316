"""A slave's time-outs, and what breaks off its reply (6300A, 7.1.3; docs/genisys.md)."""

import pytest

from host_tests.support.genisys import Station, message

POLL = message(0xFB, 7)


def slave(**settings):
    return Station("SLAVE ADDRESS: 7 OUTPUT: K;", **settings)


def hear(station, data):
    """Give it bytes, and leave any reply unsent."""
    for byte in data:
        station.end.hear(byte, station.now)


def test_it_asks_to_be_called_just_as_a_message_or_its_master_times_out():
    station = slave()
    end = station.end
    assert (end.update(0), end.master_on) == (5_000_000, False)
    station.wait(10)
    station.hears(POLL)
    station.hears(POLL[:2])
    assert [end.update(10_000 + us) for us in (0, 299_999)] == [300_000, 1]
    assert end.reader.open
    assert end.update(310_000) > 0 and not end.reader.open
    assert [end.update(10_000 + us) for us in (1_000_000, 4_999_999)] == [4_000_000, 1]
    assert end.master_on
    assert end.update(5_010_000) > 0 and not end.master_on


def test_the_time_that_a_reply_takes_is_not_the_masters_silence():
    station = slave()
    hear(station, POLL)
    station.wait(6000)
    assert station.said()
    station.wait(4999)
    assert "MASTER.ON" in station.up()
    station.wait(1)
    assert "MASTER.ON" not in station.up()


@pytest.mark.parametrize(
    ("heard", "stays"),
    [(message(0xFB, 8), True), (message(0xF1, 8), False), (POLL[:-2] + b"\0\xf6", False)],
)
def test_any_good_message_from_the_master_keeps_master_on_up(heard, stays):
    station = slave()
    station.hears(POLL)
    station.wait(4000)
    station.hears(heard)
    station.wait(4000)
    assert ("MASTER.ON" in station.up()) == stays


@pytest.mark.parametrize(
    ("heard", "goes_on"), [(b"\xf9", False), (b"\xfe", False), (b"\xf3", True), (b"\x00", True)]
)
def test_a_reply_is_broken_off_only_if_the_master_begins_a_message(heard, goes_on):
    station = slave()
    hear(station, POLL + heard)
    assert bool(station.said()) == goes_on


@pytest.mark.parametrize(("address", "answers"), [(0, 9), (7, 7)])
def test_the_setting_gives_the_address_only_where_the_program_gives_0(address, answers):
    station = Station(f"SLAVE ADDRESS: {address} OUTPUT: K;", station=9)
    assert [n for n in range(12) if station.hears(message(0xFB, n))] == [answers]


def test_the_reply_to_controls_waits_until_the_logic_has_taken_them_in():
    station = Station("SLAVE ADDRESS: 7 INPUT: Z0;")
    hear(station, message(0xFC, 7, {0: 1}))
    assert station.said() == b""
    station.wait(0)
    assert station.said() and "Z0" in station.up()
