"""Models of the integrated circuits.

Each is a `Logic`. Its `build` makes its pins, its `show` brings its outputs up to date, and `put`
drives one of them, or with None lets it go. An input is a `Sense`, whose `on` means that the pin is
high. A name that ends in `_n` is a pin that is active low, so it is at rest while it is `on`.
"""

from functools import partial

from sparecard.circuit.network import RELEASED, Sense, VoltageSource
from sparecard.circuit.part import Logic
from sparecard.circuit.simulation import Corner, OutputDriver
from sparecard.hardware.catalogue import ohms
from sparecard.sim.clock import SECOND, US

_RAIL_FALL_TIME = 200 * US  # 10 µF, at 100 mA, from a supervisor's threshold to its least supply
_OCTAL_PINS = range(1, 9)  # the numbers in the names of an octal part's pins
_HALVES = (1, 2)  # and in those of a dual part's
_STAGES = "ABCDEFGH"  # of a shift register, from its serial input
_COUNTER_BITS = 12
_MISSING_RESISTOR_OHMS = 1e12
_V24_DRIVER_OHMS = 300.0

# What an input calls if it is only read at a clock's edge. `bool()` does nothing, and costs less
# than a Python function at each edge of the data.
_DO_NOTHING = bool


class LogicGates(Logic):
    """A package of AND or NAND gates. An inverter is a NAND gate with one input."""

    def build(self) -> None:
        kind = self.footing.component.kind
        self._inverts = kind.model == "nand"
        self._gates: list[tuple[list[Sense], OutputDriver]] = []
        for number, output in enumerate(kind.outputs.split()):
            # The pins of a gate all begin with one digit, as 1A, 1B and 1Y do.
            pins = [pin for pin in kind.pin_names() if pin[0] == output[0] and pin != output]
            inputs = [self.input(pin, partial(self._show_gate, number)) for pin in pins]
            self._gates.append((inputs, self.output(output)))

    def show(self) -> None:
        for number in range(len(self._gates)):
            self._show_gate(number)

    def _show_gate(self, number: int) -> None:
        inputs, output = self._gates[number]
        all_high = all(sense.on for sense in inputs)
        self.put(output, all_high != self._inverts)


class Buffer(Logic):
    """An octal buffer like the '541, which drives only while both its enables are low."""

    def build(self) -> None:
        self._enable1_n = self.input("OE1_N")
        self._enable2_n = self.input("OE2_N")
        self._lines: list[tuple[Sense, OutputDriver]] = []
        for line, number in enumerate(_OCTAL_PINS):
            sense = self.input(f"A{number}", partial(self._show_line, line))
            self._lines.append((sense, self.output(f"Y{number}")))

    def show(self) -> None:
        for line in range(len(self._lines)):
            self._show_line(line)

    def _show_line(self, line: int) -> None:
        sense, output = self._lines[line]
        is_disabled = self._enable1_n.on or self._enable2_n.on
        self.put(output, None if is_disabled else sense.on)


class Transceiver(Logic):
    """An octal transceiver like the '8T245, with a supply for side A and one for side B."""

    supplies = ("VCCA", "VCCB")

    def build(self) -> None:
        self._enable_n = self.input("OE_N")
        self._a_to_b = self.input("DIR")
        self._lines: list[tuple[Sense, OutputDriver, Sense, OutputDriver]] = []
        for line, number in enumerate(_OCTAL_PINS):
            changed = partial(self._show_line, line)
            a_in = self.input(f"A{number}", changed, by="VCCA")
            a_out = self.output(f"A{number}")
            b_in = self.input(f"B{number}", changed, by="VCCB")
            b_out = self.output(f"B{number}")
            self._lines.append((a_in, a_out, b_in, b_out))

    def show(self) -> None:
        for line in range(len(self._lines)):
            self._show_line(line)

    def _show_line(self, line: int) -> None:
        a_in, a_out, b_in, b_out = self._lines[line]
        is_enabled = not self._enable_n.on
        drives_a = is_enabled and not self._a_to_b.on
        drives_b = is_enabled and self._a_to_b.on
        self.put(a_out, b_in.on if drives_a else None, "VCCA")
        self.put(b_out, a_in.on if drives_b else None, "VCCB")


class Register(Logic):
    """An 8-bit shift register, which powers up holding anything."""

    bits = 0  # in its stages, with A lowest
    latched = 0  # in its output latches, if it has any

    def power_changed(self) -> None:
        self.bits = self.footing.chance.getrandbits(8)
        self.latched = self.footing.chance.getrandbits(8)


class InputRegister(Register):
    """A parallel-in shift register like the '165, which follows its inputs while LOAD_N is low."""

    def build(self) -> None:
        self._parallel = 0  # the levels on its eight inputs
        self._stage_inputs = [self.input(pin, self._input_changed) for pin in _STAGES]
        self._load_n = self.input("LOAD_N")
        self._clock = self.input("CLK", self._clocked)
        self._inhibit = self.input("INHIBIT", _DO_NOTHING)
        self._serial_in = self.input("SER", _DO_NOTHING)
        self._serial_out = self.output("QH")
        self._serial_out_n = self.output("QH_N")

    def show(self) -> None:
        if not self._load_n.on:
            self.bits = self._parallel
        last_stage = self.bits >> 7
        self.put(self._serial_out, last_stage)
        if "QH_N" in self.footing.component.pins:  # a pin that is on no net is not worth an event
            self.put(self._serial_out_n, last_stage ^ 1)

    def _input_changed(self) -> None:
        self.simulation.before_scan_changes()
        self._parallel = sum(sense.on << bit for bit, sense in enumerate(self._stage_inputs))
        self.show()

    def _clocked(self) -> None:
        if self._clock.on and self._load_n.on and not self._inhibit.on:
            self.bits = ((self.bits << 1) | self._serial_in.on) & 0xFF
            self.show()


class OutputRegister(Register):
    """A serial-in shift register like the '595, with latched outputs that can let go."""

    def build(self) -> None:
        self._enable_n = self.input("OE_N")
        self._clear_n = self.input("CLEAR_N")
        self._clock = self.input("CLK", self._clocked)
        self._latch = self.input("LATCH", self._latch_changed)
        self._serial_in = self.input("SER", _DO_NOTHING)
        self._outputs = [self.output(f"Q{stage}") for stage in _STAGES]
        self._serial_out = self.output("SER_OUT")

    def show(self) -> None:
        if not self._clear_n.on:
            self.bits = 0
        self.put(self._serial_out, self.bits >> 7)
        for bit, output in enumerate(self._outputs):
            self.put(output, None if self._enable_n.on else (self.latched >> bit) & 1)

    def _clocked(self) -> None:
        if self._clock.on and self._clear_n.on:
            self.bits = ((self.bits << 1) | self._serial_in.on) & 0xFF
            self.put(self._serial_out, self.bits >> 7)

    def _latch_changed(self) -> None:
        if self._latch.on and self.latched != self.bits:
            self.latched = self.bits
            self.show()


class _FlipFlop:
    """One D flip-flop of a package, with an asynchronous preset and clear."""

    def __init__(self, package: "FlipFlops", half: int) -> None:
        self.is_set = False
        self._package = package
        self._preset_n = package.input(f"{half}PRE_N", self.show)
        self._clear_n = package.input(f"{half}CLR_N", self.show)
        self._data = package.input(f"{half}D", _DO_NOTHING)
        self._clock = package.input(f"{half}CLK", self._clocked)
        self._q = package.output(f"{half}Q")
        self._q_n = package.output(f"{half}Q_N")

    def show(self) -> None:
        """Obey preset or clear, and drive the outputs. With both at once, both outputs are high."""
        is_preset = not self._preset_n.on
        is_cleared = not self._clear_n.on
        if is_preset != is_cleared:
            self.is_set = is_preset
        self._package.put(self._q, self.is_set or is_preset)
        self._package.put(self._q_n, not self.is_set or is_cleared)

    def _clocked(self) -> None:
        if self._clock.on and self.is_set != self._data.on:
            self.is_set = self._data.on
            self.show()


class FlipFlops(Logic):
    """Two D flip-flops like the '74's, each of which powers up either way."""

    def build(self) -> None:
        self._halves = [_FlipFlop(self, half) for half in _HALVES]

    def power_changed(self) -> None:
        for half in self._halves:
            half.is_set = bool(self.footing.chance.getrandbits(1))

    def show(self) -> None:
        for half in self._halves:
            half.show()


class Counter(Logic):
    """A ripple counter like the '4040, which counts falling edges and powers up at any count."""

    def build(self) -> None:
        self._count = 0  # only its lowest _COUNTER_BITS reach the pins
        self._clock_n = self.input("CLK_N", self._clocked)
        self._reset = self.input("RESET")
        self._outputs = [self.output(f"Q{bit}") for bit in range(_COUNTER_BITS)]

    def power_changed(self) -> None:
        self._count = self.footing.chance.getrandbits(_COUNTER_BITS)

    def show(self) -> None:
        if self._reset.on:
            self._count = 0
        for bit, output in enumerate(self._outputs):
            ripple_delay = 0 if self._reset.on else bit * self.figures["stage_ns"]
            self.put(output, (self._count >> bit) & 1, delay=self.delay + ripple_delay)

    def _clocked(self) -> None:
        if not self._clock_n.on:
            self._count += 1
            self.show()


class _Monostable:
    """One retriggerable monostable of a package.

    Its pulse starts, or starts again, at the moment that A_N is low with B and CLR_N high.
    """

    def __init__(self, package: "Monostables", half: int) -> None:
        self._package = package
        self._pulse_ends_at: int | None = None  # None while there is no pulse
        self._has_timer = False  # a call of `_time_up` is on its way
        self._is_triggered = False  # its inputs are as they must be to start a pulse
        self._a_n = package.input(f"{half}A_N", self.show)
        self._b = package.input(f"{half}B", self.show)
        self._clear_n = package.input(f"{half}CLR_N", self.show)
        self._q = package.output(f"{half}Q")
        self._q_n = package.output(f"{half}Q_N")
        self._pulse_length = self._find_pulse_length(half)

    def _find_pulse_length(self, half: int) -> int:
        """Return the pulse's length in ns, from the resistor and the capacitor on the timing pins.

        With no capacitor it is 0. With no resistor the capacitor never charges, so it is endless.
        """
        package = self._package
        timing = package.node(f"{half}RC")
        resistor = package.bridged_by("resistor", timing, package.node("VCC"))
        capacitor = package.bridged_by("capacitor", timing, package.node(f"{half}C"))
        resistance = ohms(resistor.value) if resistor else _MISSING_RESISTOR_OHMS
        farads = capacitor.kind.figures["farads"] if capacitor else 0
        is_slow = package.simulation.corner is Corner.SLOW
        share_of_rc = package.figures["longest" if is_slow else "shortest"]
        return int(share_of_rc * farads * resistance * SECOND)

    def show(self) -> None:
        """End or start the pulse, as the inputs and the time require, and drive the outputs."""
        package = self._package
        now = package.simulation.now
        was_triggered = self._is_triggered
        self._is_triggered = not self._a_n.on and self._b.on and self._clear_n.on

        has_run_out = self._pulse_ends_at is not None and self._pulse_ends_at <= now
        if has_run_out or not self._clear_n.on or not package.powered:
            self._pulse_ends_at = None
        is_new_trigger = self._is_triggered and not was_triggered
        if is_new_trigger and package.powered and self._pulse_length:
            self._pulse_ends_at = now + self._pulse_length
        # One timer serves however often it is retriggered. If that is early, it sets another.
        if self._pulse_ends_at is not None and not self._has_timer:
            self._has_timer = True
            package.simulation.after(self._pulse_ends_at - now, self._time_up)
        package.put(self._q, self._pulse_ends_at is not None)
        package.put(self._q_n, self._pulse_ends_at is None)

    def _time_up(self) -> None:
        self._has_timer = False
        self.show()


class Monostables(Logic):
    """Two retriggerable monostables like the '123's."""

    def build(self) -> None:
        self._halves = [_Monostable(self, half) for half in _HALVES]

    def show(self) -> None:
        for half in self._halves:
            half.show()


class Supervisor(Logic):
    """A voltage supervisor like the TPS3700, whose open drain pulls low while INA is too low."""

    supplies = ("VDD",)

    def build(self) -> None:
        low = self.figures["falls_volts"]
        high = self.figures["rises_volts"]
        self._voltage_good = Sense(self.node("INA"), low, high, self.show)
        self._output = self.output("OUTA")
        self._starting_until = 0  # ns
        self._pulls_low_until = 0  # ns, once its own supply has gone

    def power_changed(self) -> None:
        now = self.simulation.now
        # A real rail takes a while to fall, and all that while the output is pulled low.
        self._pulls_low_until = now if self.powered else now + _RAIL_FALL_TIME
        self.simulation.after(_RAIL_FALL_TIME, self.show)
        self._starting_until = now + int(self.figures["start_ns"])
        self.simulation.after(self.figures["start_ns"], self.show)

    def show(self) -> None:
        if self.simulation.now < self._pulls_low_until:
            self._output.set((0.0, self.ohms), self.delay)
            return
        # Its output may be wrong while it starts, and the worse way to be wrong is to let go.
        is_starting = self.simulation.now < self._starting_until
        lets_go = is_starting or self._voltage_good.on
        self.put(self._output, None if lets_go else 0, "VDD")


class V24(Logic):
    """Two V24 drivers and two receivers like the MAX3232's. A mark is logic high, line negative."""

    def build(self) -> None:
        figures = self.figures
        low = figures["line_falls_volts"]
        high = figures["line_rises_volts"]
        self._has_charge_pump = self._has_pump_capacitors()  # without it, nothing drives the line
        self._receivers: list[tuple[Sense, OutputDriver]] = []
        self._drivers: list[tuple[Sense, OutputDriver]] = []
        for n in _HALVES:
            line = self.node(f"RIN{n}")
            VoltageSource(line, (0.0, figures["line_ohms"]))
            self._receivers.append((Sense(line, low, high, self.show), self.output(f"ROUT{n}")))
            self._drivers.append((self.input(f"DIN{n}"), self.output(f"DOUT{n}")))

    def _has_pump_capacitors(self) -> bool:
        """Say whether all four of the charge pump's capacitors are fitted."""
        places = [(self.node(f"C{n}P"), self.node(f"C{n}N")) for n in (1, 2)]
        places += [(self.node(pin), self.simulation.ground) for pin in ("VP", "VN")]
        return all(self.bridged_by("capacitor", *ends) for ends in places)

    def show(self) -> None:
        for space, output in self._receivers:
            self.put(output, not space.on)
        swing = self.figures["line_volts"]
        delay = self.figures["line_delay_ns"]
        for mark, output in self._drivers:
            if self.powered and self._has_charge_pump:
                volts = -swing if mark.on else swing
                output.set((volts, _V24_DRIVER_OHMS), delay)
            else:
                output.set(RELEASED, delay)
