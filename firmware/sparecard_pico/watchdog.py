"""What `machine` lacks: a stop for the watchdog, and the cause of a reset. Datasheet 4.7.6."""

from machine import mem32

_CTRL_CLEAR = 0x4005B000  # through its atomic "clear" alias
_ENABLE = 1 << 30
_REASON = 0x40058008
_TIMER, _FORCE = 1, 2
_SCRATCH0 = 0x4005800C  # it outlives the watchdog's reset


def stop() -> None:
    mem32[_CTRL_CLEAR] = _ENABLE


def has_bitten() -> bool:
    return bool(mem32[_REASON] & _TIMER)


def note_crash() -> None:
    mem32[_SCRATCH0] = 1


def last_reset() -> str:
    """Ask once for each start."""
    crashed, mem32[_SCRATCH0] = mem32[_SCRATCH0], 0
    if has_bitten():
        return "crash" if crashed else "watchdog"
    return "command" if mem32[_REASON] & _FORCE else "power"
