"""Where on a board each net's copper may go, given the pads, the edges and the field areas."""

from collections.abc import Mapping, Sequence

import numpy as np

from cad.pcb.layout import (
    BARRIER,
    FIELD,
    GRID,
    GUIDE_MARGIN,
    ORIGIN,
    PLANES,
    SIGNAL,
    VIA,
    Box,
    Layout,
    NetClass,
    grown,
)
from cad.pcb.placed import Pad

Cell = tuple[int, int, int]  # a layer, 0 for the front and 1 for the back; a row; a column

_FREE, _BLOCKED = 0, -1
_EDGE = 1.0
_SCREW_HEAD = 1.6  # beyond its hole
_SLACK = 0.012  # for the curve of a pad between two points of the map
_WINDOW = 8.0  # no pad matters further off than this


class Obstacles:
    """The maps of where each net's tracks and vias may go on one board."""

    def __init__(
        self, layout: Layout, pads: Sequence[Pad], classes: Mapping[str, NetClass]
    ) -> None:
        self.shape = (
            2,
            int((layout.height - ORIGIN[1]) / GRID),
            int((layout.depth - ORIGIN[0]) / GRID),
        )
        self._layout, self._pads, self._classes = layout, pads, classes
        self._numbers = {net: number for number, net in enumerate(classes, 1)}
        self._y, self._x = (
            origin + GRID / 2 * np.arange(2 * count)
            for origin, count in zip(ORIGIN[::-1], self.shape[1:], strict=True)
        )
        tracks = np.array([one.row + 2 * GRID for one in layout.through] or [-np.inf])
        self._between_inner_tracks = abs(self._y[::2, None] - tracks).min(axis=1) > 1.5 * GRID
        self._maps: dict[tuple[NetClass, float], np.ndarray] = {}

    def open_to_track(self, net: str, width: float) -> np.ndarray:
        """Return a map of where a net's track of this width may go, on each outer layer.

        The map has twice the grid's fineness.
        """
        owners = self._owners(self._classes[net], width)
        result: np.ndarray = (owners == _FREE) | (owners == self._numbers[net])
        return result

    def open_to_via(self, net: str) -> np.ndarray:
        """Return a map of the cells in which a net may have a via.

        Not even the net's own pads may have one, for a via would draw off their solder.
        """
        free: np.ndarray = np.all(
            self._owners(self._classes[net], VIA)[:, ::2, ::2] == _FREE, axis=0
        )
        free &= self._between_inner_tracks[:, None]
        return free & (self._x[::2] < self._layout.planes_end - VIA) if net in PLANES else free

    def cells(self, pad: Pad) -> list[Cell]:
        """Return the cells in which a track can end on a pad."""
        rows, columns = self._near(pad)
        inside = self._distance(pad) <= 0
        found = [(rows.start + y, columns.start + x) for y, x in np.argwhere(inside).tolist()]
        found = [(y, x) for y, x in found if not (y % 2 or x % 2)]
        if pad.is_drilled:
            found = [
                min(found, key=lambda c: abs(self._y[c[0]] - pad.y) + abs(self._x[c[1]] - pad.x))
            ]
        return [(layer, y // 2, x // 2) for y, x in found for layer in range(1 + pad.is_drilled)]

    def _owners(self, rules: NetClass, width: float) -> np.ndarray:
        """Return a map of which net may have copper of this class and width at each point.

        A point that is near the pads of only one net has that net's number. One that is open to
        every net is _FREE, and one that is open to none is _BLOCKED.
        """
        if (rules, width) not in self._maps:
            owners = np.where(self._in_bounds(rules, width), _FREE, _BLOCKED).astype(np.int16)
            owners = np.stack([owners, owners])
            for pad in self._pads:
                gap = max(rules.clearance, self._classes.get(pad.net, SIGNAL).clearance)
                if not pad.number:
                    gap = _SCREW_HEAD + BARRIER * (rules is FIELD)
                near = self._distance(pad) < gap + width / 2 + _SLACK
                number = self._numbers.get(pad.net, _BLOCKED)
                window = owners[(slice(1 + pad.is_drilled), *self._near(pad))]
                window[near & (window != _FREE) & (window != number)] = _BLOCKED
                window[near & (window == _FREE)] = number
            self._maps[rules, width] = owners
        return self._maps[rules, width]

    def _in_bounds(self, rules: NetClass, width: float) -> np.ndarray:
        def inside(box: Box) -> np.ndarray:
            left, top, right, bottom = box
            return np.outer(
                (self._y > top) & (self._y < bottom), (self._x > left) & (self._x < right)
            )

        layout = self._layout
        board = inside((_EDGE, GUIDE_MARGIN, layout.depth - _EDGE, layout.height - GUIDE_MARGIN))
        by = -width / 2 if rules is FIELD else BARRIER + width / 2
        areas = [inside(grown(area, by)) for area in layout.field_areas]
        allowed: np.ndarray = board & (np.any(areas, axis=0) == (rules is FIELD))
        return allowed

    def _near(self, pad: Pad) -> tuple[slice, slice]:
        rows, columns = (
            slice(*np.searchsorted(axis, (at - _WINDOW, at + _WINDOW)).tolist())
            for axis, at in ((self._y, pad.y), (self._x, pad.x))
        )
        return rows, columns

    def _distance(self, pad: Pad) -> np.ndarray:
        rows, columns = self._near(pad)
        dy, dx = abs(self._y[rows, None] - pad.y), abs(self._x[None, columns] - pad.x)
        if not pad.is_round:
            dy, dx = np.maximum(dy - pad.height / 2, 0), np.maximum(dx - pad.width / 2, 0)
        distance: np.ndarray = np.hypot(dx, dy) - pad.is_round * pad.width / 2
        return distance
