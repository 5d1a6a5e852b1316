"""Draws the wires of one sheet, with the labels and the rails' symbols at their ends."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator

from cad.drawing import DOWN, LABELLED, LEFT, RIGHT, UP, Point, Sheet, Symbol, net_of
from cad.schematic.glyphs import LETTER, Box, glyph, texts, turned

End = tuple[Point, Point]  # a place, and the way out of it

_WAYS = RIGHT, DOWN, LEFT, UP
_BEND, _CROSSING, _OVER_TEXT, _BESIDE = 3, 4, 8, 0.4
_MARGIN = 5


def _step(point: Point, way: Point, count: int = 1) -> Point:
    return point[0] + way[0] * count, point[1] + way[1] * count


def _cells(left: float, top: float, right: float, bottom: float) -> Iterator[Point]:
    columns = range(math.ceil(left), math.floor(right) + 1)
    return itertools.product(columns, range(math.ceil(top), math.floor(bottom) + 1))


def ends(symbol: Symbol) -> dict[str, End]:
    """Return the place on the sheet of each of a symbol's pins, and the way out of it."""
    found = {}
    for pin, (at, outward, _) in glyph(symbol).pins.items():
        (x, y), (u, v) = turned(at, symbol.facing), turned(outward, symbol.facing)
        found[pin] = (symbol.at[0] + int(x), symbol.at[1] + int(y)), (int(u), int(v))
    return found


class Wiring:
    """The wires, labels and rail symbols of one sheet."""

    def __init__(self, sheet: Sheet, rails: Collection[str], elsewhere: Collection[str]) -> None:
        """Find the way of every wire. `elsewhere` is the nets that other sheets have."""
        self.rail_ends: list[tuple[str, End]] = []
        self.labels: dict[str, End] = {}
        self.unused: list[Point] = []
        self._title = sheet.title
        self._owners: dict[Point, str] = {}  # "" is a symbol's body
        self._texts: set[Point] = set()
        self._wires: dict[Point, dict[str, set[Point]]] = defaultdict(dict)  # the ways out, by net
        self._pins: dict[str, list[End]] = defaultdict(list)
        for symbol in sheet.symbols:
            self._add(symbol, rails)
        for text, (x, y) in sheet.captions:
            self._texts.update(_cells(x, y, x + len(text) * LETTER * 1.2, y))
        for net, pins in self._pins.items():
            for at, outward in pins:
                self._owners.setdefault(_step(at, outward), net)
        for net, pins in self._pins.items():
            if net in elsewhere or net in rails or LABELLED in net:
                self._label(net, sheet.ports.get(net) or self._place_for_label(net, pins))
        xs, ys = zip(*self._owners, *self._texts, strict=True)
        self.bounds: Box = min(xs), min(ys), max(xs), max(ys)
        for net in sorted(self._pins, key=self._reach):
            self._join(net)

    def segments(self) -> Iterator[tuple[str, Point, Point]]:
        """Yield each straight wire's net and ends. No junction or pin lies between the ends."""
        for start, nets in sorted(self._wires.items()):
            for net, ways in nets.items():
                for way in (RIGHT, DOWN) if self._stops(net, start) else ():
                    if way in ways:
                        end = _step(start, way)
                        while not self._stops(net, end):
                            end = _step(end, way)
                        yield net, start, end

    def junctions(self) -> Iterator[Point]:
        for point, nets in sorted(self._wires.items()):
            for net, ways in nets.items():
                if len(ways) + any(at == point for at, _ in self._pins[net]) > 2:
                    yield point

    def is_clear(self, point: Point) -> bool:
        return point not in self._texts and self._owners.get(point) != ""

    def _stops(self, net: str, point: Point) -> bool:
        straight = self._wires[point][net] in ({LEFT, RIGHT}, {UP, DOWN})
        return not straight or point in self._places(net)

    def _add(self, symbol: Symbol, rails: Collection[str]) -> None:
        (x, y), (left, top, right, bottom) = symbol.at, glyph(symbol).body
        us, vs = zip(
            *(turned(c, symbol.facing) for c in ((left, top), (right, bottom))), strict=True
        )
        for cell in _cells(x + min(us), y + min(vs), x + max(us), y + max(vs)):
            self._claim(cell, "", symbol.ref)
        for text, (u, v) in texts(symbol):
            half = len(text) * LETTER / 2
            self._texts.update(_cells(x + u - half, y + v - 0.4, x + u + half, y + v + 0.4))
        for pin, (at, outward) in ends(symbol).items():
            net = symbol.nets[pin]
            if net and net not in rails:
                # A pin with a label to itself is wired as if it were on a net of its own.
                key = f"{net}{at}" if net.endswith(LABELLED) else net_of(net)
                self._claim(at, key, symbol.ref)
                self._pins[key].append((at, outward))
                continue
            self._claim(at, "", symbol.ref)
            if not net:
                self.unused.append(at)
                continue
            self.rail_ends.append((net, (at, outward)))
            for count in range(1, 3 if outward[1] else 2 + math.ceil(len(net) * LETTER)):
                self._claim(_step(at, outward, count), "", f"{symbol.ref}'s {net}")

    def _claim(self, cell: Point, net: str, what: str) -> None:
        if cell in self._owners and (not net or self._owners[cell] != net):
            raise ValueError(f"{self._title}: {what} overlaps something at {cell}")
        self._owners[cell] = net

    def _place_for_label(self, net: str, pins: list[End]) -> End:
        (first, first_way), (last, last_way) = min(pins), max(pins)
        if len(pins) == 1:
            return _step(first, first_way), first_way if first_way[0] else RIGHT
        sides = [(first, LEFT), (last, RIGHT)]
        if first_way == RIGHT and last_way != LEFT:
            sides.reverse()
        for (x, y), way in sides:
            for out, down in itertools.product((3, 5), (0, -1, 1, -2, 2)):
                place = (x + way[0] * out, y + down), way
                cells = self._label_cells(net, place)
                if not any(cell in self._owners or cell in self._texts for cell in cells):
                    return place
        raise ValueError(f"{self._title}: say where the label of {net} goes")

    def _label_cells(self, net: str, place: End) -> list[Point]:
        length = 1 + math.ceil(len(net_of(net)) * LETTER)
        return [_step(*place, count + 1) for count in range(length)]

    def _label(self, net: str, place: End) -> None:
        self.labels[net] = place
        self._claim(place[0], net, f"the label of {net}")
        for cell in self._label_cells(net, place):
            self._claim(cell, "", f"the label of {net}")

    def _places(self, net: str) -> list[Point]:
        label = [self.labels[net]] if net in self.labels else []
        return [at for at, _ in self._pins[net] + label]

    def _reach(self, net: str) -> tuple[int, int]:
        """Return a net's height and width, as a key that has straight wires drawn first."""
        xs, ys = zip(*self._places(net), strict=True)
        return max(ys) - min(ys), max(xs) - min(xs)

    def _join(self, net: str) -> None:
        first, *rest = sorted(set(self._places(net)))
        tree, left = {first}, set(rest)
        while left:
            # The wire along the row goes first, and whatever hangs from it joins that.
            ahead = [point for point in left if point[1] == first[1]]
            path = self._search(net, tree, {min(ahead)} if ahead else left)
            for here, there in itertools.pairwise(path):
                way = there[0] - here[0], there[1] - here[1]
                self._wires[here].setdefault(net, set()).add(way)
                self._wires[there].setdefault(net, set()).add((-way[0], -way[1]))
            tree.update(point for point in path if len(self._wires[point]) == 1)
            left -= tree

    def _search(self, net: str, tree: set[Point], goals: set[Point]) -> list[Point]:
        left, top, right, bottom = self.bounds

        def least_left(point: Point) -> int:
            return min(abs(point[0] - x) + abs(point[1] - y) for x, y in goals)

        queue: list[tuple[float, float, Point, Point, End | None]] = sorted(
            (least_left(point), 0, point, way, None) for point in tree for way in _WAYS
        )
        came: dict[End, End | None] = {}
        while queue:
            _, cost, point, way, before = heapq.heappop(queue)
            if (point, way) in came:
                continue
            came[point, way] = before
            if point in goals:
                path = [point]
                while before:
                    path.append(before[0])
                    before = came[before]
                return path
            crossing = any(other != net for other in self._wires.get(point, ()))
            for turn in (way,) if crossing else _WAYS:
                x, y = there = _step(point, turn)
                inside = (
                    left - _MARGIN < x < right + _MARGIN and top - _MARGIN < y < bottom + _MARGIN
                )
                if inside and (toll := self._toll(net, there, turn)) is not None:
                    toll += cost + _BEND * (turn != way)
                    entry = toll + least_left(there), toll, there, turn, (point, way)
                    heapq.heappush(queue, entry)
        raise ValueError(f"{self._title}: no wire can reach {net} at {sorted(goals)}")

    def _toll(self, net: str, point: Point, way: Point) -> float | None:
        """Return the cost of a wire's step into a point, or None if it cannot go there."""
        if self._owners.get(point, net) != net:
            return None
        across = {(way[1], way[0]), (-way[1], -way[0])}
        others = [ways for other, ways in self._wires.get(point, {}).items() if other != net]
        if any(ways != across for ways in others):
            return None
        crowding = sum(self._owners.get(_step(point, side)) == "" for side in across)
        return (
            1 + _CROSSING * len(others) + _OVER_TEXT * (point in self._texts) + _BESIDE * crowding
        )
