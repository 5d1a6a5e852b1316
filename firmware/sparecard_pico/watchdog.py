"""A card's restarts: how to stop them or ask for one, and what caused the last.

The watchdog's scratch registers outlive a restart, though not a loss of power. So the firmware
leaves a *note* in one of them, to tell its next start what happened.
"""

from machine import Pin, Timer, mem32, reset

# WATCHDOG, RP2040 datasheet 4.7.
_CTRL_CLEAR = 0x4005B000  # CTRL, through its atomic "clear" alias (2.1.2)
_CTRL_ENABLE = 1 << 30
_REASON = 0x40058008
_REASON_TIMER = 1  # the watchdog timed out
_REASON_FORCE = 2  # software asked it for a reset
_SCRATCH0 = 0x4005800C  # holds the note, or 0
_SCRATCH2 = 0x40058014  # holds SCRATCH4 as it was at reset, which `start` copies here

# The notes.
_CRASHED = 1
_STOPPED = 2
_RETRIED = 3

# The boot ROM also uses the watchdog, to leave BOOTSEL mode. A real timeout is told from that by
# this mark, which `machine.WDT` writes to SCRATCH4.
_WDT_MARK = 0x6AB73121

_VBUS = 24  # the Pico's own GPIO, which is high while a laptop is plugged in
_RETRY_MS = 1000
_PERIODS_WITH_LAPTOP = 30  # of _RETRY_MS between restarts, since each closes the laptop's port

_retry_timer: "Timer | None" = None  # a timer that nothing refers to is collected, and stops


def stop() -> None:
    """Stop the watchdog, which `machine.WDT` cannot do, and note that this was meant."""
    mem32[_CTRL_CLEAR] = _CTRL_ENABLE
    mem32[_SCRATCH0] = _STOPPED


def was_watchdog_reset() -> bool:
    """Say whether a crash or a stall caused this start. Ask before `last_reset` clears the note."""
    timed_out = bool(mem32[_REASON] & _REASON_TIMER) and mem32[_SCRATCH2] == _WDT_MARK
    return timed_out and mem32[_SCRATCH0] not in (_STOPPED, _RETRIED)


def note_crash() -> None:
    """Note that the watchdog's coming restart is for an exception, and not for a stall."""
    mem32[_SCRATCH0] = _CRASHED


def last_reset() -> str:
    """Clear the note, and name the cause of this start. A second call may name it wrongly."""
    by_watchdog = was_watchdog_reset()
    note = mem32[_SCRATCH0]
    mem32[_SCRATCH0] = 0
    if by_watchdog:
        return "crash" if note == _CRASHED else "watchdog"
    if note == _RETRIED:
        return "retry"
    if note == _STOPPED or (mem32[_REASON] & _REASON_FORCE):
        return "command"
    return "power"


def retry_soon(is_transient: bool) -> None:
    """Arrange to restart a card that could not start, but leave a laptop time to ask it why.

    With no laptop plugged in, the restart comes within a second. With one, it comes after 30 s if
    the cause may clear by itself, and otherwise not until the laptop is unplugged.
    """
    global _retry_timer
    periods = 0

    def try_again(_: object) -> None:
        """Restart the card if that is due. This runs in a soft interrupt, each second."""
        nonlocal periods
        if is_transient:
            periods += 1
        if periods >= _PERIODS_WITH_LAPTOP or not Pin(_VBUS, Pin.IN).value():
            mem32[_SCRATCH0] = _RETRIED
            reset()

    _retry_timer = Timer(-1, period=_RETRY_MS, callback=try_again, hard=False)


# Kept for programs written for an earlier release.
has_bitten = was_watchdog_reset
