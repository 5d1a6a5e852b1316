"""A slave counts each kind of error, acts on none, and answers the next good message."""

import random

import pytest

from host_tests.support.genisys import Station, crc, message, names
from sparecard_core.genisys.messages import SPOILT

NOTHING, POLL, RECALL = message(0xF1, 7), message(0xFB, 7), message(0xFD, 7)
CONTROLS = message(0xFC, 7, {0: 0xFF})


def slave():
    station = Station(f"SLAVE ADDRESS: 7 OUTPUT: K; INPUT: {names('Z', 8)};", repeats=0)
    station.hears(message(0xFC, 7, {0: 1, 0xE0: 1}))
    assert station.hears(POLL) == NOTHING
    return station


def errors(station):
    tally = station.end.errors
    return {name: count for name, count in zip(tally.names, tally.counts, strict=True) if count}


@pytest.mark.parametrize(
    ("sent", "kind"),
    [
        (CONTROLS.replace(b"\xf0\x0f", b"\x0f"), "CRC errors"),
        (message(0xFC, 7, {0: 0xFF}, seed=0), "CRC errors"),
        (message(0xFC, 7, secure=False), "format errors"),
        (message(0xFD, 7, {0: 0xFF}), "format errors"),
        ([*CONTROLS[:3], SPOILT, *CONTROLS[5:]], "bad bytes"),
        (CONTROLS[:-1], "cut short"),
        (CONTROLS[1:], "lone ends"),
    ],
)
def test_each_error_is_counted_once_by_its_kind(sent, kind):
    station = slave()
    assert station.hears(sent) == b""
    station.wait(300)
    assert (errors(station), station.up()) == ({kind: 1}, {"MASTER.ON", "Z0"})
    assert station.hears(POLL) == NOTHING


@pytest.mark.parametrize("header", [0xF1, 0xF2, 0xF3])
def test_a_spoilt_reply_from_another_slave_is_not_our_error(header):
    station = slave()
    assert (station.hears([header, 8, 1, 0xF6]), errors(station)) == (b"", {})


def test_a_lone_end_after_another_slaves_reply_is_counted():
    station = slave()
    station.hears(message(0xF1, 8) + b"\xf6")
    assert errors(station) == {"lone ends": 1}


@pytest.mark.parametrize("seed", range(4))
def test_no_noise_moves_a_relay_or_stops_the_next_good_message(seed):
    station, chance = slave(), random.Random(seed)
    alphabet = [*range(SPOILT, 0x100), *list(range(0xF0, 0x100)) * 8, *[0, 7, 0xE0] * 20]
    for _ in range(150):
        sent = list(message(0xFC, 7, {0: 0x7E}))  # with no escape, which has bits to spare
        sent[chance.randrange(len(sent) - 1)] ^= 1 << chance.randrange(8)
        station.hears(chance.choice((sent, chance.choices(alphabet, k=chance.randrange(40)))))
        station.wait(chance.choice((0, 400)))
        assert station.up() == {"MASTER.ON", "Z0"}
        assert station.hears(RECALL) == message(0xF2, 7, {0: 0})
    assert len(errors(station)) == 5


@pytest.mark.parametrize(("mode", "secure"), [(0b1001, False), (0b0101, True)])
def test_the_mode_decides_whether_f6_ends_a_poll_or_begins_its_unescaped_crc(mode, secure):
    seed = next(seed for seed in range(0x10000) if crc(b"\xfb\x07", seed)[0] == 0xF6)
    station = Station("SLAVE ADDRESS: 7 INPUT: Z0;", repeats=0, crc_seed=seed)
    assert station.hears(message(0xFC, 7, {0xE0: mode}, seed=seed))
    poll = message(0xFB, 7, secure=secure, seed=seed, escape_crc=False)
    assert (station.hears(poll), errors(station)) == (NOTHING, {})
