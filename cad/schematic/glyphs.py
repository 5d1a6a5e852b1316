"""How each kind of symbol is drawn, in steps of the grid, to the right and down."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from cad.drawing import DOWN, LEFT, RIGHT, UP, Point, Symbol

Spot = tuple[float, float]
Stroke = list[Spot]
Box = tuple[float, float, float, float]  # left, top, right, bottom

LETTER = 0.4  # the width of one, in a symbol's texts


@dataclass
class Glyph:
    """The drawing of one symbol: its pins, the box round its body, and its lines."""

    pins: dict[str, tuple[Point, Point, float]]  # each one's end, its outward way and its length
    body: Box
    strokes: list[Stroke] = field(default_factory=list)
    names_pins: bool = False
    numbers_pins: bool = True


def turned(spot: Spot, facing: Point) -> Spot:
    return spot[0] * facing[0] - spot[1] * facing[1], spot[0] * facing[1] + spot[1] * facing[0]


def _outline(left: float, top: float, right: float, bottom: float) -> Stroke:
    return [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]


def _arc(x: float, y: float, radius: float, first: int = 0, last: int = 360) -> Stroke:
    angles = (math.radians(angle) for angle in range(first, last + 1, 15))
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


def _arrow(x: float, y: float, dx: float, dy: float) -> Stroke:
    tip, (u, v) = (x + dx, y + dy), (0.2 * d / math.hypot(dx, dy) for d in (dx, dy))
    barbs = [(tip[0] - u + side * v / 2, tip[1] - v - side * u / 2) for side in (1, -1)]
    return [(x, y), tip, barbs[0], tip, barbs[1]]


_DIODE: Stroke = [(1, 0), (1, -0.45), (2, 0), (1, 0.45), (1, 0)]
_BAR: Stroke = [(2, -0.45), (2, 0.45)]
_TWO_PINS: dict[str, tuple[float, list[Stroke]]] = {  # the length of a pin, and the rest
    "resistor": (0.5, [_outline(0.5, -0.4, 2.5, 0.4)]),
    "fuse": (0.5, [_outline(0.5, -0.3, 2.5, 0.3), [(0.5, 0), (2.5, 0)]]),
    "varistor": (0.5, [_outline(0.5, -0.3, 2.5, 0.3), [(0.6, 0.5), (1, 0.5), (2.2, -0.5)]]),
    "capacitor": (1.3, [[(1.3, -0.5), (1.3, 0.5)], [(1.7, -0.5), (1.7, 0.5)]]),
    "diode": (1, [_DIODE, _BAR]),
    "schottky": (1, [_DIODE, [(2.2, -0.3), (2.2, -0.45), *_BAR, (1.8, 0.45), (1.8, 0.3)]]),
    "zener": (1, [_DIODE, [(1.8, -0.55), *_BAR, (2.2, 0.55)]]),
    "led": (1, [_DIODE, _BAR, _arrow(2.1, -0.2, 0.35, -0.35), _arrow(2.45, -0.2, 0.35, -0.35)]),
    "clamp": (
        0.7,
        [
            [(0.7, -0.4), (0.7, 0.4), (2.3, -0.4), (2.3, 0.4), (0.7, -0.4)],
            [(1.3, -0.55), (1.5, -0.4), (1.5, 0.4), (1.7, 0.55)],
        ],
    ),
    "switches": (
        0.8,
        [_arc(1, 0, 0.2), _arc(2, 0, 0.2), [(1, -0.3), (1, -0.5), (2, -0.5), (2, -0.3)]],
    ),
}
_INFRARED: list[Stroke] = [
    _outline(1, -1, 7, 3),
    [(1, 0), (2, 0), (2, 0.6), (1.6, 0.6), (2, 1.4), (2.4, 0.6), (2, 0.6)],
    [(1.6, 1.4), (2.4, 1.4), (2, 1.4), (2, 2), (1, 2)],
    _arrow(3, 0.7, 1, 0),
    _arrow(3, 1.3, 1, 0),
]


def _lever(x: float, y: float) -> Stroke:
    return [(9, y), (x, y), (x, y + 0.3), (x + 0.9, y + 1.2)]


def glyph(symbol: Symbol) -> Glyph:
    names = list(symbol.nets)
    if symbol.shape in _TWO_PINS:
        length, strokes = _TWO_PINS[symbol.shape]
        pins = {names[0]: ((0, 0), LEFT, length), names[1]: ((3, 0), RIGHT, length)}
        return Glyph(pins, (0.5, -0.5, 2.5, 0.5), strokes, numbers_pins=False)
    if symbol.shape.endswith("-channel"):
        return _mosfet(symbol.shape != "p-channel")
    if symbol.shape in ("opto-isolator", "solid-state relay"):
        return _isolator(symbol.shape == "opto-isolator")
    if symbol.shape == "diode pair":
        pins = {"IO": ((0, 0), LEFT, 2.0), "K": ((2, -2), UP, 0.4), "A": ((2, 2), DOWN, 0.4)}
        strokes = [[(2 + y, foot - x) for x, y in s] for foot in (0.7, 2.3) for s in (_DIODE, _BAR)]
        return Glyph(pins, (1, -1.5, 3, 1.5), [*strokes, [(2, -1.6), (2, 1.6)]], numbers_pins=False)
    if symbol.shape == "test point":
        strokes = [_arc(0, -1.3, 0.3)]
        return Glyph({"1": ((0, 0), DOWN, 1)}, (-0.4, -1.7, 0.4, -0.5), strokes, numbers_pins=False)
    return {"gate": _gate, "relay": _relay, "box": _box}[symbol.shape](symbol)


def _mosfet(n_channel: bool) -> Glyph:
    top, bottom = "DS" if n_channel else "SD"
    pins = {"G": ((0, 0), LEFT, 1.6), top: ((3, -2), UP, 1.3), bottom: ((3, 2), DOWN, 1.3)}
    strokes: list[Stroke] = [[(1.6, -0.7), (1.6, 0.7)], _arc(2.3, 0, 1.15)]
    strokes += [[(1.9, y - 0.22), (1.9, y + 0.22)] for y in (-0.7, 0, 0.7)]
    strokes += [[(1.9, y), (3, y)] for y in (-0.7, 0.7)]
    strokes.append([(3, 0), (3, 0.7 if n_channel else -0.7)])
    strokes.append(_arrow(3, 0, -1.1, 0) if n_channel else _arrow(1.9, 0, 1.1, 0))
    return Glyph(pins, (0.5, -1.5, 3.5, 1.5), strokes, numbers_pins=False)


def _isolator(transistor: bool) -> Glyph:
    top, bottom = ("C", "E") if transistor else ("S1", "S2")
    pins = {"A": ((0, 0), LEFT, 1.0), "K": ((0, 2), LEFT, 1.0)}
    pins |= {top: ((8, 0), RIGHT, 1.0), bottom: ((8, 2), RIGHT, 1.0)}
    output: list[Stroke] = [[(7, 0), (6, 0), (6, 0.4), (5.4, 1.5)], [(6, 1.6), (6, 2), (7, 2)]]
    if transistor:
        output = [[(5, 0.4), (5, 1.6)], [(5, 0.8), (6, 0), (7, 0)], _arrow(5, 1.2, 1, 0.8)]
        output.append([(6, 2), (7, 2)])
    return Glyph(pins, (1, -1, 7, 3), _INFRARED + output)


def _gate(symbol: Symbol) -> Glyph:
    *inputs, output = symbol.nets
    rows = range(1 - len(inputs), len(inputs), 2)
    pins = {pin: ((0, y), LEFT, 1.0) for pin, y in zip(inputs, rows, strict=True)}
    inverts = symbol.kind.model == "nand"
    pins[output] = (6, 0), RIGHT, 1.0 if inverts else 1.5
    half = len(inputs) - 0.5 if len(inputs) > 1 else 1.2
    shape: Stroke = [(1, -half), (1, half), (1, 1.5), *_arc(3, 0, 1.5, -90, 90)[::-1], (1, -1.5)]
    if len(inputs) == 1:
        shape = [(1, -half), (4.5, 0), (1, half), (1, -half)]
    schmitt: Stroke = [(1.5, 0.3), (2.1, 0.3), (2.1, -0.3), (2.4, -0.3), (1.8, -0.3), (1.8, 0.3)]
    return Glyph(pins, (1, -half, 5, half), [shape, schmitt, *[_arc(4.75, 0, 0.25)] * inverts])


def _relay(_: Symbol) -> Glyph:
    pins = {"COIL1": ((0, 0), LEFT, 1.0), "COIL2": ((0, 2), LEFT, 1.0)}
    strokes: list[Stroke] = [_outline(1, -1, 9, 7), _outline(1.7, 0.6, 3.3, 1.4)]
    strokes += [[(1, 0), (2.5, 0), (2.5, 0.6)], [(1, 2), (2.5, 2), (2.5, 1.4)]]
    for pole, y in ((1, 0), (2, 4)):
        for row, name in enumerate(("COM", "NC", "NO")):
            pins[f"{name}{pole}"] = (10, y + row), RIGHT, 1.0
        strokes += [
            _lever(6, y),
            [(9, y + 1), (6.7, y + 1)],
            [(9, y + 2), (5.3, y + 2), (5.3, y + 1.2)],
        ]
    return Glyph(pins, (1, -1, 9, 7), strokes)


def _box(symbol: Symbol) -> Glyph:
    (width, height), ways = symbol.size, {way for _, way in symbol.sides.values()}
    body = 1, -3 if UP in ways else -1, width - 1, height + (3 if DOWN in ways else 1)
    pins = {pin: (at, outward, 1.0) for pin, (at, outward) in symbol.sides.items()}
    return Glyph(pins, body, [_outline(*body)], True, bool(symbol.kind.pins))


def texts(symbol: Symbol) -> Iterator[tuple[str, Spot]]:
    """Yield a symbol's reference, its value and any legend, each with the spot of its middle.

    A spot is measured from the symbol's own place, as the symbol lies on its sheet.
    """
    words = [symbol.ref, symbol.value or symbol.part, *[symbol.legend] * bool(symbol.legend)]
    left, top, right, bottom = glyph(symbol).body

    def beside(x: float, y: float) -> Iterator[tuple[str, Spot]]:
        return ((w, (x + len(w) * LETTER / 2, y + 0.7 * n)) for n, w in enumerate(words))

    if symbol.shape in _TWO_PINS:
        x, y = turned((1.5, 0), symbol.facing)
        if symbol.facing in (UP, DOWN):
            yield from beside(0.8, y - 0.35 * (len(words) - 1))
        else:
            rows = -0.85, 0 if symbol.shape == "resistor" else 0.9, 1.55
            yield from ((word, (x, row)) for word, row in zip(words, rows, strict=False))
    elif symbol.shape.endswith(("-channel", "pair")):
        yield from beside(3.8, -0.35)
    elif symbol.shape == "box" and "GND" in symbol.sides:
        yield from beside((left + right) / 2 + 0.8, bottom + 0.7)
    else:
        yield from beside(left + 0.3 * (symbol.shape == "gate"), top + 0.2 - 0.7 * len(words))
