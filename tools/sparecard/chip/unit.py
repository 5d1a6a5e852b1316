"""A unit on its boards' own netlists: the keyed carrier, and its chain of word boards.

All the boards are merged into one circuit. A board's *number* is its place in the chain, and a
*post* is one of its terminals or cable pins, by name.
"""

import itertools
import random
from collections.abc import Iterable, Sequence

from sparecard.chip import site_loads
from sparecard.chip.board import CircuitBoard, SeatedPico
from sparecard.circuit.assembly import ExternalLoad
from sparecard.circuit.network import RELEASED, Drive
from sparecard.circuit.simulation import Contact, Corner
from sparecard.hardware.links import posts
from sparecard.hardware.netlist import GROUND, Component, Netlist, Pin, load_netlist
from sparecard.hardware.word_cable import SIGNALS
from sparecard.sim.clock import Clock
from sparecard.sim.wires import Wire

CARRIER = 0  # the carrier's number. The word boards count from 1.
WIRES = (*SIGNALS, "RETURN", "5V")  # of the cable from each board to the next

# A board's track, 15 cm of cable and a buffer's pin. RETURN has that for every board, on one wire.
_CABLE_FARADS = 35e-12
_WIRE_OHMS = 0.1


def word_boards(outputs: int, inputs: int) -> list[Netlist]:
    """Return the netlists of the output and input boards, in their order on the cable."""
    return [load_netlist("word-out")] * outputs + [load_netlist("word-in")] * inputs


def _merged_name(number: int, name: str) -> str:
    """Return what a board's part, net or legend is called in the merged circuit, such as `2/U1`.

    The carrier's names stay as they are. So do ground, which all share, and an empty legend.
    """
    if number == CARRIER or not name or name == GROUND:
        return name
    return f"{number}/{name}"


def _merge(netlists: Sequence[Netlist]) -> Netlist:
    """Return one netlist with the parts of every board. They share no net but ground."""
    parts = {}
    rails = []
    for number, netlist in enumerate(netlists):
        rails += [_merged_name(number, rail) for rail in netlist.rails]
        for ref, part in netlist.parts.items():
            pins = {pin: _merged_name(number, net) for pin, net in part.pins.items()}
            legend = _merged_name(number, part.legend)
            renamed = part.model_copy(update={"pins": pins, "legend": legend})
            parts[_merged_name(number, ref)] = renamed
    distinct_rails = list(dict.fromkeys(rails))
    return netlists[CARRIER].model_copy(update={"parts": parts, "rails": distinct_rails})


def _take_out_logic_fuses(merged: Netlist, netlists: Sequence[Netlist]) -> dict[int, Component]:
    """Remove each word board's fuse on the cable's 5 V from `merged`, and return them by board."""
    fuses = {}
    for number, netlist in enumerate(netlists):
        for ref, part in netlist.of_model("fuse"):
            if number != CARRIER and "CABLE_5V" in part.pins.values():
                fuses[number] = merged.parts.pop(_merged_name(number, ref))
    return fuses


class UnitBoards:
    """The circuit of a whole unit, whose cables can be pulled and whose fuses can be blown.

    Add its terminals, and then call `start`. `netlists` begins with the carrier's, and any may have
    a fault in it. Each of `joins` is posts that are wired together, with their boards' numbers.
    `chance` decides what the registers power up holding.
    """

    def __init__(
        self,
        clock: Clock,
        pico: SeatedPico,
        netlists: Sequence[Netlist],
        chance: random.Random,
        corner: Corner = Corner.SLOW,
        joins: Iterable[Iterable[tuple[int, str]]] = (),
    ) -> None:
        self.netlists = netlists
        self.pico = pico
        # The pin of each post, for each board, as it is when the board is sound.
        self._posts = [posts(load_netlist(netlist.name)) for netlist in netlists]

        merged = _merge(netlists)
        fuses = _take_out_logic_fuses(merged, netlists)
        links = [[self.pin(number, post) for number, post in join] for join in joins]
        links.append(self._ground_pins())
        self.board = CircuitBoard(clock, merged, pico, links, self._battery_pins(), chance, corner)

        # A fuse is modelled as a switch. One that a fault has taken a pin from stays open.
        self._fuses = {
            number: self._make_fuse(fuse) for number, fuse in fuses.items() if len(fuse.pins) == 2
        }
        # The wires of the cable into each word board, by name.
        self._cables = {
            far: self._make_cable(near, far)
            for near, far in itertools.pairwise(range(len(netlists)))
        }
        return_wire = self.board.assembly.node(self.pin(CARRIER, "OUT_RETURN"))
        return_wire.farads += _CABLE_FARADS * len(netlists)

    def pin(self, number: int, post: str) -> Pin:
        """Return the pin of the merged circuit that is at a board's post."""
        ref, pin = self._posts[number][post]
        return _merged_name(number, ref), pin

    def terminal(
        self,
        number: int,
        post: str,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
    ) -> ExternalLoad:
        """Put an `ExternalLoad` on a board's post, and return it."""
        return self.board.terminal(self.pin(number, post), load, thresholds)

    def contact(self, number: int, name: str) -> Wire:
        """Return a wire that is on while the contact from post `name`A to `name`B is closed."""
        return site_loads.contact(
            self.board, self.pin(number, f"{name}A"), self.pin(number, f"{name}B")
        )

    def start(self) -> None:
        """Start the circuit with every cable and fuse in, and the last board's jumper fitted."""
        self.board.start()
        for number in self._cables:
            self.plug(number, plugged=True)
            self.fuse(number, whole=True)
        last_board = len(self.netlists) - 1
        self.board.switch(_merged_name(last_board, "LAST BOARD"), closed=True)

    def battery(self, number: int, volts: float | None) -> None:
        """Feed a board's supply terminals, or with None stop. An input board has none to feed."""
        self.board.supply(str(number), volts)

    def plug(self, number: int, plugged: bool, wires: Iterable[str] = WIRES) -> None:
        """Plug in or pull out the cable into a word board, or only some of its wires."""
        with self.board.touched():
            for name in wires:
                self._cables[number][name].set(plugged)

    def fuse(self, number: int, whole: bool) -> None:
        """Mend the fuse of a word board's logic, or if not `whole` blow it."""
        if number in self._fuses:
            with self.board.touched():
                self._fuses[number].set(whole)

    def _ground_pins(self) -> list[Pin]:
        """Return the cable's ground and every isolated 0 V, which a simulation must have joined."""
        pins = [self.pin(CARRIER, "OUT_GND")]
        for number, board_posts in enumerate(self._posts):
            for post in board_posts:
                if post.endswith(("_0V", "SUPPLY_-")):
                    pins.append(self.pin(number, post))
        return pins

    def _battery_pins(self) -> dict[str, Pin]:
        """Return the positive supply terminal of each board that has one, by the board's number."""
        return {
            str(number): self.pin(number, "SUPPLY_+")
            for number, board_posts in enumerate(self._posts)
            if "SUPPLY_+" in board_posts
        }

    def _make_fuse(self, fuse: Component) -> Contact:
        simulation = self.board.simulation
        one_end = simulation.node(fuse.pins["1"])
        other_end = simulation.node(fuse.pins["2"])
        return Contact(simulation, one_end, other_end, _WIRE_OHMS)

    def _make_cable(self, near: int, far: int) -> dict[str, Contact]:
        """Join two boards by a switch for each wire of the cable, and return those by name."""
        assembly = self.board.assembly
        wires = {}
        for name in WIRES:
            near_end = assembly.node(self.pin(near, f"OUT_{name}"))
            far_end = assembly.node(self.pin(far, f"IN_{name}"))
            if name in SIGNALS:
                far_end.farads += _CABLE_FARADS
            wires[name] = Contact(self.board.simulation, near_end, far_end, _WIRE_OHMS)
        return wires
