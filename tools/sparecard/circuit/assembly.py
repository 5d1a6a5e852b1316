"""A board with its parts fitted and its links made, and the terminals at which it is tested."""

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

_DRIVEN = 600.0  # ohms: a line that is held more stiffly than this has a driver on it


class Assembly:
    """Add the terminals, and then call `start`."""

    def __init__(
        self,
        simulation: CircuitSimulation,
        netlist: Netlist,
        links: Iterable[Iterable[Pin]],
        supplies: Iterable[Pin],
        chance: random.Random,
        pico: Callable[[Footing], Part],
    ) -> None:
        """Each of `links` is pins that a wire joins. `supplies` are the pins that will be fed."""
        self.simulation, self.netlist = simulation, netlist
        self._joined: dict[str, str] = {}
        for pins in links:
            nets = sorted({self._net(self._net_at(pin)) for pin in pins}, key=GROUND.__ne__)
            self._joined |= dict.fromkeys(nets[1:], nets[0])
        for rail in (*map(self._node_of, netlist.rails), *map(self.node, supplies)):
            simulation.make_rail(rail)
        self.parts: dict[str, Part] = {}
        for ref, component in netlist.parts.items():
            model = pico if component.kind.model == "pico" else MODELS[component.kind.model]
            self.parts[ref] = model(Footing(simulation, netlist, ref, self._node_of, chance))

    def node(self, pin: Pin) -> Node:
        return self._node_of(self._net_at(pin))

    def of_kind(self, model: type[Model]) -> list[Model]:
        return [part for part in self.parts.values() if isinstance(part, model)]

    def by_legend(self, model: type[Model]) -> Mapping[str, Model]:
        parts = self.of_kind(model)
        return {legend: part for part in parts if (legend := part.footing.component.legend)}

    def lamp(self, legend: str) -> Wire:
        """One that has not been fitted stays dark."""
        led = self.by_legend(discrete.Led).get(legend)
        return led.lit if led else Wire()

    def _net_at(self, pin: Pin) -> str:
        part = self.netlist.parts.get(pin[0])
        return (part and part.pins.get(pin[1])) or ".".join(pin)

    def _net(self, net: str) -> str:
        while net in self._joined:
            net = self._joined[net]
        return net

    def _node_of(self, net: str) -> Node:
        return self.simulation.node(self._net(net))


class ExternalLoad:
    """Something outside the board, on one of its pins. It has a load of its own."""

    def __init__(
        self,
        simulation: CircuitSimulation,
        node: Node,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
        farads: float = 0.0,
    ) -> None:
        """Only with `thresholds` does it listen."""
        self.node = node
        self.high, self.driven = Wire(), Wire()
        self._simulation = simulation
        self._source = VoltageSource(node, load)
        node.farads += farads
        if thresholds:
            sense = Sense(node, *thresholds, lambda: self.high.set(sense.on))
            sense.moved = lambda: self.driven.set(node.ohms() < _DRIVEN)

    def drive(self, drive: Drive) -> None:
        self._simulation.drive(self._source, drive)
