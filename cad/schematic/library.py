"""The symbols of one project, as KiCad's library has them."""

from collections.abc import Sequence
from string import ascii_lowercase

from cad.drawing import DOWN, LEFT, RIGHT, UP, V3, V5, Circuit, Symbol
from cad.schematic.glyphs import Spot, Stroke, glyph
from cad.sexp import Expr, font, form

STEP = 2.54  # mm
TEXT = 1.0
NAME = "sparecard"
FLAG = "PWR_FLAG"

_INWARD = {LEFT: 0, DOWN: 90, RIGHT: 180, UP: 270}
_ARROW: list[Stroke] = [[(0, 0), (1, 0)], [(0.55, -0.3), (1, 0), (0.55, 0.3)]]
_EARTH: list[Stroke] = [[(0, 0), (0.5, 0), (0.5, -0.4), (1, 0), (0.5, 0.4), (0.5, 0)]]
_DIAMOND: list[Stroke] = [[(0, 0), (0.4, 0), (0.7, -0.3), (1, 0), (0.7, 0.3), (0.4, 0)]]


class Library:
    """The KiCad symbols of one circuit's parts and rails.

    A part whose pins are arranged in two ways has a symbol for each.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.name_of: dict[str, str] = {}  # by reference
        self._bodies: dict[str, Expr] = {}
        units: dict[str, list[Symbol]] = {}
        for symbol in circuit.symbols():
            units.setdefault(symbol.ref, []).append(symbol)
        for ref, symbols in units.items():
            symbols.sort(key=lambda symbol: symbol.unit)
            part = symbols[0].part.replace(" ", "_")
            for name in (part, *(f"{part}-{letter}" for letter in ascii_lowercase[1:])):
                body = _part(name, symbols)
                if self._bodies.setdefault(name, body) == body:
                    self.name_of[ref] = name
                    break
        for rail in circuit.rails:
            strokes = _EARTH if rail.endswith(("GND", "0V")) else _ARROW
            self._bodies[rail] = _power(rail, "power_in", strokes)
        self._bodies[FLAG] = _power(FLAG, "power_out", _DIAMOND)

    def embedded(self, names: Sequence[str]) -> Expr:
        """Return the named symbols in the form in which a sheet's file embeds them."""
        symbols = (form("symbol", f"{NAME}:{name}", *self._bodies[name]) for name in names)
        return form("lib_symbols", *symbols)

    def file(self) -> Expr:
        symbols = (form("symbol", name, *body) for name, body in sorted(self._bodies.items()))
        return form(
            "kicad_symbol_lib", form("version", 20211014), form("generator sparecard"), *symbols
        )


def _mm(spot: Spot) -> tuple[float, float]:
    return spot[0] * STEP, -spot[1] * STEP  # a library's y is upward


def _stroke(stroke: Stroke) -> Expr:
    pen = form("stroke", form("width", 0.2), form("type default"), form("color", 0, 0, 0, 0))
    points = form("pts", *(form("xy", *_mm(spot)) for spot in stroke))
    return form("polyline", points, pen, form("fill", form("type none")))


def _head(prefix: str, value: str, names: bool, numbers: bool) -> Expr:
    fields = [
        form("property", key, text, form("id", number), form("at", 0, 0, 0), font(TEXT))
        for number, (key, text) in enumerate((("Reference", prefix), ("Value", value)))
    ]
    pin_names = form("pin_names", form("offset", 0.5), *form("hide") * (not names))
    shown = [*[form("pin_numbers hide")] * (not numbers), pin_names]
    return [*shown, form("in_bom yes"), form("on_board yes"), *fields]


def _pin(role: str, at: Expr, length: float, name: str, number: str, hide: bool) -> Expr:
    name = f"~{{{name.removesuffix('_N')}}}" if name.endswith("_N") else name
    words = form("name", name, font(TEXT)), form("number", number, font(0.8))
    return form(f"pin {role} line", at, form("length", length), *form("hide") * hide, *words)


def _role(symbol: Symbol, pin: str) -> str:
    """Return a pin's electrical type, such as "input", for KiCad's electrical rules check."""
    kind = symbol.kind
    if kind.model == "transceiver" and symbol.nets["DIR"] in (V3, V5) and pin[0] == "A":
        return "input"  # it only ever faces the one way
    listed = {"power_in": kind.supplies, "output": kind.outputs, "bidirectional": kind.shared}
    role = next((role for role, pins in listed.items() if pin in pins.split()), None)
    is_timing = kind.model == "monostable" and pin.endswith("C")
    return role or ("input" if kind.supplies and not is_timing else "passive")


def _part(name: str, units: Sequence[Symbol]) -> Expr:
    first, kind = glyph(units[0]), units[0].kind
    prefix = units[0].ref.partition("_")[0].rstrip("0123456789")
    body = _head(prefix, units[0].part, first.names_pins, first.numbers_pins)
    for symbol in units:
        drawn = glyph(symbol)
        unit = form("symbol", f"{name}_{symbol.unit}_1", *map(_stroke, drawn.strokes))
        for pin, (at, outward, length) in drawn.pins.items():
            place = form("at", *_mm(at), _INWARD[outward])
            for index, number in enumerate(kind.pads(pin)):
                role = "passive" if index else _role(symbol, pin)
                unit.append(_pin(role, place, length * STEP, pin, number, bool(index)))
        body.append(unit)
    return body


def _power(name: str, role: str, strokes: list[Stroke]) -> Expr:
    pin = _pin(role, form("at", 0, 0, 0), 0, "pwr" if name == FLAG else name, "1", name != FLAG)
    unit = form("symbol", f"{name}_1_1", *map(_stroke, strokes), pin)
    return [form("power"), *_head("#PWR", name, False, False), unit]
