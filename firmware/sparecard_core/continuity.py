"""Finds opens and shorts in a loom: drivers, joined by wires to senses.

A *driver* is an output, and a *sense* is an input. A wire is high unless one of its drivers pulls
it low. Each driver has a level at *rest*, and is *moved* when it is at the other. A driver or a
sense may be behind a *gate*, another driver that enables its buffer while at rest and disables it
when moved. A disabled sense reads high. *Open* always means a broken connection.

The drivers are put through a series of *patterns*. With n drivers, these are:

    1    every driver at rest
    n    each driver moved from rest alone
    1    every driver moved, except the gates
    n    the same, but with each driver in turn the other way
    1    the gates moved, with all the drivers that are behind them

What a point does over those patterns is its *trace*: a number with its level in each pattern, the
first lowest. Faults are told apart by their traces. This is for the bench test, and it allocates.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Driver = tuple[str, int]  # its label, and its level at rest
    Feed = tuple[int, int, int]  # a driver; whether it is inverted on its way; its gate
    Sense = tuple[str, int, int]  # its label, its wire, its gate

NO_GATE = -1  # in place of a gate's index among the drivers

_LEVELS = ("low", "high")


class Loom:
    """A loom's wiring, the patterns that test it, and the diagnosis of what its senses saw.

    Drivers, wires and senses are known by their indexes. A wire is the list of what feeds it.
    """

    def __init__(
        self,
        drivers: "Sequence[Driver]",
        wires: "Sequence[Sequence[Feed]]",
        senses: "Sequence[Sense]",
    ) -> None:
        self._drivers = drivers
        self._wires = wires
        self._senses = senses
        self.patterns = 2 * (len(drivers) + 1) + 1  # how many there are
        self._high = (1 << self.patterns) - 1  # the trace of a point that is always high
        feeds = [feed for wire in wires for feed in wire]
        # The drivers that are gates. NO_GATE may be here too, but it matches no driver.
        self._gates = {gate for _, _, gate in feeds} | {gate for _, _, gate in senses}
        gated = {driver for driver, _, gate in feeds if gate != NO_GATE}
        # The trace that each driver must be given.
        self.traces = [self._trace_for(driver, driver in gated) for driver in range(len(drivers))]

    def expected(self, traces: "Sequence[int]") -> "list[int]":
        """Return the trace of each sense in a sound loom whose drivers have these traces."""
        wire_traces = []
        for feeds in self._wires:
            wire_trace = self._high
            for driver, inverted, gate in feeds:
                driven = traces[driver] ^ self._high if inverted else traces[driver]
                wire_trace &= driven | self._disabled(gate, traces)
            wire_traces.append(wire_trace)
        return [wire_traces[wire] | self._disabled(gate, traces) for _, wire, gate in self._senses]

    def faults(self, seen: "Sequence[int]") -> "list[str]":
        """Describe the faults that explain the traces `seen` at the senses; none if all are right.

        One fault that explains them all is preferred to a fault for each wrong sense.
        """
        right = self.expected(self.traces)
        wrong = [sense for sense in range(len(seen)) if seen[sense] != right[sense]]
        if not wrong:
            return []
        single_fault = self._find_stuck_driver(seen) or self._find_short(seen, right, wrong)
        if single_fault:
            return [single_fault]
        return [self._describe(sense, seen, right) for sense in wrong]

    def _trace_for(self, driver: int, is_gated: bool) -> int:
        """Return the trace that takes a driver through the patterns in the module's table."""
        half = len(self._drivers) + 1  # the patterns in the table's first two rows, or next two
        is_gate = driver in self._gates
        alone = 1 << (driver + 1)
        with_the_others = 0 if is_gate else (1 << half) - 1
        moved = alone | ((with_the_others ^ alone) << half)
        if is_gate or is_gated:
            moved |= 1 << (2 * half)
        _, rests_high = self._drivers[driver]
        return moved ^ self._high if rests_high else moved

    def _disabled(self, gate: int, traces: "Sequence[int]") -> int:
        """Return a bit for each pattern in which a gate disables its buffer, given the traces."""
        if gate == NO_GATE:
            return 0
        _, rests_high = self._drivers[gate]
        return traces[gate] ^ self._high if rests_high else traces[gate]

    def _find_stuck_driver(self, seen: "Sequence[int]") -> "str | None":
        """Describe the one stuck driver that explains all that was `seen`, or return None."""
        for driver, (label, _) in enumerate(self._drivers):
            is_gate = driver in self._gates
            if not (is_gate or self._is_shared(driver)):
                continue  # its fault could not be told from a fault of its wire
            for level in (0, 1):
                traces = list(self.traces)
                traces[driver] = self._high if level else 0
                if_stuck = self.expected(traces)
                # Blame no ordinary driver for a wire that stays low: any of its drivers, or a short
                # to 0 V, would look the same.
                none_held_low = all(if_stuck)
                if if_stuck == list(seen) and (is_gate or none_held_low):
                    return f"{label} has no effect: it is open, or stuck {_LEVELS[level]}"
        return None

    def _is_shared(self, driver: int) -> bool:
        """Say whether a driver feeds several wires, or a wire that has another feed too."""
        its_wires = [feeds for feeds in self._wires if driver in [feed[0] for feed in feeds]]
        return len(its_wires) > 1 or any(len(feeds) > 1 for feeds in its_wires)

    def _find_short(
        self, seen: "Sequence[int]", right: "list[int]", wrong: "list[int]"
    ) -> "str | None":
        """Describe the one short between two wires that explains every wrong sense, or return None.

        `right` has the trace that each sense should have had, and `wrong` lists those that did not.
        """
        first = wrong[0]
        _, first_wire, first_gate = self._senses[first]
        wrong_wires = {self._senses[sense][1] for sense in wrong}
        for other, (_, other_wire, other_gate) in enumerate(self._senses):
            unexplained_wires = wrong_wires - {first_wire, other_wire}
            if other_wire == first_wire or unexplained_wires:
                continue
            # Only the patterns in which both senses can see their wires count.
            hidden = self._disabled(first_gate, self.traces)
            hidden |= self._disabled(other_gate, self.traces)
            visible = self._high ^ hidden
            joined = seen[first] & visible
            is_stuck = joined == 0 or joined == visible
            if is_stuck or joined != seen[other] & visible:
                continue
            first_right = right[first] & visible
            other_right = right[other] & visible
            low_wins = first_right & other_right
            high_wins = first_right | other_right
            # Shorted wires follow whichever is low, whichever is high, or the stronger of the two.
            if joined in (low_wins, high_wins, first_right, other_right):
                return f"{self._path(first)} is shorted to {self._path(other)}"
        return None

    def _describe(self, sense: int, seen: "Sequence[int]", right: "list[int]") -> str:
        """Describe what one wrong sense did, and what could cause that."""
        label, wire, gate = self._senses[sense]
        on_the_wire = [other for other in range(len(seen)) if self._senses[other][1] == wire]
        wire_is_sound = any(seen[other] == right[other] for other in on_the_wire)
        where = label if wire_is_sound else self._path(sense)
        if seen[sense] == self._high:
            return f"{where} stays high: it is open, or shorted to a supply"
        high_while_enabled = seen[sense] & ~self._disabled(gate, self.traces)
        if not high_while_enabled:
            return f"{where} stays low: it is open, or shorted to 0 V"
        return f"{where} moves wrongly: it is shorted to another line"

    def _path(self, sense: int) -> str:
        """Name the whole line from a sense's drivers to the sense, for a message."""
        label, wire, _ = self._senses[sense]
        drivers = " or ".join(self._drivers[driver][0] for driver, _, _ in self._wires[wire])
        return label if drivers == label else f"the line from {drivers} to {label}"
