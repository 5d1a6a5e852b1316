"""A four-wire circuit from one end to many, on which each sender keys its own carrier.

The trunk has a pair each way, and so has each station's drop. A modem with no carrier gives mark,
and where two stations send at once a space wins.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol

from sparecard.sim.clock import SECOND, Clock, Timer
from sparecard.sim.line import Line
from sparecard.sim.uart import Receiver
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World
from sparecard_core import bursts

OUT, BACK = "controls", "indications"


class Tap:
    """The socket of a port. TXD and RXD are on at mark."""

    def __init__(self) -> None:
        self.txd, self.rxd = Wire(True), Wire(True)
        self.rts, self.dcd = Wire(), Wire()
        self.connected = False


def party_line(
    world: World, name: str, baud: int, head: Tap, stations: dict[str, Tap]
) -> dict[str, list[Line]]:
    """Wire one up. Returns its pairs by every name that a scenario may use for them."""

    def pair(prefix: str, way: str) -> Line:
        full = f"{prefix}.{way}"
        line = world.lines[full] = Line(world.clock, world.chance(full), SECOND // baud, True)
        named[full] = [line]
        named.setdefault(prefix, []).append(line)
        return line

    named: dict[str, list[Line]] = {}
    out, back = pair(name, OUT), pair(name, BACK)
    _join(head, out, back)
    drops = []
    for station, tap in stations.items():
        down, up = pair(f"{name}.{station}", OUT), pair(f"{name}.{station}", BACK)
        down.sent.join(out.heard)
        down.modems.join(out.carrier)
        _join(tap, up, down)
        drops.append(up)
    _merge(back, drops)
    return named


def _join(tap: Tap, sends: Line, hears: Line) -> None:
    tap.connected = True
    sends.sent.join(tap.txd)
    sends.modems.join(tap.rts)
    tap.rxd.join(hears.heard)
    tap.dcd.join(hears.carrier)


def _merge(trunk: Line, drops: Iterable[Line]) -> None:
    keyed: set[Line] = set()

    def changed(drop: Line) -> None:
        (keyed.add if drop.carrier.on else keyed.discard)(drop)
        trunk.modems.set(bool(keyed))
        trunk.sent.set(all(line.heard.on for line in keyed))

    for drop in drops:
        watch(partial(changed, drop), drop.carrier, drop.heard)
    trunk.modems.set(False)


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
        self._receiver = Receiver(clock, tap.rxd, self._heard, bit_time, bits)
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
