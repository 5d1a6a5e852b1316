"""Finds a place for each part that the layout does not give one."""

import math
from collections.abc import Mapping

import numpy as np

from cad.pcb.layout import (
    BARRIER,
    GRID,
    GUIDE_MARGIN,
    ORIGIN,
    PLANES,
    Box,
    Layout,
    Place,
    field_nets,
    grown,
    snapped,
)
from cad.pcb.placed import Pad, Shape
from sparecard.hardware.netlist import Netlist

_COLUMN, _ROW = 2.54, 1.27  # they stand on a lattice of this, to look tidy
_GAP = 0.9  # for a via, or a track or two
_ROOM_ROUND_PINS = 1.3  # of an integrated circuit
_FRONT = 12.0
_ROUNDS = 3
_NEAR_ENOUGH = 8.0  # for a decoupling capacitor
_RAIL_WEIGHT, _BESIDE_WEIGHT = 0.15, 20.0


class Placer:
    """Finds a place for every part of a board as it is made, and keeps them in `places`."""

    def __init__(
        self,
        netlist: Netlist,
        shapes: Mapping[str, Shape],
        layout: Layout,
        beside: Mapping[str, tuple[str, str]],
        reserved: list[Box],
    ) -> None:
        self.places = {ref: _aligned(shapes[ref], at) for ref, at in layout.places.items()}
        self._netlist, self._shapes, self._layout = netlist, shapes, layout
        self._beside, self._reserved = beside, reserved
        self._field, self._nets = field_nets(netlist), netlist.nets()
        self._pads = {ref: shapes[ref].pads(place) for ref, place in self.places.items()}
        self._rooms = {ref: self._room(ref) for ref in self.places}
        xs = ORIGIN[0] + _COLUMN * np.arange(math.ceil(layout.planes_end / _COLUMN))
        ys = ORIGIN[1] + _ROW * np.arange(math.ceil(layout.height / _ROW))
        self._x, self._y = np.meshgrid(xs, ys)

        loose = [ref for ref in netlist.parts if ref not in self.places]
        waiting = list(loose)
        while waiting:
            waiting.sort(key=self._urgency)
            self._place(waiting.pop(0))
        for ref in loose * _ROUNDS:
            self._place(ref)
        for ref, (other, pin) in beside.items():
            net = netlist.parts[other].pins[pin]
            own = (pad for pad in self._pads[ref] if pad.net == net)
            gap = min(
                math.dist(one[2:4], aim[2:4]) for one in own for aim in self._aims(ref, net)[0]
            )
            if gap > _NEAR_ENOUGH and netlist.parts[ref].part == "100n":
                raise ValueError(
                    f"{netlist.name}: {ref} is {gap:.0f} mm from {other}; leave it room"
                )

    def _urgency(self, ref: str) -> tuple[bool, bool, bool, float]:
        """Return the key that sorts the parts into the order in which they are placed.

        The parts that another must stand beside go first, and then those that must stand beside
        one. Among equals, decoupling capacitors lead, and then the parts with the greatest share of
        their nets on parts that are placed already.
        """
        is_wanted = any(other == ref for other, _ in self._beside.values())
        nets = [n for n in self._netlist.parts[ref].pins.values() if n not in self._netlist.rails]
        known = [any(other in self.places for other, _ in self._nets[net]) for net in nets]
        is_large = self._netlist.parts[ref].part != "100n"
        return not is_wanted, ref not in self._beside, is_large, -sum(known) / max(len(known), 1)

    def _room(self, ref: str) -> Box:
        left, top, right, bottom = grown(self._shapes[ref].room(self.places[ref]), _GAP / 2)
        pad, more = self._pads[ref][-1], _ROOM_ROUND_PINS * (len(self._pads[ref]) > 5)
        across, down = more * (pad.width >= pad.height), more * (pad.width <= pad.height)
        return left - across, top - down, right + across, bottom + down

    def _place(self, ref: str) -> None:
        self._pads.pop(ref, None)
        self._rooms.pop(ref, None)
        best = math.inf, Place(0, 0)
        for angle in (0, 180):
            cost = np.where(self._fits(ref, angle), self._length(ref, angle), np.inf)
            at = np.unravel_index(np.argmin(cost), cost.shape)
            best = min(best, (cost[at], Place(float(self._x[at]), float(self._y[at]), angle)))
        if best[0] == math.inf:
            raise ValueError(f"{self._netlist.name}: there is no room for {ref}")
        self.places[ref] = snapped(best[1])
        self._pads[ref] = self._shapes[ref].pads(self.places[ref])
        self._rooms[ref] = self._room(ref)

    def _fits(self, ref: str, angle: int) -> np.ndarray:
        # Far from the front edge, so that its label is worked out as it will be.
        room = grown(self._shapes[ref].room(Place(100, 0, angle)), _GAP / 2)
        left, right = self._x + room[0] - 100, self._x + room[2] - 100
        top, bottom = self._y + room[1], self._y + room[3]

        def within(box: Box) -> np.ndarray:
            return np.asarray(
                (left > box[0]) & (top > box[1]) & (right < box[2]) & (bottom < box[3])
            )

        def clear_of(box: Box) -> np.ndarray:
            return np.asarray(
                (right < box[0]) | (bottom < box[1]) | (left > box[2]) | (top > box[3])
            )

        layout, areas = self._layout, self._layout.field_areas
        fits = within(
            (_FRONT, GUIDE_MARGIN, layout.planes_end - GRID, layout.height - GUIDE_MARGIN)
        )
        obstacles = [*self._rooms.values(), *self._reserved]
        if self._field.intersection(self._netlist.parts[ref].pins.values()):
            fits &= np.any([within(area) for area in areas], axis=0)
        else:
            obstacles += [grown(area, BARRIER + 1) for area in areas]
        for box in obstacles:
            fits &= clear_of(box)
        return fits

    def _length(self, ref: str, angle: int) -> np.ndarray:
        """Return, for each place on the lattice, the cost of a part's tracks if it stood there.

        The cost sums the distance from each pad to the nearest other on its net. Long distances
        count for more.
        """
        total: np.ndarray = np.zeros_like(self._x)
        for pad in self._shapes[ref].pads(Place(0, 0, angle)):
            others, weight = self._aims(ref, pad.net)
            spans = [abs(self._x + pad.x - o.x) + abs(self._y + pad.y - o.y) for o in others]
            if spans:
                total += weight * np.min(spans, axis=0) ** 1.1
        return total

    def _aims(self, ref: str, net: str) -> tuple[list[Pad], float]:
        if ref in self._beside:
            served, pin = self._beside[ref]
            numbers = self._netlist.parts[served].kind.pads(pin)
            pads = [pad for pad in self._pads[served] if pad.number in numbers and pad.net == net]
            return pads, _BESIDE_WEIGHT
        if not net:
            return [], 0.0
        joined = dict.fromkeys(other for other, _ in self._nets[net] if other in self._pads)
        pads = [pad for other in joined for pad in self._pads[other] if pad.net == net]
        if net in PLANES:
            is_supply = set(self._netlist.parts[ref].pins.values()) <= PLANES.keys()
            return pads * is_supply, _RAIL_WEIGHT
        return pads, _RAIL_WEIGHT if net in self._netlist.rails else 1.0


def _aligned(shape: Shape, place: Place) -> Place:
    """Snap a place to the grid, or half a step off it if that puts a fine row of pins on it."""
    place = snapped(place)
    pads = shape.pads(place)
    if len(pads) <= 6:
        return place
    pad = pads[len(pads) // 4]
    x, y, _ = snapped(Place(pad.x, pad.y))
    along_x = pad.width < pad.height
    if abs(pad.x - x if along_x else pad.y - y) < GRID / 4:
        return place
    return place._replace(x=place.x + GRID / 2) if along_x else place._replace(y=place.y + GRID / 2)
