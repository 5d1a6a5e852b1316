"""A circuit board on the bench, with its plug fitted."""

import random
from collections.abc import Iterable, Sequence

from sparecard.chip.board import CircuitBoard, SeatedPico
from sparecard.chip.site_loads import CLOSED
from sparecard.chip.unit import CARRIER, UnitBoards
from sparecard.circuit.discrete import Led
from sparecard.circuit.network import RELEASED, Branch
from sparecard.hardware.links import posts
from sparecard.hardware.netlist import Netlist, load_netlist
from sparecard.hardware.plugs import load_plug
from sparecard.sim.clock import MS, Clock

_SUPPLIES = {"ISO_0V": 0.0, "ISO_12V": 12.0, "12V": 12.0, "5V": 5.0}
_PULL_UP = 5.0, 4.7e3
_TWELVE_VOLTS = 12.0, 1.0
_SCHOTTKY = 2.0, 0.4  # ohms and volts
_BITS = range(1, 17)
_A_MOMENT = 20 * MS  # a technician takes at least this long


class BoardBench:
    def __init__(self, clock: Clock, pico: SeatedPico, netlist: Netlist) -> None:
        """The netlist may have a fault in it. The plug is made for a sound one."""
        plug, at = load_plug(netlist.name), posts(load_netlist(netlist.name))
        joins = [*(wire.posts for wire in plug.wires), *plug.joins]
        wires = [[at[post] for post in join] for join in joins]
        supplies = {name: at[name] for name in _SUPPLIES if name in at}
        self.board = board = CircuitBoard(clock, netlist, pico, wires, supplies, random.Random(0))
        self._clock = clock
        self._contacts = {name: board.terminal(at[name]) for name in plug.switches if name in at}
        self._switches = [name for name in plug.switches if name not in at]
        for wire in plug.wires if plug.pull_ups else ():
            board.terminal(at[wire.posts[0]], _PULL_UP)
        board.start()
        for legend in plug.jumpers:
            board.switch(legend, True)
        for name in supplies:
            board.supply(name, _SUPPLIES[name])
        board.supply("USB", 5.0)

    def lit(self) -> list[str]:
        self._clock.run_until(self._clock.now + _A_MOMENT)
        leds = self.board.assembly.by_legend(Led)
        return [name for name, led in leds.items() if led.lit.on]

    def close(self, switches: Iterable[str]) -> None:
        """Close these, and open the rest."""
        closed = set(switches)
        with self.board.touched():
            for name, terminal in self._contacts.items():
                terminal.drive(CLOSED if name in closed else RELEASED)
        for pole, name in enumerate(self._switches):
            self.board.switch("BREAK", name in closed, pole)
        self._clock.run_until(self._clock.now + _A_MOMENT)


class UnitBench:
    """The keyed carrier. Of two word boards, each contact is wired to the like input."""

    def __init__(self, clock: Clock, pico: SeatedPico, netlists: Sequence[Netlist]) -> None:
        names = [netlist.name for netlist in netlists]
        self._plug = plug = load_plug(names[CARRIER])
        plain = [*(wire.posts for wire in plug.wires if not wire.diodes), *plug.joins]
        joins = [[(CARRIER, post) for post in join] for join in plain]
        is_a_pair = len(netlists) == 3
        joins += [[(1, f"BITS_{bit}B"), (2, f"BITS_{bit}+")] for bit in _BITS if is_a_pair]
        self.unit = unit = UnitBoards(clock, pico, netlists, random.Random(0), joins=joins)
        self._clock, self._inputs, self._contacts = clock, {}, {}
        for wire in (wire for wire in plug.wires if wire.diodes and len(netlists) == 1):
            *outputs, sense = (unit.board.assembly.node(unit.pin(CARRIER, p)) for p in wire.posts)
            for output in outputs:
                Branch(sense, output, *_SCHOTTKY)
        for bit in _BITS if "word-in" in names else ():
            unit.terminal(len(netlists) - 1, f"BITS_{bit}-", CLOSED)
            if is_a_pair:
                unit.terminal(1, f"BITS_{bit}A", _TWELVE_VOLTS)
            else:
                self._inputs[f"input {bit}"] = unit.terminal(1, f"BITS_{bit}+")
        for bit in _BITS if names[-1] == "word-out" else ():
            self._contacts[bit] = unit.contact(1, f"BITS_{bit}")
        unit.start()
        for number in range(len(netlists)):
            unit.battery(number, _TWELVE_VOLTS[0])
        unit.board.supply("USB", 5.0)

    def lit(self) -> list[str]:
        self._clock.run_until(self._clock.now + _A_MOMENT)
        return [name for name in self._plug.lamps if self.unit.board.lamp(name).on]

    def close(self, switches: Iterable[str]) -> None:
        closed = set(switches)
        with self.unit.board.touched():
            for name, terminal in self._inputs.items():
                terminal.drive(_TWELVE_VOLTS if name in closed else RELEASED)

    def contacts_and_leds(self) -> tuple[list[int], list[int]]:
        """Those of a lone output board that are closed, and that are lit."""
        lit = [bit for bit in _BITS if self.unit.board.lamp(f"1/{bit}").on]
        return [bit for bit, closed in self._contacts.items() if closed.on], lit
