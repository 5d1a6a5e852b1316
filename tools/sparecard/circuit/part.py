"""The base classes for the model of any part, and for that of any integrated circuit.

A part's *figures* are its limits, by name, from the catalogue in boards/library/parts.toml. A
*rail* is a supply net, and a `Sense` is a comparator on a net. Delays are in ns.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sparecard.circuit.network import RELEASED, Node, Sense
from sparecard.circuit.simulation import CircuitSimulation, Contact, Corner, OutputDriver
from sparecard.hardware.netlist import Component, Netlist

_CLAMP_VOLTS = 0.5  # of the diode from an input to its supply
_CLAMP_OHMS = 20.0
_UNPOWERED_LOW_VOLTS = 0.8  # an input's thresholds, until its part first has a supply
_UNPOWERED_HIGH_VOLTS = 2.0
_DEFAULT_HYSTERESIS = 0.01  # as a share of the supply, where the catalogue gives none
_SUPPLY_RISE_NS_PER_VOLT = 5000


@dataclass(frozen=True)
class Footing:
    """All that a part's model is told: which part of which netlist it is, in which simulation."""

    simulation: CircuitSimulation
    netlist: Netlist
    ref: str  # the part's reference, such as U3
    node_of: Callable[[str], Node]  # gives the node of a net, by the net's name
    chance: random.Random  # decides what the part powers up holding

    @property
    def component(self) -> Component:
        """The part's entry in the netlist."""
        return self.netlist.parts[self.ref]


class Part:
    """The model of a part. This base class does nothing, and so serves for a connector."""

    def __init__(self, footing: Footing) -> None:
        self.simulation = footing.simulation
        self.footing = footing
        self.figures = footing.component.kind.figures
        self.build()

    def build(self) -> None:
        """Add the part's branches, drivers and senses to the network. `__init__` calls it."""

    def node(self, pin: str) -> Node:
        """Return the net that a pin is on. A pin that is on none gets one to itself."""
        footing = self.footing
        net = footing.component.pins.get(pin) or f"{footing.ref}.{pin}"
        return footing.node_of(net)

    def bridged_by(self, model: str, one: Node, other: Node) -> Component | None:
        """Return a part of that model that joins two different nets, or None if there is none."""
        if one is other:
            return None
        for _, part in self.footing.netlist.of_model(model):
            ends = {self.footing.node_of(net) for net in part.pins.values()}
            if ends == {one, other}:
                return part
        return None


class Logic(Part):
    """An integrated circuit, which needs its supplies to drive, and whose thresholds follow them.

    A subclass makes its pins in `build`, with `input` and `output`, and drives them in `show`.
    """

    supplies: tuple[str, ...] = ("VCC",)  # the names of its supply pins

    def __init__(self, footing: Footing) -> None:
        self.powered = False  # it has had its supplies for long enough to work
        self.volts = dict.fromkeys(self.supplies, 0.0)  # on each supply pin
        self._inputs: list[tuple[Sense, str]] = []  # each with the supply that it follows
        self._clamps: list[Contact] = []  # its inputs' diodes to the supply
        super().__init__(footing)
        self.ohms = self.figures["ohms"]  # of an output
        self.delay = self.figures["delay_ns"]  # from an input to an output
        for pin in self.supplies:
            if self.node(pin).is_rail:
                self.simulation.make_rail(self.node(pin), loaded=True)
        self.simulation.on_supply.append(self._supply_moved)

    def input(self, pin: str, changed: Callable[[], object] | None = None, by: str = "") -> Sense:
        """Make a pin an input, and return its sense.

        At each edge it calls `changed`, or else `show`. Its thresholds follow the supply pin `by`,
        or else the first.
        """
        supply = by or self.supplies[0]
        node = self.node(pin)
        sense = Sense(node, _UNPOWERED_LOW_VOLTS, _UNPOWERED_HIGH_VOLTS, changed or self.show)
        self._inputs.append((sense, supply))
        if self.figures.get("clamps") and not node.is_rail:
            # An input's diode to its supply matters only while that supply is off.
            clamp = Contact(self.simulation, node, self.node(supply), _CLAMP_OHMS, _CLAMP_VOLTS)
            self._clamps.append(clamp)
        return sense

    def output(self, pin: str) -> OutputDriver:
        """Make a pin an output, and return its driver."""
        return OutputDriver(self.simulation, self.node(pin))

    def put(
        self, output: OutputDriver, level: int | None, by: str = "VCC", delay: float = 0
    ) -> None:
        """Drive an output low, or high from the supply pin `by`. With None or no power, let go.

        That happens after `delay`, or with 0 after the part's own.
        """
        if level is None or not self.powered:
            output.set(RELEASED, delay or self.delay)
        else:
            volts = self.volts[by] if level else 0.0
            output.set((volts, self.ohms), delay or self.delay)

    def power_changed(self) -> None:
        """Lose whatever the part remembers. It is called after each change of `powered`."""

    def show(self) -> None:
        """Bring the outputs up to date."""
        raise NotImplementedError

    def _supply_moved(self) -> None:
        """Follow a change in the rails, with the clamps, the thresholds and `powered`."""
        volts = {pin: self.node(pin).rail_volts or 0.0 for pin in self.supplies}
        least_volts = self.figures["least_volts"]
        is_grounded = self.node("GND") is self.simulation.ground
        is_fed = is_grounded and min(volts.values()) >= least_volts
        for clamp in self._clamps:
            clamp.set(not is_fed)
        if volts == self.volts:
            return
        self.volts = volts
        if is_fed:
            self._scale_thresholds()
        if is_fed and not self.powered:
            # As a supply rises, the parts that need less of it begin to work first.
            delay = least_volts * _SUPPLY_RISE_NS_PER_VOLT
            self.simulation.after(delay, partial(self._power_up, volts))
        elif self.powered and not is_fed:
            self.powered = False
            self.power_changed()
        self.show()

    def _scale_thresholds(self) -> None:
        for sense, supply in self._inputs:
            low, high = thresholds(self.figures, self.simulation.corner)
            sense.low = low * self.volts[supply]
            sense.high = high * self.volts[supply]

    def _power_up(self, volts: dict[str, float]) -> None:
        """Begin to work, unless the supplies have moved again since they were at `volts`."""
        if volts is self.volts:  # each move makes a new dict, even one back to the same volts
            for sense, _ in self._inputs:
                self.simulation.listen(sense)
            self.powered = True
            self.power_changed()
            self.show()


def thresholds(figures: dict[str, float], corner: Corner) -> tuple[float, float]:
    """Return an input's falling and rising thresholds, as shares of the supply."""
    lowest = figures["falls"]
    highest = figures["rises"]
    hysteresis = figures.get("hysteresis", _DEFAULT_HYSTERESIS)
    if corner is Corner.SLOW:
        return lowest, highest
    if corner is Corner.HIGH:
        return highest - hysteresis, highest
    return lowest, lowest + hysteresis
