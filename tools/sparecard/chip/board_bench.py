"""A circuit board on the bench, with its plug fitted.

A *post* is a place on a board that a bench plug can reach, by name. A `Drive` is a voltage and the
ohms behind it. Both benches here do what `EmulatedTechnician` asks: look at LEDs, close switches.
"""

import random
from collections.abc import Iterable, Sequence

from sparecard.chip.board import CircuitBoard, SeatedPico
from sparecard.chip.site_loads import CLOSED
from sparecard.chip.unit import CARRIER, UnitBoards
from sparecard.circuit.assembly import ExternalLoad
from sparecard.circuit.discrete import Led
from sparecard.circuit.network import RELEASED, Branch, Drive
from sparecard.hardware.links import posts
from sparecard.hardware.netlist import Netlist, load_netlist
from sparecard.hardware.plugs import load_plug
from sparecard.sim.clock import MS, Clock
from sparecard.sim.wires import Wire

_SUPPLY_VOLTS = {"ISO_0V": 0.0, "ISO_12V": 12.0, "12V": 12.0, "5V": 5.0}  # by post
_USB_VOLTS = 5.0
_BATTERY_VOLTS = 12.0
_BATTERY: Drive = (_BATTERY_VOLTS, 1.0)
_PULL_UP: Drive = (5.0, 4.7e3)
_SCHOTTKY_OHMS = 2.0
_SCHOTTKY_VOLTS = 0.4
_BIT_NUMBERS = range(1, 17)  # of a word board, as its terminals are marked
# Word boards' numbers on the cable. The first is a lone board, or the output board of a pair.
_FIRST_BOARD = 1
_SECOND_BOARD = 2
_REACTION_TIME = 20 * MS  # a technician takes at least this long


class BoardBench:
    """A card for a rack, powered up on the bench.

    The netlist may have a fault in it. The plug is made for a sound one.
    """

    def __init__(self, clock: Clock, pico: SeatedPico, netlist: Netlist) -> None:
        plug = load_plug(netlist.name)
        pins = posts(load_netlist(netlist.name))
        joins = [*(wire.posts for wire in plug.wires), *plug.joins]
        links = [[pins[post] for post in join] for join in joins]
        supplies = {name: pins[name] for name in _SUPPLY_VOLTS if name in pins}
        board = CircuitBoard(clock, netlist, pico, links, supplies, random.Random(0))
        self.board = board
        self._clock = clock
        # A switch of the test is either a contact on a post, or a pole of the board's BREAK switch.
        self._contacts = {
            name: board.terminal(pins[name]) for name in plug.switches if name in pins
        }
        self._break_poles = [name for name in plug.switches if name not in pins]
        if plug.pull_ups:
            for wire in plug.wires:
                board.terminal(pins[wire.posts[0]], _PULL_UP)

        board.start()
        for legend in plug.jumpers:
            board.switch(legend, closed=True)
        for name in supplies:
            board.supply(name, _SUPPLY_VOLTS[name])
        board.supply("USB", _USB_VOLTS)

    def lit(self) -> list[str]:
        """Wait a moment, and return the legends of the LEDs that are lit."""
        self._clock.run_until(self._clock.now + _REACTION_TIME)
        leds = self.board.assembly.by_legend(Led)
        return [name for name, led in leds.items() if led.lit.on]

    def close(self, switches: Iterable[str]) -> None:
        """Close the named switches, open the rest, and wait a moment."""
        closed = set(switches)
        with self.board.touched():
            for name, terminal in self._contacts.items():
                terminal.drive(CLOSED if name in closed else RELEASED)
        for pole, name in enumerate(self._break_poles):
            self.board.switch("BREAK", closed=name in closed, pole=pole)
        self._clock.run_until(self._clock.now + _REACTION_TIME)


class UnitBench:
    """The keyed carrier, powered up on the bench, with up to two word boards on its cable.

    `netlists` begins with the carrier's. Two word boards are an output board and then an input
    board, and each contact of the one is wired to the like input of the other.
    """

    def __init__(self, clock: Clock, pico: SeatedPico, netlists: Sequence[Netlist]) -> None:
        names = [netlist.name for netlist in netlists]
        is_a_pair = len(netlists) == 3  # the carrier, and two word boards
        self._clock = clock
        self._plug = load_plug(names[CARRIER])
        self._inputs: dict[str, ExternalLoad] = {}  # of a lone input board, by the test's names
        self._contacts: dict[int, Wire] = {}  # of a lone output board, by bit
        self.unit = UnitBoards(
            clock, pico, netlists, random.Random(0), joins=self._joins(is_a_pair)
        )
        if len(netlists) == 1:  # the carrier is alone
            self._fit_diodes()
        if "word-in" in names:
            self._wire_inputs(input_board=len(netlists) - 1, is_a_pair=is_a_pair)
        if names[-1] == "word-out":
            self._contacts = {
                bit: self.unit.contact(_FIRST_BOARD, f"BITS_{bit}") for bit in _BIT_NUMBERS
            }

        self.unit.start()
        for number in range(len(netlists)):
            self.unit.battery(number, _BATTERY_VOLTS)
        self.unit.board.supply("USB", _USB_VOLTS)

    def lit(self) -> list[str]:
        """Wait a moment, and return the names of the carrier's LEDs that are lit."""
        self._clock.run_until(self._clock.now + _REACTION_TIME)
        return [name for name in self._plug.lamps if self.unit.board.lamp(name).on]

    def close(self, switches: Iterable[str]) -> None:
        """Put the battery on the named inputs of a lone input board, and take it off the rest."""
        closed = set(switches)
        with self.unit.board.touched():
            for name, terminal in self._inputs.items():
                terminal.drive(_BATTERY if name in closed else RELEASED)

    def contacts_and_leds(self) -> tuple[list[int], list[int]]:
        """Return the bits of a lone output board that are closed, and the bits that are lit."""
        closed = [bit for bit, contact in self._contacts.items() if contact.on]
        lit = [bit for bit in _BIT_NUMBERS if self.unit.board.lamp(f"{_FIRST_BOARD}/{bit}").on]
        return closed, lit

    def _joins(self, is_a_pair: bool) -> list[list[tuple[int, str]]]:
        """Return each group of posts that plain wire joins, as a board's number and a post."""
        plain_wires = [wire.posts for wire in self._plug.wires if not wire.diodes]
        joins = [[(CARRIER, post) for post in join] for join in (*plain_wires, *self._plug.joins)]
        if is_a_pair:
            for bit in _BIT_NUMBERS:
                joins.append([(_FIRST_BOARD, f"BITS_{bit}B"), (_SECOND_BOARD, f"BITS_{bit}+")])
        return joins

    def _fit_diodes(self) -> None:
        """Fit the plug's diodes, through which any of several outputs can pull one input low."""
        unit = self.unit
        for wire in self._plug.wires:
            if wire.diodes:
                nodes = [unit.board.assembly.node(unit.pin(CARRIER, post)) for post in wire.posts]
                *outputs, sense = nodes
                for output in outputs:
                    Branch(sense, output, _SCHOTTKY_OHMS, _SCHOTTKY_VOLTS)

    def _wire_inputs(self, input_board: int, is_a_pair: bool) -> None:
        """Ground one side of each input, and feed the other by a pair's contact or by a switch."""
        for bit in _BIT_NUMBERS:
            self.unit.terminal(input_board, f"BITS_{bit}-", CLOSED)
            if is_a_pair:
                self.unit.terminal(_FIRST_BOARD, f"BITS_{bit}A", _BATTERY)
            else:
                self._inputs[f"input {bit}"] = self.unit.terminal(_FIRST_BOARD, f"BITS_{bit}+")
