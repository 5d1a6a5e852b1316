"""The loop that a card runs for years: sleep, see to what woke it, feed the watchdog.

Interrupts only wake the processor. All the work is done here, in one thread, so no state is shared
with a handler and any exception reaches `start`.
"""

import time

import machine
import micropython
import rp2

from sparecard_core.ticks import since
from sparecard_pico.pio import timers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_pico.shift_chain import ShiftChain

    def data(size: int, *values: int) -> None: ...


WATCHDOG_MS = 250
# After a watchdog restart the card works, but shows a fault for longer than two 5 s alarm delays:
# the field's, and then the office's. So the signaller hears of it, and a card that keeps restarting
# never looks healthy.
SUSPECT_US = 12_000_000

_HOUSEKEEPING_US = 50_000
_TICKER_MACHINE = 3

# An interrupt handler that does nothing, and is quicker than any written in Python.
wake: "Callable[[object], None]" = id  # type: ignore[assignment]
ticks_us: "Callable[[], int]" = time.ticks_us  # type: ignore[assignment]  # the stubs' is opaque


@micropython.asm_thumb
def _sleep() -> bool:  # type: ignore[return]  # r0 as an int could allocate
    # WFE returns at once if an interrupt has come since the last, so none is slept through. SEV
    # and a second WFE then forget the interrupt that is about to be served.
    data(2, 0xBF20, 0xBF40, 0xBF20)


class Service:
    def __init__(self, chain: "ShiftChain", tick_us: int, by_timer: bool = False) -> None:
        """The card is woken every `tick_us`, whatever else happens.

        A role with no state machine to spare is woken `by_timer`, and cannot postpone a tick.
        """
        self.trusted = machine.reset_cause() != machine.WDT_RESET
        self._chain = chain
        if by_timer:
            self._timer = machine.Timer(-1, period=tick_us // 1000, callback=wake, hard=True)
        else:
            frequency = timers.TICKER_CYCLES * 1_000_000 // tick_us
            ticker = rp2.StateMachine(_TICKER_MACHINE, timers.ticker(), freq=frequency)
            ticker.active(1)
            self.postpone_tick = ticker.restart

    def run(self, poll: "Callable[[int], bool]") -> None:
        """Call `poll` with the time at each waking, and again at once while it returns True.

        Make it a method: MicroPython allocates for each call of all but the smallest closure.
        """
        for block in range(2):
            rp2.PIO(block).irq(wake, hard=True)
        watchdog = machine.WDT(timeout=WATCHDOG_MS)
        started_at = kept_at = ticks_us()
        while True:
            now = ticks_us()
            busy = poll(now)
            if since(kept_at, now) >= _HOUSEKEEPING_US:
                kept_at = now
                self._chain.prove()
                watchdog.feed()
                self.trusted = self.trusted or since(started_at, now) >= SUSPECT_US
            if not busy:
                _sleep()
