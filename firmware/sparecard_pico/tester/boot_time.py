"""How long the last start from a reset took, kept where a soft reset leaves it."""

from machine import mem32

_SCRATCH1 = 0x40058010  # of the watchdog. Power-up clears it.


def note(microseconds: int) -> None:
    mem32[_SCRATCH1] = microseconds


def microseconds() -> int:
    """Give the time that was last noted, or 0 if there has been none since power-up."""
    return int(mem32[_SCRATCH1])
