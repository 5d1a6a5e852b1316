"""Time as MicroPython's `ticks_us` gives it: microseconds that wrap at 2**30, every 18 minutes.

An integer of 2**30 or more would allocate on the Pico, so no intermediate result gets that far.
A *tick* is one such time. Whoever keeps one must look at it again, or drop it, within those 18
minutes, and any `microseconds` must be less than that too.

Each function must stay a single formula, so that the image builder can write it into its callers
and save them a call.
"""

MASK = 0x3FFFFFFF  # the last tick before the wrap


def since(then: int, now: int) -> int:
    """Return the microseconds from the tick `then` to the later tick `now`.

    This can run in a hard interrupt.
    """
    return (now - then) & MASK


def before(tick: int, microseconds: int) -> int:
    """Return the tick that is so many microseconds earlier than `tick`."""
    return (tick - microseconds) & MASK


def after(tick: int, microseconds: int) -> int:
    """Return the tick that is so many microseconds later than `tick`."""
    # A whole period is taken off first, so that the sum cannot reach 2**30.
    return (tick - MASK - 1 + microseconds) & MASK
