"""The loop that a card runs for years: sleep, see to what woke it, feed the watchdog.

The terms are:

    poll           The role's function that does whatever is due. It is called at each waking.
    tick           A waking that comes at fixed times, whatever else happens.
    housekeeping   The loop's own work, every 50 ms or as soon after as the role allows. It checks
                   the shift registers, feeds the watchdog, calls the role's `observe`, brings the
                   journal up to date and looks at the USB port.
    observe        The role's share of housekeeping. It returns the signals for the journal. In
                   spite of its name it may drive outputs, such as an alarm relay or the heartbeat
                   that holds one up.
    journal        What the card tells `sparecard status`.
    trusted        A card is trusted except in the 12 s after a watchdog restart, when its role
                   must show a fault.

A *hard* interrupt's handler runs at once, between any two machine instructions, and may not
allocate. A *soft* one's waits until MicroPython is between two bytecodes. The handlers here are all
hard, and as a rule they only wake the processor. The work is then done in the one thread, so no
state is shared with a handler, and any exception reaches `start`.

The one exception is a *break-in*. A role that cannot wait for housekeeping to end may have its poll
called from the hard interrupt. That is allowed only while housekeeping is at `observe`, the journal
and the USB port, so a poll never interrupts another poll. Such a role's `observe` must not write
anything that its poll uses. A PIO interrupt in such a role is dealt with in one of two ways:

    state    `_break_ins_left`   an interrupt             it lasts until
    barred   0                   only sets `_unserved`    housekeeping comes to `observe`
    allowed  1 to 3              polls, and takes 1 off   that housekeeping ends, the count runs
                                                          out, or a poll raises

An interrupt that is barred is not lost, for it also ends the next sleep at once.
"""

import gc

import machine
import micropython
import rp2

from sparecard_core.journal import IN_SERVICE, SUSPECT, Journal
from sparecard_core.tally import Tally
from sparecard_core.ticks import since
from sparecard_pico import board, state_machines, watchdog
from sparecard_pico.clock import ticks_us as ticks_us  # roles import it from here too
from sparecard_pico.usb_port import UsbPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Protocol

    class CheckedHardware(Protocol):
        """The hardware that housekeeping must keep checking. On a card, that is its `Chain`."""

        doubted: bool  # whether it has had a glitch that has yet to be counted

        def prove(self) -> None:
            """Check the hardware, and raise an exception if it has failed."""

    class Pacer(Protocol):
        """An object that knows whether a deadline is too near for housekeeping."""

        can_wait: bool  # true if there is time for housekeeping

    def data(size: int, *values: int) -> None:
        """Stand in for the inline assembler's directive, which emits values as they are."""


WATCHDOG_MS = 250  # a stall this long restarts the card
# After a watchdog restart the card works, but shows a fault for longer than two 5 s alarm delays:
# the field's, and then the office's. So the signaller hears of it, and a card that keeps restarting
# never looks healthy.
SUSPECT_US = 12_000_000

_HOUSEKEEPING_US = 50_000
_MAX_BREAK_INS = 3  # in one round of housekeeping, which a storm of interrupts would else stall
_PIO_BLOCKS = 2
_GLITCH = 0  # the only counter in `_glitches`
_COMMON_SIGNALS = 2  # IN_SERVICE and SUSPECT, which come below the role's own in the journal

# A handler for a hard interrupt whose only job is to end the sleep. The built-in `id` does no harm,
# and is quicker than an empty function written in Python.
wake: "Callable[[object], None]" = id  # type: ignore[assignment]


@micropython.asm_thumb
def _sleep() -> bool:  # type: ignore[return]  # r0 as an int could allocate
    # Sleep until an interrupt. `data` emits the opcodes WFE, SEV and WFE, of 2 bytes each.
    # WFE returns at once if an interrupt has come since the last, so none is slept through. SEV
    # and a second WFE then forget the interrupt that is about to be served.
    data(2, 0xBF20, 0xBF40, 0xBF20)


# Drivers use this name, so that a test which replaces `_sleep` sees only the loop's own sleeps.
wait_for_interrupt = _sleep


class Service:
    """The service loop of one role. Make it, call `keep_journal`, and then `run`."""

    def __init__(self, chain: "CheckedHardware", tick_us: int, by_timer: bool = False) -> None:
        """Start a tick that wakes the card every `tick_us`.

        A state machine gives the tick, and `postpone_tick()` starts its period afresh. A role with
        no machine to spare is woken `by_timer`, and has no `postpone_tick`.
        """
        # This is false for SUSPECT_US after a watchdog restart, and the role must show a fault.
        self.trusted = not watchdog.was_watchdog_reset()
        self.in_rack = False  # for the role to set, once it has heard from the rack
        self.can_wait = True  # for the role to clear, while a deadline is too near for housekeeping
        self.laptop_steps = 1  # the most bytes that the USB port moves between two polls
        self._chain = chain
        self._glitches = Tally("shift register glitches")
        self._usb: UsbPort | None = None  # from `keep_journal` on
        if by_timer:
            # A timer that nothing refers to is collected, and stops.
            self._timer = machine.Timer(-1, period=tick_us // 1000, callback=wake, hard=True)
        else:
            from sparecard_pico.pio import timers  # only here, to save the other roles its heap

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
        """Make the role's journal, and have the USB port answer `sparecard status` from it.

        Housekeeping calls `observe`, which returns a bit for each name in `signals`, lowest first.
        A role that drives an alarm from there depends on this call for more than its journal.

        `words` is a buffer for the role's data, and `tallies` are labelled error counters. `facts`
        are fixed while the card runs, and this adds to them those that every role has.
        `obey` is given any order that comes from the USB port. A role that has one may call
        `attend_to_laptop()`, so that an order need not wait for housekeeping.
        """
        facts.update(role=board.ROLE, firmware=board.FIRMWARE, reset=watchdog.last_reset())
        facts["pico"] = machine.unique_id().hex()
        self._observe = observe  # the role's share of housekeeping
        # Uptime counts from time 0, except after a soft reset, which leaves the timer running.
        began = ticks_us() if facts["reset"] == "command" else 0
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

        Only an exception ends this. Make `poll` a method, since MicroPython allocates for each call
        of all but the smallest closure. With `breaks_in`, it can also run in a hard interrupt.
        A `pacer` says when there is time for housekeeping, in place of this object's `can_wait`.
        """
        if pacer is None:
            pacer = self
        self._poll = poll
        self._break_ins_left = 0  # in this round of housekeeping; 0 bars them
        self._unserved = False  # whether an interrupt has been barred since the last poll began
        self._error: Exception | None = None  # what a break-in raised, for this loop to raise
        if breaks_in:
            poll = self._poll_afresh
        for block in range(_PIO_BLOCKS):
            rp2.PIO(block).irq(self._on_irq if breaks_in else wake, hard=True)
        # A call of a large function borrows from the heap, and finds room sooner in a tidy one.
        gc.collect()
        usb = self._usb
        wdt = machine.WDT(timeout=WATCHDOG_MS)
        started_at = ticks_us()
        housekept_at = started_at
        busy = True  # whether there is more to do before sleeping
        # The loop is in one piece because each further method would take heap, and time to call.
        while True:
            busy = self._serve(poll, pacer, busy)
            now = ticks_us()
            if since(housekept_at, now) >= _HOUSEKEEPING_US:
                housekept_at = now
                self._chain.prove()
                wdt.feed()
                if not self.trusted:
                    self.trusted = since(started_at, now) >= SUSPECT_US
                if usb:
                    # Race: an interrupt may have come too late for the last poll, and too soon to
                    # break in. It must not wait for the journal. Break-ins are allowed before the
                    # test for it, or else another could slip in just after the test.
                    self._break_ins_left = _MAX_BREAK_INS
                    if self._unserved:
                        self._break_ins_left = 0  # a poll must not interrupt this one
                        busy = True  # so that the poll comes with no sleep before it
                        busy = self._serve(poll, pacer, busy)
                        self._break_ins_left = _MAX_BREAK_INS
                    self._housekeep_role(now)
                    if usb.tick():
                        busy = True
                    self._break_ins_left = 0
                    if self._error:
                        raise self._error
            elif not busy and usb and usb.steps:
                # The role has nothing to do and the USB port has steps left, so move a few bytes.
                for _ in range(self.laptop_steps):
                    busy = usb.step()
                    if not busy:
                        break

    @micropython.native
    def _serve(self, poll: "Callable[[int], bool]", pacer: "Pacer", busy: bool) -> bool:
        """Sleep and poll until there is time for housekeeping, and return the last poll's result.

        The first sleep is left out if the card is `busy`. MicroPython does its own USB work only
        between bytecodes, and this is machine code, so that work waits for the role too.
        """
        while True:
            if not busy:
                _sleep()
            busy = poll(ticks_us())
            if pacer.can_wait:
                return busy

    @micropython.native
    def _poll_afresh(self, now: int) -> bool:
        """Poll a role that may break in, and mark every interrupt so far as served."""
        # This comes first, since the poll may miss the cause of an interrupt that comes during it.
        self._unserved = False
        return self._poll(now)

    @micropython.viper
    def _on_irq(self, _: object) -> None:
        """Break in if that is allowed, or else note that a poll is wanted.

        This is the hard interrupt's handler for both PIO blocks, in a role that may break in.
        """
        if self._break_ins_left:
            self._break_in()
        else:
            self._unserved = True

    def _break_in(self) -> None:
        """Poll the role in the middle of housekeeping. This runs in a hard interrupt."""
        self._break_ins_left -= 1
        try:
            self._poll(ticks_us())
        except Exception as error:
            # MicroPython would print it and run on, so it is left for `run` to raise.
            self._error = error
            self._break_ins_left = 0

    def _housekeep_role(self, now: int) -> None:
        """Count any glitch, call the role's `observe`, and put its signals in the journal.

        In some roles `observe` drives an alarm relay or its heartbeat, so this must not be skipped.

        Race: a break-in may come at any point here. Two glitches may then be counted as one, or a
        signal be noted a round late. That spoils only the journal, since no role that breaks in
        drives an output from its `observe`.
        """
        if self._chain.doubted:
            self._chain.doubted = False
            self._glitches.add(_GLITCH)
        signals = self._observe() << _COMMON_SIGNALS
        if self.in_rack:
            signals |= IN_SERVICE
        if not self.trusted:
            signals |= SUSPECT
        self._journal.note(now, signals)
