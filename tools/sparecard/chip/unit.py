"""A unit on its boards' own netlists: the keyed carrier, and its chain of word boards."""

import itertools
import random
from collections.abc import Iterable, Sequence

from sparecard.chip import site_loads
from sparecard.chip.board import CircuitBoard, SeatedPico
from sparecard.circuit.assembly import ExternalLoad
from sparecard.circuit.network import RELEASED, Drive
from sparecard.circuit.simulation import Contact, Corner
from sparecard.hardware.links import posts
from sparecard.hardware.netlist import GROUND, Netlist, Pin, load_netlist
from sparecard.hardware.word_cable import SIGNALS
from sparecard.sim.clock import Clock
from sparecard.sim.wires import Wire

CARRIER = 0  # and the word boards count from 1
WIRES = *SIGNALS, "RETURN", "5V"

# A board's track, 15 cm of cable and a buffer's pin. RETURN has that for every board, on one wire.
_CABLE_FARADS = 35e-12
_WIRE_OHMS = 0.1


def word_boards(outputs: int, inputs: int) -> list[Netlist]:
    return [load_netlist("word-out")] * outputs + [load_netlist("word-in")] * inputs


def _own(number: int, name: str) -> str:
    return f"{number}/{name}" if number and name and name != GROUND else name


def _together(netlists: Sequence[Netlist]) -> Netlist:
    """Each word board's names are given its number."""
    parts, rails = {}, dict[str, None]()
    for number, netlist in enumerate(netlists):
        rails |= dict.fromkeys(_own(number, rail) for rail in netlist.rails)
        for ref, part in netlist.parts.items():
            pins = {pin: _own(number, net) for pin, net in part.pins.items()}
            own = {"pins": pins, "legend": _own(number, part.legend)}
            parts[_own(number, ref)] = part.model_copy(update=own)
    return netlists[CARRIER].model_copy(update={"parts": parts, "rails": list(rails)})


class UnitBoards:
    """Add its terminals, and then call `start`. A board is given by its place in the chain."""

    def __init__(
        self,
        clock: Clock,
        pico: SeatedPico,
        netlists: Sequence[Netlist],
        chance: random.Random,
        corner: Corner = Corner.SLOW,
        joins: Iterable[Iterable[tuple[int, str]]] = (),
    ) -> None:
        """`joins` are posts that are wired together."""
        self.netlists, self.pico = netlists, pico
        sound = [load_netlist(netlist.name) for netlist in netlists]
        self._posts = [posts(netlist) for netlist in sound]
        whole = _together(netlists)
        fuses = {
            number: whole.parts.pop(_own(number, ref))
            for number, netlist in enumerate(netlists)
            for ref, part in netlist.of_model("fuse")
            if number and "CABLE_5V" in part.pins.values()
        }
        returns = [
            self.pin(number, post)
            for number, own in enumerate(self._posts)
            for post in own
            if post.endswith(("_0V", "SUPPLY_-"))
        ]
        wires = [[self.pin(*post) for post in join] for join in joins]
        wires.append([self.pin(CARRIER, "OUT_GND"), *returns])
        batteries = {
            str(number): self.pin(number, "SUPPLY_+")
            for number, own in enumerate(self._posts)
            if "SUPPLY_+" in own
        }
        self.board = board = CircuitBoard(clock, whole, pico, wires, batteries, chance, corner)
        simulation, node = board.simulation, board.simulation.node
        self._fuses = {
            number: Contact(simulation, node(fuse.pins["1"]), node(fuse.pins["2"]), _WIRE_OHMS)
            for number, fuse in fuses.items()
            if len(fuse.pins) == 2
        }
        self._cables = {
            far: self._cable(near, far) for near, far in itertools.pairwise(range(len(netlists)))
        }
        board.assembly.node(self.pin(CARRIER, "OUT_RETURN")).farads += _CABLE_FARADS * len(netlists)

    def pin(self, number: int, post: str) -> Pin:
        ref, pin = self._posts[number][post]
        return _own(number, ref), pin

    def terminal(
        self,
        number: int,
        post: str,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
    ) -> ExternalLoad:
        return self.board.terminal(self.pin(number, post), load, thresholds)

    def contact(self, number: int, name: str) -> Wire:
        """It is on while the contact between that pair of terminals is closed."""
        return site_loads.contact(
            self.board, self.pin(number, f"{name}A"), self.pin(number, f"{name}B")
        )

    def start(self) -> None:
        """With every cable in, and the last board's jumper fitted."""
        self.board.start()
        for number in self._cables:
            self.plug(number, True)
            self.fuse(number, True)
        self.board.switch(_own(len(self.netlists) - 1, "LAST BOARD"), True)

    def battery(self, number: int, volts: float | None) -> None:
        """An input board has none."""
        self.board.supply(str(number), volts)

    def plug(self, number: int, plugged: bool, wires: Iterable[str] = WIRES) -> None:
        """The cable into that board."""
        with self.board.touched():
            for name in wires:
                self._cables[number][name].set(plugged)

    def fuse(self, number: int, whole: bool) -> None:
        """That of a word board's logic."""
        if number in self._fuses:
            with self.board.touched():
                self._fuses[number].set(whole)

    def _cable(self, near: int, far: int) -> dict[str, Contact]:
        wires, node = {}, self.board.assembly.node
        for name in WIRES:
            one, other = node(self.pin(near, f"OUT_{name}")), node(self.pin(far, f"IN_{name}"))
            other.farads += _CABLE_FARADS * (name in SIGNALS)
            wires[name] = Contact(self.board.simulation, one, other, _WIRE_OHMS)
        return wires
