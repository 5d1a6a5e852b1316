"""A master counts each kind of error, acts on none, and grows wary (docs/genisys.md)."""

import random

import pytest

from host_tests.support.genisys import Station, message
from sparecard_core.genisys.messages import SPOILT

NEWS = message(0xF2, 1, {0: 1})


def polling(*addresses, **settings):
    """Build a master that has just sent its first station a poll with no CRC."""
    lists = (f"ADDRESS: {a} OUTPUT: Z{a}; INPUT: K{a};" for a in addresses)
    station = Station("MASTER " + " ".join(lists), **settings)
    assert answer(station, station.said(), 4 * len(addresses))[-1] == b"\xfb\x01\xf6"
    return station


def answer(station, request, count):
    """Say "no change" so many times, and return the requests that follow."""
    return [request := station.hears(message(0xF1, request[1])) for _ in range(count)]


def errors(station):
    tally = station.end.errors
    return {name: count for name, count in zip(tally.names, tally.counts, strict=True) if count}


@pytest.mark.parametrize(
    ("reply", "ms", "kind"),
    [
        (NEWS[:-2] + b"\0\xf6", 0, "CRC errors"),
        (message(0xF2, 1, secure=False), 0, "format errors"),
        ([0xF2, 1, SPOILT, *NEWS[3:]], 0, "bad bytes"),
        (NEWS[:-1], 300, "cut short"),
        (b"", 1000, "time-outs"),
        (NEWS[1:], 1000, "time-outs"),
        (b"\xf9\x01", 1000, "time-outs"),
        (message(0xF9, 1, {0: 1}), 1000, "time-outs"),
        (message(0xF2, 2, {0: 1}), 0, "wrong replies"),
        (message(0xF3, 1, {0: 1}), 0, "wrong replies"),
    ],
)
def test_each_error_is_counted_once_by_its_kind_and_the_poll_goes_again(reply, ms, kind):
    station = polling(1, 2)
    again = station.hears(reply)
    if ms:
        station.wait(ms - 1)
        assert again + station.said() == b""
        station.wait(1)
        again = station.said()
    assert (again, errors(station)) == (message(0xFB, 1), {kind: 1})
    assert station.up() == {"SLAVE.ON.1", "SLAVE.ON.2"}


@pytest.mark.parametrize("before", [b"\xfb\x01\xf6", b"\xf6", b"\xf1", b"\xf2\x00\xf3"])
def test_its_own_echo_or_a_false_start_does_not_spoil_the_reply(before):
    station = polling(1, 2)
    for _ in range(5):
        assert (station.hears(before + NEWS), errors(station)) == (message(0xFA, 1), {})


def test_endless_false_starts_cannot_hold_the_line():
    station = polling(1, 2)
    assert (station.hears(b"\xf1" * 6), errors(station)) == (message(0xFB, 1), {"cut short": 1})


@pytest.mark.parametrize("noise", [b"\x00", b"\xf9"])
def test_noise_that_is_no_reply_does_not_put_off_the_time_out(noise):
    station = polling(1, 2)
    station.wait(900)
    station.hears(noise)
    station.wait(100)
    assert station.said() == message(0xFB, 1)


def test_polls_have_a_crc_for_1000_exchanges_after_an_error():
    station = polling(1, 2, 3, 4, 5)
    station.wait(1000)
    requests = answer(station, station.said(), 1010)
    polls = [(count, len(r) > 3) for count, r in enumerate(requests, 1) if r[0] == 0xFB]
    assert polls == [(count, count < 1000) for count, _ in polls]
    assert {999, 1000} <= {count for count, _ in polls}


@pytest.mark.parametrize("seed", range(4))
def test_no_noise_moves_an_indication_or_keeps_a_station_off_line_for_good(seed):
    station, chance = polling(1, 2, crc_seed=0xFFFF), random.Random(seed)
    alphabet = [*range(SPOILT, 0x100), *list(range(0xF0, 0x100)) * 8, *[0, 1, 2] * 20]
    for _ in range(25):
        for _ in range(6):
            sent = list(NEWS)
            sent[chance.randrange(len(sent) - 1)] ^= 1 << chance.randrange(8)
            station.hears(chance.choice((sent, chance.choices(alphabet, k=chance.randrange(40)))))
            assert not station.up() & {"K1", "K2"}
        station.wait(1000)
        answer(station, station.said(), 4)
        assert station.up() == {"SLAVE.ON.1", "SLAVE.ON.2"} and station.unit.master_port_ok()
