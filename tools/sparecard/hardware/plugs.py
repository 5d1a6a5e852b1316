"""Bench plugs, from boards/plugs/. The card's test, the emulated bench and the docs all use them.

bench plug  a connector that loops a carrier's outputs to its inputs, to test it out of its rack
point       one bit of a carrier's signal: `RD`, or `DATA.3`
wire        one of the plug's loops, which is high unless a driver pulls it low
driver      an output point; it is written `!AK` if its wire is low when the point is high
sense       an input point that reads a wire
gate        an output point that enables a buffer, without which the points behind it are cut off
lamp        an LED's point; it is written with `!` if the LED is lit when the point is low
proof       an output that can do no harm in a rack, and so is tried first to see that it loops
chain       a row of shift registers, which gives the Pico more inputs or more outputs
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

from sparecard.errors import InputError
from sparecard.files import paths, tomlfile
from sparecard.files.tomlfile import TomlTable
from sparecard.hardware.boards import Signal, carrier_of, header_pin, load_board
from sparecard_core.continuity import NO_GATE

_Place = tuple[bool, int]  # whether a point is a GPIO, and its number there or in its chain


class PlugWire(TomlTable):
    """One loop of a bench plug, from some of the carrier's outputs to some of its inputs."""

    drivers: list[str]  # any of which can pull it low
    senses: list[str]
    note: str = ""  # for the carrier's page in the docs
    posts: list[str] = []  # noqa: RUF012 (the board's posts or terminals that it joins)
    diodes: bool = False  # whether the last post is joined to each of the others by a diode


class Watchdog(TomlTable):
    """How to feed and to test the watchdog of a carrier, which is apart from the Pico's own."""

    fed_by: str | None = None  # a point to pulse, unless working the shift registers is enough
    holds: str | None = None  # a driver that has no effect once the watchdog has timed out
    least_ms: int = 0  # the shortest time in which it may time out
    timeout_ms: int = 0  # the longest time that it may take
    frees: str | None = None  # an input that floats once the shift registers have rested so long


class Plug(TomlTable):
    """One carrier's bench plug, as boards/plugs/ROLE.toml describes it."""

    format: Literal[1]
    note: str  # what else the plug needs, for the carrier's page in the docs
    present: list[str]  # the inputs that are on only while the plug is fitted
    proofs: list[str] = []  # noqa: RUF012 (pydantic copies these)
    settle_ms: int = 1  # how long a wire takes to move
    serial: list[list[str]] = []  # noqa: RUF012 (an output and an input, for the UART check)
    wires: list[PlugWire]
    gates: dict[str, list[str]]  # the signals that are behind each gate
    lamps: dict[str, str]  # each LED's point, by the LED's name
    switches: dict[str, str] = {}  # noqa: RUF012 (each switch's or contact's point, by name)
    joins: list[list[str]] = []  # noqa: RUF012 (other groups of posts that the plug joins)
    pull_ups: bool = False  # whether each wire needs a resistor to 5 V
    jumpers: list[str] = []  # noqa: RUF012 (those to fit for the test)
    watchdog: Watchdog = Watchdog()


@cache
def load_plug(role: str) -> Plug:
    """Return the bench plug of the carrier that a role runs on."""
    return tomlfile.load(paths.BOARDS / "plugs" / f"{carrier_of(role)}.toml", Plug)


@dataclass(frozen=True)
class Point:
    """One bit of a carrier's signal, and where the Pico reaches it."""

    name: str  # such as RD or DATA.3
    signal: str  # such as RD or DATA
    bit: int  # within the signal
    is_gpio: bool  # or else it is in a chain
    number: int  # of the GPIO, or of the bit in its chain
    on_level: int  # the level, 1 or 0, at which it is on
    label: str  # its name with its pin and its part, by which a technician can find it

    @property
    def place(self) -> _Place:
        """The point's address in the firmware's tables: `is_gpio`, and then `number`."""
        return self.is_gpio, self.number

    def level(self, is_on: bool) -> int:
        """Return the level, 1 or 0, that the point has while it is on, or while it is off."""
        return self.on_level if is_on else 1 - self.on_level


def inverted(written: str) -> int:
    """Return 1 for a driver or a lamp that is written with `!`, and 0 for any other."""
    return int(written.startswith("!"))


class Wiring:
    """A bench plug on its carrier, with the plug's names traced to the carrier's points."""

    def __init__(self, role: str) -> None:
        self.board = load_board(role)
        self.plug = load_plug(role)
        self.points: dict[str, Point] = {}  # every point of the carrier, by name
        for name, pin in self.board.pins.items():
            self._add_points(name, pin, is_gpio=True, lowest=pin.gpio)
        for chain in (self.board.shift_in, self.board.shift_out):
            for lowest, field in self.board.placed(chain):
                self._add_points(field.name, field, is_gpio=False, lowest=lowest)

    def _add_points(self, signal_name: str, signal: Signal, is_gpio: bool, lowest: int) -> None:
        """Add a point for each bit of a signal, whose bit 0 is at GPIO or chain bit `lowest`."""
        lamps_and_switches = self.plug.lamps | self.plug.switches
        legends = {point: legend for legend, point in lamps_and_switches.items()}
        has_many_bits = signal.width > 1
        for bit in range(signal.width):
            name = f"{signal_name}.{bit}" if has_many_bits else signal_name
            number = lowest + bit
            where = []
            if is_gpio:
                where += [f"GP{number}", f"pin {header_pin(number)}"]
            if has_many_bits and name in legends:  # a name like LEDS.2 does not say which it is
                where.append(legends[name])
            where.append(signal.via)
            label = f"{name} ({', '.join(where)})"
            point = Point(name, signal_name, bit, is_gpio, number, signal.on_level, label)
            self.points[name] = point

    def point(self, written: str) -> Point:
        """Return the point that the plug's file names, with or without a `!`."""
        point = self.points.get(written.lstrip("!"))
        if point is None:
            raise InputError(f"the {self.board.role} plug names {written}, which its carrier lacks")
        return point

    def gate(self, point: Point) -> Point | None:
        """Return the gate that a point is behind, or None if it is behind none."""
        for name, signals_behind in self.plug.gates.items():
            if point.signal in signals_behind:
                return self.point(name)
        return None

    def pins(self, *directions: str) -> list[Point]:
        """List the points that are on GPIO with any of these directions.

        Those that work the chains or detect the plug are left out.
        """
        return [
            point
            for point in self.points.values()
            if point.is_gpio
            and self.board.pins[point.signal].direction in directions
            and not point.signal.startswith(("SHIFT_", "PLUG"))
        ]

    def rest(self) -> dict[Point, int]:
        """Return every output that the test drives, with its level between two steps of the test.

        At rest each wire is high, each lamp is out, each gate is on, and any other output is off.
        For a point that is more than one of those, the first in that list decides.
        """
        levels: dict[Point, int] = {}
        for wire in self.plug.wires:
            for driver in wire.drivers:
                levels.setdefault(self.point(driver), 1 - inverted(driver))
        for lamp in self.plug.lamps.values():
            levels.setdefault(self.point(lamp), inverted(lamp))
        for point in self.pins("out"):
            levels.setdefault(point, point.level(is_on=point.name in self.plug.gates))
        return levels

    def table(self) -> str:
        """Return the source of the firmware's `plug` module, which plug.pyi describes."""
        plug = self.plug
        resting_levels = self.rest()
        outputs = list(resting_levels)  # the table refers to an output by its index here

        def index_of(written: str) -> int:
            return outputs.index(self.point(written))

        def gate_index(point: Point) -> int:
            gate = self.gate(point)
            return outputs.index(gate) if gate else NO_GATE

        def driver_entry(driver: str) -> tuple[int, int, int]:
            return index_of(driver), inverted(driver), gate_index(self.point(driver))

        present = [self.point(name) for name in plug.present]
        senses = [
            (self.point(name), wire_index)
            for wire_index, wire in enumerate(plug.wires)
            for name in wire.senses
        ]
        switches = {name: self.point(written) for name, written in plug.switches.items()}
        table = {
            "PRESENT": [(point.label, point.place, point.on_level) for point in present],
            "PROOFS": [self._loop_from(name) for name in plug.proofs],
            "SETTLE_MS": plug.settle_ms,
            "DRIVERS": [(output.label, level) for output, level in resting_levels.items()],
            "DRIVEN": [output.place for output in outputs],
            "WIRES": [[driver_entry(driver) for driver in wire.drivers] for wire in plug.wires],
            "SENSES": [(sense.label, index, gate_index(sense)) for sense, index in senses],
            "SENSED": [sense.place for sense, _ in senses],
            "SERIAL": [tuple(pair) for pair in plug.serial],
            "LAMPS": [
                (name, index_of(lamp), 1 - inverted(lamp)) for name, lamp in plug.lamps.items()
            ],
            "SWITCHES": [
                (name, point.label, point.place, point.on_level) for name, point in switches.items()
            ],
            "RESISTORS": self._pull_resistors(),
            "INPUTS": [(pin.label, pin.number) for pin in self.pins("in", "both")],
            "CHAIN": (
                self._labels_of("SHIFT_IN", "SHIFT_CLOCK", "SHIFT_STROBE"),
                self._labels_of("SHIFT_OUT"),
            ),
            **self._watchdog_entries(outputs),
            "ECHO_BITS": sum(field.width for field in self.board.shift_in if field.echo),
        }
        return "".join(f"{name} = {value!r}\n" for name, value in table.items())

    def _loop_from(self, name: str) -> tuple[str, int, int, _Place]:
        """Trace the plug's loop from one output to the first sense on that output's wire.

        Return the loop's label, the output's number, 1 if it is inverted, and the sense's place.
        """
        driver, sense_name = next(
            (driver, wire.senses[0])
            for wire in self.plug.wires
            for driver in wire.drivers
            if driver.lstrip("!") == name
        )
        output = self.point(driver)
        sense = self.point(sense_name)
        return f"{output.label} to {sense.label}", output.number, inverted(driver), sense.place

    def _pull_resistors(self) -> list[tuple[str, int, int]]:
        """List each GPIO that has a pull resistor: its label, its number and its pulled level."""
        resistors = []
        for point in self.points.values():
            level = self.board.pins[point.signal].pulled_level if point.is_gpio else None
            if level is not None:
                resistors.append((point.label, point.number, level))
        return resistors

    def _watchdog_entries(self, outputs: list[Point]) -> dict[str, object]:
        """Return the entries of the firmware's table for the carrier's watchdog.

        An entry is None if this carrier has no use for it.
        """
        watchdog = self.plug.watchdog
        entries: dict[str, object] = {
            "FEED": self.point(watchdog.fed_by).place if watchdog.fed_by else None,
            "WATCHDOG": None,
            "WATCHDOG_MS": (watchdog.least_ms, watchdog.timeout_ms),
            "FREED": None,
        }
        if watchdog.holds:
            label, _, _, sense = self._loop_from(watchdog.holds)
            entries["WATCHDOG"] = (label, outputs.index(self.point(watchdog.holds)), sense)
        if watchdog.frees:
            freed = self.point(watchdog.frees)
            entries["FREED"] = (freed.label, freed.number)
        return entries

    def _labels_of(self, *names: str) -> str:
        """Join the labels of the named points with commas, leaving out any that is missing."""
        return ", ".join(self.points[name].label for name in names if name in self.points)
