"""Bursts, against the layout that the keyed transmitter's PIO program shifts out."""

import random

import pytest

from sparecard_core import bursts


def laid_out(levels):
    """Two flags, five bits of length less one, and the levels, all from the lowest bit."""
    highest_first = "".join(str(level) for level in reversed(levels))
    return int(f"{highest_first}{len(levels) - 1:05b}00", 2)


@pytest.mark.parametrize("count", range(1, 21))
def test_a_burst_carries_its_count_of_any_levels_and_drops_the_rest(count):
    rng = random.Random(count)
    for _ in range(10):
        number = rng.getrandbits(24)
        levels = [number // 2**bit % 2 for bit in range(count)]
        assert bursts.burst(number, count) == laid_out(levels)
        assert bursts.levels_of(laid_out(levels) + rng.randrange(4)) == levels
    assert bursts.marks(count) == laid_out([1] * count)


def test_the_flags_are_the_two_lowest_bits():
    assert (bursts.RTS, bursts.LAST) == (0b01, 0b10)


def test_the_longest_burst_is_a_small_integer_and_no_burst_is_taken_for_nothing():
    assert bursts.NOTHING < 0 < bursts.marks(bursts.LONGEST) < 2**30
