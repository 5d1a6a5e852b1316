"""A remote's I/O device sends up to 256 words, 16 at a time, and keeps the last 64 that came."""

import random

import pytest

from host_tests.support.e2_core import give, received
from sparecard_core.e2 import orders
from sparecard_core.e2.device import REPORT_HEAD, Device
from sparecard_core.e2.orders import CALLUP, FORGET, WORD, order


def transfers(device):
    pieces = []
    while device.sending and len(pieces) < 20:
        count = device.take()
        pieces.append(list(device.words[device.at - count : device.at]))
    return pieces


def test_an_order_gives_back_its_parts_and_needs_no_allocation():
    kinds = [orders.DISPLAY, orders.SWITCH, orders.TURNAROUND, FORGET, WORD, CALLUP]
    assert len(set(kinds)) == 6
    for kind in kinds:
        assert order(kind) == order(kind, 0, 0) > 0
        for station, number in ((0, 0), (255, 0), (0, 0xFFFF), (32, 0x1235)):
            made = order(kind, station, number)
            parts = orders.kind_of(made), orders.station_of(made), orders.number_of(made)
            assert (parts, made < 2**30) == ((kind, station, number), True)


def test_a_new_device_has_nothing_to_send_and_has_received_nothing():
    device = Device()
    assert (device.sending, device.wants_reply, device.station, device.number) == (
        False,
        False,
        0,
        0,
    )
    assert (list(device.totals), list(device.received)) == ([0, 0], [0] * 64)
    assert device.obey(order(CALLUP, 3)) is False


def test_the_head_of_a_report_has_room_for_two_counts_of_orders_the_totals_and_the_ring():
    device = Device()
    assert 4 + len(bytes(device.totals)) + len(bytes(device.received)) == REPORT_HEAD


@pytest.mark.parametrize("length", [1, 15, 16, 17, 32, 255, 256])
def test_a_message_goes_sixteen_words_at_a_time(length):
    device, values = Device(), random.Random(length).sample(range(65_536), length)
    give(device, 9, values)
    assert transfers(device) == [values[at : at + 16] for at in range(0, length, 16)]
    assert device.sending is False


def test_the_257th_word_is_refused():
    device = Device()
    assert [device.obey(order(WORD, 0, n)) for n in range(257)] == [True] * 256 + [False]


@pytest.mark.parametrize("seed", range(3))
def test_after_any_orders_what_is_sent_is_the_words_given_since_the_last_were_dropped(seed):
    rng, device, message, sending = random.Random(seed), Device(), [], False
    for _ in range(600):
        kind = rng.choice([WORD] * 12 + [FORGET, CALLUP, CALLUP, orders.DISPLAY, orders.SWITCH, 0])
        station, far, immediate = rng.randrange(1, 33), rng.randrange(256), rng.random() < 0.5
        number = far | orders.IMMEDIATE * immediate if kind == CALLUP else rng.getrandbits(16)
        is_taken = not sending and (kind in (WORD, FORGET) or (kind == CALLUP and message != []))
        assert device.obey(order(kind, station, number)) is is_taken
        if is_taken and kind == CALLUP:
            assert (device.station, device.number, device.wants_reply) == (station, far, immediate)
            sending = True
        elif is_taken:
            message = [*message, number] if kind == WORD else []
        if sending and rng.random() < 0.3:
            assert [value for piece in transfers(device) for value in piece] == message
            message, sending = [], False


def test_the_last_64_words_are_kept_with_the_device_for_which_the_latest_came():
    rng, device, everything = random.Random(1), Device(), []
    for _ in range(30):
        values, far, count = rng.sample(range(65_536), 16), rng.randrange(16), rng.randint(1, 16)
        device.deliver(far, values, count)
        everything += values[:count]
        assert (received(device), list(device.totals)) == (everything[-64:], [len(everything), far])


def test_the_count_of_words_wraps_at_sixteen_bits():
    device = Device()
    device.totals[0] = 65_534
    device.deliver(0, [5, 6, 7], 3)
    assert (device.totals[0], [device.received[at] for at in (62, 63, 0)]) == (1, [5, 6, 7])
