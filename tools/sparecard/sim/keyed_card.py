"""A simulated card with keyed ports.

core    `sparecard_core`, which is the code that a real card runs too
keyed   of a port: it raises RTS, and so its modem's carrier, only while it sends
tap     the wires of a port's socket
burst   a few levels for TXD, with RTS, packed in one number by `sparecard_core.bursts`
scan    one reading of all the contacts on the word boards
ticks   the card's own time, in µs
"""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from sparecard.sim.card_runner import CardRunner
from sparecard.sim.clock import SECOND, Clock, Timer
from sparecard.sim.keyed_slot import KeyedSlot, Tap
from sparecard.sim.uart import UartReceiver
from sparecard.sim.wires import watch
from sparecard_core import bursts, ticks
from sparecard_core.latching import CheckedBoards
from sparecard_core.scheduler import SCAN_US, Role, Scheduler

_READINGS = 2  # that must agree before an input counts
_LEAST_PAUSE_US = 1000  # before a scan that is owed


class Client(Protocol):
    """The core's side of a port, as `sparecard_pico.keyed_port` has it too."""

    baud: int
    heard_bits: int  # in a frame, after its start bit

    def hear(self, frame: int, now: int) -> bool:
        """Take a frame less its start bit, first bit lowest. Return True between messages."""

    def next_burst(self, carrier: bool, now: int) -> int:
        """Return the next burst to send, or `bursts.NOTHING`. `carrier` is DCD."""

    def finished(self, now: int) -> None:
        """Note that the last burst of a transmission has begun."""


class KeyedUart:
    """The UART that joins a port of the core to a tap, from when it is made until it is stopped.

    `on_news` is called after each frame that is heard, and at the end of each transmission.
    `levels_per_bit` is how many of a burst's levels go in one bit time.
    """

    def __init__(
        self,
        clock: Clock,
        tap: Tap,
        client: Client,
        ticks: Callable[[], int],
        on_news: Callable[[], None],
        levels_per_bit: int = 1,
    ) -> None:
        bit_time = SECOND // client.baud
        self._clock = clock
        self._tap = tap
        self._client = client
        self._ticks = ticks
        self._on_news = on_news
        self._level_time = bit_time // levels_per_bit  # ns
        self._running = True  # edges that were queued before `stop` must not go out after it
        self._sending = False  # a burst is going out, and `_send_timer` is set for its end
        self._send_timer = Timer(clock, self._send_burst)
        frame_bits = 1 + client.heard_bits
        self._receiver = UartReceiver(clock, tap.rxd, self._heard, bit_time, frame_bits)
        self._receiver.start()
        watch(self.nudge, tap.dcd)

    def stop(self) -> None:
        """Stop for good, and leave the line at mark with RTS off."""
        self._running = False
        self._send_timer.cancel()
        self._receiver.close()
        self._tap.dcd.watchers.remove(self.nudge)
        self._tap.txd.set(True)
        self._tap.rts.set(False)

    def nudge(self) -> None:
        """Ask the port whether it has anything to send, unless it is sending already."""
        if not self._sending:
            self._send_timer.set(self._clock.now)

    def _heard(self, frame: int, _: int) -> None:
        self._client.hear(frame >> 1, self._ticks())  # less its start bit
        self._on_news()

    def _send_burst(self) -> None:
        """Queue the edges of the port's next burst, if it has one, and come back as that ends."""
        clock = self._clock
        tap = self._tap
        burst = self._client.next_burst(tap.dcd.on, self._ticks())
        self._sending = burst != bursts.NOTHING
        if not self._sending:
            return
        tap.rts.set(bool(burst & bursts.RTS))
        levels = bursts.levels_of(burst)
        previous_level = tap.txd.on
        for count, level in enumerate(levels):
            if level != previous_level:
                clock.after(count * self._level_time, partial(self._edge, level))
                previous_level = level
        self._send_timer.set(clock.now + len(levels) * self._level_time)
        if burst & bursts.LAST:
            self._client.finished(self._ticks())
            self._on_news()

    def _edge(self, level: bool) -> None:
        if self._running:
            self._tap.txd.set(level)


class KeyedCard(CardRunner):
    """A card that runs the core's scheduler, as a Pico does. Its jobs take no time.

    A Pico scans its contacts all the time. To save events, this card wakes for a scan only after a
    contact has moved. A subclass's `start` calls `connect` and `schedule`.
    """

    def __init__(self, clock: Clock, slot: KeyedSlot, levels_per_bit: int = 1) -> None:
        super().__init__(clock, slot)
        self.slot = slot
        self._levels_per_bit = levels_per_bit
        self._uarts: list[KeyedUart] = []  # one for each port that is in use, while it runs
        self._scheduler: Scheduler | None = None  # a unit in its port test has none
        self._scans_owed = 0  # before every contact has been read twice alike
        slot.contacts.on_change = self._contact_changed

    def schedule(self, role: Role, boards: CheckedBoards) -> None:
        """Start the core's scheduler on a role and its word boards."""
        self._scheduler = Scheduler(role, boards, (), self.ticks())
        self._role = role
        self._boards = boards
        self._scans_owed = 0
        self._started_at = self.clock.now

    def run_jobs(self) -> int:
        """Do every job that is due, and return how soon there will be another, in µs."""
        scheduler = self._scheduler
        now = self.ticks()
        assert scheduler
        self._skip_idle_scans(scheduler)
        scanned_at = scheduler.scanned_at
        scheduler.housekeeping_done(now)  # a simulated card has none to do
        while scheduler.poll(now):
            pass
        if scheduler.scanned_at != scanned_at:
            self._scans_owed = max(self._scans_owed - 1, 0)
        pause = scheduler.update_due_in(now)
        if self._scans_owed:
            scan_due_in = SCAN_US - ticks.since(scheduler.scanned_at, now)
            return min(pause, max(scan_due_in, _LEAST_PAUSE_US))
        return pause

    def _skip_idle_scans(self, scheduler: Scheduler) -> None:
        """Pass over the scans that could have found nothing new, and keep their rhythm."""
        if not self._scans_owed:
            now = self.ticks()
            idle_us = ticks.since(scheduler.scanned_at, now)
            scheduler.scanned_at = ticks.before(now, idle_us % SCAN_US)

    def _contact_changed(self, _: int) -> None:
        """Have the contacts scanned, once any others that move at this instant have moved.

        A contact that moves at the very moment of power-up counts as having been so all along.
        """
        if not (self.running and self._scheduler):
            return
        if self.clock.now == self._started_at:
            self.clock.after(0, self._read_as_at_start)
        else:
            self._skip_idle_scans(self._scheduler)
            self._scans_owed = _READINGS
            self.clock.after(0, self.update)

    def _read_as_at_start(self) -> None:
        """Take the contacts as their first state, for a real Pico would still be starting."""
        if self.running:
            for _ in range(_READINGS):
                self._boards.scan()
            self._role.take_inputs(self._boards.inputs)
            self.update()

    def connect(self, *ports: Client | None) -> None:
        """Give a UART to each port that is in use. `ports` are the master port and the slave port.

        A port is not in use if it is None, or if no line is wired to its tap.
        """
        self._uarts = [
            KeyedUart(self.clock, tap, port, self.ticks, self.update, self._levels_per_bit)
            for tap, port in zip(self.slot.taps.values(), ports, strict=True)
            if port and tap.connected
        ]

    def nudge(self) -> None:
        """Ask each port whether it has anything to send."""
        for uart in self._uarts:
            uart.nudge()

    def stop(self) -> None:
        while self._uarts:
            self._uarts.pop().stop()
        self.slot.go_dark()
