"""The backplane plugs and the link field."""

from collections.abc import Mapping, Sequence

from cad.drawing import Circuit, Row, Sheet
from sparecard.hardware.netlist import GROUND

ADDRESS = [f"ADDRESS{bit}" for bit in range(6)]
DATA = [f"DATA{bit}" for bit in range(8)]
IDENTITY = [f"IDENTITY{bit}" for bit in range(5)]
BITS = [f"{word}{bit}" for word in "AB" for bit in range(7)]
SUPPLY = {"5V": "5V_IN", "0V": GROUND, "0V_2": GROUND}

_PINS = [f"{row}{number}" for row in "ac" for number in range(1, 33)]
_PLUGS = (("J1", "J3", "U", "UPPER"), ("J2", "J4", "L", "LOWER"))


def edge(signal: str) -> str:
    """Return the name of the net at a signal's post."""
    return f"EDGE_{signal}"


def posts(signals: Sequence[str]) -> dict[str, str]:
    return {signal: edge(signal) for signal in signals}


def plugs(circuit: Circuit, count: int = 2, known: Mapping[str, str] | None = None) -> None:
    """Draw the sheet of backplane plugs, on which each pin goes to a post of its own.

    `known` gives the net of each pin that the manuals name, such as Lc1. Such a pin goes straight
    to its net.
    """
    sheet = circuit.sheet(
        "Backplane",
        "Each backplane pin goes to a post of its own, and to nothing else.",
        "Wire links, which are made for each site, join these posts to those of the next sheet.",
    )
    known = known or {}
    for index, (plug, field, letter, legend) in enumerate(_PLUGS[:count]):
        if count == 1:
            letter, legend = "", "RACK"
        x = 62 * index
        pins: list[Row] = [(pin, known.get(letter + pin, letter + pin)) for pin in _PINS]
        linked = [None if letter + pin in known else (pin, letter + pin) for pin in _PINS]
        sheet.box(plug, "DIN 41612", (x, 0), right=pins, pitch=1, width=7)
        sheet.box(field, "rack posts", (x + 26, 0), linked, pitch=1, width=7, legend=legend)


def link_field(circuit: Circuit, logic: Mapping[str, str], *fields: Mapping[str, str]) -> Sheet:
    sheet = circuit.sheet(
        "Link field",
        "Each signal of the card has two posts: one for its link, and one for the bench plug.",
        *["The field wiring's posts are 5.08 mm apart, and 3 mm from all other copper."]
        * bool(fields),
    )
    sheet.box("J5", "card posts", (0, 0), right=list(logic.items()), pitch=1, legend="CARD")
    for index, field in enumerate(fields):
        at, rows = (30 * index + 30, 0), list(field.items())
        sheet.box(f"J{6 + index}", "field posts", at, right=rows, legend="FIELD")
    return sheet
