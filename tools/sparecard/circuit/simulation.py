"""A network as time passes: its rails, and the events that its parts and its capacitors make."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from functools import partial

from sparecard.circuit.network import (
    OPEN,
    Branch,
    Cluster,
    Drive,
    Node,
    Sense,
    VoltageSource,
    clusters,
)
from sparecard.hardware.netlist import GROUND
from sparecard.sim.clock import MS, US, Action

_FEEDS = 15.0  # ohms: a branch of less than this between two rails passes a supply on
_AT_ONCE_AGAIN, _OSCILLATING = 400, 1000  # ns between changes, and so many of them in a row


class Corner(StrEnum):
    """Where in its tolerance each input's thresholds lie. The delays are always the longest."""

    SLOW = "slow"  # as far apart as they can be
    HIGH = "high"  # as close as they can be, and as high
    LOW = "low"


class CircuitSimulation:
    def __init__(self, at: Callable[[int, Action], None], corner: Corner = Corner.SLOW) -> None:
        """`at` has an action done at a time."""
        self.now = 0
        self.corner = corner
        self.on_supply: list[Action] = []  # called when any rail has moved
        self.before_scan_changes: Action = lambda: None  # see `ScanSkipper`
        self.shorts: list[str] = []  # rails that a part has joined to ground
        self._at = at
        self._nodes: dict[str, Node] = {}
        self._supplies: dict[Node, float | None] = {}
        self._loaded: set[Node] = set()
        self._clusters: list[Cluster] = []
        self._hurried: deque[Action] | None = None
        self.ground = self.node(GROUND)
        self.make_rail(self.ground, loaded=True)

    # Building

    def node(self, name: str) -> Node:
        return self._nodes.get(name) or self._nodes.setdefault(name, Node(name))

    def make_rail(self, node: Node, loaded: bool = False) -> None:
        """While nothing feeds it, a rail that is `loaded` is at 0 V, and any other floats."""
        node.is_rail = True
        if loaded:
            self._loaded.add(node)

    def start(self) -> None:
        """Call it once every part has been added."""
        self._clusters = clusters(list(self._nodes.values()))
        self._rails = [node for node in self._nodes.values() if node.is_rail]
        self._feeds = list(
            dict.fromkeys(
                b for rail in self._rails for b in rail.branches if b.a.is_rail and b.b.is_rail
            )
        )
        self._move_rails()

    # Running

    def after(self, delay: float, action: Action) -> None:
        if self._hurried is not None and delay < US:
            self._hurried.append(action)
        else:
            when = self.now + math.ceil(delay)
            self._at(when, partial(self._happen, when, action))

    def supply(self, rail: Node, volts: float | None) -> None:
        """Feed a rail from outside, or with None stop."""
        if self._supplies.get(rail) != volts:
            self._supplies[rail] = volts
            self._move_rails()

    def drive(self, source: VoltageSource, drive: Drive) -> None:
        if drive != source.drive:
            source.drive = drive
            if cluster := source.node.cluster:
                self._settle(cluster)

    def switch(self, branch: Branch, ohms: float) -> None:
        """Only a branch that began OPEN may be switched."""
        if ohms != branch.ohms:
            branch.ohms = ohms
            if cluster := branch.a.cluster or branch.b.cluster:
                self._settle(cluster)
            else:
                self._move_rails()

    def listen(self, sense: Sense) -> None:
        """Call it when its thresholds have changed."""
        if self._await_crossing(sense):
            sense.changed()

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """Within this, `hurry` does at once whatever is due within a microsecond."""
        outer, self._hurried = self._hurried, deque()
        try:
            yield
            self.hurry()
        finally:
            self._hurried = outer

    def hurry(self) -> None:
        while self._hurried:
            self._hurried.popleft()()

    def _happen(self, when: int, action: Action) -> None:
        if when > self.now:
            self.now = when
        action()

    def _settle(self, cluster: Cluster) -> None:
        cluster.settle(self.now)
        # All of them cross before any is told, as they would in the same instant.
        for sense in [sense for sense in cluster.senses if self._await_crossing(sense)]:
            sense.changed()
        for sense in cluster.senses:
            if sense.moved:
                sense.moved()

    def _await_crossing(self, sense: Sense) -> bool:
        """True if it has crossed already."""
        delay = sense.time_to_cross(self.now)
        crossed = delay == 0
        if crossed:
            sense.on = not sense.on
            delay = sense.time_to_cross(self.now)
        sense.crossing = None
        if delay:
            sense.crossing = crossing = object()
            self.after(delay, partial(self._cross, sense, crossing))
        return crossed

    def _cross(self, sense: Sense, crossing: object) -> None:
        if sense.crossing is crossing:
            sense.crossing, sense.on = None, not sense.on
            sense.changed()

    def _move_rails(self) -> None:
        self.before_scan_changes()
        fed = {rail: volts for rail, volts in self._supplies.items() if volts is not None}
        fed[self.ground] = 0.0
        for _ in self._feeds:
            for near, far, drop in self._paths():
                if near in fed and (volts := fed[near] - drop) > fed.get(far, 0.0):
                    if far is self.ground or self._supplies.get(far) == 0:
                        self.shorts += [near.name] * (near.name not in self.shorts)
                    elif self._supplies.get(far) is None:
                        fed[far] = volts
        for rail in self._rails:
            unfed = 0.0 if rail in self._loaded else None
            rail.rail_volts = unfed if self.shorts else fed.get(rail, unfed)
        for cluster in self._clusters:
            cluster.forget()
            cluster.settle(self.now)
        for action in self.on_supply:
            action()
        for cluster in self._clusters:
            self._settle(cluster)
        for sense in [sense for rail in self._rails for sense in rail.senses]:
            self.listen(sense)

    def _paths(self) -> Iterator[tuple[Node, Node, float]]:
        for branch in self._feeds:
            if branch.ohms < _FEEDS:
                yield branch.a, branch.b, branch.drop or 0.0
                if branch.drop is None:
                    yield branch.b, branch.a, 0.0


class _Delayed:
    """Something that follows its control late.

    If a fault sets it oscillating, it is slowed down, or the simulation would never end.
    """

    def __init__(self, simulation: CircuitSimulation) -> None:
        self._simulation = simulation
        self._asked = self._due = self._in_a_row = 0

    def _later(self, delay: float, action: Callable[[int], None]) -> None:
        """The action is given its number, for a later one may have been asked for by then."""
        now = self._simulation.now
        self._in_a_row = self._in_a_row + 1 if now - self._due < _AT_ONCE_AGAIN else 0
        if self._in_a_row > _OSCILLATING:
            delay = max(delay, 5 * MS)
        self._due, self._asked = now + math.ceil(delay), self._asked + 1
        self._simulation.after(delay, partial(action, self._asked))


class OutputDriver(_Delayed):
    """A driver. It passes on a pulse however short."""

    def __init__(self, simulation: CircuitSimulation, node: Node) -> None:
        super().__init__(simulation)
        self._source = VoltageSource(node)
        self._wanted, self._done = self._source.drive, 0

    def set(self, drive: Drive, delay: float) -> None:
        if drive != self._wanted:
            self._wanted = drive
            self._later(delay, partial(self._apply, drive))

    def _apply(self, drive: Drive, number: int) -> None:
        if number > self._done:
            self._done = number
            self._simulation.drive(self._source, drive)


class Contact(_Delayed):
    """A switch. It does not move if its control changes back before it has."""

    def __init__(
        self,
        simulation: CircuitSimulation,
        a: Node,
        b: Node,
        ohms: float,
        drop: float | None = None,
    ) -> None:
        super().__init__(simulation)
        self._ohms, self._branch = ohms, Branch(a, b, OPEN, drop)

    def set(self, closed: bool, delay: float = 0) -> None:
        if delay:
            self._later(delay, partial(self._apply, closed))
        else:
            self._apply(closed, self._asked)

    def _apply(self, closed: bool, number: int) -> None:
        if number == self._asked:
            self._simulation.switch(self._branch, self._ohms if closed else OPEN)
