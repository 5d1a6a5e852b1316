"""Tests whether an array of levels, addresses or data varies, and picks out one of its bits."""

import numpy as np


def varies(values: np.ndarray) -> bool:
    """Say whether an array has more than one value in it. It must not be empty."""
    return bool(np.ptp(values))


def bit_of(values: np.ndarray, bit: int) -> np.ndarray:
    """Return one bit of each value, as 0 or 1. Bit 0 is the lowest."""
    return np.asarray((values >> bit) & 1)
