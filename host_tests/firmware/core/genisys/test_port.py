"""Character frames and carrier keying (6300A, 7.1.3 and 8.4), read from the port's levels."""

import random

import pytest

from host_tests.support.genisys import Station, message
from sparecard_core import bursts

NO_PARITY, ODD, EVEN = range(3)
RECALL, REPLY = message(0xFD, 7), message(0xF2, 7, {0: 0})


def slave(**settings):
    station = Station("SLAVE ADDRESS: 7 OUTPUT: K;", **settings)
    return station, station.unit.slave_port


def levels(byte, parity, stop_bits=1):
    data = [byte >> bit & 1 for bit in range(8)]
    check = [(sum(data) + (parity == ODD)) % 2] if parity else []
    return [0, *data, *check, *[1] * stop_bits]


def frame(byte, parity):
    return sum(level << at for at, level in enumerate(levels(byte, parity)[1:]))


def transmission(port, carrier=False, now=0):
    """Give each level that is sent, with RTS."""
    sent = []
    while (burst := port.next_burst(carrier, now)) != bursts.NOTHING:
        sent += [(int(level), bool(burst & bursts.RTS)) for level in bursts.levels_of(burst)]
    if sent:
        assert port.is_ending() and port.has_work()
        port.finished(now)
    return sent


@pytest.mark.parametrize("seed", range(12))
def test_a_reply_is_framed_and_keyed_as_set(seed):
    rng, parity = random.Random(seed), seed % 3
    stop_bits = 1 if parity else 1 + seed % 2
    on, off = (rng.choice((0, 1, rng.randrange(61), 60)) for _ in range(2))
    _, port = slave(parity=parity, stop_bits=stop_bits, key_on_bits=on, key_off_bits=off)
    assert not port.has_work()
    assert [port.hear(frame(byte, parity), 0) for byte in RECALL] == [False] * 4 + [True]
    assert port.has_work() and port.ending() == frame(0xF6, parity)
    keyed = (
        [1] * on + [bit for byte in REPLY for bit in levels(byte, parity, stop_bits)] + [1] * off
    )
    assert transmission(port) == [(level, True) for level in keyed] + [(1, False)]
    assert not port.has_work()


@pytest.mark.parametrize("parity", [NO_PARITY, ODD, EVEN])
def test_a_wrong_parity_bit_or_stop_bit_spoils_a_message_whose_crc_is_right(parity):
    station, port = slave(parity=parity)
    wrong_bits = (8, 9) if parity else (8,)
    for place in range(len(RECALL)):
        for wrong in wrong_bits:
            for at, byte in enumerate(RECALL):
                port.hear(frame(byte, parity) ^ (at == place) << wrong, 0)
            station.wait(300)
            assert not port.has_work()
    assert sum(station.end.errors.counts) == len(RECALL) * len(wrong_bits)


def test_an_overrun_spoils_the_message_in_hand():
    _, port = slave()
    for at, byte in enumerate(RECALL):
        port.hear(frame(byte, NO_PARITY), 0)
        if at == 1:
            port.overrun(0)
    assert not port.has_work()


@pytest.mark.parametrize(("waited", "is_sent"), [(1_999_999, True), (2_000_000, False)])
def test_half_duplex_waits_2_s_at_most_for_the_far_carrier_to_go(waited, is_sent):
    _, port = slave(half_duplex=1)
    for byte in RECALL:
        port.hear(frame(byte, NO_PARITY), 0)
    assert transmission(port, True, 1000) == transmission(port, True, 1000 + waited) == []
    assert bool(transmission(port, False, 1000 + waited)) == is_sent


def test_a_constant_carrier_has_no_delays_and_stays_on():
    settings = {"constant_carrier": 1, "key_on_bits": 9, "key_off_bits": 9}
    port = Station("MASTER ADDRESS: 7 INPUT: K;", **settings).unit.master_port
    sent = [bit for byte in RECALL for bit in levels(byte, NO_PARITY)] + [1]
    assert transmission(port, carrier=True) == [(level, True) for level in sent]
