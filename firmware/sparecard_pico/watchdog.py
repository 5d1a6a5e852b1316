"""What `machine` lacks: a stop for the watchdog, and the cause of a reset. Datasheet 4.7.6."""

from machine import mem32

_CTRL_CLEAR = 0x4005B000  # through its atomic "clear" alias
_ENABLE = 1 << 30
_REASON = 0x40058008
_TIMER, _FORCE = 1, 2
_SCRATCH0 = 0x4005800C  # it outlives a soft reset, and the watchdog's
_CRASHED, _STOPPED = 1, 2
# The boot ROM leaves BOOTSEL mode by the watchdog too. `machine.WDT` marks its own use of it here.
_SCRATCH4 = 0x4005801C


def stop() -> None:
    mem32[_CTRL_CLEAR] = _ENABLE
    mem32[_SCRATCH0] = _STOPPED


def has_bitten() -> bool:
    timed_out = bool(mem32[_REASON] & _TIMER) and mem32[_SCRATCH4] == 0x6AB73121
    return timed_out and mem32[_SCRATCH0] != _STOPPED


def note_crash() -> None:
    mem32[_SCRATCH0] = _CRASHED


def last_reset() -> str:
    """Ask once for each start."""
    bitten, note, mem32[_SCRATCH0] = has_bitten(), mem32[_SCRATCH0], 0
    if bitten:
        return "crash" if note == _CRASHED else "watchdog"
    return "command" if note == _STOPPED or mem32[_REASON] & _FORCE else "power"
