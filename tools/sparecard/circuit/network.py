"""Nets, and the resistors, diodes, capacitors and drivers between them.

A *rail* is a net whose voltage no load can move. Between the rails, the nets that conduct to one
another make a *cluster*. Its voltages depend only on the states of its drivers and switches, so
each state is solved once and remembered. After a change, each voltage moves from where it was to
where it will settle, along the curve of the capacitor that has most hold on it.

That curve is a net's *course*, which is three numbers:

    final   the volts at which it will settle
    offset  how many volts it is above that now
    tau     the time constant with which the offset dies away, in ns

`settle`, `course` and `time_to_cross` run at every edge, so they use plain tuples and few calls.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

OPEN = math.inf  # the ohms of an open circuit
Drive = tuple[float, float]  # volts, and the ohms behind them
RELEASED: Drive = (0.0, OPEN)  # a driver that has let go

_LEAK_SIEMENS = 1e-9  # from every net to ground, so that one that floats has a voltage
_STRAY_FARADS = 10e-12  # on each net that is sensed, where its cluster has no capacitor
_SHORTEST_TAU = 2.0  # ns: a time constant under this is not worth an event
_MOST_DIODE_ROUNDS = 12  # of solving a cluster, to find which of its diodes conduct
_NO_CAPACITOR = (-1, 0.0)  # in `Solution.holds`, for a net that moves at once


class Node:
    """A net, with all that is joined to it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.is_rail = False  # whether it is a supply rail, whose voltage is not solved for
        self.rail_volts: float | None = None  # None too for a rail that nothing feeds or loads
        self.farads = 0.0  # to the rails
        self.sources: list[VoltageSource] = []
        self.branches: list[Branch] = []
        self.senses: list[Sense] = []
        self.cluster: Cluster | None = None  # None for a rail, and until the simulation starts
        self.index = 0  # in its cluster's `nodes`

    def course(self, now: int) -> tuple[float, float, float] | None:
        """Return the net's final volts, offset and tau, or None if it is a rail that floats."""
        if self.cluster:
            return self.cluster.course(self.index, now)
        return None if self.rail_volts is None else (self.rail_volts, 0.0, 0.0)

    def volts(self, now: int) -> float:
        """Return the net's voltage at a time in ns. A rail that floats counts as 0 V."""
        course = self.course(now)
        if course is None:
            return 0.0
        final, offset, _ = course
        return final + offset

    def ohms(self) -> float:
        """Return the resistance seen from the net into the circuit, which is 0 for a rail."""
        return self.cluster.solution.ohms[self.index] if self.cluster else 0.0


class VoltageSource:
    """A driver, or a resistor to ground. To make one is to join it to its net."""

    def __init__(self, node: Node, drive: Drive = RELEASED) -> None:
        self.node = node
        self.drive = drive
        node.sources.append(self)


class Branch:
    """A resistor between two nets. To make one is to join it to them.

    With a `drop`, in volts, it is a diode, and conducts only from `a` to `b`.
    """

    def __init__(self, a: Node, b: Node, ohms: float, drop: float | None = None) -> None:
        self.a = a
        self.b = b
        self.ohms = ohms
        self.drop = drop
        a.branches.append(self)
        b.branches.append(self)


class Sense:
    """A comparator with hysteresis, on the voltage of `a`, or on that from `a` to `b`.

    It goes on over `high` volts and off under `low`, and `changed` is called after either.
    """

    def __init__(
        self, a: Node, low: float, high: float, changed: Callable[[], object], b: Node | None = None
    ) -> None:
        self.a = a
        self.b = b
        self.low = low
        self.high = high
        self.changed = changed
        self.on = False
        self.moved: Callable[[], object] | None = None  # called at any change in its cluster
        self.crossing: object = None  # a token for the crossing that is scheduled, if one is
        a.senses.append(self)
        if b:
            b.senses.append(self)

    def time_to_cross(self, now: int) -> float | None:
        """Return the ns until the voltage passes the threshold that would change `on`.

        That is 0 if it is past it already, and None if on its present course it never will be.
        """
        course = self.a.course(now)
        final, offset, tau = course or (0.0, 0.0, 0.0)
        if self.b:
            b_course = self.b.course(now)
            if course and b_course:
                b_final, b_offset, b_tau = b_course
                if abs(b_offset) > abs(offset):  # the end that has further to go sets the pace
                    tau = b_tau
                final -= b_final
                offset -= b_offset
            else:  # with an end that floats, there is no voltage between them
                final = offset = tau = 0.0

        if self.on:  # a fall is worked out as a rise, upside down
            final = -final
            offset = -offset
            threshold = -self.low
        else:
            threshold = self.high
        if final + offset > threshold:
            return 0.0
        if final > threshold:
            return tau * math.log(offset / (threshold - final))
        return None


class Solution(NamedTuple):
    """A cluster's voltages and time constants, for one state of its drivers and switches."""

    finals: list[float]  # for each net: the volts at which it settles
    ohms: list[float]  # for each net: the resistance that is seen from it
    taus: list[float]  # for each capacitor: its time constant in ns, or 0 if that is negligible
    holds: list[tuple[int, float]]  # for each net: a capacitor, and what share of its offset it has


class Cluster:
    """Nets that conduct to one another other than through a rail, and so are solved together."""

    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        for index, node in enumerate(nodes):
            node.cluster = self
            node.index = index
        self.sources = [source for node in nodes for source in node.sources]
        self.branches = list(dict.fromkeys(branch for node in nodes for branch in node.branches))
        self.senses = list(dict.fromkeys(sense for node in nodes for sense in node.senses))
        # A switch is known by its beginning open. No other branch ever changes.
        self._switches = [branch for branch in self.branches if branch.ohms == OPEN]
        self._capacitors = [node for node in nodes if node.farads]  # as the nets that they are on
        if not self._capacitors:
            self._capacitors = [node for node in nodes if node.senses]  # these get a stray one
        self._solutions: dict[tuple[object, ...], Solution] = {}  # by the state that each is for
        self._changed_at = 0  # ns: when `settle` was last called
        self._offsets = [0.0] * len(self._capacitors)  # of each capacitor, at `_changed_at`
        self.solution = Solution(  # for the present state
            finals=[0.0] * len(nodes),
            ohms=[0.0] * len(nodes),
            taus=[0.0] * len(self._capacitors),
            holds=[_NO_CAPACITOR] * len(nodes),
        )

    def forget(self) -> None:
        """Drop the solutions that have been remembered. Call it when a rail has moved."""
        self._solutions.clear()

    def settle(self, now: int) -> None:
        """Set every net on its new course. Call it when a driver or a switch has changed."""
        state = (
            *[source.drive for source in self.sources],
            *[switch.ohms for switch in self._switches],
        )
        old = self.solution
        new = self._solutions.get(state)
        if new is None:
            new = self._solve()
            self._solutions[state] = new
        offsets = self._offsets
        for number, node in enumerate(self._capacitors):
            if new.taus[number]:
                # A capacitor keeps its present voltage, so its offset is from there.
                remaining = offsets[number]
                if remaining:
                    remaining *= self._decay(old.taus[number], now)
                offsets[number] = old.finals[node.index] + remaining - new.finals[node.index]
            else:
                offsets[number] = 0.0
        self.solution = new
        self._changed_at = now

    def course(self, index: int, now: int) -> tuple[float, float, float]:
        """Return the final volts, offset and tau of the net that has that index."""
        solution = self.solution
        capacitor, share = solution.holds[index]
        if capacitor < 0:  # _NO_CAPACITOR
            return solution.finals[index], 0.0, 0.0
        tau = solution.taus[capacitor]
        offset = share * self._offsets[capacitor] * self._decay(tau, now)
        return solution.finals[index], offset, tau

    def _decay(self, tau: float, now: int) -> float:
        """Return the share of an offset that is left by now, of what it was at the last change.

        For a time before that change it is 1, so an offset never grows.
        """
        return math.exp(min(self._changed_at - now, 0) / tau)

    def _solve(self) -> Solution:
        """Solve the present state. The diodes begin off, and are switched until they agree."""
        conducts = {branch: False for branch in self.branches if branch.drop is not None}
        for _ in range(_MOST_DIODE_ROUNDS):
            resistances, finals = self._solve_linear(conducts)
            is_forward = {diode: _is_forward_biased(diode, finals) for diode in conducts}
            if is_forward == conducts:
                break
            conducts = is_forward

        ohms = [float(resistances[n, n]) for n in range(len(self.nodes))]
        taus = []
        for capacitor in self._capacitors:
            tau = ohms[capacitor.index] * (capacitor.farads or _STRAY_FARADS) * 1e9
            taus.append(tau if tau >= _SHORTEST_TAU else 0.0)
        holds = [self._strongest_hold(node, resistances, ohms, taus) for node in self.nodes]
        return Solution(finals, ohms, taus, holds)

    def _strongest_hold(
        self, node: Node, resistances: np.ndarray, ohms: list[float], taus: list[float]
    ) -> tuple[int, float]:
        """Return the number of the capacitor that a net follows most closely, and by what share.

        The share is the volts that the net moves for each volt on the capacitor.
        """
        if not self._capacitors:
            return _NO_CAPACITOR
        shares = [
            (float(resistances[node.index, capacitor.index]) / ohms[capacitor.index], number)
            for number, capacitor in enumerate(self._capacitors)
        ]
        share, number = max(shares)
        return (number, share) if taus[number] else _NO_CAPACITOR

    def _solve_linear(self, conducts: dict[Branch, bool]) -> tuple[np.ndarray, list[float]]:
        """Solve the nets by nodal analysis, with each diode on or off as `conducts` says.

        Return the matrix of the volts at each net for an amp into each, and the nets' voltages.
        """
        size = len(self.nodes)
        siemens = np.eye(size) * _LEAK_SIEMENS
        amps = np.zeros(size)
        for source in self.sources:
            volts, ohms = source.drive
            siemens[source.node.index, source.node.index] += 1 / ohms
            amps[source.node.index] += volts / ohms
        for branch in self.branches:
            if not conducts.get(branch, True):
                continue
            drop = branch.drop or 0.0
            # Each end has an equation. With no current, `near` is `rise` volts above `far`.
            for near, far, rise in ((branch.a, branch.b, drop), (branch.b, branch.a, -drop)):
                far_floats = far.is_rail and far.rail_volts is None
                if near.is_rail or far_floats:
                    continue
                siemens[near.index, near.index] += 1 / branch.ohms
                amps[near.index] += (rise + (far.rail_volts or 0.0)) / branch.ohms
                if not far.is_rail:
                    siemens[near.index, far.index] -= 1 / branch.ohms
        resistances = np.linalg.inv(siemens)
        return resistances, [float(volts) for volts in resistances @ amps]


def _is_forward_biased(diode: Branch, finals: list[float]) -> bool:
    """Say whether a diode has more than its drop across it, with its cluster at these voltages.

    One that has an end on a floating rail never has.
    """
    anode = diode.a.rail_volts if diode.a.is_rail else finals[diode.a.index]
    cathode = diode.b.rail_volts if diode.b.is_rail else finals[diode.b.index]
    if anode is None or cathode is None:
        return False
    return anode - cathode > (diode.drop or 0.0)


def clusters(nodes: list[Node]) -> list[Cluster]:
    """Group the nets that are not rails into clusters, and return those."""
    groups = []
    seen = {node for node in nodes if node.is_rail}
    for start in nodes:
        if start in seen:
            continue
        seen.add(start)
        members = [start]
        for member in members:  # the list grows as it is read, so the search is breadth first
            for branch in member.branches:
                joined = [node for node in (branch.a, branch.b) if node not in seen]
                seen.update(joined)
                members += joined
        groups.append(Cluster(members))
    return groups
