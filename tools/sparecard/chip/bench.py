"""A carrier on the bench with its plug fitted, and the faults that can be planted in it.

A fault is on the Pico's side of a point's buffer, `pin:DATA.3`, or on the edge connector's side,
`edge:DATA.3`. Where two lines are shorted, low wins.
"""

from collections.abc import Iterable

from sparecard.chip.carrier import Carrier
from sparecard.hardware.plugs import Point, Wiring, inverted
from sparecard.sim.clock import MS


class PlugBench:
    def __init__(self, carrier: Carrier) -> None:
        self.carrier = carrier
        self.wiring = wiring = Wiring(carrier.board.role)
        self.plugged = True
        self.opens: set[str] = set()
        self.shorts: list[tuple[str, str]] = []
        self.stuck: dict[str, int] = {}
        self.dead_lamps: set[str] = set()
        self._closed: set[str] = set()
        self._wires = [
            (
                [(wiring.point(d), inverted(d)) for d in wire.drivers],
                [*map(wiring.point, wire.senses)],
            )
            for wire in wiring.plug.wires
        ]
        self._gates = {point: wiring.gate(point) for point in wiring.points.values()}
        self._outputs = wiring.pins("out")
        carrier.watch(self.settle, *{point.signal for point in self._outputs})
        carrier.on_latch = self.settle
        self._fed_until = self._feed_level = self._shifted_at = 0
        self._clock_stopped = False
        dog = wiring.plug.watchdog
        self._holds_for = (dog.least_ms + dog.timeout_ms) * MS // 2
        if dog.frees or (dog.holds and not dog.fed_by):
            carrier.on_strobe = self._strobed
        self.settle()

    def lit(self) -> list[str]:
        lamps = self.wiring.plug.lamps.items()
        driven = [n for n, at in lamps if self._driven(self.wiring.point(at)) == 1 - inverted(at)]
        return [name for name in driven if name not in self.dead_lamps]

    def close(self, switches: Iterable[str]) -> None:
        """Close these, and open the rest."""
        self._closed = set(switches)
        self.settle()

    def settle(self) -> None:
        """Call it after planting a fault."""
        wiring = self.wiring
        self._run_watchdog()
        for name, pin in wiring.board.pins.items():
            if name.startswith("SHIFT_") and pin.pull:
                self.carrier.pico.drive(pin.gpio, int(pin.pull == "up"), timed=False)
        for point in self._outputs:
            self._present(point, self._pad(point))
        for name in wiring.plug.present:
            point = wiring.point(name)
            fitted = self.plugged and f"edge:{name}" not in self.opens
            self._present(point, point.on_level ^ (not fitted))
        for name, written in wiring.plug.switches.items():
            point = wiring.point(written)
            closed = name in self._closed and f"edge:{written}" not in self.opens
            self._present(point, self.stuck.get(f"edge:{written}", point.on_level ^ (not closed)))
        for sense, level in self._sensed().items():
            self._present(sense, level)

    def _run_watchdog(self) -> None:
        dog, pico = self.wiring.plug.watchdog, self.carrier.pico
        if dog.fed_by:
            was, self._feed_level = (
                self._feed_level,
                self._driven(self.wiring.point(dog.fed_by)) or 0,
            )
            if self._feed_level > was:
                self._fed_until = pico.now + self._holds_for
                pico.at(self._fed_until, self.settle)

    def _strobed(self) -> None:
        pico = self.carrier.pico
        self._shifted_at, was_stopped, self._clock_stopped = pico.now, self._clock_stopped, False
        pico.at(pico.now + self._holds_for, self._look_for_the_clock)
        if was_stopped:
            self.settle()

    def _look_for_the_clock(self) -> None:
        if self.carrier.pico.now >= self._shifted_at + self._holds_for:
            self._clock_stopped = True
            self.settle()

    def _starved(self, point: Point) -> bool:
        dog = self.wiring.plug.watchdog
        if point.name != dog.holds:
            return self._clock_stopped and bool(dog.frees) and point.name in self.wiring.plug.gates
        if not dog.fed_by:
            return self._clock_stopped
        return not self._fed_until or self.carrier.pico.now >= self._fed_until

    def _pad(self, point: Point) -> int | None:
        """The level on an output pin of the Pico, or None if it floats."""
        name = f"pin:{point.name}"
        if name in self.stuck:
            return self.stuck[name]
        names = [name, *(other for pair in self.shorts if name in pair for other in pair)]
        points = [self.wiring.points[other.partition(":")[2]] for other in names]
        levels = {self.carrier.pico.level(one.number) for one in points}
        if driven := [level for level in levels if level is not None]:
            return min(driven)
        return None if name in self.opens else self._resistor(point)

    def _resistor(self, point: Point) -> int | None:
        pull = self.wiring.board.pins[point.signal].pull
        return None if pull is None else int(pull == "up")

    def _driven(self, point: Point) -> int | None:
        """The level that a point's buffer passes on, or None if that is not enabled."""
        if not self._enabled(point):
            return None
        if self._starved(point):
            return 0
        if not point.is_gpio:
            return self.carrier.latched(point.signal) >> point.bit & 1 ^ point.on_level ^ 1
        return (
            self._resistor(point) if f"pin:{point.name}" in self.opens else self._pad(point)
        ) or 0

    def _enabled(self, point: Point) -> bool:
        gate = self._gates[point]
        return gate is None or self._driven(gate) == gate.on_level

    def _sensed(self) -> dict[Point, int | None]:
        edges: dict[str, int] = {}  # the level at each edge pin
        joins = [list(pair) for pair in self.shorts if pair[0].startswith("edge:")]
        for number, (drivers, senses) in enumerate(self._wires):
            ends = [f"wire:{number}"]
            for point, inversion in drivers:
                if f"edge:{point.name}" not in self.opens:
                    level = self._driven(point)
                    edges[ends[0]] = edges.get(ends[0], 1) & (level is None or level ^ inversion)
                    ends += [f"edge:{point.name}"] * (self._first_wire(point) == number)
            ends += [f"edge:{s.name}" for s in senses if f"edge:{s.name}" not in self.opens]
            joins.append(ends if self.plugged else [])
        for _ in range(2 + len(self.shorts)):
            for ends in joins:
                held = [self.stuck[end] for end in ends if end in self.stuck]
                edges |= dict.fromkeys(ends, min(held or [edges.get(e, 1) for e in ends] or [1]))
        return {
            sense: self.stuck.get(f"pin:{sense.name}", edges.get(f"edge:{sense.name}", 1))
            if self._enabled(sense) and f"pin:{sense.name}" not in self.opens
            else None
            for _, senses in self._wires
            for sense in senses
        }

    def _first_wire(self, point: Point) -> int:
        return next(n for n, (drivers, _) in enumerate(self._wires) if point in dict(drivers))

    def _present(self, point: Point, level: int | None) -> None:
        if not point.is_gpio:
            self.carrier.load_level(point.number, 1 if level is None else level)
        elif level is None:
            self.carrier.pico.release(point.number)
        else:
            self.carrier.pico.drive(point.number, level, timed=False)
