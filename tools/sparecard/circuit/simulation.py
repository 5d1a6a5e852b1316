"""A network as time passes: its rails, and the events that its parts and its capacitors make.

Times and delays are in ns. `network` has the nets themselves.

    rail        a net whose voltage no load can move
    cluster     nets between the rails that conduct to one another, and are solved together
    sense       a comparator on a net, such as a part's input
    crossing    the moment at which a sense's voltage passes its threshold
"""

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

_FEED_OHMS = 15.0  # a branch of less than this between two rails passes a supply on

# An output is oscillating once it has made so many changes in a row, each so soon after the last.
_OSCILLATION_CHANGES = 1000
_OSCILLATION_GAP = 400  # ns
_OSCILLATION_DELAY = 5 * MS  # its next change then takes at least this long


class Corner(StrEnum):
    """Where in its tolerance each input's thresholds lie. The delays are always the longest."""

    SLOW = "slow"  # as far apart as they can be
    HIGH = "high"  # as close as they can be, and as high
    LOW = "low"  # as close as they can be, and as low


class CircuitSimulation:
    """The nets of one circuit, and what happens on them. Add the parts, and then call `start`.

    It has no queue of events. It hands each to `at`, with the time at which that must be done.
    """

    def __init__(self, at: Callable[[int, Action], None], corner: Corner = Corner.SLOW) -> None:
        self.now = 0  # the time of the latest event. Whoever drives a net first moves this on.
        self.corner = corner
        self.on_supply: list[Action] = []  # called when any rail has moved
        # This is called before anything changes that a scan of the shift registers would read.
        self.before_scan_changes: Action = lambda: None
        self.shorts: list[str] = []  # rails that a part has joined to ground. Any kills them all.
        self._at = at
        self._nodes: dict[str, Node] = {}  # by name
        self._supplies: dict[Node, float | None] = {}  # the volts that are fed in from outside
        self._loaded_rails: set[Node] = set()
        self._hurried: deque[Action] | None = None  # events for `hurry`; None outside `hurried`
        # `start` fills these three.
        self._clusters: list[Cluster] = []
        self._rails: list[Node] = []
        self._rail_links: list[Branch] = []  # those that have a rail at each end
        self.ground = self.node(GROUND)
        self.make_rail(self.ground, loaded=True)

    # Building

    def node(self, name: str) -> Node:
        """Return the net of that name, making it if it is new."""
        if name not in self._nodes:
            self._nodes[name] = Node(name)
        return self._nodes[name]

    def make_rail(self, node: Node, loaded: bool = False) -> None:
        """Make a net a rail. While nothing feeds it, it is at 0 V if `loaded`, or else floats."""
        node.is_rail = True
        if loaded:
            self._loaded_rails.add(node)

    def start(self) -> None:
        """Find the clusters, and solve them for the first time. Every part must have been added."""
        self._clusters = clusters(list(self._nodes.values()))
        self._rails = [node for node in self._nodes.values() if node.is_rail]
        branches = dict.fromkeys(branch for rail in self._rails for branch in rail.branches)
        self._rail_links = [branch for branch in branches if branch.a.is_rail and branch.b.is_rail]
        self._move_rails()

    # Running

    def after(self, delay: float, action: Action) -> None:
        """Have an action done `delay` ns from `now`."""
        if self._hurried is not None and delay < US:
            self._hurried.append(action)
        else:
            when = self.now + math.ceil(delay)
            self._at(when, partial(self._run_event, when, action))

    def supply(self, rail: Node, volts: float | None) -> None:
        """Feed a rail from outside, or with None stop."""
        if self._supplies.get(rail) != volts:
            self._supplies[rail] = volts
            self._move_rails()

    def drive(self, source: VoltageSource, drive: Drive) -> None:
        """Change what a source puts on its net, at once."""
        if drive != source.drive:
            source.drive = drive
            cluster = source.node.cluster
            if cluster:
                self._settle(cluster)

    def switch(self, branch: Branch, ohms: float) -> None:
        """Change a branch's resistance, at once. Only a branch that began OPEN may be switched."""
        if ohms != branch.ohms:
            branch.ohms = ohms
            cluster = branch.a.cluster or branch.b.cluster
            if cluster:
                self._settle(cluster)
            else:  # it joins two rails
                self._move_rails()

    def listen(self, sense: Sense) -> None:
        """Compare a sense with its voltage afresh. Call it when its thresholds have changed."""
        if self._update_sense(sense):
            sense.changed()

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """Within the block, keep each event that is under 1 µs off for `hurry` to do in no time.

        Any that are left are done as the block ends.
        """
        outer = self._hurried
        self._hurried = deque()
        try:
            yield
            self.hurry()
        finally:
            self._hurried = outer

    def hurry(self) -> None:
        """Do the events that `hurried` has kept, and those that they lead to."""
        while self._hurried:
            action = self._hurried.popleft()
            action()

    def _run_event(self, when: int, action: Action) -> None:
        if when > self.now:
            self.now = when
        action()

    def _settle(self, cluster: Cluster) -> None:
        """Set a cluster on its new course, and tell its senses."""
        cluster.settle(self.now)
        # All of them cross before any is told, as they would in the same instant.
        crossed = [sense for sense in cluster.senses if self._update_sense(sense)]
        for sense in crossed:
            sense.changed()
        for sense in cluster.senses:
            if sense.moved:
                sense.moved()

    def _update_sense(self, sense: Sense) -> bool:
        """Flip a sense that is past its threshold, and schedule its next crossing, if it has one.

        Return True if it was flipped. The caller must then call its `changed`.
        """
        delay = sense.time_to_cross(self.now)
        has_crossed = delay == 0
        if has_crossed:
            sense.on = not sense.on
            delay = sense.time_to_cross(self.now)
        sense.crossing = None
        if delay:
            token = object()
            sense.crossing = token
            self.after(delay, partial(self._cross, sense, token))
        return has_crossed

    def _cross(self, sense: Sense, token: object) -> None:
        """Flip a sense at a scheduled crossing, unless its net has changed course since."""
        if sense.crossing is token:
            sense.crossing = None
            sense.on = not sense.on
            sense.changed()

    def _move_rails(self) -> None:
        """Work out every rail's voltage afresh, and bring the whole circuit into line."""
        self.before_scan_changes()
        fed = self._spread_supplies()
        for rail in self._rails:
            if rail in fed and not self.shorts:
                rail.rail_volts = fed[rail]
            else:
                rail.rail_volts = 0.0 if rail in self._loaded_rails else None
        # The parts must find the new voltages in place, and set their thresholds before any sense
        # is compared.
        for cluster in self._clusters:
            cluster.forget()
            cluster.settle(self.now)
        for action in self.on_supply:
            action()
        for cluster in self._clusters:
            self._settle(cluster)
        for rail in self._rails:
            for sense in rail.senses:
                self.listen(sense)

    def _spread_supplies(self) -> dict[Node, float]:
        """Return the volts on each rail that a supply reaches, and add any short to `shorts`."""
        fed = {rail: volts for rail, volts in self._supplies.items() if volts is not None}
        fed[self.ground] = 0.0
        for _ in range(len(self._rail_links)):  # each round carries a supply at least one link on
            for near, far, drop in self._feed_paths():
                if near not in fed:
                    continue
                volts = fed[near] - drop
                if volts <= fed.get(far, 0.0):
                    continue
                far_supply = self._supplies.get(far)
                is_short = far is self.ground or far_supply == 0
                if is_short:
                    if near.name not in self.shorts:
                        self.shorts.append(near.name)
                elif far_supply is None:  # a rail with a supply of its own keeps that voltage
                    fed[far] = volts
        return fed

    def _feed_paths(self) -> Iterator[tuple[Node, Node, float]]:
        """Yield each rail that can feed another, with that other and the volts lost on the way."""
        for branch in self._rail_links:
            if branch.ohms < _FEED_OHMS:
                yield branch.a, branch.b, branch.drop or 0.0
                if branch.drop is None:
                    yield branch.b, branch.a, 0.0


class _Delayed:
    """Something that follows its control late.

    If a fault sets it oscillating, it is slowed down, or the simulation would never end.
    """

    def __init__(self, simulation: CircuitSimulation) -> None:
        self._simulation = simulation
        self._last_request = 0  # the number of the latest change that has been asked for
        self._due = 0  # when that change is to happen
        self._rapid_changes = 0  # how many in a row have come within _OSCILLATION_GAP

    def _schedule(self, delay: float, action: Callable[[int], None]) -> None:
        """Call `action` after a delay, with this request's number, for a later may overtake it."""
        now = self._simulation.now
        if now - self._due < _OSCILLATION_GAP:
            self._rapid_changes += 1
        else:
            self._rapid_changes = 0
        if self._rapid_changes > _OSCILLATION_CHANGES:
            delay = max(delay, _OSCILLATION_DELAY)
        self._due = now + math.ceil(delay)
        self._last_request += 1
        self._simulation.after(delay, partial(action, self._last_request))


class OutputDriver(_Delayed):
    """A part's output. It passes on a pulse however short."""

    def __init__(self, simulation: CircuitSimulation, node: Node) -> None:
        super().__init__(simulation)
        self._source = VoltageSource(node)
        self._wanted = self._source.drive  # what the latest request is for
        self._last_applied = 0  # the number of the latest request that has taken effect

    def set(self, drive: Drive, delay: float) -> None:
        """Put a drive on the net, `delay` ns from now."""
        if drive != self._wanted:
            self._wanted = drive
            self._schedule(delay, partial(self._apply, drive))

    def _apply(self, drive: Drive, request: int) -> None:
        """Carry out a request, unless a later one has been carried out already."""
        if request > self._last_applied:
            self._last_applied = request
            self._simulation.drive(self._source, drive)


class Contact(_Delayed):
    """A switch, which begins open. It does not move if its control changes back before it has.

    With a `drop`, in volts, it conducts only from `a` to `b`.
    """

    def __init__(
        self,
        simulation: CircuitSimulation,
        a: Node,
        b: Node,
        ohms: float,
        drop: float | None = None,
    ) -> None:
        super().__init__(simulation)
        self._closed_ohms = ohms
        self._branch = Branch(a, b, OPEN, drop)

    def set(self, closed: bool, delay: float = 0) -> None:
        """Close or open the switch, `delay` ns from now."""
        if delay:
            self._schedule(delay, partial(self._apply, closed))
        else:
            self._apply(closed, self._last_request)

    def _apply(self, closed: bool, request: int) -> None:
        """Carry out a request, unless a later one has been made."""
        if request == self._last_request:
            self._simulation.switch(self._branch, self._closed_ohms if closed else OPEN)
