"""The time that the last start from a reset took, kept for the self-test.

It is in a register of the watchdog, since the soft reset before a self-test clears the heap.
"""

from machine import mem32

_SCRATCH1 = 0x40058010  # RP2040 datasheet 4.7. Power-up clears it.


def note(microseconds: int) -> None:
    """Keep the time from reset until service, where a soft reset will leave it."""
    mem32[_SCRATCH1] = microseconds


def microseconds() -> int:
    """Return the time that was last noted, or 0 if there has been none since power-up."""
    return int(mem32[_SCRATCH1])
