"""A small router for the two outer layers. The inner two are planes.

It is PathFinder: nets may overlap at first, and the toll on each contested cell rises until one of
them finds another way. The grid is spaced so that a signal may run beside anything. Wider copper,
and vias, also take the four corners of each cell, which keeps them a cell apart from their like.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cad.pcb.layout import GRID, ORIGIN, PLANES, RACK, SIGNAL, Layout, NetClass
from cad.pcb.obstacles import Cell, Obstacles
from cad.pcb.placed import Pad
from cad.pcb.search import cheapest_path

Spot = tuple[float, float]

_PASSES = 150
_CELLS, _CORNERS = 0, 1
_NEIGHBOURS = (0, 1), (1, 0), (0, -1), (-1, 0)


class Track(NamedTuple):
    """One straight piece of copper, in mm. Layer 0 is the front, and layer 1 is the back."""

    layer: int
    start: Spot
    end: Spot
    width: float


class Router:
    """Routes every net of a board as it is made, and then gives each net's tracks and vias."""

    def __init__(
        self, layout: Layout, pads: Sequence[Pad], classes: Mapping[str, NetClass]
    ) -> None:
        self._classes, self._obstacles = classes, Obstacles(layout, pads, classes)
        self._pads: dict[str, list[Pad]] = defaultdict(list)
        for pad in (pad for pad in pads if pad.net):
            self._pads[pad.net].append(pad)
        self._through = {one.net for one in layout.through}  # whose holes are joined already
        layers, rows, columns = self._obstacles.shape
        self._users = np.zeros((2, layers, rows + 1, columns + 1), np.int16)
        self._history = np.zeros(self._users.shape, np.float32)
        self._paths: dict[str, list[list[Cell]]] = {}
        self._taken: dict[str, tuple[np.ndarray, ...]] = {}

        waiting = sorted(self._pads, key=self._span)
        for number in range(_PASSES):
            for net in waiting:
                self._route(net, pressure=0.5 * 1.3 ** min(number, 25))
            contested = self._users > 1
            self._history += contested
            waiting = [net for net in self._taken if contested[self._taken[net]].any()]
            if not waiting:
                break
        else:
            raise ValueError(f"these nets cannot all be routed: {', '.join(waiting)}")
        self._history[:] = 0
        for net in self._taken:  # each can now take the shortest way that is still free
            self._route(net, pressure=1e6)

    def vias(self, net: str) -> list[Spot]:
        steps = (step for path in self._paths[net] for step in itertools.pairwise(path))
        return sorted({_spot(one) for one, other in steps if one[0] != other[0]})

    def tracks(self, net: str) -> Iterator[Track]:
        rules = self._classes[net]
        room = self._obstacles.open_to_track(net, rules.width)
        fixed = {cell for path in self._paths[net] for cell in (path[0], path[-1])}
        for path in self._paths[net]:
            for layer, run in itertools.groupby(path, key=lambda cell: cell[0]):
                points = _with_corners_cut(list(run), fixed, room[layer])
                for start, end, has_room in _straights(points, room[layer]):
                    yield Track(layer, start, end, rules.width if has_room else rules.narrowest)

    def _span(self, net: str) -> float:
        xs, ys = zip(*((pad.x, pad.y) for pad in self._pads[net]), strict=True)
        return 0.0 if net in PLANES else float(max(xs) - min(xs) + max(ys) - min(ys))

    def _route(self, net: str, pressure: float) -> None:
        if net in self._taken:
            self._users[self._taken[net]] -= 1
        rules, obstacles = self._classes[net], self._obstacles
        cells, corners = self._history + np.float32(pressure) * (1 + self._history) * self._users
        narrow = cells[:, :-1, :-1]
        wide = narrow + corners[:, :-1, :-1] + corners[:, 1:, :-1] + corners[:, :-1, 1:]
        wide += corners[:, 1:, 1:]
        is_wide = rules is not SIGNAL
        free = obstacles.open_to_track(net, rules.narrowest)
        open_to_via, via_toll = obstacles.open_to_via(net), wide.sum(axis=0)
        if rules is RACK:  # its vias are too much for a signal in the next cell
            around = np.pad(narrow.sum(axis=0), 1)
            via_toll += around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
        toll = np.ascontiguousarray(wide if is_wide else narrow)

        def ends(pad: Pad) -> list[Cell]:
            return [(z, y, x) for z, y, x in obstacles.cells(pad) if free[z, 2 * y, 2 * x]]

        def path(starts: list[Cell], goals: list[Cell], pad: Pad) -> list[Cell]:
            if starts and ends(pad):
                first, last = (np.array(c, np.int64).reshape(-1, 3) for c in (starts, goals))
                if found := cheapest_path(first, last, free, open_to_via, toll, via_toll).tolist():
                    return [(z, y, x) for z, y, x in found]
            raise ValueError(f"no track of {net} can reach ({pad.x:.1f}, {pad.y:.1f})")

        if net in PLANES:
            paths = [path(ends(pad), [], pad) for pad in self._pads[net] if not pad.is_drilled]
        else:
            pads = _nearest_first(self._pads[net])
            joined = [pad for pad in pads if pad.is_drilled and net in self._through] or pads[:1]
            rest = [pad for pad in pads if pad not in joined]
            paths, tree = [], [cell for pad in joined for cell in ends(pad)]
            for pad in rest:
                paths.append(path(tree, ends(pad), pad))
                tree = [*tree, *paths[-1], *ends(pad)]
        self._paths[net] = paths
        self._taken[net] = _resources(paths, rules)
        self._users[self._taken[net]] += 1


def _nearest_first(pads: Sequence[Pad]) -> list[Pad]:
    order, rest = [pads[0]], list(pads[1:])
    while rest:
        order.append(min(rest, key=lambda p: min(math.dist(p[2:4], o[2:4]) for o in order)))
        rest.remove(order[-1])
    return order


def _resources(paths: list[list[Cell]], rules: NetClass) -> tuple[np.ndarray, ...]:
    cells = {cell for path in paths for cell in path}
    steps = (step for path in paths for step in itertools.pairwise(path))
    vias = {cell for step in steps if step[0][0] != step[1][0] for cell in step}
    wide = vias if rules is SIGNAL else cells
    taken = {(_CELLS, *cell) for cell in cells}
    if rules is RACK:
        taken |= {(_CELLS, z, y + v, x + u) for z, y, x in vias for v, u in _NEIGHBOURS}
    taken |= {(_CORNERS, z, y + v, x + u) for z, y, x in wide for v in (0, 1) for u in (0, 1)}
    return tuple(np.array(sorted(taken), np.int64).reshape(-1, 4).T)


def _with_corners_cut(run: list[Cell], fixed: set[Cell], room: np.ndarray) -> list[tuple[int, int]]:
    """Return the points of a run of cells, in half steps of the grid.

    A corner becomes two of 45 degrees wherever there is room, unless its cell is in `fixed`.
    """
    points = [(2 * run[0][1], 2 * run[0][2])]
    for index, cell in enumerate(run[1:], 1):
        (_, y0, x0), (_, y, x) = run[index - 1], cell
        _, y1, x1 = run[min(index + 1, len(run) - 1)]
        points.append((y0 + y, x0 + x))
        is_corner = y0 != y1 and x0 != x1
        if not (is_corner and cell not in fixed and room[y0 + y1, x0 + x1]):
            points.append((2 * y, 2 * x))
    return points


def _straights(
    points: list[tuple[int, int]], room: np.ndarray
) -> Iterator[tuple[Spot, Spot, bool]]:
    """Yield the ends of each straight in a track, and whether it has room for its full width."""
    steps = [
        (one, other, bool(room[one] and room[other])) for one, other in itertools.pairwise(points)
    ]
    alike = itertools.groupby(steps, lambda s: (s[1][0] - s[0][0], s[1][1] - s[0][1], s[2]))
    for (_, _, has_room), group in alike:
        run = list(group)
        start, end = (_spot((0, y / 2, x / 2)) for y, x in (run[0][0], run[-1][1]))
        yield start, end, has_room


def _spot(cell: tuple[int, float, float]) -> Spot:
    return round(ORIGIN[0] + cell[2] * GRID, 4), round(ORIGIN[1] + cell[1] * GRID, 4)
