"""Netlists with faults in them, and a stand on which one runs with no Pico."""

import itertools
import random
from typing import NamedTuple

from sparecard.circuit.assembly import Assembly, ExternalLoad
from sparecard.circuit.network import RELEASED
from sparecard.circuit.simulation import CircuitSimulation, Corner
from sparecard.hardware.links import Links, posts
from sparecard.hardware.netlist import Netlist, load_netlist
from sparecard.sim.clock import US, Clock

_CONNECTORS = ("connector", "rack posts", "card posts", "field posts", "terminals", "test point")
_CONNECTORS += ("screw terminals", "cable")
_EITHER_WAY_ROUND = ("resistor", "fuse", "capacitor", "clamp", "varistor", "switches")


class Fault(NamedTuple):
    """One mistake in a board: a part that is missing, a pin that is open, or two pins swapped."""

    kind: str  # missing, open or swapped
    ref: str
    pins: tuple[str, ...] = ()

    def __str__(self):
        return f"{self.ref} {' and '.join(self.pins)} {self.kind}".replace("  ", " ")

    def planted_in(self, netlist: Netlist) -> Netlist:
        parts = dict(netlist.parts)
        part = parts.pop(self.ref)
        pins = {pin: net for pin, net in part.pins.items() if pin not in self.pins}
        if self.kind == "swapped":
            pins |= {pin: part.pins[other] for pin, other in (self.pins, self.pins[::-1])}
        if self.kind != "missing":
            parts[self.ref] = part.model_copy(update={"pins": pins})
        return netlist.model_copy(update={"parts": parts})


def unseated(role: str) -> Netlist:
    return Fault("missing", "A1").planted_in(load_netlist(role))


def every_fault(netlist: Netlist) -> dict[str, list[Fault]]:
    """Return every single fault that could be planted in a netlist, by its kind.

    Backplane pins that have no link are left out, and so are swaps that change nothing.
    """
    linked = {pin for wire in Links(netlist).wires for pin in wire}
    linked |= {*Links(netlist).pins.values(), *posts(netlist).values()}
    faults: dict[str, list[Fault]] = {"swapped": [], "open": [], "missing": []}
    for ref, part in netlist.parts.items():
        model = part.kind.model
        pins = [pin for pin in part.pins if model not in _CONNECTORS or (ref, pin) in linked]
        faults["open"] += [Fault("open", ref, (pin,)) for pin in pins]
        faults["missing"] += [Fault("missing", ref)] * (model not in _CONNECTORS)
        # A mistake in a footprint or in a track is between neighbours.
        order = [pin for pin in part.kind.pin_names() or pins if pin in pins]
        for one, other in itertools.pairwise(order if model not in _EITHER_WAY_ROUND else ()):
            same_gate = model in ("and", "nand") and one[0] == other[0] and "Y" not in one + other
            if part.pins[one] != part.pins[other] and not same_gate:
                faults["swapped"].append(Fault("swapped", ref, (one, other)))
    return faults


def sample_of_faults(role: str, seed: int, count: int = 20) -> list[Fault]:
    """Return a random sample of the faults of a role's board, with the three kinds in turn."""
    chance, kinds = random.Random(f"{seed} {role}"), every_fault(load_netlist(role)).values()
    drawn = zip(*(chance.sample(faults, count) for faults in kinds), strict=True)
    return [fault for three in drawn for fault in three][:count]


class Stand:
    """A board with its Pico out. Its nets can be driven and watched by name."""

    def __init__(self, netlist, corner=Corner.SLOW, joined=(), seed=0):
        """Assemble the board. Each group of nets in `joined` is wired together."""
        sound = load_netlist(netlist.name)
        self._pins = {net: pins[0] for net, pins in netlist.nets().items()}
        self._pins |= {f"post {name}": pin for name, pin in posts(sound).items()}
        if "A1" in netlist.parts:
            netlist = Fault("missing", "A1").planted_in(netlist)
        self._pins |= {net: pins[0] for net, pins in netlist.nets().items()}
        self.clock = Clock()
        self.simulation = CircuitSimulation(self.clock.at, corner)
        links = [[self._pin(net) for net in nets] for nets in joined]
        fed = [pin for name, pin in posts(sound).items() if name[-1] == "V" and name != "0V"]
        self.assembly = Assembly(self.simulation, netlist, links, fed, random.Random(seed), None)
        self.lamp = self.assembly.lamp

    def terminal(self, net, load=RELEASED, thresholds=(1.4, 3.4)):
        """Attach a load that can drive and watch a net. Attach every one before `start`."""
        return ExternalLoad(self.simulation, self.assembly.node(self._pin(net)), load, thresholds)

    def start(self, **supplies):
        """Start the simulation with the supplies given, as in `start(post_5V=5, V3=3.3)`."""
        self.simulation.start()
        for name, volts in supplies.items():
            self.supply(name.replace("post_", "post ").replace("V3", "+3V3"), volts)

    def supply(self, net, volts):
        self.simulation.supply(self.assembly.node(self._pin(net)), volts)

    def volts(self, net):
        return self.assembly.node(self._pin(net)).volts(self.clock.now)

    def run(self, nanoseconds):
        self.clock.run_until(self.clock.now + int(nanoseconds))
        self.simulation.now = self.clock.now

    def pulse(self, terminal, rest=0):
        for level in (1 - rest, rest):
            terminal.drive((3.3 * level, 100))
            self.run(US)

    def edges(self, wire):
        """Return a list that grows with (time, state) for each change of a wire."""
        seen = []
        wire.watchers.append(lambda: seen.append((self.simulation.now, wire.on)))
        return seen

    def _pin(self, net):
        return self._pins.get(net, ("nowhere", net))
