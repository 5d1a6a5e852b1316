"""What the model of any part has, and what that of any integrated circuit adds."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from sparecard.circuit.network import RELEASED, Node, Sense
from sparecard.circuit.simulation import CircuitSimulation, Contact, Corner, OutputDriver
from sparecard.hardware.netlist import Component, Netlist

_CLAMP_VOLTS, _CLAMP_OHMS = 0.5, 20.0
_LEAST_HYSTERESIS = 0.01
_NS_A_VOLT = 5000


@dataclass(frozen=True)
class Footing:
    """Where a part stands."""

    simulation: CircuitSimulation
    netlist: Netlist
    ref: str
    node_of: Callable[[str], Node]  # a net
    chance: random.Random

    @property
    def component(self) -> Component:
        return self.netlist.parts[self.ref]


class Part:
    def __init__(self, footing: Footing) -> None:
        self.simulation = footing.simulation
        self.footing = footing
        self.figures = footing.component.kind.figures
        self.build()

    def build(self) -> None:
        """A connector has nothing to build."""

    def node(self, pin: str) -> Node:
        """A pin that is on no net has one to itself."""
        footing = self.footing
        return footing.node_of(footing.component.pins.get(pin) or f"{footing.ref}.{pin}")

    def bridged_by(self, model: str, one: Node, other: Node) -> Component | None:
        """The part of that model that joins two nets, if there is one."""
        node_of = self.footing.node_of
        for _, part in self.footing.netlist.of_model(model):
            if one is not other and {one, other} == {node_of(net) for net in part.pins.values()}:
                return part
        return None


class Logic(Part):
    """It drives nothing without its supplies, and its thresholds are shares of them."""

    supplies: tuple[str, ...] = ("VCC",)

    def __init__(self, footing: Footing) -> None:
        self.powered = False
        self.volts = dict.fromkeys(self.supplies, 0.0)
        self._inputs: list[tuple[Sense, str]] = []
        self._clamps: list[Contact] = []
        super().__init__(footing)
        self.ohms, self.delay = self.figures["ohms"], self.figures["delay_ns"]
        for pin in self.supplies:
            if self.node(pin).is_rail:
                self.simulation.make_rail(self.node(pin), loaded=True)
        self.simulation.on_supply.append(self._supply_moved)

    def input(self, pin: str, changed: Callable[[], object] | None = None, by: str = "") -> Sense:
        """`by` is the supply that its thresholds follow. It calls `show` unless told otherwise."""
        by, node = by or self.supplies[0], self.node(pin)
        sense = Sense(node, 0.8, 2.0, changed or self.show)
        self._inputs.append((sense, by))
        if self.figures.get("clamps") and not node.is_rail:
            # An input's diode to its supply matters only while that supply is off.
            clamp = Contact(self.simulation, node, self.node(by), _CLAMP_OHMS, _CLAMP_VOLTS)
            self._clamps.append(clamp)
        return sense

    def output(self, pin: str) -> OutputDriver:
        return OutputDriver(self.simulation, self.node(pin))

    def put(
        self, output: OutputDriver, level: int | None, by: str = "VCC", delay: float = 0
    ) -> None:
        if level is None or not self.powered:
            output.set(RELEASED, delay or self.delay)
        else:
            output.set((self.volts[by] if level else 0.0, self.ohms), delay or self.delay)

    def power_changed(self) -> None:
        """For a part that has a memory to lose."""

    def show(self) -> None:
        """Bring the outputs up to date."""
        raise NotImplementedError

    def _supply_moved(self) -> None:
        volts = {pin: self.node(pin).rail_volts or 0.0 for pin in self.supplies}
        least = self.figures["least_volts"]
        fed = self.node("GND") is self.simulation.ground and min(volts.values()) >= least
        for clamp in self._clamps:
            clamp.set(not fed)
        if volts == self.volts:
            return
        self.volts = volts
        for sense, by in self._inputs if fed else ():
            low, high = thresholds(self.figures, self.simulation.corner)
            sense.low, sense.high = low * volts[by], high * volts[by]
        if fed and not self.powered:
            # As a supply rises, the parts that need less of it begin to work first.
            self.simulation.after(least * _NS_A_VOLT, partial(self._wake, volts))
        elif self.powered and not fed:
            self.powered = False
            self.power_changed()
        self.show()

    def _wake(self, volts: dict[str, float]) -> None:
        if volts is self.volts:
            for sense, _ in self._inputs:
                self.simulation.listen(sense)
            self.powered = True
            self.power_changed()
            self.show()


def thresholds(figures: dict[str, float], corner: Corner) -> tuple[float, float]:
    """The falling and the rising threshold, as shares of the supply."""
    low, high = figures["falls"], figures["rises"]
    hysteresis = figures.get("hysteresis", _LEAST_HYSTERESIS)
    if corner is Corner.SLOW:
        return low, high
    return (high - hysteresis, high) if corner is Corner.HIGH else (low, low + hysteresis)
