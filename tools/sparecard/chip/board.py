"""An emulated Pico on a board's own netlist."""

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

_VOLTS = 3.3
_REGULATOR_STARTS = 1 * MS
_HOLD_UP = 4 * MS  # of the Pico's own capacitors, once VSYS has gone
_USB_DIODE_VOLTS = 0.3


class SeatedPico(Pico):
    """It keeps its board's time as well, so that goes on while it is in reset or has stopped."""

    def __init__(self, clock: Clock, flash: bytes, silicon: Silicon) -> None:
        super().__init__(clock, flash, silicon)
        self.on_pad: Callable[[int, GPIOPinState], None] = lambda *_: None
        self.catching_up: Callable[[Action], object] = lambda action: action()
        self._idle_at: int | None = clock.now  # its time, while its crystal does not give that
        self._watchers = dict.fromkeys(PICO_GPIO, lambda _: None)  # `on_pad` serves them all

    @property
    def now(self) -> int:
        return super().now if self._idle_at is None else self._idle_at

    @property
    def in_reset(self) -> bool:
        return self._mcu is None

    @property
    def is_running(self) -> bool:
        return self._idle_at is None

    def hold(self, in_reset: bool) -> None:
        """As its RUN pin does. Call it only from `at`."""
        if in_reset != self.in_reset:
            self.disturb_scan()
            self.flash, self._idle_at, self._mcu = self.read_flash(), self.now, None
            if not in_reset:
                self._boot()
            self.on_reset()

    def stop_clock(self) -> None:
        """Its crystal fails. Every pin stays as it is, and its own watchdog stops too."""
        self.run_to(self._clock.now)
        self.disturb_scan()
        self._idle_at = self.now

    def disturb_scan(self) -> None:
        if self._idle_at is None:
            self.catching_up(super().disturb_scan)

    def _keeps_time(self) -> bool:
        return True

    def _advance(self, when: int) -> None:
        if self._idle_at is None:
            super()._advance(when)
        else:
            self._idle_at = min(when, self._calls[0][0]) if self._calls else when

    def _boot(self) -> None:
        self._idle_at = None
        super()._boot()

    def _listener(self, gpio: int) -> Callable[..., None]:
        clock, own_clock, origin = self._clock, self._mcu.clock, self._origin

        def listener(state: GPIOPinState, _: GPIOPinState) -> None:
            clock.now = origin + int(own_clock.nanos)
            self.on_pad(gpio, state)

        return listener


class _PicoModel(Part):
    """Its pads, its regulator and its RUN pin."""

    def __init__(self, pico: SeatedPico, clock: Clock, footing: Footing) -> None:
        self._pico, self._clock = pico, clock
        self._fed = self._regulating = False
        self._since = 0
        self.after_edge: dict[int, Callable[[GPIOPinState], None]] = {}
        super().__init__(footing)

    def build(self) -> None:
        simulation, figures = self.simulation, self.figures
        low, high = (share * _VOLTS for share in thresholds(figures, simulation.corner))
        self._drives: dict[GPIOPinState, Drive] = {
            GPIOPinState.LOW: (0.0, figures["ohms"]),
            GPIOPinState.HIGH: (_VOLTS, figures["ohms"]),
            GPIOPinState.INPUT_PULL_UP: (_VOLTS, figures["pull_ohms"]),
            GPIOPinState.INPUT_PULL_DOWN: (0.0, figures["pull_ohms"]),
        }
        self._pads: dict[int, VoltageSource] = {}
        self._senses: dict[int, Sense] = {}
        for gpio in sorted(PICO_GPIO):
            node = self.node(f"GP{gpio}")
            self._pads[gpio] = VoltageSource(node)
            self._senses[gpio] = Sense(node, low, high, partial(self._heard, gpio))
        Branch(self.node("RUN"), self.node("3V3"), figures["pull_ohms"])
        self._run = Sense(self.node("RUN"), low, high, partial(simulation.after, 1, self._hold))
        Branch(self.node("VBUS"), self.node("VSYS"), 1.0, _USB_DIODE_VOLTS)
        for pin in ("VBUS", "VSYS", "3V3"):
            simulation.make_rail(self.node(pin), loaded=True)
        simulation.on_supply.append(self._supply_moved)
        self._pico.on_pad = self._pad_changed

    def _heard(self, gpio: int) -> None:
        self._pico.drive(gpio, self._senses[gpio].on, timed=False)

    def _pad_changed(self, gpio: int, state: GPIOPinState) -> None:
        simulation = self.simulation
        if self._clock.now > simulation.now:
            simulation.now = self._clock.now
        simulation.drive(self._pads[gpio], self._drives.get(state, RELEASED))
        simulation.hurry()
        if gpio in self.after_edge:
            self.after_edge[gpio](state)

    def reset_pads(self) -> None:
        drive = self._drives[GPIOPinState.INPUT_PULL_DOWN] if self._regulating else RELEASED
        for gpio, pad in self._pads.items():
            self.simulation.drive(pad, drive)
            self._heard(gpio)

    def _supply_moved(self) -> None:
        fed = (self.node("VSYS").rail_volts or 0) >= self.figures["least_volts"]
        fed &= self.node("GND") is self.simulation.ground
        if fed != self._fed:
            self._fed, self._since = fed, self._since + 1
            delay = _REGULATOR_STARTS if fed else _HOLD_UP
            self.simulation.after(delay, partial(self._regulate, self._since))

    def _regulate(self, since: int) -> None:
        if since == self._since and self._regulating != self._fed:
            self._regulating = self._fed
            self._hold()
            self.reset_pads()
            self.simulation.supply(self.node("3V3"), _VOLTS if self._fed else None)

    def _hold(self) -> None:
        self._pico.hold(not (self._regulating and self._run.on))


class CircuitBoard:
    """Add its terminals, and then call `start`. Work them only inside `touched`."""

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
        """A netlist with no Pico in it is a board whose Pico is unseated."""
        self.pico, self._clock = pico, clock
        self.simulation = simulation = CircuitSimulation(pico.at, corner)
        model = partial(_PicoModel, pico, clock)
        self.assembly = Assembly(simulation, netlist, links, supplies.values(), chance, model)
        self.lamp = self.assembly.lamp
        self._supplies = {name: self.assembly.node(pin) for name, pin in supplies.items()}
        self._registers = self.assembly.of_kind(Register)
        self._pins = load_board(netlist.name).pins
        self.on_reset: Action = lambda: None
        self._seated = self.assembly.of_kind(_PicoModel)
        for seated in self._seated:
            self._supplies["USB"] = seated.node("VBUS")
            seated.after_edge[self._pins["SHIFT_STROBE"].gpio] = self._strobed
        simulation.before_scan_changes = pico.disturb_scan
        pico.catching_up, pico.on_reset = self._without_delays, self._was_reset
        clock.followers.append(pico)

    def terminal(
        self,
        pin: Pin,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
        farads: float = 0.0,
    ) -> ExternalLoad:
        return ExternalLoad(self.simulation, self.assembly.node(pin), load, thresholds, farads)

    def start(self) -> None:
        self.simulation.now = self._clock.now
        self.simulation.start()

    @contextmanager
    def touched(self) -> Iterator[None]:
        """Brings it up to the clock's time."""
        self.pico.run_to(self._clock.now)
        self.simulation.now = max(self.simulation.now, self.pico.now)
        yield

    def supply(self, name: str, volts: float | None) -> None:
        if name in self._supplies:
            with self.touched():
                self.simulation.supply(self._supplies[name], volts)

    def plug_usb(self, plugged: bool) -> None:
        self.pico.plug(plugged)
        self.supply("USB", 5.0 if plugged else None)

    def switch(self, legend: str, closed: bool, pole: int = 0) -> None:
        """Fit a jumper, or work a pole of a switch."""
        if switches := self.assembly.by_legend(DilSwitch).get(legend):
            with self.touched():
                switches.poles[pole].set(closed)

    def _was_reset(self) -> None:
        self.on_reset()
        self.simulation.now = max(self.simulation.now, self.pico.now)
        for seated in self._seated:
            seated.reset_pads()

    def _strobed(self, state: GPIOPinState) -> None:
        if state is GPIOPinState.HIGH:
            held = [(register.bits, register.latched) for register in self._registers]
            self.pico.mark_scan(self._pins["SHIFT_CLOCK"].gpio, tuple(held))

    def _without_delays(self, action: Action) -> None:
        # The rest of a scan that was being skipped is stepped through in no time at all.
        with self.simulation.hurried():
            action()
