"""Bench plugs, from boards/plugs/. The card's test, the emulated bench and the docs all use them.

A *point* is one bit of a carrier's signal: `RD`, or `DATA.3`. A driver is written `!AK` if the wire
is low when the point is high, and a lamp likewise if it is lit when the point is low.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from sparecard.errors import InputError
from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import TomlTable
from sparecard.hardware.boards import carrier_of, header_pin, load_board
from sparecard_core.continuity import NO_GATE


class PlugWire(TomlTable):
    drivers: list[str]
    senses: list[str]
    note: str = ""
    posts: list[str] = []  # noqa: RUF012 (of a board's link field, which it joins)
    diodes: bool = False  # the last post is joined to each of the others by one


class Watchdog(TomlTable):
    """A board's own, which the test must keep from timing out."""

    fed_by: str | None = None  # a point to pulse, unless working the shift registers is enough
    holds: str | None = None  # a driver that has no effect once it has
    least_ms: int = 0  # the shortest that may take
    timeout_ms: int = 0  # and the longest
    frees: str | None = None  # an input that floats once the shift registers have rested so long


class Plug(TomlTable):
    format: Literal[1]
    note: str
    present: list[str]
    proofs: list[str] = []  # noqa: RUF012 (pydantic copies these)
    settle_ms: int = 1
    serial: list[list[str]] = []  # noqa: RUF012
    wires: list[PlugWire]
    gates: dict[str, list[str]]
    lamps: dict[str, str]
    switches: dict[str, str] = {}  # noqa: RUF012
    joins: list[list[str]] = []  # noqa: RUF012
    pull_ups: bool = False
    jumpers: list[str] = []  # noqa: RUF012
    watchdog: Watchdog = Watchdog()


@cache
def load_plug(role: str) -> Plug:
    return tomlfile.load(paths.BOARDS / "plugs" / f"{carrier_of(role)}.toml", Plug)


@dataclass(frozen=True)
class Point:
    name: str
    signal: str
    bit: int
    is_gpio: bool
    number: int  # of the GPIO, or of the bit in its chain
    on_level: int
    label: str  # as a technician would find it

    @property
    def place(self) -> tuple[bool, int]:
        return self.is_gpio, self.number


def inverted(written: str) -> int:
    return int(written.startswith("!"))


class Wiring:
    """A plug on its carrier."""

    def __init__(self, role: str) -> None:
        self.board, self.plug = load_board(role), load_plug(role)
        self.points: dict[str, Point] = {}
        aliases = {at: name for name, at in (self.plug.lamps | self.plug.switches).items()}
        board = self.board
        chains = (*board.placed(board.shift_in), *board.placed(board.shift_out))
        signals = [(name, True, pin.gpio, pin) for name, pin in board.pins.items()]
        for signal, is_gpio, first, own in (
            *signals,
            *((f.name, False, at, f) for at, f in chains),
        ):
            for bit in range(own.width):
                name, number = f"{signal}.{bit}" if own.width > 1 else signal, first + bit
                where = [f"GP{number}", f"pin {header_pin(number)}"] if is_gpio else []
                where += [aliases[name]] if name in aliases and own.width > 1 else []
                label = f"{name} ({', '.join([*where, own.via])})"
                self.points[name] = Point(name, signal, bit, is_gpio, number, own.on_level, label)

    def point(self, written: str) -> Point:
        if (point := self.points.get(written.lstrip("!"))) is None:
            raise InputError(f"the {self.board.role} plug names {written}, which its carrier lacks")
        return point

    def gate(self, point: Point) -> Point | None:
        gates = (name for name, behind in self.plug.gates.items() if point.signal in behind)
        return next((self.point(name) for name in gates), None)

    def pins(self, *directions: str) -> list[Point]:
        """The GPIO that go those ways, less the shift registers' and the plug's own."""
        return [
            point
            for point in self.points.values()
            if point.is_gpio
            and self.board.pins[point.signal].direction in directions
            and not point.signal.startswith(("SHIFT_", "PLUG"))
        ]

    def rest(self) -> dict[Point, int]:
        """Every driver, with the level that leaves its wire high, its gate open or its lamp out."""
        levels: dict[Point, int] = {}
        for written in (driver for wire in self.plug.wires for driver in wire.drivers):
            levels.setdefault(self.point(written), 1 - inverted(written))
        for written in self.plug.lamps.values():
            levels.setdefault(self.point(written), inverted(written))
        for point in self.pins("out"):
            levels.setdefault(point, point.on_level ^ (point.name not in self.plug.gates))
        return levels

    def table(self) -> str:
        """The source of the firmware's `plug` module. plug.pyi describes it."""
        plug, board, point, rest = self.plug, self.board, self.point, self.rest()
        drivers, dog = list(rest), plug.watchdog

        def gate(behind: Point) -> int:
            return drivers.index(found) if (found := self.gate(behind)) else NO_GATE

        def feed(written: str) -> tuple[int, int, int]:
            return drivers.index(point(written)), inverted(written), gate(point(written))

        senses = [(point(name), n) for n, wire in enumerate(plug.wires) for name in wire.senses]
        switches = [(name, point(at)) for name, at in plug.switches.items()]
        pulls = [(p, board.pins[p.signal].pull) for p in self.points.values() if p.is_gpio]
        table = {
            "PRESENT": [(p.label, p.place, p.on_level) for p in map(point, plug.present)],
            "PROOFS": [self._proof(name) for name in plug.proofs],
            "SETTLE_MS": plug.settle_ms,
            "DRIVERS": [(driver.label, level) for driver, level in rest.items()],
            "DRIVEN": [driver.place for driver in drivers],
            "WIRES": [[feed(driver) for driver in wire.drivers] for wire in plug.wires],
            "SENSES": [(sense.label, wire, gate(sense)) for sense, wire in senses],
            "SENSED": [sense.place for sense, _ in senses],
            "SERIAL": [tuple(pair) for pair in plug.serial],
            "LAMPS": [(name, feed(at)[0], 1 - inverted(at)) for name, at in plug.lamps.items()],
            "SWITCHES": [(name, p.label, p.place, p.on_level) for name, p in switches],
            "RESISTORS": [(p.label, p.number, int(pull == "up")) for p, pull in pulls if pull],
            "INPUTS": [(pin.label, pin.number) for pin in self.pins("in", "both")],
            "CHAIN": (
                self._chain("SHIFT_IN", "SHIFT_CLOCK", "SHIFT_STROBE"),
                self._chain("SHIFT_OUT"),
            ),
            "FEED": point(dog.fed_by).place if dog.fed_by else None,
            "WATCHDOG": self._watchdog(drivers, dog.holds) if dog.holds else None,
            "WATCHDOG_MS": (dog.least_ms, dog.timeout_ms),
            "FREED": (point(dog.frees).label, point(dog.frees).number) if dog.frees else None,
            "ECHO_BITS": sum(field.width for field in board.shift_in if field.echo),
        }
        return "".join(f"{name} = {value!r}\n" for name, value in table.items())

    def _proof(self, name: str) -> tuple[str, int, int, tuple[bool, int]]:
        ends = (
            (d, w.senses[0]) for w in self.plug.wires for d in w.drivers if d.lstrip("!") == name
        )
        driver, sense = next(ends)
        label = f"{self.point(driver).label} to {self.point(sense).label}"
        return label, self.point(driver).number, inverted(driver), self.point(sense).place

    def _watchdog(self, drivers: list[Point], holds: str) -> tuple[object, ...]:
        label, _, _, sense = self._proof(holds)
        return label, drivers.index(self.point(holds)), sense

    def _chain(self, *names: str) -> str:
        return ", ".join(self.points[name].label for name in names if name in self.points)
