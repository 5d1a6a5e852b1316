"""A board with its parts fitted and its links made, and the terminals at which it is tested.

A `Pin` is a part's reference and the name of one of its pins. A *net* is known by its name in the
netlist, and a `Node` is the simulation's net, which stands for all the nets that links have joined.
"""

import random
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from sparecard.circuit import discrete, integrated, isolators
from sparecard.circuit.network import RELEASED, Drive, Node, Sense, VoltageSource
from sparecard.circuit.part import Footing, Part
from sparecard.circuit.simulation import CircuitSimulation
from sparecard.hardware.netlist import GROUND, Netlist, Pin
from sparecard.sim.wires import Wire

Model = TypeVar("Model", bound=Part)

# The class that simulates each `model` of the catalogue.
MODELS: dict[str, type[Part]] = {
    "resistor": discrete.Resistor,
    "fuse": discrete.Resistor,
    "capacitor": discrete.Capacitor,
    **dict.fromkeys(("diode", "schottky", "zener"), discrete.Diode),
    **dict.fromkeys(("clamp", "varistor"), discrete.Clamp),
    "led": discrete.Led,
    "opto-isolator": discrete.OptoIsolator,
    "solid-state relay": discrete.SolidStateRelay,
    **dict.fromkeys(("n-channel", "p-channel"), discrete.Mosfet),
    "depletion-channel": discrete.CurrentLimiter,
    "darlingtons": discrete.Darlingtons,
    "relay": discrete.RelayModel,
    "switches": discrete.DilSwitch,
    **dict.fromkeys(("and", "nand"), integrated.LogicGates),
    "buffer": integrated.Buffer,
    "transceiver": integrated.Transceiver,
    "input register": integrated.InputRegister,
    "output register": integrated.OutputRegister,
    "flip-flops": integrated.FlipFlops,
    "converter": isolators.Converter,
    "isolator": isolators.Isolator,
    "counter": integrated.Counter,
    "monostable": integrated.Monostables,
    "supervisor": integrated.Supervisor,
    "v24": integrated.V24,
    **dict.fromkeys(("connector", "terminals", "screw terminals", "cable", "test point"), Part),
    **dict.fromkeys(("rack posts", "card posts", "field posts"), Part),
}

_DRIVEN_OHMS = 600.0  # a line that is held more stiffly than this has a driver on it


class Assembly:
    """The models of all a netlist's parts, in a simulation that has yet to be started.

    Each of `links` is pins that a wire joins. `supplies` are the pins that will be fed. `chance`
    decides what the parts power up holding, and `pico` makes the model of a Pico.
    """

    def __init__(
        self,
        simulation: CircuitSimulation,
        netlist: Netlist,
        links: Iterable[Iterable[Pin]],
        supplies: Iterable[Pin],
        chance: random.Random,
        pico: Callable[[Footing], Part],
    ) -> None:
        self.simulation = simulation
        self.netlist = netlist
        self.parts: dict[str, Part] = {}  # by reference
        self._merged_into: dict[str, str] = {}  # for each net that a link has made part of another
        for pins in links:
            self._link(pins)
        for net in netlist.rails:
            simulation.make_rail(self._node_of(net))
        for pin in supplies:
            simulation.make_rail(self.node(pin))
        for ref, component in netlist.parts.items():
            model = pico if component.kind.model == "pico" else MODELS[component.kind.model]
            self.parts[ref] = model(Footing(simulation, netlist, ref, self._node_of, chance))

    def node(self, pin: Pin) -> Node:
        """Return the node that a pin is on."""
        return self._node_of(self._net_at(pin))

    def of_kind(self, model: type[Model]) -> list[Model]:
        """Return the parts whose models are of that class."""
        return [part for part in self.parts.values() if isinstance(part, model)]

    def by_legend(self, model: type[Model]) -> Mapping[str, Model]:
        """Return the parts of that class that have a legend on the board, by that legend."""
        parts = {}
        for part in self.of_kind(model):
            legend = part.footing.component.legend
            if legend:
                parts[legend] = part
        return parts

    def lamp(self, legend: str) -> Wire:
        """Return a wire that is on while an LED is lit. If there is no such LED, it stays off."""
        led = self.by_legend(discrete.Led).get(legend)
        return led.lit if led else Wire()

    def _link(self, pins: Iterable[Pin]) -> None:
        """Merge the nets of some pins into one, which is ground if any of them is."""
        nets = {self._surviving_net(self._net_at(pin)) for pin in pins}
        ground_first = sorted(nets, key=lambda net: net != GROUND)
        for net in ground_first[1:]:
            self._merged_into[net] = ground_first[0]

    def _net_at(self, pin: Pin) -> str:
        """Return the name of a pin's net. A pin on none, or of a missing part, gets its own."""
        ref, pin_name = pin
        part = self.netlist.parts.get(ref)
        net = part.pins.get(pin_name) if part else None
        return net or f"{ref}.{pin_name}"

    def _surviving_net(self, net: str) -> str:
        """Return the name that a net goes by, after the links that have been made."""
        while net in self._merged_into:
            net = self._merged_into[net]
        return net

    def _node_of(self, net: str) -> Node:
        return self.simulation.node(self._surviving_net(net))


class ExternalLoad:
    """Something outside the board, on one of its pins: a load, a driver or a receiver.

    Only with `thresholds`, which are its falling and rising volts, does it set `high` and `driven`.
    """

    def __init__(
        self,
        simulation: CircuitSimulation,
        node: Node,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
        farads: float = 0.0,
    ) -> None:
        self.node = node
        self.high = Wire()  # on while it reads the pin as high
        self.driven = Wire()  # on while the pin has a driver on it, and not just a pull resistor
        self._simulation = simulation
        self._source = VoltageSource(node, load)
        node.farads += farads
        if thresholds:
            sense = Sense(node, *thresholds, lambda: self.high.set(sense.on))
            sense.moved = lambda: self.driven.set(node.ohms() < _DRIVEN_OHMS)

    def drive(self, drive: Drive) -> None:
        """Change the volts and the ohms that the load puts on the pin."""
        self._simulation.drive(self._source, drive)
