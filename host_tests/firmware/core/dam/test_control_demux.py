"""The control card in demux mode."""

import random

import pytest

from host_tests.support.dam_buses import DemuxBus
from host_tests.support.frames import BLOCK_US, address_frame, frame_of
from host_tests.support.wrapping import SECOND
from sparecard_core.dam.control import DemuxControl
from sparecard_core.dam.settings import Settings


def new_card(**settings):
    return DemuxControl(DemuxBus(), True, Settings(settings))


def run(card, frames, start, seconds):
    """Repeat some frames for a time, and return SD OK, Rx FAULT and FAULT."""
    for count, now in enumerate(range(start, start + round(seconds * SECOND), BLOCK_US)):
        card.hear(frames[count % len(frames)], 0, now)
        card.update(now)
    return card.alarms.sd_ok, card.rx_fault, card.alarms.fault


MESSAGE = [address_frame(1, True), frame_of(2, True)]


@pytest.mark.parametrize("closed_bit", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_no_single_error_in_a_message_writes_a_wrong_word(seed, closed_bit):
    rng = random.Random(seed)
    odd = bool(seed % 2)
    bus = DemuxBus()
    card = DemuxControl(bus, odd, Settings({"closed_bit": closed_bit}))
    expected = []
    for _ in range(200):
        address, word = rng.randrange(64), rng.randrange(128)
        frames = [address_frame(address, odd), frame_of(word if closed_bit else 127 - word, odd)]
        is_spoilt = rng.random() < 0.3
        if is_spoilt:
            frames[rng.randrange(2)] ^= 1 << rng.randrange(1, 11)
        else:
            expected.append((address, word))
        card.hear(frames[0], BLOCK_US, 0)
        card.hear(frames[1], 0, 0)
        assert card.rx_fault == is_spoilt
    assert bus.writes == expected
    assert list(card.words) == [dict(expected).get(address, 0xFF) for address in range(64)]


def test_a_new_card_assumes_nothing_wrong_on_its_backplane():
    card = new_card()
    assert (card.rx_fault, card.scan_fail, card.rok_low, card.toff_low) == (False,) * 4


@pytest.mark.parametrize(
    ("frames", "leds"),
    [
        pytest.param(MESSAGE, (True, False, False), id="messages"),
        pytest.param([frame_of(2, False)], (True, True, True), id="crosstalk"),
        pytest.param([0], (False, True, True), id="a cut pair"),
    ],
)
def test_the_leds_show_what_the_line_has_had_for_5_s(frames, leds):
    assert run(new_card(), frames, 0, 5.1) == leds


@pytest.mark.parametrize("latches", [0, 1])
def test_sf_gives_fault_after_5_s_which_is_latched_only_if_it_is_set_to_be(latches):
    card = new_card(fault_latches=latches)
    card.scan_fail = True
    assert run(card, MESSAGE, 0, 4.9) == (True, False, False)
    assert run(card, MESSAGE, 4_900_000, 0.2) == (True, False, True)
    card.scan_fail = False
    assert run(card, MESSAGE, 5_100_000, 0.1) == (True, False, latches)


def test_rok_gives_fault_at_once():
    card = new_card()
    card.rok_low = True
    assert run(card, MESSAGE, 0, 0.01) == (True, False, True)


def test_an_overrun_is_counted_lights_rx_fault_and_closes_the_window():
    bus = DemuxBus()
    card = DemuxControl(bus, True, Settings())
    card.hear(MESSAGE[0], BLOCK_US, 0)
    card.uart_failed()
    assert card.rx_fault
    card.hear(MESSAGE[1], 0, 0)
    assert bus.writes == []
    assert card.errors.counts[card.errors.names.index("overruns")] == 1
