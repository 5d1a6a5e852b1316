"""Finds opens and shorts in a loom: drivers, joined by wires to senses.

A wire is high unless one of its drivers pulls it low. A driver or a sense may be behind a *gate*,
another driver that enables its buffer. A gate is open when it is at rest, and a sense behind a
closed one reads high.

Each driver is moved from rest alone, then all but each, and last the gates with all that is behind
them. What a point does over those patterns is its *trace*: a number with a bit for each pattern.
Faults are told apart by their traces.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Driver = tuple[str, int]  # its label, and its level at rest
    Feed = tuple[int, int, int]  # a driver; whether it is inverted on its way; its gate
    Sense = tuple[str, int, int]  # its label, its wire, its gate

NO_GATE = -1

_LEVELS = ("low", "high")


class Loom:
    def __init__(
        self,
        drivers: "Sequence[Driver]",
        wires: "Sequence[Sequence[Feed]]",
        senses: "Sequence[Sense]",
    ) -> None:
        self._drivers, self._wires, self._senses = drivers, wires, senses
        half = len(drivers) + 1
        self.patterns = 2 * half + 1
        self._high = (1 << self.patterns) - 1
        self._gates = {feed[2] for wire in wires for feed in wire} | {sense[2] for sense in senses}
        gated = {feed[0] for wire in wires for feed in wire if feed[2] != NO_GATE} | self._gates
        self.traces: list[int] = []  # that the drivers must be given
        for index, (_, rest) in enumerate(drivers):
            alone = 2 << index
            others = 0 if index in self._gates else (1 << half) - 1
            moved = alone | (others ^ alone) << half | int(index in gated) << 2 * half
            self.traces.append(moved ^ self._high if rest else moved)

    def expected(self, traces: "Sequence[int]") -> "list[int]":
        """The trace of each sense, given those of the drivers."""
        wires = []
        for feeds in self._wires:
            wire = self._high
            for driver, inverted, gate in feeds:
                wire &= traces[driver] ^ self._high * inverted | self._closed(gate, traces)
            wires.append(wire)
        return [wires[wire] | self._closed(gate, traces) for _, wire, gate in self._senses]

    def faults(self, seen: "Sequence[int]") -> "list[str]":
        """What explains the senses' traces. Empty if they are right."""
        right = self.expected(self.traces)
        wrong = [sense for sense in range(len(seen)) if seen[sense] != right[sense]]
        if not wrong:
            return []
        faults = self._one_driver(seen) or self._one_short(seen, right, wrong)
        return faults or [self._describe(sense, seen, right) for sense in wrong]

    def _closed(self, gate: int, traces: "Sequence[int]") -> int:
        return 0 if gate == NO_GATE else traces[gate] ^ self._high * self._drivers[gate][1]

    def _one_driver(self, seen: "Sequence[int]") -> "list[str]":
        """A driver that has stuck, if it is a gate or shares a wire and so can be singled out."""
        for driver, (label, _) in enumerate(self._drivers):
            wires = [n for n, feeds in enumerate(self._wires) if driver in [f[0] for f in feeds]]
            shared = len(wires) > 1 or (wires and len(self._wires[wires[0]]) > 1)
            for level in (0, 1) if shared or driver in self._gates else ():
                traces = list(self.traces)
                traces[driver] = self._high * level
                stuck = self.expected(traces)
                # A wire that is held low says nothing of which driver holds it.
                if stuck == list(seen) and (driver in self._gates or all(stuck)):
                    return [f"{label} has no effect: it is open, or stuck {_LEVELS[level]}"]
        return []

    def _one_short(
        self, seen: "Sequence[int]", right: "list[int]", wrong: "list[int]"
    ) -> "list[str]":
        """Two wires as one, whether low wins, high wins, or one overpowers the other."""
        senses, first = self._senses, wrong[0]
        for other in range(len(senses)):
            pair = senses[first][1], senses[other][1]
            if pair[0] == pair[1] or any(senses[sense][1] not in pair for sense in wrong):
                continue
            mask = self._high ^ (
                self._closed(senses[first][2], self.traces)
                | self._closed(senses[other][2], self.traces)
            )
            one, two = right[first] & mask, right[other] & mask
            joined = seen[first] & mask
            if (
                0 < joined < mask
                and joined == seen[other] & mask
                and joined in (one & two, one | two, one, two)
            ):
                return [f"{self._path(first)} is shorted to {self._path(other)}"]
        return []

    def _describe(self, sense: int, seen: "Sequence[int]", right: "list[int]") -> str:
        label, wire, gate = self._senses[sense]
        on_the_wire = [n for n in range(len(seen)) if self._senses[n][1] == wire]
        where = label if any(seen[n] == right[n] for n in on_the_wire) else self._path(sense)
        if seen[sense] == self._high:
            return f"{where} stays high: it is open, or shorted to a supply"
        if not seen[sense] & ~self._closed(gate, self.traces):
            return f"{where} stays low: it is open, or shorted to 0 V"
        return f"{where} moves wrongly: it is shorted to another line"

    def _path(self, sense: int) -> str:
        label, wire, _ = self._senses[sense]
        drivers = " or ".join(self._drivers[feed[0]][0] for feed in self._wires[wire])
        return label if drivers == label else f"the line from {drivers} to {label}"
