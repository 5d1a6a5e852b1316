"""A control card's SD OK and FAULT. Its ROK/TOFF and RELAY DRIVE outputs follow FAULT.

SD OK is on while blocks pass through the UART. There is *trouble* while SD OK is off, Rx FAULT is
on, or a card on the bus pulls SF (scan fail). FAULT is on in TIMED_OUT, and in any state while the
ROK input is low.

    state       event                                       next state
    CLEAR       there is trouble                            TIMING
    TIMING      the trouble ends                            CLEAR
    TIMING      it has lasted for FAULT_DELAY_US            TIMED_OUT
    TIMED_OUT   the trouble ends, unless FAULT is latching  CLEAR
"""

from sparecard_core.native import micropython
from sparecard_core.ticks import since

# Both times are those of the original card.
SD_OK_US = 10_000  # how long SD OK stays on after a block
FAULT_DELAY_US = 5_000_000  # how long trouble must last to light FAULT

_CLEAR = 0
_TIMING = 1
_TIMED_OUT = 2


class Alarms:
    """The two timers behind SD OK and FAULT."""

    def __init__(self, latching: bool) -> None:
        self.sd_ok = False  # whether the LED SD OK is to be lit
        self.fault = False  # as at the last `update`
        self._latching = latching  # whether FAULT stays on after its trouble has ended
        self._state = _CLEAR
        self._block_at = 0  # the tick of the last block; valid while `sd_ok`
        self._trouble_at = 0  # the tick at which the trouble began; valid in TIMING

    @micropython.native
    def block_passed(self, now: int) -> None:
        """Light SD OK, because a block has gone through the UART."""
        self.sd_ok = True
        self._block_at = now

    @micropython.native
    def update(self, now: int, trouble: bool, rok_low: bool) -> int:
        """Bring `sd_ok` and `fault` up to date, and return how soon to call again, in µs.

        The caller drives ROK/TOFF and RELAY DRIVE from `fault`. `trouble` is whether Rx FAULT is on
        or SF is pulled; the third kind of trouble, SD OK's being off, is seen here.
        """
        pause = FAULT_DELAY_US
        if self.sd_ok:
            left = SD_OK_US - since(self._block_at, now)
            if left > 0:
                pause = left
            else:
                self.sd_ok = False

        if self.sd_ok and not trouble:
            if self._state != _TIMED_OUT or not self._latching:  # a latched FAULT stays on
                self._state = _CLEAR
        elif self._state == _CLEAR:
            self._state = _TIMING
            self._trouble_at = now
        elif self._state == _TIMING:
            left = FAULT_DELAY_US - since(self._trouble_at, now)
            if left > 0:
                pause = min(pause, left)
            else:
                self._state = _TIMED_OUT

        self.fault = self._state == _TIMED_OUT or rok_low
        return pause
