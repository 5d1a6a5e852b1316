"""A simulated card with keyed ports."""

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
_LEAST_PAUSE_US = 1000


class Client(Protocol):
    """The core's side of a port, as `sparecard_pico.keyed_port` has it too."""

    baud: int
    heard_bits: int

    def hear(self, frame: int, now: int) -> bool: ...
    def next_burst(self, carrier: bool, now: int) -> int: ...
    def finished(self, now: int) -> None: ...


class KeyedUart:
    """Runs a port of the core on a tap, until it is stopped."""

    def __init__(
        self,
        clock: Clock,
        tap: Tap,
        client: Client,
        ticks: Callable[[], int],
        on_news: Callable[[], None],
        levels_per_bit: int = 1,
    ) -> None:
        self._clock, self._tap, self._client = clock, tap, client
        self._ticks, self._on_news = ticks, on_news
        self._level_time = SECOND // client.baud // levels_per_bit
        self._running = True
        self._sending = False
        self._next = Timer(clock, self._send)
        bit_time, bits = SECOND // client.baud, client.heard_bits + 1
        self._receiver = UartReceiver(clock, tap.rxd, self._heard, bit_time, bits)
        self._receiver.start()
        watch(self.nudge, tap.dcd)

    def stop(self) -> None:
        self._running = False
        self._next.cancel()
        self._receiver.close()
        self._tap.dcd.watchers.remove(self.nudge)
        self._tap.txd.set(True)
        self._tap.rts.set(False)

    def nudge(self) -> None:
        """There may be something to send."""
        if not self._sending:
            self._next.set(self._clock.now)

    def _heard(self, frame: int, _: int) -> None:
        self._client.hear(frame >> 1, self._ticks())
        self._on_news()

    def _send(self) -> None:
        clock, tap = self._clock, self._tap
        burst = self._client.next_burst(tap.dcd.on, self._ticks())
        self._sending = burst != bursts.NOTHING
        if not self._sending:
            return
        tap.rts.set(bool(burst & bursts.RTS))
        levels, was = bursts.levels_of(burst), tap.txd.on
        for count, level in enumerate(levels):
            if level != was:
                clock.after(count * self._level_time, partial(self._edge, was := level))
        self._next.set(clock.now + len(levels) * self._level_time)
        if burst & bursts.LAST:
            self._client.finished(self._ticks())
            self._on_news()

    def _edge(self, level: bool) -> None:
        if self._running:
            self._tap.txd.set(level)


class KeyedCard(CardRunner):
    """A card that runs the core's scheduler, as a Pico does. Its jobs take no time."""

    def __init__(self, clock: Clock, slot: KeyedSlot, levels_per_bit: int = 1) -> None:
        super().__init__(clock, slot)
        self.slot = slot
        self._levels_per_bit = levels_per_bit
        self._uarts: list[KeyedUart] = []
        self._scheduler: Scheduler | None = None  # a unit in its port test has none
        self._scans_owed = 0  # before every contact has been read twice alike
        slot.contacts.on_change = self._contact_changed

    def schedule(self, role: Role, boards: CheckedBoards) -> None:
        self._scheduler = Scheduler(role, boards, (), self.ticks())
        self._role, self._boards = role, boards
        self._scans_owed = 0
        self._started_at = self.clock.now

    def run_jobs(self) -> int:
        """Do every job that is due, and return how soon there will be another, in µs."""
        scheduler, now = self._scheduler, self.ticks()
        assert scheduler
        self._skip_idle_scans(scheduler)
        scanned_at = scheduler.scanned_at
        scheduler.housekeeping_done(now)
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
            idle = ticks.since(scheduler.scanned_at, self.ticks())
            scheduler.scanned_at = ticks.before(self.ticks(), idle % SCAN_US)

    def _contact_changed(self, _: int) -> None:
        """Have it read, though not before any others that move at the same instant."""
        if not (self.running and self._scheduler):
            return
        if self.clock.now == self._started_at:
            self.clock.after(0, self._read_as_at_start)
        else:
            self._skip_idle_scans(self._scheduler)
            self._scans_owed = _READINGS
            self.clock.after(0, self.update)

    def _read_as_at_start(self) -> None:
        """A Pico would still be starting, and would find the contacts as they now are."""
        if self.running:
            for _ in range(_READINGS):
                self._boards.scan()
            self._role.take_inputs(self._boards.inputs)
            self.update()

    def connect(self, *ports: Client | None) -> None:
        """The master port and the slave port. One that is on no line says nothing."""
        self._uarts = [
            KeyedUart(self.clock, tap, port, self.ticks, self.update, self._levels_per_bit)
            for tap, port in zip(self.slot.taps.values(), ports, strict=True)
            if port and tap.connected
        ]

    def nudge(self) -> None:
        for uart in self._uarts:
            uart.nudge()

    def stop(self) -> None:
        while self._uarts:
            self._uarts.pop().stop()
        self.slot.go_dark()
