"""The language that a circuit is written in: parts, their nets, and their places on a sheet.

A place is in steps of the schematic's grid, to the right and down. Wires are not given. Pins that
name the same net are wired together on a sheet, and joined by labels between sheets. A pin on a
rail gets that rail's symbol, unless the net is written with `wired`. A pin whose net is written
with `labelled` gets a label of its own, and no wire.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from sparecard.hardware.catalogue import PartKind, catalogue
from sparecard.hardware.netlist import GROUND, Component, Netlist, Pin

Point = tuple[int, int]
Row = tuple[str, str | None] | None  # of a box: a pin and its net, or a gap

RIGHT, UP, LEFT, DOWN = (1, 0), (0, -1), (-1, 0), (0, 1)
V5, V3 = "+5V", "+3V3"
THROUGH_5V, WORD_5V = "CABLE_5V", "LOGIC_5V"  # on a word board: from cable to cable, and its own

_WIRED, LABELLED = "~", "#"
_PREFIXES = {"resistor": "R", "capacitor": "C", "fuse": "F", "varistor": "RV", "led": "DS"}
_PREFIXES |= {"switches": "JP", "n-channel": "Q", "p-channel": "Q"}


def wired(rail: str) -> str:
    return _WIRED + rail


def labelled(net: str) -> str:
    return net + LABELLED


def net_of(written: str) -> str:
    return written.removeprefix(_WIRED).partition(LABELLED)[0]


def spread(rows: Sequence[Row], pitch: int) -> list[Row]:
    """Return a box's rows with gaps after each, so that they are `pitch` steps apart."""
    return [spaced for row in rows for spaced in (row, *[None] * (pitch - 1))]


@dataclass
class Symbol:
    """A part on a sheet, or one gate of it."""

    ref: str
    part: str
    shape: str
    at: Point
    nets: dict[str, str | None]
    facing: Point = RIGHT
    unit: int = 1
    value: str = ""
    legend: str = ""
    sides: dict[str, tuple[Point, Point]] = field(default_factory=dict)  # of a box's pins
    size: Point = (0, 0)  # of a box

    @property
    def kind(self) -> PartKind:
        return catalogue()[self.part]


class Sheet:
    """One page of a circuit's schematic, with a method to draw each kind of symbol on it."""

    def __init__(self, circuit: "Circuit", title: str, notes: Sequence[str]) -> None:
        self.title, self.notes = title, notes
        self.symbols: list[Symbol] = []
        self.ports: dict[str, tuple[Point, Point]] = {}
        self.captions: list[tuple[str, Point]] = []
        self._circuit = circuit

    def part(
        self,
        part: str,
        first: str,
        second: str,
        at: Point,
        facing: Point = RIGHT,
        *,
        ref: str = "",
        value: str = "",
        legend: str = "",
    ) -> str:
        """Draw a part that has two pins, three steps apart, and return its reference.

        The first pin, which is a diode's anode, is at the point `at`.
        """
        names = catalogue()[part].pin_names()
        if "A" in names:
            names = ["A", "K"]
        nets: dict[str, str | None] = dict(zip(names, (first, second), strict=True))
        shape = catalogue()[part].model
        return self._add(Symbol(ref, part, shape, at, nets, facing, value=value, legend=legend))

    def resistor(
        self, value: str, first: str, second: str, at: Point, facing: Point = RIGHT, ref: str = ""
    ) -> str:
        return self.part("resistor", first, second, at, facing, ref=ref, value=value)

    def mosfet(
        self, gate: str, drain: str, at: Point, source: str = GROUND, part: str = "BSS138"
    ) -> str:
        """Draw a MOSFET with its gate at the point `at`, and return its reference.

        The more positive of its other two pins is 3 steps to the right and 2 up.
        """
        nets: dict[str, str | None] = {"G": gate, "D": drain, "S": source}
        return self._add(Symbol("", part, catalogue()[part].model, at, nets))

    def gate(
        self, ref: str, part: str, unit: int, inputs: Sequence[str], output: str | None, at: Point
    ) -> None:
        """Draw one logic gate of a package.

        Its inputs are two steps apart and centred on `at`, and its output is 6 steps to the right.
        """
        nets: dict[str, str | None] = {
            f"{unit}{pin}": net for pin, net in zip("ABCD", inputs, strict=False)
        }
        self._add(Symbol(ref, part, "gate", at, nets | {f"{unit}Y": output}, unit=unit))

    def buffer(self, ref: str, part: str, unit: int, source: str, output: str, at: Point) -> None:
        """Draw one buffer of a package of eight, in the shape of a gate."""
        nets: dict[str, str | None] = {f"A{unit}": source, f"Y{unit}": output}
        self._add(Symbol(ref, part, "gate", at, nets, unit=unit))

    def drawn(self, ref: str, part: str, at: Point, legend: str = "", **nets: str | None) -> None:
        """Draw a relay, an isolator, a pair of diodes or a test point.

        `nets` has each pin's net, and `cad.schematic.glyphs` says where the pins are.
        """
        self._add(Symbol(ref, part, catalogue()[part].model, at, nets, legend=legend))

    def test_point(self, ref: str, net: str, at: Point, legend: str) -> None:
        self.drawn(ref, "test point", at, legend, **{"1": net})

    def box(
        self,
        ref: str,
        part: str,
        at: Point,
        left: Sequence[Row] = (),
        right: Sequence[Row] = (),
        *,
        pitch: int = 2,
        width: int = 12,
        unit: int = 1,
        legend: str = "",
        **supplies: str,
    ) -> None:
        """Draw a part as a box, with rows of pins at its sides and its supplies above and below.

        The first left pin is at the point `at`, and the first right pin is `width` steps from that.
        """
        symbol = Symbol(ref, part, "box", at, {}, unit=unit, legend=legend)
        for x, outward, rows in ((0, LEFT, left), (width, RIGHT, right)):
            for index, row in enumerate(rows):
                if row:
                    symbol.nets[row[0]] = row[1]
                    symbol.sides[row[0]] = (x, index * pitch), outward
        height = max(len(left), len(right), 1) * pitch - pitch
        symbol.size = width, height
        tops = [pin for pin in supplies if pin != "GND"]
        for index, pin in enumerate(tops):
            symbol.sides[pin] = (width // 2 + 4 * index - 2 * (len(tops) - 1), -4), UP
        if "GND" in supplies:
            symbol.sides["GND"] = (width // 2, height + 4), DOWN
        symbol.nets |= supplies
        self._add(symbol)

    def port(self, net: str, at: Point, facing: Point = RIGHT) -> None:
        """Say where a net's label goes, when the left or the right of its pins will not do."""
        self.ports[net] = at, facing

    def keep_beside(self, ref: str, other: str, pin: str) -> None:
        """Ask for the part `ref` to be placed on the board close to a pin of the part `other`."""
        self._circuit.beside[ref] = other, pin

    def caption(self, text: str, at: Point) -> None:
        self.captions.append((text, at))

    def _add(self, symbol: Symbol) -> str:
        symbol.ref = symbol.ref or self._circuit.next_ref(_PREFIXES.get(symbol.kind.model, "D"))
        self.symbols.append(symbol)
        return symbol.ref


class Circuit:
    """A board's whole circuit, as the sheets of its schematic."""

    def __init__(self, name: str, title: str, revision: str, rails: Sequence[str] = ()) -> None:
        self.name, self.title, self.revision = name, title, revision
        self._rails = [GROUND, V5, "VSYS", V3, *rails]
        self.sheets: list[Sheet] = []
        self.beside: dict[str, Pin] = {}  # parts that must stand close to a pin of another
        self._counts: Counter[str] = Counter()

    @property
    def rails(self) -> list[str]:
        used = {net_of(net) for symbol in self.symbols() for net in symbol.nets.values() if net}
        return [rail for rail in self._rails if rail in used]

    def sheet(self, title: str, *notes: str) -> Sheet:
        self.sheets.append(Sheet(self, title, notes))
        return self.sheets[-1]

    def next_ref(self, prefix: str) -> str:
        self._counts[prefix] += 1
        return f"{prefix}{self._counts[prefix]}"

    def symbols(self) -> list[Symbol]:
        return [symbol for sheet in self.sheets for symbol in sheet.symbols]

    def netlist(self) -> Netlist:
        """Return the circuit's netlist.

        A ValueError tells of a part that has a pin unaccounted for, or of a net that goes nowhere.
        """
        pins: dict[str, dict[str, str | None]] = {}
        firsts: dict[str, Symbol] = {}
        for symbol in self.symbols():
            own = pins.setdefault(symbol.ref, {})
            if twice := own.keys() & symbol.nets.keys():
                raise ValueError(f"{self.name}: {symbol.ref} is given {sorted(twice)} twice")
            own |= symbol.nets
            firsts.setdefault(symbol.ref, symbol)
        parts = {}
        for ref, first in firsts.items():
            if first.kind.pins and (odd := set(first.kind.pin_names()) ^ pins[ref].keys()):
                raise ValueError(f"{self.name}: {ref} and its kind differ in {sorted(odd)}")
            nets = {pin: net_of(net) for pin, net in pins[ref].items() if net}
            parts[ref] = Component(
                part=first.part, value=first.value, legend=first.legend, pins=nets
            )
        netlist = Netlist(format=1, name=self.name, rails=self.rails, parts=parts)
        if lone := [net for net, joined in netlist.nets().items() if len(joined) < 2]:
            raise ValueError(f"{self.name}: only one pin is on {', '.join(lone)}")
        return netlist
