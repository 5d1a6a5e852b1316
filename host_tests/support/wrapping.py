"""Times for the core, whose ticks wrap. A test counts on without wrapping, and passes `% WRAP`."""

from hypothesis import strategies as st

WRAP = 2**30
SECOND = 1_000_000

starts = st.integers(0, WRAP - 1) | st.integers(WRAP - 6 * SECOND, WRAP - 1)


def near_the_wrap(rng):
    """Pick a time in the last few seconds before the ticks wrap."""
    return WRAP - rng.randrange(1, 3 * SECOND)
