"""A card's restarts: how to stop them or ask for one, and what caused the last (datasheet 4.7)."""

from machine import Pin, Timer, mem32, reset

_CTRL_CLEAR = 0x4005B000  # through its atomic "clear" alias
_ENABLE = 1 << 30
_REASON = 0x40058008
_TIMER, _FORCE = 1, 2
_SCRATCH0 = 0x4005800C  # it outlives a soft reset, and the watchdog's
_CRASHED, _STOPPED, _RETRIED = 1, 2, 3
# The boot ROM leaves BOOTSEL mode by the watchdog too. `machine.WDT` marks its own use of it in
# SCRATCH4, which `start` copies to SCRATCH2 before it starts the watchdog.
_MARK_AT_RESET = 0x40058014
_MARK = 0x6AB73121

_VBUS = 24  # the Pico's own pin, which is high while a laptop is plugged in
_RETRY_MS = 1000
_RETRIES_PUT_OFF = 30  # for a laptop, whose port each one closes

_retry_timer: "Timer | None" = None  # a timer that nothing refers to is collected, and stops


def stop() -> None:
    mem32[_CTRL_CLEAR] = _ENABLE
    mem32[_SCRATCH0] = _STOPPED


def was_watchdog_reset() -> bool:
    timed_out = bool(mem32[_REASON] & _TIMER) and mem32[_MARK_AT_RESET] == _MARK
    return timed_out and mem32[_SCRATCH0] not in (_STOPPED, _RETRIED)


def note_crash() -> None:
    mem32[_SCRATCH0] = _CRASHED


def last_reset() -> str:
    """Name the cause of this start. Ask only once."""
    by_watchdog = was_watchdog_reset()
    note = mem32[_SCRATCH0]
    mem32[_SCRATCH0] = 0
    if by_watchdog:
        return "crash" if note == _CRASHED else "watchdog"
    if note == _RETRIED:
        return "retry"
    return "command" if note == _STOPPED or mem32[_REASON] & _FORCE else "power"


def retry_soon(may_pass: bool) -> None:
    """Restart a card that could not start, but leave a laptop time to ask it why.

    With a laptop plugged in, the card is restarted only if the cause `may_pass`.
    """
    global _retry_timer
    put_off = 0

    def try_again(_: object) -> None:
        nonlocal put_off
        if may_pass:
            put_off += 1
        if put_off >= _RETRIES_PUT_OFF or not Pin(_VBUS, Pin.IN).value():
            mem32[_SCRATCH0] = _RETRIED
            reset()

    _retry_timer = Timer(-1, period=_RETRY_MS, callback=try_again, hard=False)


has_bitten = was_watchdog_reset  # its name in earlier releases
