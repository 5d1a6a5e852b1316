"""Models of the integrated circuits."""

from functools import partial

from sparecard.circuit.network import RELEASED, Sense, VoltageSource
from sparecard.circuit.part import Logic
from sparecard.circuit.simulation import Corner, OutputDriver
from sparecard.hardware.catalogue import ohms
from sparecard.sim.clock import SECOND, US

_RAIL_FALLS = 200 * US  # 10 µF, at 100 mA, from a supervisor's threshold to its least supply
_EIGHT = range(1, 9)
_V24_DRIVER_OHMS = 300.0


class LogicGates(Logic):
    def build(self) -> None:
        kind = self.footing.component.kind
        self._inverts = kind.model == "nand"
        self._gates: list[tuple[list[Sense], OutputDriver]] = []
        for number, output in enumerate(kind.outputs.split()):
            pins = [pin for pin in kind.pin_names() if pin[0] == output[0] and pin != output]
            inputs = [self.input(pin, partial(self._show, number)) for pin in pins]
            self._gates.append((inputs, self.output(output)))

    def show(self) -> None:
        for number in range(len(self._gates)):
            self._show(number)

    def _show(self, number: int) -> None:
        inputs, output = self._gates[number]
        self.put(output, all(sense.on for sense in inputs) != self._inverts)


class Buffer(Logic):
    def build(self) -> None:
        self._off = self.input("OE1_N"), self.input("OE2_N")
        self._lines = [
            (self.input(f"A{n}", partial(self._show, n - 1)), self.output(f"Y{n}")) for n in _EIGHT
        ]

    def show(self) -> None:
        for line in range(8):
            self._show(line)

    def _show(self, line: int) -> None:
        sense, output = self._lines[line]
        self.put(output, None if self._off[0].on or self._off[1].on else sense.on)


class Transceiver(Logic):
    supplies = ("VCCA", "VCCB")

    def build(self) -> None:
        self._off, self._to_b = self.input("OE_N"), self.input("DIR")
        self._lines = [
            [
                (self.input(pin, partial(self._show, n - 1), f"VCC{pin[0]}"), self.output(pin))
                for pin in (f"A{n}", f"B{n}")
            ]
            for n in _EIGHT
        ]

    def show(self) -> None:
        for line in range(8):
            self._show(line)

    def _show(self, line: int) -> None:
        (a_in, a_out), (b_in, b_out) = self._lines[line]
        off, to_b = self._off.on, self._to_b.on
        self.put(a_out, None if off or to_b else b_in.on, "VCCA")
        self.put(b_out, None if off or not to_b else a_in.on, "VCCB")


class Register(Logic):
    """It powers up holding anything."""

    bits = latched = 0

    def power_changed(self) -> None:
        self.bits, self.latched = (self.footing.chance.getrandbits(8) for _ in range(2))


class InputRegister(Register):
    def build(self) -> None:
        self._parallel = 0
        self._stages = [self.input(pin, self._input_changed) for pin in "ABCDEFGH"]
        self._shifting = self.input("LOAD_N")
        self._clock = self.input("CLK", self._clocked)
        self._inhibit, self._serial = (self.input(pin, bool) for pin in ("INHIBIT", "SER"))
        self._outputs = self.output("QH"), self.output("QH_N")

    def show(self) -> None:
        if not self._shifting.on:
            self.bits = self._parallel
        self.put(self._outputs[0], self.bits >> 7)
        if "QH_N" in self.footing.component.pins:
            self.put(self._outputs[1], self.bits >> 7 ^ 1)

    def _input_changed(self) -> None:
        self.simulation.before_scan_changes()
        self._parallel = sum(sense.on << bit for bit, sense in enumerate(self._stages))
        self.show()

    def _clocked(self) -> None:
        if self._clock.on and self._shifting.on and not self._inhibit.on:
            self.bits = (self.bits << 1 | self._serial.on) & 0xFF
            self.show()


class OutputRegister(Register):
    def build(self) -> None:
        self._off, self._keeping = self.input("OE_N"), self.input("CLEAR_N")
        self._clock, self._latch = self.input("CLK", self._clocked), self.input("LATCH", self._take)
        self._serial = self.input("SER", bool)
        self._outputs = [self.output(f"Q{stage}") for stage in "ABCDEFGH"]
        self._serial_out = self.output("SER_OUT")

    def show(self) -> None:
        if not self._keeping.on:
            self.bits = 0
        self.put(self._serial_out, self.bits >> 7)
        for bit, output in enumerate(self._outputs):
            self.put(output, None if self._off.on else self.latched >> bit & 1)

    def _clocked(self) -> None:
        if self._clock.on and self._keeping.on:
            self.bits = (self.bits << 1 | self._serial.on) & 0xFF
            self.put(self._serial_out, self.bits >> 7)

    def _take(self) -> None:
        if self._latch.on and self.latched != self.bits:
            self.latched = self.bits
            self.show()


class FlipFlops(Logic):
    """Each powers up either way."""

    def build(self) -> None:
        self._states = [False, False]
        self._halves = [
            (
                self.input(f"{n}PRE_N", partial(self._show, n - 1)),
                self.input(f"{n}CLR_N", partial(self._show, n - 1)),
                self.input(f"{n}D", bool),
                self.input(f"{n}CLK", partial(self._clocked, n - 1)),
            )
            for n in (1, 2)
        ]
        self._outputs = [(self.output(f"{n}Q"), self.output(f"{n}Q_N")) for n in (1, 2)]

    def power_changed(self) -> None:
        self._states = [bool(self.footing.chance.getrandbits(1)) for _ in range(2)]

    def show(self) -> None:
        for half in range(2):
            self._show(half)

    def _show(self, half: int) -> None:
        preset, clear, _, _ = self._halves[half]
        if preset.on != clear.on:
            self._states[half] = clear.on
        true, inverse = self._outputs[half]
        self.put(true, self._states[half] or not preset.on)
        self.put(inverse, not (self._states[half] and clear.on))

    def _clocked(self, half: int) -> None:
        _, _, data, clock = self._halves[half]
        if clock.on and self._states[half] != data.on:
            self._states[half] = data.on
            self._show(half)


class Counter(Logic):
    def build(self) -> None:
        self._count = 0
        self._clock, self._reset = self.input("CLK_N", self._clocked), self.input("RESET")
        self._outputs = [self.output(f"Q{bit}") for bit in range(12)]

    def power_changed(self) -> None:
        self._count = self.footing.chance.getrandbits(12)

    def show(self) -> None:
        if self._reset.on:
            self._count = 0
        for bit, output in enumerate(self._outputs):
            ripple = 0 if self._reset.on else bit * self.figures["stage_ns"]
            self.put(output, self._count >> bit & 1, delay=self.delay + ripple)

    def _clocked(self) -> None:
        if not self._clock.on:
            self._count += 1
            self.show()


class _Monostable:
    def __init__(self, package: "Monostables", half: int) -> None:
        self._package = package
        self._ends: int | None = None
        self._waiting = self._armed = False
        self._inputs = [package.input(f"{half}{pin}", self.show) for pin in ("A_N", "B", "CLR_N")]
        self._outputs = package.output(f"{half}Q"), package.output(f"{half}Q_N")
        timing = package.node(f"{half}RC")
        resistor = package.bridged_by("resistor", timing, package.node("VCC"))
        capacitor = package.bridged_by("capacitor", timing, package.node(f"{half}C"))
        slow = package.simulation.corner is Corner.SLOW
        share = package.figures["longest" if slow else "shortest"]
        farads = capacitor.kind.figures["farads"] if capacitor else 0
        # With no resistor the capacitor never charges, and the pulse never ends.
        self._length = int(share * farads * (ohms(resistor.value) if resistor else 1e12) * SECOND)

    def show(self) -> None:
        package, (a, b, clear) = self._package, self._inputs
        now, was_armed = package.simulation.now, self._armed
        self._armed = not a.on and b.on and clear.on
        if not (clear.on and package.powered) or (self._ends or 0) <= now:
            self._ends = None
        if self._armed and not was_armed and package.powered and self._length:
            self._ends = now + self._length
        if self._ends and not self._waiting:
            self._waiting = True
            package.simulation.after(self._ends - now, self._time_up)
        package.put(self._outputs[0], self._ends is not None)
        package.put(self._outputs[1], self._ends is None)

    def _time_up(self) -> None:
        self._waiting = False
        self.show()


class Monostables(Logic):
    def build(self) -> None:
        self._halves = [_Monostable(self, half) for half in (1, 2)]

    def show(self) -> None:
        for half in self._halves:
            half.show()


class Supervisor(Logic):
    supplies = ("VDD",)

    def build(self) -> None:
        low, high = self.figures["falls_volts"], self.figures["rises_volts"]
        self._good = Sense(self.node("INA"), low, high, self.show)
        self._output = self.output("OUTA")
        self._starts = self._fails = 0

    def power_changed(self) -> None:
        # A real rail takes a while to fall, and all that while the output is pulled low.
        self._fails = self.simulation.now + _RAIL_FALLS * (not self.powered)
        self.simulation.after(_RAIL_FALLS, self.show)
        self._starts = self.simulation.now + int(self.figures["start_ns"])
        self.simulation.after(self.figures["start_ns"], self.show)

    def show(self) -> None:
        # Its output may be wrong while it starts, and the worse way to be wrong is to let go.
        if self.simulation.now < self._fails:
            self._output.set((0.0, self.ohms), self.delay)
            return
        starting = self.simulation.now < self._starts
        self.put(self._output, None if starting or self._good.on else 0, "VDD")


class V24(Logic):
    def build(self) -> None:
        figures, ground = self.figures, self.simulation.ground
        low, high = figures["line_falls_volts"], figures["line_rises_volts"]
        pumps = [(self.node(f"C{n}P"), self.node(f"C{n}N")) for n in (1, 2)]
        pumps += [(self.node(pin), ground) for pin in ("VP", "VN")]
        self._pumping = all(self.bridged_by("capacitor", *ends) for ends in pumps)
        self._receivers, self._drivers = [], []
        for n in (1, 2):
            line = self.node(f"RIN{n}")
            VoltageSource(line, (0.0, figures["line_ohms"]))
            self._receivers.append((Sense(line, low, high, self.show), self.output(f"ROUT{n}")))
            self._drivers.append((self.input(f"DIN{n}"), self.output(f"DOUT{n}")))

    def show(self) -> None:
        for space, output in self._receivers:
            self.put(output, not space.on)
        swing, delay = self.figures["line_volts"], self.figures["line_delay_ns"]
        for mark, output in self._drivers:
            drive = (-swing if mark.on else swing, _V24_DRIVER_OHMS)
            output.set(drive if self.powered and self._pumping else RELEASED, delay)
