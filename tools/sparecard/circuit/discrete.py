"""Models of the parts that need no supply."""

from collections.abc import Callable
from functools import partial

from sparecard.circuit.network import Branch, Node, Sense, VoltageSource
from sparecard.circuit.part import Part
from sparecard.circuit.simulation import Contact
from sparecard.hardware.catalogue import ohms
from sparecard.sim.wires import Wire

_DIODE_OHMS = 2.0
_LED_OHMS = 20.0
_BODY_DIODE_VOLTS = 0.7
_CONTACT_OHMS = 0.1


class Resistor(Part):
    def build(self) -> None:
        value = self.footing.component.value
        Branch(self.node("1"), self.node("2"), ohms(value) if value else self.figures["ohms"])


class Capacitor(Part):
    """One that has neither end on a rail is left to the part that it times or pumps."""

    def build(self) -> None:
        one, other = self.node("1"), self.node("2")
        for near, far in ((one, other), (other, one)):
            if far.is_rail and not near.is_rail:
                near.farads += self.figures["farads"]


class Diode(Part):
    def build(self) -> None:
        anode, cathode = self.node("A"), self.node("K")
        Branch(anode, cathode, _DIODE_OHMS, self.figures["drop_volts"])
        if breakdown := self.figures.get("breakdown_volts"):
            Branch(cathode, anode, _DIODE_OHMS, breakdown)


class Clamp(Part):
    def build(self) -> None:
        for a, b in ("12", "21"):
            Branch(self.node(a), self.node(b), _DIODE_OHMS, self.figures["breakdown_volts"])


class Led(Part):
    def build(self) -> None:
        self.lit = Wire()
        anode, cathode, drop = self.node("A"), self.node("K"), self.figures["drop_volts"]
        Branch(anode, cathode, _LED_OHMS, drop)
        volts = drop + self.figures["on_amps"] * _LED_OHMS
        sense = Sense(anode, volts - 0.001, volts, lambda: self.lit.set(sense.on), cathode)


class OptoIsolator(Led):
    def build(self) -> None:
        super().build()
        switch = self._switch()
        self.lit.watchers.append(lambda: switch.set(self.lit.on, self.figures["delay_ns"]))

    def _switch(self) -> Contact:
        return Contact(self.simulation, self.node("C"), self.node("E"), self.figures["ohms"], 0.0)


class SolidStateRelay(OptoIsolator):
    def _switch(self) -> Contact:
        return Contact(self.simulation, self.node("S1"), self.node("S2"), self.figures["ohms"])


def _worked_by(part: Part, a: Node, b: Node, act: Callable[[bool, float], object]) -> None:
    """Act, after the part's delay, on the voltage from `a` to `b`."""
    figures = part.figures

    def changed() -> None:
        act(sense.on, figures["delay_ns"])

    sense = Sense(a, figures["off_volts"], figures["on_volts"], changed, b)


class Mosfet(Part):
    def build(self) -> None:
        gate, source, drain = (self.node(pin) for pin in "GSD")
        channel = Contact(self.simulation, drain, source, self.figures["ohms"])
        if self.footing.component.kind.model == "n-channel":
            Branch(source, drain, _DIODE_OHMS, _BODY_DIODE_VOLTS)
            _worked_by(self, gate, source, channel.set)
        else:
            Branch(drain, source, _DIODE_OHMS, _BODY_DIODE_VOLTS)
            _worked_by(self, source, gate, channel.set)


class CurrentLimiter(Part):
    """It is taken as its resistance. ngspice covers its limit."""

    def build(self) -> None:
        Branch(self.node("D"), self.node("S"), self.figures["ohms"])


class Darlingtons(Part):
    def build(self) -> None:
        ground, figures = self.node("GND"), self.figures
        for n in range(1, 8):
            base, collector = self.node(f"{n}B"), self.node(f"{n}C")
            VoltageSource(base, (0.0, figures["input_ohms"]))
            Branch(collector, self.node("COM"), _DIODE_OHMS, _BODY_DIODE_VOLTS)
            switch = Contact(self.simulation, collector, ground, _DIODE_OHMS, figures["drop_volts"])
            _worked_by(self, base, ground, switch.set)


class RelayModel(Part):
    def build(self) -> None:
        one, other = self.node("COIL1"), self.node("COIL2")
        Branch(one, other, self.figures["ohms"])
        self._fronts, self._backs = (
            [
                Contact(self.simulation, self.node(f"COM{n}"), self.node(f"{to}{n}"), _CONTACT_OHMS)
                for n in (1, 2)
            ]
            for to in ("NO", "NC")
        )
        _worked_by(self, one, other, self._move)
        _worked_by(self, other, one, self._move)
        self.simulation.after(0, partial(self._move, False, 0))

    def _move(self, picked: bool, delay: float) -> None:
        for front, back in zip(self._fronts, self._backs, strict=True):
            back.set(not picked, delay)
            front.set(picked, delay)


class DilSwitch(Part):
    """A DIL switch, or a jumper. `poles` begin open."""

    def build(self) -> None:
        count = len(self.footing.component.kind.pin_names()) // 2
        self.poles = [
            Contact(self.simulation, self.node(f"{n}A"), self.node(f"{n}B"), _CONTACT_OHMS)
            for n in range(1, count + 1)
        ]
