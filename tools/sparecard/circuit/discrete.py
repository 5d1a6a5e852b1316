"""Models of the parts that need no supply.

Each `build` joins a few elements to the part's nets: a `Branch` is a resistor or a diode, a
`Contact` is a switch, and a `Sense` is a comparator. `figures` are its limits, from the catalogue.
"""

from collections.abc import Callable
from functools import partial

from sparecard.circuit.network import Branch, Node, Sense, VoltageSource
from sparecard.circuit.part import Part
from sparecard.circuit.simulation import Contact
from sparecard.hardware.catalogue import ohms
from sparecard.sim.wires import Wire

_DIODE_OHMS = 2.0
_LED_OHMS = 20.0
_LED_HYSTERESIS_VOLTS = 0.001
_BODY_DIODE_VOLTS = 0.7
_CONTACT_OHMS = 0.1


class Resistor(Part):
    """A resistor, whose value is in the netlist, or a fuse, whose is in the catalogue."""

    def build(self) -> None:
        value = self.footing.component.value
        Branch(self.node("1"), self.node("2"), ohms(value) if value else self.figures["ohms"])


class Capacitor(Part):
    """A capacitor, which is modelled only where it joins a net to a rail.

    One that has neither end on a rail is left to the part that it times or pumps.
    """

    def build(self) -> None:
        one = self.node("1")
        other = self.node("2")
        for near, far in ((one, other), (other, one)):
            if far.is_rail and not near.is_rail:
                near.farads += self.figures["farads"]


class Diode(Part):
    """A diode. One that has a breakdown voltage, such as a zener, conducts backwards above it."""

    def build(self) -> None:
        anode = self.node("A")
        cathode = self.node("K")
        Branch(anode, cathode, _DIODE_OHMS, self.figures["drop_volts"])
        breakdown_volts = self.figures.get("breakdown_volts")
        if breakdown_volts:
            Branch(cathode, anode, _DIODE_OHMS, breakdown_volts)


class Clamp(Part):
    """A surge suppressor or a varistor, which conducts either way above its breakdown voltage."""

    def build(self) -> None:
        one = self.node("1")
        other = self.node("2")
        Branch(one, other, _DIODE_OHMS, self.figures["breakdown_volts"])
        Branch(other, one, _DIODE_OHMS, self.figures["breakdown_volts"])


class Led(Part):
    """An LED. The wire `lit` is on while it passes more than its `on_amps`."""

    def build(self) -> None:
        self.lit = Wire()
        anode = self.node("A")
        cathode = self.node("K")
        drop = self.figures["drop_volts"]
        Branch(anode, cathode, _LED_OHMS, drop)
        on_volts = drop + self.figures["on_amps"] * _LED_OHMS
        off_volts = on_volts - _LED_HYSTERESIS_VOLTS
        sense = Sense(anode, off_volts, on_volts, lambda: self.lit.set(sense.on), b=cathode)


class OptoIsolator(Led):
    """An LED that turns a transistor on, after a delay."""

    def build(self) -> None:
        super().build()
        switch = self._make_switch()
        self.lit.watchers.append(lambda: switch.set(self.lit.on, self.figures["delay_ns"]))

    def _make_switch(self) -> Contact:
        """Return the transistor, as a switch that conducts only from collector to emitter."""
        ohms_on = self.figures["ohms"]
        return Contact(self.simulation, self.node("C"), self.node("E"), ohms_on, drop=0.0)


class SolidStateRelay(OptoIsolator):
    """An opto-isolator whose output conducts both ways."""

    def _make_switch(self) -> Contact:
        return Contact(self.simulation, self.node("S1"), self.node("S2"), self.figures["ohms"])


def _control_by_voltage(
    part: Part, a: Node, b: Node, switch: Callable[[bool, float], object]
) -> None:
    """Work a switch by the voltage from `a` to `b`, at the part's `on_volts` and `off_volts`.

    `switch` is given its new state, and the part's delay in ns.
    """
    figures = part.figures

    def changed() -> None:
        switch(sense.on, figures["delay_ns"])

    sense = Sense(a, figures["off_volts"], figures["on_volts"], changed, b=b)


class Mosfet(Part):
    """An n-channel or p-channel MOSFET, as a switch with its body diode across it."""

    def build(self) -> None:
        gate = self.node("G")
        source = self.node("S")
        drain = self.node("D")
        channel = Contact(self.simulation, drain, source, self.figures["ohms"])
        if self.footing.component.kind.model == "n-channel":
            Branch(source, drain, _DIODE_OHMS, _BODY_DIODE_VOLTS)
            _control_by_voltage(self, gate, source, channel.set)
        else:
            Branch(drain, source, _DIODE_OHMS, _BODY_DIODE_VOLTS)
            _control_by_voltage(self, source, gate, channel.set)


class CurrentLimiter(Part):
    """A depletion MOSFET, which is taken as its resistance. ngspice covers its limit."""

    def build(self) -> None:
        Branch(self.node("D"), self.node("S"), self.figures["ohms"])


class Darlingtons(Part):
    """Seven relay drivers like the ULN2003's, each with a flyback diode to COM."""

    def build(self) -> None:
        ground = self.node("GND")
        figures = self.figures
        for n in range(1, 8):
            base = self.node(f"{n}B")
            collector = self.node(f"{n}C")
            VoltageSource(base, (0.0, figures["input_ohms"]))
            Branch(collector, self.node("COM"), _DIODE_OHMS, _BODY_DIODE_VOLTS)
            switch = Contact(self.simulation, collector, ground, _DIODE_OHMS, figures["drop_volts"])
            _control_by_voltage(self, base, ground, switch.set)


class RelayModel(Part):
    """A relay with two change-over contacts, which picks on a voltage of either polarity."""

    def build(self) -> None:
        coil1 = self.node("COIL1")
        coil2 = self.node("COIL2")
        Branch(coil1, coil2, self.figures["ohms"])
        self._fronts = self._make_contacts("NO")  # closed while it is picked
        self._backs = self._make_contacts("NC")
        _control_by_voltage(self, coil1, coil2, self._move)
        _control_by_voltage(self, coil2, coil1, self._move)
        # Every `Contact` begins open, so the backs must be closed.
        self.simulation.after(0, partial(self._move, picked=False, delay=0))

    def _make_contacts(self, side: str) -> list[Contact]:
        """Return a contact for each pole, from its COM pin to its NO or its NC pin."""
        return [
            Contact(self.simulation, self.node(f"COM{n}"), self.node(f"{side}{n}"), _CONTACT_OHMS)
            for n in (1, 2)
        ]

    def _move(self, picked: bool, delay: float) -> None:
        for front, back in zip(self._fronts, self._backs, strict=True):
            back.set(not picked, delay)
            front.set(picked, delay)


class DilSwitch(Part):
    """A DIL switch, or a jumper. Its `poles` begin open."""

    def build(self) -> None:
        count = len(self.footing.component.kind.pin_names()) // 2
        self.poles = [
            Contact(self.simulation, self.node(f"{n}A"), self.node(f"{n}B"), _CONTACT_OHMS)
            for n in range(1, count + 1)
        ]
