"""A footprint on the board: where its pads are, and how much room it takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cad.footprints import SILK_TEXT
from cad.pcb.layout import Box, Place
from cad.sexp import Expr, child, children
from sparecard.hardware.netlist import Component

_LETTER = 0.8  # mm


class Pad(NamedTuple):
    """One pad of a footprint, or a hole, with its middle and its size in mm."""

    number: str
    net: str  # empty if it has none
    x: float
    y: float
    width: float
    height: float
    is_round: bool
    is_drilled: bool


@dataclass
class Shape:
    """A part's footprint, before it has a place."""

    ref: str
    part: Component
    footprint: Expr

    def pads(self, place: Place) -> list[Pad]:
        pads = []
        for pad in self._pads:
            x, y = moved(pad.x, pad.y, place)
            width, height = (
                (pad.height, pad.width) if place.angle % 180 else (pad.width, pad.height)
            )
            pads.append(pad._replace(x=x, y=y, width=width, height=height))
        return pads

    def courtyard(self, place: Place) -> Box:
        xs, ys = zip(*(moved(x, y, place) for x, y in self._courtyard), strict=True)
        return min(xs), min(ys), max(xs), max(ys)

    def label(self, place: Place) -> tuple[str, float, float]:
        """Return the part's label on the silkscreen, and the x and y of the label's middle."""
        left, top, right, bottom = self.courtyard(place)
        model, legend = self.part.kind.model, self.part.legend
        if model in ("led", "terminals") and left < 0:  # it is on the front edge
            text = f"{legend}  {self.ref}" if self.ref[-2:] != legend else legend
            return text, right + 0.5 + len(text) * _LETTER / 2, (top + bottom) / 2
        if model == "relay":  # they stand too close for a word between them
            return self.ref, left - 0.3 - len(self.ref) * _LETTER / 2, (top + bottom) / 2
        if model == "socket":
            return self.ref, right - 3.5, top + 4
        if model == "connector":
            return self.ref, left + 3.5, top + 4
        legend = "" if model.endswith(("posts", "holes")) else legend.partition(":")[0]
        text = self.ref if self.ref.endswith(legend) else f"{self.ref} {legend}"
        return text, (left + right) / 2, top - SILK_TEXT * 0.7

    def terminal_names(self, place: Place) -> Iterator[tuple[str, float, float]]:
        """Yield the name of each screw terminal, and the x and y of the name's right end.

        The terminals stand in a column. Any other part yields nothing.
        """
        if self.part.kind.model == "screw terminals":
            names = self.part.legend.partition(":")[2].split()
            for name, pad in zip(names, self.pads(place), strict=True):
                yield name, self.courtyard(place)[0] - 0.2, pad.y

    def room(self, place: Place) -> Box:
        """Return the box that the part takes up on the board, with its labels."""
        left, top, right, bottom = self.courtyard(place)
        text, x, y = self.label(place)
        half = len(text) * _LETTER / 2
        left -= max((len(name) for name, _, _ in self.terminal_names(place)), default=0) * _LETTER
        return min(left, x - half), min(top, y - SILK_TEXT * 0.7), max(right, x + half), bottom

    @cached_property
    def _pads(self) -> list[Pad]:
        kind = self.part.kind
        nets = {pad: net for pin, net in self.part.pins.items() for pad in kind.pads(pin)}
        pads = []
        for pad in children(self.footprint, "pad"):
            (_, x, y, *turn), size = child(pad, "at"), child(pad, "size")[1:]
            width, height = size[::-1] if turn and turn[0] % 180 else size
            is_round = str(pad[3]) in ("circle", "oval") and width == height
            drilled = bool(child(pad, "drill"))
            pads.append(Pad(pad[1], nets.get(pad[1], ""), x, y, width, height, is_round, drilled))
        return pads

    @cached_property
    def _courtyard(self) -> list[tuple[float, float]]:
        points = []
        for item in self.footprint:
            if isinstance(item, list) and child(item, "layer")[1:] == ["F.CrtYd"]:
                first, end = (
                    (child(item, "start") or child(item, "center"))[1:],
                    child(item, "end")[1:],
                )
                if child(item, "center"):
                    radius = math.dist(first, end)
                    first, end = ([v + side * radius for v in first] for side in (-1, 1))
                points += [(first[0], first[1]), (end[0], end[1])]
        return points


def moved(x: float, y: float, place: Place) -> tuple[float, float]:
    """Convert a point from a footprint's own axes to the board's, for a footprint at `place`."""
    cos, sin = (round(f(math.radians(place.angle))) for f in (math.cos, math.sin))
    return place.x + x * cos + y * sin, place.y - x * sin + y * cos
