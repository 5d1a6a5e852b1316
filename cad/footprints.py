"""Footprints: KiCad's own, and those that are drawn here because it has none."""

import math
import os
from collections.abc import Iterator
from copy import deepcopy
from functools import cache
from pathlib import Path

from cad import sexp
from cad.sexp import Expr, font, form
from sparecard.hardware.netlist import Component

LIBRARY = "sparecard"
PITCH = 2.54
SILK_TEXT, SILK_PEN = 0.8, 0.12

_KICADS = Path(os.environ.get("KICAD6_FOOTPRINT_DIR", "/usr/share/kicad/footprints"))


def footprint_name(board: str, ref: str, part: Component) -> str:
    own = "Pico" if part.kind.model == "pico" else f"{board}_{ref}"
    if "hole_mm" in part.kind.figures:
        return f"{LIBRARY}:{part.kind.footprint.partition(':')[2]}_wide_holes"
    return part.kind.footprint or f"{LIBRARY}:{own}"


def footprint(board: str, ref: str, part: Component) -> Expr:
    library, _, name = footprint_name(board, ref, part).partition(":")
    if library != LIBRARY:
        return deepcopy(_from_kicad(library, name))
    if hole := part.kind.figures.get("hole_mm"):  # KiCad's are smaller than the part's maker asks
        widened = deepcopy(_from_kicad(*part.kind.footprint.split(":")))
        for pad in sexp.children(widened, "pad"):
            sexp.child(pad, "drill")[1:] = [hole]
            sexp.child(pad, "size")[1:] = [hole + 0.7] * 2
        return [widened[0], name, *widened[2:]]
    items = {"pico": _pico, "socket": _socket, "header": _header}.get(part.kind.model, _posts)(part)
    head = form("version", 20211014), form("generator sparecard"), form("layer", "F.Cu")
    words = _text("reference", "REF**", 0, -3), _text("value", name, 0, -5, layer="F.Fab")
    return form("footprint", name, *head, form("attr through_hole"), *words, *items)


@cache
def _from_kicad(library: str, name: str) -> Expr:
    return sexp.read(_KICADS / f"{library}.pretty" / f"{name}.kicad_mod")


def _text(role: str, text: str, x: float, y: float, side: str = "", layer: str = "F.SilkS") -> Expr:
    effects = font(SILK_TEXT, side, thickness=SILK_PEN)
    return form(f"fp_text {role}", text, form("at", x, y), form("layer", layer), effects)


def _pad(name: str, x: float, y: float, first: bool = False) -> Expr:
    shape = form(f"thru_hole {'rect' if first else 'circle'}")
    sizes = form("at", x, y), form("size", 1.5, 1.5), form("drill", 1.0)
    return form("pad", name, *shape, *sizes, form("layers *.Cu *.Mask"))


def _outline(layer: str, left: float, top: float, right: float, bottom: float) -> Iterator[Expr]:
    corners = [(left, top), (right, top), (right, bottom), (left, bottom)]
    width = form("width", SILK_PEN if layer == "F.SilkS" else 0.05)
    for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
        yield form("fp_line", form("start", *start), form("end", *end), form("layer", layer), width)


def _pico(_: Component) -> Iterator[Expr]:
    """Yield the Pico's footprint, with its USB socket to the left and pin 1 in the lower row."""
    for index in range(20):
        yield _pad(str(index + 1), index * PITCH, 0, first=not index)
        yield _pad(str(40 - index), index * PITCH, -7 * PITCH)
    yield from _outline("F.SilkS", -1.37, -19.39, 49.63, 1.61)
    yield from _outline("F.CrtYd", -1.6, -19.65, 49.9, 1.85)
    yield _text("user", "< USB", 1, -8.89, "left")
    yield _text("user", "RP2040 PICO", 24, -8.89)


def _socket(part: Component) -> Iterator[Expr]:
    """Yield the footprint of a socket that faces the front edge, 5.3 mm left of its row a."""
    for name in part.pins:
        yield _pad(name, 2 * PITCH * (name[0] == "c"), (int(name[1:]) - 1) * PITCH, name == "a1")
    for y in (-2 * PITCH, 33 * PITCH):
        sizes = form("at", -PITCH, y), form("size", 2.85, 2.85), form("drill", 2.85)
        yield form("pad", "", *form("np_thru_hole circle"), *sizes, form("layers *.Cu *.Mask"))
    yield from _outline("F.CrtYd", -13, -8.1, 2 * PITCH + 1.2, 31 * PITCH + 8.1)


def _header(part: Component) -> Iterator[Expr]:
    for row, name in enumerate(part.pins):
        yield _pad(name, 0, row * PITCH)
        yield _text("user", name, -1.3, row * PITCH, "right")
    reach = max(map(len, part.pins)) * 0.8 + 1.5
    yield from _outline("F.CrtYd", -reach, -1.3, 1.3, (len(part.pins) - 1) * PITCH + 1.3)


def _posts(part: Component) -> Iterator[Expr]:
    names, model = list(part.pins), part.kind.model
    if model in ("rack posts", "test holes"):
        # Seen from the parts' side, row c is the further from the plug, as its pins are.
        for name in names:
            yield _pad(name, 0 if name[0] == "c" else 2 * PITCH, (int(name[1:]) - 1) * PITCH)
        yield from (_text("user", str(row + 1), PITCH, row * PITCH) for row in range(32))
        yield from (_text("user", row, x, -1.9) for row, x in (("c", 0), ("a", 2 * PITCH)))
        yield _text("user", part.legend, PITCH, 31 * PITCH + 2)
        yield from _outline("F.CrtYd", -1.5, -2.6, 2 * PITCH + 1.5, 31 * PITCH + 2.6)
        return
    pitch = PITCH * (2 if model == "field posts" else 1)
    for row, name in enumerate(names):
        yield from (_pad(name, x, row * pitch) for x in (0, PITCH))
        yield _text("user", name, -1.3, row * pitch, "right")
    yield _text("user", "PLUG", 0.8, -1.9, "right")
    yield _text("user", "LINK", 1.7, -1.9, "left")
    reach = math.ceil(max(map(len, names)) * 0.78) + 1.5
    yield from _outline("F.CrtYd", -reach, -2.6, PITCH + 2.2, (len(names) - 1) * pitch + 1.5)
