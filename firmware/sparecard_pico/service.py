"""The loop that a card runs for years: sleep, see to what woke it, feed the watchdog.

Interrupts only wake the processor. All the work is done here, in one thread, so no state is shared
with a handler and any exception reaches `start`. The one exception is that a role may break in on
the journal and the USB port, which only read its state.
"""

import gc

import machine
import micropython
import rp2

from sparecard_core.journal import IN_SERVICE, SUSPECT, Journal
from sparecard_core.tally import Tally
from sparecard_core.ticks import since
from sparecard_pico import board, state_machines, watchdog
from sparecard_pico.clock import ticks_us as ticks_us
from sparecard_pico.usb_port import UsbPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Protocol

    class Proved(Protocol):
        """What the service loop must keep checking. On a card, that is its `Chain`."""

        doubted: bool

        def prove(self) -> None: ...

    class Pacer(Protocol):
        """Whatever knows if a deadline is too near for housekeeping."""

        can_wait: bool

    def data(size: int, *values: int) -> None: ...


WATCHDOG_MS = 250
# After a watchdog restart the card works, but shows a fault for longer than two 5 s alarm delays:
# the field's, and then the office's. So the signaller hears of it, and a card that keeps restarting
# never looks healthy.
SUSPECT_US = 12_000_000

_HOUSEKEEPING_US = 50_000
_BREAK_INS = 3  # in one round of housekeeping, which a storm of interrupts would otherwise stall

# An interrupt handler that does nothing, and is quicker than any written in Python.
wake: "Callable[[object], None]" = id  # type: ignore[assignment]


@micropython.asm_thumb
def _sleep() -> bool:  # type: ignore[return]  # r0 as an int could allocate
    # WFE returns at once if an interrupt has come since the last, so none is slept through. SEV
    # and a second WFE then forget the interrupt that is about to be served.
    data(2, 0xBF20, 0xBF40, 0xBF20)


wait_for_interrupt = _sleep  # for drivers, whose waits are no part of the loop's rest


class Service:
    def __init__(self, chain: "Proved", tick_us: int, by_timer: bool = False) -> None:
        """The card is woken every `tick_us`, whatever else happens.

        A role with no state machine to spare is woken `by_timer`, and cannot postpone a tick.
        """
        self.trusted = not watchdog.was_watchdog_reset()
        self.in_rack = False  # for the role to set, once it has heard from the rack
        self.can_wait = True  # for the role to clear, while a deadline is too near for housekeeping
        self.laptop_steps = 1  # between one poll and the next
        self._chain = chain
        self._glitches = Tally("shift register glitches")
        self._usb: UsbPort | None = None
        if by_timer:
            self._timer = machine.Timer(-1, period=tick_us // 1000, callback=wake, hard=True)
        else:
            from sparecard_pico.pio import timers

            frequency = timers.TICKER_CYCLES * 1_000_000 // tick_us
            ticker = rp2.StateMachine(state_machines.TICKER, timers.ticker(), freq=frequency)
            ticker.active(1)
            self.postpone_tick = ticker.restart

    def keep_journal(
        self,
        observe: "Callable[[], int]",
        signals: "tuple[str, ...]",
        words: bytearray,
        facts: "dict[str, object]",
        tallies: "Sequence[tuple[str, Tally]]" = (),
        obey: "Callable[[int], None] | None" = None,
    ) -> Journal:
        """Answer `sparecard status`. `observe` is called every 50 ms, and gives the signals.

        `obey` is given any order that comes from the USB port, and `attend_to_laptop` hastens that.
        """
        facts.update(role=board.ROLE, firmware=board.FIRMWARE, reset=watchdog.last_reset())
        facts["pico"] = machine.unique_id().hex()
        self._observe = observe
        began = ticks_us() if facts["reset"] == "command" else 0  # a soft reset leaves the timer
        self._journal = Journal(
            facts, signals, [("", self._glitches)] + list(tallies), words, began
        )
        self._usb = UsbPort(self._journal, obey, self.laptop_steps)
        if obey:
            self.attend_to_laptop = self._usb.attend
        return self._journal

    def run(
        self, poll: "Callable[[int], bool]", breaks_in: bool = False, pacer: "Pacer | None" = None
    ) -> None:
        """Call `poll` with the time at each waking, and again at once while it returns True.

        Make it a method: MicroPython allocates for each call of all but the smallest closure.
        A `pacer` says when there is time for housekeeping, in place of this object's `can_wait`.
        """
        pacer = pacer or self
        self._poll, self._break_ins, self._unserved = poll, 0, False
        self._error: Exception | None = None
        if breaks_in:
            poll = self._poll_afresh
        for block in range(2):
            rp2.PIO(block).irq(self._interrupted if breaks_in else wake, hard=True)
        # A call of a large function borrows from the heap, and finds room sooner in a tidy one.
        gc.collect()
        usb, dog = self._usb, machine.WDT(timeout=WATCHDOG_MS)
        started_at = kept_at = ticks_us()
        busy = True
        while True:
            busy = self._serve(poll, pacer, busy)
            now = ticks_us()
            if since(kept_at, now) >= _HOUSEKEEPING_US:
                kept_at = now
                self._chain.prove()
                dog.feed()
                self.trusted = self.trusted or since(started_at, now) >= SUSPECT_US
                if usb:
                    self._break_ins = _BREAK_INS  # first, so that none slips in after the test
                    if self._unserved:  # it came too late for the poll, and too soon to break in
                        self._break_ins = 0
                        busy = self._serve(poll, pacer, True)
                        self._break_ins = _BREAK_INS
                    self._note(now)
                    busy = usb.tick() or busy
                    self._break_ins = 0
                    if self._error:
                        raise self._error
            elif not busy and usb and usb.steps:
                for _ in range(self.laptop_steps):
                    busy = usb.step()
                    if not busy:
                        break

    @micropython.native
    def _serve(self, poll: "Callable[[int], bool]", pacer: "Pacer", busy: bool) -> bool:
        """Sleep and poll until the role can wait.

        MicroPython does its own USB work only between bytecodes, so that waits for the role too.
        """
        while True:
            if not busy:
                _sleep()
            busy = poll(ticks_us())
            if pacer.can_wait:
                return busy

    @micropython.native
    def _poll_afresh(self, now: int) -> bool:
        self._unserved = False
        return self._poll(now)

    @micropython.viper
    def _interrupted(self, _: object) -> None:
        if self._break_ins:
            self._break_in()
        else:
            self._unserved = True

    def _break_in(self) -> None:
        self._break_ins -= 1
        try:
            self._poll(ticks_us())
        except Exception as error:  # MicroPython would print it, and run on
            self._error, self._break_ins = error, 0

    def _note(self, now: int) -> None:
        if self._chain.doubted:
            self._chain.doubted = False
            self._glitches.add(0)
        signals = self._observe() << 2
        self._journal.note(now, signals | self.in_rack * IN_SERVICE | (not self.trusted) * SUSPECT)
