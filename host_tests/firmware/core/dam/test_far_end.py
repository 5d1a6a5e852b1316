"""The sender of a tester and of `dam send`, against `spoil` in docs/tester.md."""

import random

import pytest

from host_tests.support.frames import BLOCK_US, address_frame, frame_of
from sparecard_core.dam.far_end import (
    ALL_SPACE,
    LEFT_OUT,
    NO_STOP_BIT,
    WRONG_PARITY,
    FarEnd,
    is_address,
)
from sparecard_core.dam.settings import Settings

IDLE = 0b11111111111


class Line:
    def __init__(self, odd, *cards, **settings):
        self.now = 0
        self.end = FarEnd(odd, Settings(settings), self.now)
        for card in cards:
            self.end.bus.fit(card, True)

    def frames(self, count):
        frames = []
        for _ in range(count):
            self.now += BLOCK_US
            frames.append(self.end.next_frame(self.now))
            self.end.prepare(self.now)
        return frames


def spoilt(byte, odd, how):
    """Give the frames that go in place of a block."""
    # With no stop bit and no other mark, a frame would be a break, so its parity bit is a mark.
    unstopped = frame_of(byte, odd, stop=0) or frame_of(byte, odd, stop=0, parity_wrong=True)
    return {
        WRONG_PARITY: [frame_of(byte, odd, parity_wrong=True)],
        NO_STOP_BIT: [unstopped, IDLE],
        ALL_SPACE: [0, 0, IDLE],
        LEFT_OUT: [IDLE],
    }[how]


@pytest.mark.parametrize("odd", [False, True])
def test_an_address_is_told_from_data_and_from_an_idle_block(odd):
    assert all(is_address(address_frame(address, odd)) for address in range(64))
    assert not any(is_address(frame_of(data, odd)) for data in range(128))
    assert not is_address(IDLE)


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_any_spoiling_spoils_so_many_blocks_and_no_others(seed, odd):
    rng = random.Random(seed)
    line = Line(odd, 2, 9)
    plan = {False: [], True: []}
    for addresses, ways in plan.items():
        for how in (WRONG_PARITY, NO_STOP_BIT, ALL_SPACE, LEFT_OUT):
            if count := rng.randrange(3):
                line.end.spoil(how, addresses, count)
                ways += [how] * count
    expected = []
    for _ in range(3):
        expected.append(IDLE)
        for byte in (0xC4, 0, 0xD2, 0, 0xC5, 0, 0xD3, 0):
            ways = plan[byte >= 0xC0]
            expected += spoilt(byte, odd, ways.pop(0)) if ways else [frame_of(byte, odd)]
    assert line.frames(len(expected)) == expected


def test_a_count_of_0_ends_a_way_of_spoiling():
    line = Line(True, 2)
    line.end.spoil(LEFT_OUT, True, 100)
    assert line.frames(2) == [IDLE, IDLE]
    line.end.spoil(LEFT_OUT, True, 0)
    assert line.frames(2) == [frame_of(0, True), frame_of(0xC5, True)]


def test_a_press_within_one_block_is_sent():
    line = Line(True, 2, 9, word_a_bit=1)
    line.frames(3)
    line.end.set_inputs(9, 1, line.now)
    line.end.set_inputs(9, 0, line.now)
    assert line.frames(4) == [frame_of(byte, True) for byte in (0xD3, 1, 0xD3, 0)]


def test_changes_too_many_for_one_blocks_searches_are_read_in_the_next():
    line = Line(True, *range(10))
    for card in range(10):
        line.end.set_inputs(card, 1 + 128, line.now)
    assert line.end.bus.cos
    line.frames(1)
    assert not line.end.bus.cos
    assert list(line.end.control.words[:20]) == [1] * 20
