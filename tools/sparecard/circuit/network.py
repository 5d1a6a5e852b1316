"""Nets, and the resistors, diodes, capacitors and drivers between them.

A *rail* is a net whose voltage no load can move. Between the rails, the nets that conduct to one
another make a *cluster*. Its voltages depend only on the states of its drivers and switches, so
each state is solved once and remembered. After a change, each voltage moves from where it was to
where it will settle, along the curve of the capacitor that has most hold on it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

OPEN = math.inf
Drive = tuple[float, float]  # volts, and the ohms behind them
RELEASED: Drive = (0.0, OPEN)

_LEAK = 1e-9  # siemens from every net to ground, so that one that floats has a voltage
_STRAY = 10e-12  # farads on a net, where its cluster has no capacitor
_AT_ONCE = 2.0  # ns: a time constant under this is not worth an event
_DIODE_ROUNDS = 12


class Node:
    def __init__(self, name: str) -> None:
        self.name = name
        self.is_rail = False
        self.rail_volts: float | None = None  # None is a rail that nothing feeds or loads
        self.farads = 0.0
        self.sources: list[VoltageSource] = []
        self.branches: list[Branch] = []
        self.senses: list[Sense] = []
        self.cluster: Cluster | None = None
        self.index = 0  # in its cluster

    def course(self, now: int) -> tuple[float, float, float] | None:
        """Where its voltage will settle, how far it is from there, and its time constant."""
        if self.cluster:
            return self.cluster.course(self.index, now)
        return None if self.rail_volts is None else (self.rail_volts, 0.0, 0.0)

    def volts(self, now: int) -> float:
        course = self.course(now)
        return course[0] + course[1] if course else 0.0

    def ohms(self) -> float:
        """How stiffly it is held."""
        return self.cluster.solution.ohms[self.index] if self.cluster else 0.0


class VoltageSource:
    """A driver, or a resistor to ground."""

    def __init__(self, node: Node, drive: Drive = RELEASED) -> None:
        self.node, self.drive = node, drive
        node.sources.append(self)


class Branch:
    """With a `drop` it is a diode, and conducts only from `a` to `b`."""

    def __init__(self, a: Node, b: Node, ohms: float, drop: float | None = None) -> None:
        self.a, self.b, self.ohms, self.drop = a, b, ohms, drop
        a.branches.append(self)
        b.branches.append(self)


class Sense:
    """Watches the voltage on `a`, or from `a` to `b`. It is on over `high`, and off under `low`."""

    def __init__(
        self, a: Node, low: float, high: float, changed: Callable[[], object], b: Node | None = None
    ) -> None:
        self.a, self.b, self.low, self.high, self.changed = a, b, low, high, changed
        self.on = False
        self.moved: Callable[[], object] | None = None  # called at any change in its cluster
        self.crossing: object = None  # stands for the one that is awaited
        a.senses.append(self)
        if b:
            b.senses.append(self)

    def time_to_cross(self, now: int) -> float | None:
        course = self.a.course(now)
        if self.b:
            other = self.b.course(now)
            if course and other:
                tau = course[2] if abs(course[1]) >= abs(other[1]) else other[2]
                course = course[0] - other[0], course[1] - other[1], tau
            else:
                course = None
        final, offset, tau = course or (0.0, 0.0, 0.0)
        if self.on:
            final, offset, threshold = -final, -offset, -self.low
        else:
            threshold = self.high
        if final + offset > threshold:
            return 0.0
        return tau * math.log(offset / (threshold - final)) if final > threshold else None


class Solution(NamedTuple):
    finals: list[float]
    ohms: list[float]
    taus: list[float]  # in ns, of each capacitor
    holds: list[tuple[int, float]]  # for each net: a capacitor, and how closely the net follows it


class Cluster:
    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        for index, node in enumerate(nodes):
            node.cluster, node.index = self, index
        self.sources = [source for node in nodes for source in node.sources]
        self.branches = list(dict.fromkeys(b for node in nodes for b in node.branches))
        self.senses = list(dict.fromkeys(sense for node in nodes for sense in node.senses))
        self._switches = [branch for branch in self.branches if branch.ohms == OPEN]
        self._capacitors = [node for node in nodes if node.farads] or [
            node for node in nodes if node.senses
        ]
        self._known: dict[tuple[object, ...], Solution] = {}
        self._since = 0
        self._offsets = [0.0] * len(self._capacitors)  # of each from its final voltage, `_since`
        zeros = [0.0] * len(nodes)
        self.solution = Solution(zeros, zeros, list(self._offsets), [(-1, 0.0)] * len(nodes))

    def forget(self) -> None:
        """Call it when a rail has moved."""
        self._known.clear()

    def settle(self, now: int) -> None:
        """Call it when a driver or a switch has changed."""
        state = (*[s.drive for s in self.sources], *[b.ohms for b in self._switches])
        old, new = self.solution, self._known.get(state)
        if new is None:
            new = self._known[state] = self._solve()
        offsets = self._offsets
        for number, node in enumerate(self._capacitors):
            if new.taus[number]:
                left = offsets[number] and offsets[number] * self._decay(old.taus[number], now)
                offsets[number] = old.finals[node.index] + left - new.finals[node.index]
            else:
                offsets[number] = 0.0
        self.solution, self._since = new, now

    def course(self, index: int, now: int) -> tuple[float, float, float]:
        solution = self.solution
        capacitor, share = solution.holds[index]
        if capacitor < 0:
            return solution.finals[index], 0.0, 0.0
        tau = solution.taus[capacitor]
        return solution.finals[index], share * self._offsets[capacitor] * self._decay(tau, now), tau

    def _decay(self, tau: float, now: int) -> float:
        return math.exp(min(self._since - now, 0) / tau)

    def _solve(self) -> Solution:
        diodes = {branch: False for branch in self.branches if branch.drop is not None}
        for _ in range(_DIODE_ROUNDS):
            resistances, finals = self._solve_linear(diodes)
            conducting = {diode: _is_forward(diode, finals) for diode in diodes}
            if conducting == diodes:
                break
            diodes = conducting
        own = [float(resistances[n, n]) for n in range(len(self.nodes))]
        taus = [own[c.index] * (c.farads or _STRAY) * 1e9 for c in self._capacitors]
        taus = [tau if tau >= _AT_ONCE else 0.0 for tau in taus]
        holds = []
        for node in self.nodes:
            shares = [
                (float(resistances[node.index, c.index]) / own[c.index], number)
                for number, c in enumerate(self._capacitors)
            ]
            share, number = max(shares, default=(0.0, -1))
            holds.append((number, share) if number >= 0 and taus[number] else (-1, 0.0))
        return Solution(finals, own, taus, holds)

    def _solve_linear(self, diodes: dict[Branch, bool]) -> tuple[np.ndarray, list[float]]:
        size = len(self.nodes)
        siemens, amps = np.eye(size) * _LEAK, np.zeros(size)
        for source in self.sources:
            volts, ohms = source.drive
            siemens[source.node.index, source.node.index] += 1 / ohms
            amps[source.node.index] += volts / ohms
        for branch in self.branches:
            if not diodes.get(branch, True):
                continue
            drop = branch.drop or 0.0
            for near, far, push in ((branch.a, branch.b, drop), (branch.b, branch.a, -drop)):
                if near.is_rail or (far.is_rail and far.rail_volts is None):
                    continue
                siemens[near.index, near.index] += 1 / branch.ohms
                amps[near.index] += (push + (far.rail_volts or 0.0)) / branch.ohms
                if not far.is_rail:
                    siemens[near.index, far.index] -= 1 / branch.ohms
        resistances = np.linalg.inv(siemens)
        return resistances, [float(volts) for volts in resistances @ amps]


def _is_forward(diode: Branch, finals: list[float]) -> bool:
    a, b = (node.rail_volts if node.is_rail else finals[node.index] for node in (diode.a, diode.b))
    return a is not None and b is not None and a - b > (diode.drop or 0.0)


def clusters(nodes: list[Node]) -> list[Cluster]:
    found = []
    seen = {node for node in nodes if node.is_rail}
    for first in nodes:
        if first not in seen:
            seen.add(first)
            members = [first]
            for member in members:
                for branch in member.branches:
                    joined = [node for node in (branch.a, branch.b) if node not in seen]
                    seen.update(joined)
                    members += joined
            found.append(Cluster(members))
    return found
