"""A carrier on the bench with its plug fitted, and the faults that can be planted in it.

    point       one bit of a carrier's signal, such as `RD` or `DATA.3`
    wire        a wire of the plug, from its *drivers* to its *senses*, which are both points
    gate        the point that enables another point's buffer
    watchdog    the board's own, which turns some drivers off unless the Pico keeps feeding it

A fault is on the Pico's side of a point's buffer, `pin:DATA.3`, or on the edge connector's side,
`edge:DATA.3`. Where two lines are shorted, low wins.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sparecard.chip.carrier import Carrier
from sparecard.hardware.plugs import Point, Wiring, inverted
from sparecard.sim.clock import MS


class _PlugWire(NamedTuple):
    """A wire of the plug, with its points looked up."""

    drivers: list[tuple[Point, int]]  # each with 1 if its buffer inverts, or else 0
    senses: list[Point]


class PlugBench:
    """A plain carrier and its bench plug. To plant a fault, set an attribute and call `settle`."""

    def __init__(self, carrier: Carrier) -> None:
        wiring = Wiring(carrier.board.role)
        watchdog = wiring.plug.watchdog
        self.carrier = carrier
        self.wiring = wiring
        self.plugged = True  # the plug is fitted
        self.opens: set[str] = set()  # places that are open circuit, such as `edge:RD`
        self.shorts: list[tuple[str, str]] = []  # pairs of places that are joined
        self.stuck: dict[str, int] = {}  # places that are held at a level
        self.dead_lamps: set[str] = set()  # LEDs that cannot light, by name
        self._closed_switches: set[str] = set()
        self._wires = [
            _PlugWire(
                drivers=[(wiring.point(driver), inverted(driver)) for driver in wire.drivers],
                senses=[wiring.point(sense) for sense in wire.senses],
            )
            for wire in wiring.plug.wires
        ]
        self._gates = {point: wiring.gate(point) for point in wiring.points.values()}
        self._outputs = wiring.pins("out")

        # A watchdog is fed either by pulses on a point, or by the working of the shift registers.
        # It is given the middle of its tolerance.
        self._watchdog_timeout = (watchdog.least_ms + watchdog.timeout_ms) * MS // 2
        self._feed_level = 0  # on the point that feeds it
        self._fed_until = 0  # when the last pulse on that point runs out; 0 before the first
        self._last_strobe_at = 0  # when the shift registers were last strobed, in ns
        self._shifting_has_stopped = False  # for as long as the timeout, since a strobe

        carrier.watch(self.settle, *{point.signal for point in self._outputs})
        carrier.on_latch = self.settle
        needs_shifting = watchdog.frees or (watchdog.holds and not watchdog.fed_by)
        if needs_shifting:
            carrier.on_strobe = self._strobed
        self.settle()

    def lit(self) -> list[str]:
        """Return the names of the LEDs that are lit."""
        names = []
        for name, written in self.wiring.plug.lamps.items():
            lit_level = 1 - inverted(written)
            is_driven = self._buffer_level(self.wiring.point(written)) == lit_level
            if is_driven and name not in self.dead_lamps:
                names.append(name)
        return names

    def close(self, switches: Iterable[str]) -> None:
        """Close the named switches, and open the rest."""
        self._closed_switches = set(switches)
        self.settle()

    def settle(self) -> None:
        """Work out afresh every level that the Pico can read. Call it after planting a fault."""
        self._feed_watchdog()
        # The test reads every pull resistor, and `_outputs` leaves the shift registers' pins out.
        for name, pin in self.wiring.board.pins.items():
            if name.startswith("SHIFT_") and pin.pulled_level is not None:
                self.carrier.pico.drive(pin.gpio, pin.pulled_level, timed=False)
        for point in self._outputs:  # the test reads these back
            self._set_input(point, self._pad_level(point))
        self._set_plug_detectors()
        self._set_switches()
        for sense, level in self._sensed_levels().items():
            self._set_input(sense, level)

    def _set_plug_detectors(self) -> None:
        """Set the inputs by which the card knows that the plug is fitted."""
        for name in self.wiring.plug.present:
            point = self.wiring.point(name)
            is_fitted = self.plugged and f"edge:{name}" not in self.opens
            self._set_input(point, point.level(is_fitted))

    def _set_switches(self) -> None:
        for name, written in self.wiring.plug.switches.items():
            point = self.wiring.point(written)
            edge = f"edge:{written}"
            is_closed = name in self._closed_switches and edge not in self.opens
            self._set_input(point, self.stuck.get(edge, point.level(is_closed)))

    def _set_input(self, point: Point, level: int | None) -> None:
        """Put a level on a GPIO or a register's input. None floats, which a register reads as 1."""
        if not point.is_gpio:
            self.carrier.load_level(point.number, 1 if level is None else level)
        elif level is None:
            self.carrier.pico.release(point.number)
        else:
            self.carrier.pico.drive(point.number, level, timed=False)

    # The watchdog

    def _feed_watchdog(self) -> None:
        """Start the watchdog's timeout again, if the point that feeds it has just risen."""
        fed_by = self.wiring.plug.watchdog.fed_by
        if not fed_by:
            return
        previous_level = self._feed_level
        self._feed_level = self._buffer_level(self.wiring.point(fed_by)) or 0
        if self._feed_level > previous_level:
            pico = self.carrier.pico
            self._fed_until = pico.now + self._watchdog_timeout
            pico.at(self._fed_until, self.settle)

    def _strobed(self) -> None:
        """Start the timeout again, for a watchdog that the shift registers feed."""
        pico = self.carrier.pico
        had_stopped = self._shifting_has_stopped
        self._shifting_has_stopped = False
        self._last_strobe_at = pico.now
        pico.at(pico.now + self._watchdog_timeout, self._check_for_strobes)
        if had_stopped:
            self.settle()

    def _check_for_strobes(self) -> None:
        """Time the watchdog out, if the shift registers have not been strobed for long enough."""
        if self.carrier.pico.now >= self._last_strobe_at + self._watchdog_timeout:
            self._shifting_has_stopped = True
            self.settle()

    def _is_cut_off(self, point: Point) -> bool:
        """Say whether the watchdog is holding a point low, as it does once it has timed out."""
        plug = self.wiring.plug
        watchdog = plug.watchdog
        if point.name != watchdog.holds:
            # A watchdog that frees an input holds every gate low as well.
            return self._shifting_has_stopped and bool(watchdog.frees) and point.name in plug.gates
        if not watchdog.fed_by:
            return self._shifting_has_stopped
        is_never_fed = not self._fed_until  # the Pico may still be off, and then has no `now`
        return is_never_fed or self.carrier.pico.now >= self._fed_until

    # From the Pico to the edge connector

    def _pad_level(self, point: Point) -> int | None:
        """Return the level on an output pin of the Pico, or None if it floats."""
        place = f"pin:{point.name}"
        if place in self.stuck:
            return self.stuck[place]
        joined_places = [place]
        for pair in self.shorts:
            if place in pair:
                joined_places += pair
        driven_levels = []
        for joined in joined_places:
            _, _, name = joined.partition(":")
            level = self.carrier.pico.level(self.wiring.points[name].number)
            if level is not None:
                driven_levels.append(level)
        if driven_levels:
            return min(driven_levels)
        if place in self.opens:
            return None
        return self._pulled_level(point)

    def _pulled_level(self, point: Point) -> int | None:
        """Return the level that the carrier's resistor pulls a point to, or None if it has none."""
        return self.wiring.board.pins[point.signal].pulled_level

    def _buffer_level(self, point: Point) -> int | None:
        """Return the level that a point's buffer passes on, or None if that is not enabled.

        A buffer whose input floats passes on 0.
        """
        if not self._is_enabled(point):
            return None
        if self._is_cut_off(point):
            return 0
        if not point.is_gpio:
            is_active = (self.carrier.latched(point.signal) >> point.bit) & 1
            return point.level(bool(is_active))
        if f"pin:{point.name}" in self.opens:
            return self._pulled_level(point) or 0
        return self._pad_level(point) or 0

    def _is_enabled(self, point: Point) -> bool:
        gate = self._gates[point]
        return gate is None or self._buffer_level(gate) == gate.on_level

    # From the edge connector back to the Pico

    def _sensed_levels(self) -> dict[Point, int | None]:
        """Return the level that reaches each sense, or None for one that floats."""
        edge_levels = self._edge_levels()
        levels: dict[Point, int | None] = {}
        for wire in self._wires:
            for sense in wire.senses:
                pin = f"pin:{sense.name}"
                if self._is_enabled(sense) and pin not in self.opens:
                    at_the_edge = edge_levels.get(f"edge:{sense.name}", 1)
                    levels[sense] = self.stuck.get(pin, at_the_edge)
                else:
                    levels[sense] = None
        return levels

    def _edge_levels(self) -> dict[str, int]:
        """Return the level at each `edge:` place and `wire:` number. Any left out is high."""
        levels: dict[str, int] = {}
        groups = [list(pair) for pair in self.shorts if pair[0].startswith("edge:")]
        for number, wire in enumerate(self._wires):
            if self._is_driven_low(wire):
                levels[f"wire:{number}"] = 0
            if self.plugged:
                groups.append([f"wire:{number}", *self._edges_on_wire(number)])

        # Each group of joined places takes its lowest level, and a stuck place overrides a driver.
        # Every short may carry that on to one more group, and so needs one more round.
        for _ in range(2 + len(self.shorts)):
            for places in groups:
                stuck_levels = [self.stuck[place] for place in places if place in self.stuck]
                if stuck_levels:
                    level = min(stuck_levels)
                else:
                    level = min([levels.get(place, 1) for place in places])
                levels |= dict.fromkeys(places, level)
        return levels

    def _is_driven_low(self, wire: _PlugWire) -> bool:
        for point, inversion in wire.drivers:
            if f"edge:{point.name}" not in self.opens:
                level = self._buffer_level(point)
                if level is not None and (level ^ inversion) == 0:
                    return True
        return False

    def _edges_on_wire(self, number: int) -> list[str]:
        """Return the `edge:` places that a wire joins, less any that are open.

        A point that drives several wires counts as on only the first, so as not to join them.
        """
        wire = self._wires[number]
        drivers = [point for point, _ in wire.drivers if self._first_wire_of(point) == number]
        edges = [f"edge:{point.name}" for point in (*drivers, *wire.senses)]
        return [edge for edge in edges if edge not in self.opens]

    def _first_wire_of(self, driver: Point) -> int:
        """Return the number of the first wire that a point drives."""
        return next(n for n, wire in enumerate(self._wires) if driver in dict(wire.drivers))
