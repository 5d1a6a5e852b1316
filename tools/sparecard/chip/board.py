"""An emulated Pico on a board's own netlist.

The circuit has no queue of its own. Its events are put on the Pico's, with `Pico.at`, so that the
two stay in step edge by edge. Both run at the Pico's *own time*, which lags the site's clock.

    pad     the driver and the pull resistors of one GPIO
    scan    a pass through the board's shift registers. `scan_skipper` skips the idle ones.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from rp2040py.gpio_pin import GPIOPinState

from sparecard.chip.emulator import Pico
from sparecard.circuit.assembly import Assembly, ExternalLoad
from sparecard.circuit.discrete import DilSwitch
from sparecard.circuit.integrated import Register
from sparecard.circuit.network import RELEASED, Branch, Drive, Sense, VoltageSource
from sparecard.circuit.part import Footing, Part, thresholds
from sparecard.circuit.simulation import CircuitSimulation, Corner
from sparecard.hardware.boards import PICO_GPIO, load_board
from sparecard.hardware.netlist import Netlist, Pin
from sparecard.sim.clock import MS, Action, Clock
from sparecard.sim.silicon import Silicon

_REGULATOR_VOLTS = 3.3
_REGULATOR_START_TIME = 1 * MS
_HOLD_UP_TIME = 4 * MS  # of the Pico's own capacitors, once VSYS has gone
_USB_VOLTS = 5.0
_USB_DIODE_OHMS = 1.0  # the Pico's own diode, from VBUS to VSYS
_USB_DIODE_VOLTS = 0.3


class SeatedPico(Pico):
    """A Pico that keeps its board's time too, so its time passes even while it does not run.

    state       `in_reset`  `is_running`  is entered by
    in reset    True        False         being made, or `hold(True)`
    running     False       True          `hold(False)`, from reset
    stopped     False       False         `stop_clock`, from running
    """

    def __init__(self, clock: Clock, flash: bytes, silicon: Silicon) -> None:
        super().__init__(clock, flash, silicon)
        # This is given a GPIO and its new state, at each change of any pad.
        self.on_pad: Callable[[int, GPIOPinState], None] = lambda *_: None
        # This is given the job of waking a skipped scan, so the board can hurry its parts for it.
        self.catching_up: Callable[[Action], object] = lambda action: action()
        self._idle_time: int | None = clock.now  # its own time; None while the chip keeps that
        self._watchers = dict.fromkeys(PICO_GPIO, lambda _: None)  # `on_pad` serves them all

    @property
    def now(self) -> int:
        """The own time of the Pico and its board, in ns. It is valid in every state."""
        return super().now if self._idle_time is None else self._idle_time

    @property
    def in_reset(self) -> bool:
        return self._mcu is None

    @property
    def is_running(self) -> bool:
        return self._idle_time is None

    def hold(self, in_reset: bool) -> None:
        """Hold the Pico in reset or let it boot, as its RUN pin does. Call it only from `at`."""
        if in_reset == self.in_reset:
            return
        self.disturb_scan()
        self.flash = self.read_flash()
        self._idle_time = self.now
        self._mcu = None
        if not in_reset:
            self._boot()
        self.on_reset()

    def stop_clock(self) -> None:
        """Fail the Pico's crystal. Every pin stays as it is, and its own watchdog stops too."""
        self.run_to(self._clock.now)
        self.disturb_scan()
        self._idle_time = self.now

    def disturb_scan(self) -> None:
        if self._idle_time is None:
            self.catching_up(super().disturb_scan)

    def _keeps_time(self) -> bool:
        return True

    def _advance(self, when: int) -> None:
        """Run until `when` or the next call. If the chip is not running, go straight there."""
        if self._idle_time is None:
            super()._advance(when)
        elif self._calls:
            next_call_at, _, _ = self._calls[0]
            self._idle_time = min(when, next_call_at)
        else:
            self._idle_time = when

    def _boot(self) -> None:
        self._idle_time = None
        super()._boot()

    def _listener(self, gpio: int) -> Callable[..., None]:
        """Return what rp2040py calls at a pin's edges: it sets the clock, and tells `on_pad`."""
        clock = self._clock
        mcu_clock = self._mcu.clock
        origin = self._origin

        def listener(state: GPIOPinState, _: GPIOPinState) -> None:
            clock.now = origin + int(mcu_clock.nanos)
            self.on_pad(gpio, state)

        return listener


class _PicoModel(Part):
    """The Pico as a part of the circuit: its pads, its 3.3 V regulator and its RUN pin."""

    def __init__(self, pico: SeatedPico, clock: Clock, footing: Footing) -> None:
        self._pico = pico
        self._clock = clock
        self._fed = False  # VSYS is high enough for the regulator
        self._regulating = False  # the 3.3 V is up. This follows `_fed`, after a delay.
        self._supply_changes = 0  # of `_fed`, so that a delay that is overtaken can be ignored
        # For a GPIO, what to call once the circuit has been given its pad's new state.
        self.after_edge: dict[int, Callable[[GPIOPinState], None]] = {}
        super().__init__(footing)

    def build(self) -> None:
        simulation = self.simulation
        figures = self.figures
        low, high = (share * _REGULATOR_VOLTS for share in thresholds(figures, simulation.corner))
        self._drives: dict[GPIOPinState, Drive] = {
            GPIOPinState.LOW: (0.0, figures["ohms"]),
            GPIOPinState.HIGH: (_REGULATOR_VOLTS, figures["ohms"]),
            GPIOPinState.INPUT_PULL_UP: (_REGULATOR_VOLTS, figures["pull_ohms"]),
            GPIOPinState.INPUT_PULL_DOWN: (0.0, figures["pull_ohms"]),
        }
        self._pads: dict[int, VoltageSource] = {}
        self._senses: dict[int, Sense] = {}
        for gpio in sorted(PICO_GPIO):
            node = self.node(f"GP{gpio}")
            self._pads[gpio] = VoltageSource(node)
            self._senses[gpio] = Sense(node, low, high, partial(self._pass_input_on, gpio))

        Branch(self.node("RUN"), self.node("3V3"), figures["pull_ohms"])
        # RUN acts 1 ns later, as an event of its own, for a chip cannot be reset in mid-step.
        run_changed = partial(simulation.after, 1, self._update_reset)
        self._run = Sense(self.node("RUN"), low, high, run_changed)

        Branch(self.node("VBUS"), self.node("VSYS"), _USB_DIODE_OHMS, _USB_DIODE_VOLTS)
        for pin in ("VBUS", "VSYS", "3V3"):
            simulation.make_rail(self.node(pin), loaded=True)
        simulation.on_supply.append(self._supply_moved)
        self._pico.on_pad = self._pad_changed

    def _pass_input_on(self, gpio: int) -> None:
        """Give the chip the level that the circuit has on one of its pins."""
        self._pico.drive(gpio, self._senses[gpio].on, timed=False)

    def _pad_changed(self, gpio: int, state: GPIOPinState) -> None:
        """Give the circuit the new state of one of the chip's pads."""
        simulation = self.simulation
        if self._clock.now > simulation.now:
            simulation.now = self._clock.now
        simulation.drive(self._pads[gpio], self._drives.get(state, RELEASED))
        simulation.hurry()
        if gpio in self.after_edge:
            self.after_edge[gpio](state)

    def reset_pads(self) -> None:
        """Put every pad as it is in reset: pulled down, or floating if there is no 3.3 V."""
        drive = self._drives[GPIOPinState.INPUT_PULL_DOWN] if self._regulating else RELEASED
        for gpio, pad in self._pads.items():
            self.simulation.drive(pad, drive)
            self._pass_input_on(gpio)

    def _supply_moved(self) -> None:
        """Have the regulator start or stop after its delay, if VSYS has come or gone."""
        has_volts = (self.node("VSYS").rail_volts or 0) >= self.figures["least_volts"]
        is_grounded = self.node("GND") is self.simulation.ground
        fed = has_volts and is_grounded
        if fed != self._fed:
            self._fed = fed
            self._supply_changes += 1
            delay = _REGULATOR_START_TIME if fed else _HOLD_UP_TIME
            self.simulation.after(delay, partial(self._switch_regulator, self._supply_changes))

    def _switch_regulator(self, change_number: int) -> None:
        """Make the 3.3 V follow a change of VSYS. A change that has been overtaken is ignored."""
        if change_number == self._supply_changes and self._regulating != self._fed:
            self._regulating = self._fed
            self._update_reset()
            self.reset_pads()
            self.simulation.supply(self.node("3V3"), _REGULATOR_VOLTS if self._fed else None)

    def _update_reset(self) -> None:
        may_run = self._regulating and self._run.on
        self._pico.hold(in_reset=not may_run)


class CircuitBoard:
    """A board's simulated circuit, with a Pico in it.

    Add its terminals, and then call `start`. After that, drive them only inside `touched`.

    Each of `links` is pins that a wire joins. `supplies` names the pins that `supply` can feed.
    `chance` decides what the registers power up holding. A netlist with no Pico in it is a board
    whose Pico is unseated, and `pico` then only keeps its time.
    """

    def __init__(
        self,
        clock: Clock,
        netlist: Netlist,
        pico: SeatedPico,
        links: Iterable[Iterable[Pin]],
        supplies: Mapping[str, Pin],
        chance: random.Random,
        corner: Corner = Corner.SLOW,
    ) -> None:
        self.pico = pico
        self._clock = clock
        self.simulation = CircuitSimulation(pico.at, corner)
        make_pico_model = partial(_PicoModel, pico, clock)
        self.assembly = Assembly(
            self.simulation, netlist, links, supplies.values(), chance, make_pico_model
        )
        self.lamp = self.assembly.lamp  # gives an LED's wire, by its legend
        self.on_reset: Action = lambda: None  # called when the Pico enters or leaves reset
        self._supplies = {name: self.assembly.node(pin) for name, pin in supplies.items()}
        self._registers = self.assembly.of_kind(Register)
        self._pins = load_board(netlist.name).pins
        self._pico_models = self.assembly.of_kind(_PicoModel)  # one, or none if it is unseated
        for model in self._pico_models:
            self._supplies["USB"] = model.node("VBUS")
            model.after_edge[self._pins["SHIFT_STROBE"].gpio] = self._strobed
        self.simulation.before_scan_changes = pico.disturb_scan
        pico.catching_up = self._without_delays
        pico.on_reset = self._pico_was_reset
        clock.followers.append(pico)

    def terminal(
        self,
        pin: Pin,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
        farads: float = 0.0,
    ) -> ExternalLoad:
        """Put an `ExternalLoad` on one of the board's pins, and return it."""
        return ExternalLoad(self.simulation, self.assembly.node(pin), load, thresholds, farads)

    def start(self) -> None:
        """Start the circuit at the clock's time. No terminal can be added afterwards."""
        self.simulation.now = self._clock.now
        self.simulation.start()

    @contextmanager
    def touched(self) -> Iterator[None]:
        """Bring the board up to the clock's time, so that a change from outside is made then."""
        self.pico.run_to(self._clock.now)
        self.simulation.now = max(self.simulation.now, self.pico.now)
        yield

    def supply(self, name: str, volts: float | None) -> None:
        """Feed one of the supplies, or with None stop. One that the board lacks is ignored."""
        if name in self._supplies:
            with self.touched():
                self.simulation.supply(self._supplies[name], volts)

    def plug_usb(self, plugged: bool) -> None:
        """Plug a laptop in, with its 5 V, or unplug it."""
        self.pico.plug(plugged)
        self.supply("USB", _USB_VOLTS if plugged else None)

    def switch(self, legend: str, closed: bool, pole: int = 0) -> None:
        """Fit a jumper, or work a pole of a switch. One that the board lacks is ignored."""
        part = self.assembly.by_legend(DilSwitch).get(legend)
        if part:
            with self.touched():
                part.poles[pole].set(closed)

    def _pico_was_reset(self) -> None:
        self.on_reset()
        self.simulation.now = max(self.simulation.now, self.pico.now)
        for model in self._pico_models:
            model.reset_pads()

    def _strobed(self, state: GPIOPinState) -> None:
        """Tell the Pico what the registers hold at the end of each scan, so it can skip repeats."""
        if state is GPIOPinState.HIGH:
            contents = [(register.bits, register.latched) for register in self._registers]
            self.pico.mark_scan(self._pins["SHIFT_CLOCK"].gpio, tuple(contents))

    def _without_delays(self, action: Action) -> None:
        """Do an action with the parts' short delays left out.

        The rest of a scan that was being skipped is stepped through in no time at all.
        """
        with self.simulation.hurried():
            action()
