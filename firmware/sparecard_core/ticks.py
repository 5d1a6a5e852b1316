"""Time as MicroPython's `ticks_us` gives it: microseconds that wrap at 2**30, every 18 minutes.

An integer of 2**30 or more would allocate on the Pico, so no intermediate result gets that far.
Whoever keeps a tick must look at it again, or drop it, within one period.
"""

MASK = 0x3FFFFFFF


def since(then: int, now: int) -> int:
    """Microseconds from `then` to `now`."""
    return (now - then) & MASK


def before(tick: int, microseconds: int) -> int:
    return (tick - microseconds) & MASK


def after(tick: int, microseconds: int) -> int:
    return (tick - MASK - 1 + microseconds) & MASK
