"""An emulated Pico, made of rp2040py's RP2040. The version is pinned, for its internals are used.

rp2040py's own loop gives PIO one step for each instruction of the processor, and one for a whole
sleep. So the chip is driven from here. The processor runs a little ahead for as long as it touches
only memory, and PIO and the timers then live through those cycles, with every step that is due.
"""

import heapq
import itertools
from collections.abc import Callable
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.peripherals import ssi, xip_ctrl
from rp2040py.rp2040 import RP2040
from rp2040py.simulator import Simulator

from sparecard.chip import peripherals
from sparecard.chip.processor import LEAD, Processor
from sparecard.chip.scan_skipper import ScanSkipper
from sparecard.chip.usb_bus import UsbHost
from sparecard.sim.clock import Action, Clock
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon

CYCLE = 8  # ns, at the 125 MHz that MicroPython starts with
_VBUS_SENSE = 24  # the Pico joins this GPIO to its USB socket's 5 V
_VSYS_SENSE = 3  # and this channel of the ADC to a third of its supply
_ADC_COUNTS_PER_VOLT = 4096 / 3.3
_WDSEL_PROC0, _WDSEL_PWM = 1 << 15, 1 << 14  # in PSM's register, and in RESETS'
_LEVELS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}


class _Quiet:
    """rp2040py logs each register that it does not model, and the runtime touches many."""

    def debug(self, *_: object) -> None:
        pass

    info = warning = error = debug


def bare_rp2040() -> Any:  # noqa: ANN401 (rp2040py's compiled classes have no types)
    """An RP2040 that does nothing until it is stepped."""
    mcu: Any = RP2040()
    mcu.logger = _Quiet()
    Simulator(rp2040=mcu)
    return mcu


class Pico:
    """It lags behind the clock, and catches up when asked to, or before an input changes."""

    def __init__(self, clock: Clock, flash: bytes, silicon: Silicon = DEFAULT_SILICON) -> None:
        self.flash = flash
        self.silicon = silicon
        self.usb_host = False  # whether a laptop is plugged in at the next reset
        self.first_tick = 0  # what its microsecond timer starts from, to bring the wrap nearer
        self.from_bootsel = False  # whether the next reset is the boot ROM's, after taking a UF2
        self.vsys_sense_volts = 4.7 / 3  # on GP29, from the next reset
        self.console = bytearray()  # what it has printed to that laptop
        self.restarts = 0  # by the watchdog
        self.busy = 0  # ns for which the processor has been awake
        self.on_reset: Action = lambda: None
        self._clock = clock
        self._mcu: Any = None
        self._origin = 0
        self._inputs: dict[int, int] = {}
        self._watchers: dict[int, Callable[[int | None], None]] = {}
        self._calls: list[tuple[int, int, Action]] = []
        self._order = itertools.count()
        self._running = False
        self._frozen = False
        self._bitten = False
        self._owed = 0  # cycles of the processor that the rest of the chip has yet to live through

    @property
    def now(self) -> int:
        return self._origin + int(self._mcu.clock.nanos)

    @property
    def cache_misses(self) -> int:
        """Since its last reset."""
        return self._processor.misses

    def power(self, on: bool) -> None:
        self.flash = self.read_flash()
        self._mcu = None
        self._calls.clear()
        if on:
            self._boot()
        self.on_reset()

    def read_flash(self) -> bytes:
        """What it would hold if the power failed now."""
        return self.flash if self._mcu is None else bytes(self._mcu.flash[: len(self.flash)])

    def level(self, gpio: int) -> int | None:
        """What the Pico drives on a pin, if anything."""
        return None if self._mcu is None else _LEVELS.get(self._mcu.gpio[gpio].value)

    def watch(self, gpio: int, watcher: Callable[[int | None], None]) -> None:
        """Call back with each new `level`. The clock then shows the chip's own time."""
        self._watchers[gpio] = watcher

    def drive(self, gpio: int, level: int, timed: bool = True) -> None:
        """Put a level on a pin: at the clock's time, or if not `timed` at the chip's own."""
        if self._inputs.get(gpio) != level:
            if timed:
                self.run_to(self._clock.now)
            self._inputs[gpio] = level
            if self._mcu is not None:
                self._mcu.gpio[gpio].set_input_value(level)

    def release(self, gpio: int) -> None:
        """Leave a pin to the Pico's own resistors."""
        if self._inputs.pop(gpio, None) is not None and self._mcu is not None:
            self._mcu.gpio[gpio].release_input()

    def at(self, when: int, action: Action) -> None:
        """Call back when the chip's own time gets there."""
        heapq.heappush(self._calls, (when, next(self._order), action))

    def freeze(self, frozen: bool) -> None:
        """Stall the processor, as a hang would. PIO and the watchdog run on."""
        self._frozen = frozen

    def type(self, data: bytes) -> None:
        """Send bytes from the laptop."""
        self.laptop.type(data)

    def plug(self, plugged: bool) -> None:
        """Plug the laptop in, which resets the USB bus, or pull its lead out."""
        self.run_to(self._clock.now)
        self.usb_host = plugged
        self.drive(_VBUS_SENSE, plugged)
        if self._mcu is not None:
            (self.laptop.plug if plugged else self.laptop.unplug)()

    def mark_scan(self, clock_gpio: int, registers: object) -> None:
        """See `ScanSkipper`, for this and the next."""
        if self._mcu is not None:
            self._skipper.mark(clock_gpio, registers)

    def disturb_scan(self) -> None:
        if self._mcu is not None:
            now = self._clock.now
            self._skipper.disturb()
            self._clock.now = now

    def run_to(self, when: int) -> None:
        if self._running or not self._keeps_time():
            return
        clock, calls = self._clock, self._calls
        resume, self._running = clock.now, True
        try:
            while True:
                now = self.now
                while calls and calls[0][0] <= now:
                    clock.now = now
                    heapq.heappop(calls)[2]()
                if self._bitten:
                    clock.now = now
                    self._restart()
                if now >= when:
                    break
                self._advance(when)
        finally:
            clock.now, self._running = resume, False

    def _keeps_time(self) -> bool:
        return self._mcu is not None

    def _advance(self, when: int) -> None:
        """Run until `when`, a call falls due, or the watchdog bites.

        This loop is most of the cost of a chip, and a comparison is quicker than `min`.
        """
        mcu, calls, system, run = self._mcu, self._calls, self.system_clock, self._processor.run
        core, clock, (pio0, pio1) = mcu.core, mcu.clock, mcu.pio
        while not self._bitten:
            end = calls[0][0] if calls and calls[0][0] < when else when
            span = end - self._origin - clock.nanos
            if span <= 0:
                return
            due = min(pio0.next_due_fp - pio0.cycle_fp, pio1.next_due_fp - pio1.cycle_fp)
            cycles = (due + 255) >> 8
            if clock.has_scheduled_alarm and (alarm := clock.nanos_to_next_alarm) < span:
                span = alarm
            cycle = system.cycle
            left = -int(-span // cycle)
            if not (self._owed or core.waiting or self._frozen):
                self._owed = run(max(min(left, cycles if cycles > LEAD else LEAD), 1))
                continue
            if left < cycles:
                cycles = left
            if cycles < 1:
                cycles = 1
            if owed := self._owed:
                if owed < cycles:
                    cycles = owed
                self._owed = owed - cycles
                self.busy += int(cycles * cycle)
            clock.tick(cycles * cycle)
            pio0.advance(cycles)
            pio1.advance(cycles)

    def _boot(self) -> None:
        mcu = self._mcu = bare_rp2040()
        self._origin = self._clock.now
        self._frozen = self._bitten = False
        self._owed = 0
        mcu.load_bootrom(BOOTROM_B1)
        mcu.flash[: len(self.flash)] = self.flash
        mcu.core.pc = FLASH_START_ADDRESS
        self._processor = Processor(mcu, self.silicon.flash_cache)
        self._skipper = ScanSkipper(mcu)
        self.system_clock = peripherals.SystemClock(mcu, self._processor.set_cycle)
        self.laptop = UsbHost(mcu, self.console, self.usb_host)
        peripherals.set_stepping(mcu, self.silicon.stepping)
        peripherals.correct_pio(mcu, self.disturb_scan)
        peripherals.count_cache_hits(mcu, self._processor)
        mcu.adc.channel_values[_VSYS_SENSE] = int(self.vsys_sense_volts * _ADC_COUNTS_PER_VOLT)
        peripherals.after_write(mcu.ssi, self._ssi_written)
        peripherals.after_write(mcu.xip_ctrl, self._cache_written)
        mcu.timer._epoch_nanos = -1000.0 * self.first_tick
        mcu.on_break = lambda _: self.freeze(True)  # a panic: silicon would lock up
        mcu.watchdog.on_watchdog_trigger = self._bite
        mcu.watchdog._reason, self.from_bootsel = int(self.from_bootsel), False
        self._inputs[_VBUS_SENSE] = self.usb_host
        for gpio, level in self._inputs.items():
            mcu.gpio[gpio].set_input_value(level)
        for gpio in self._watchers:
            mcu.gpio[gpio].add_listener(self._listener(gpio))

    def _ssi_written(self, offset: int, value: int) -> None:
        if offset == ssi.SSI_BAUDR:
            self._processor.set_flash_divider(value)

    def _cache_written(self, offset: int, _: int) -> None:
        if offset == xip_ctrl.FLUSH:
            self._processor.flush_cache()

    def _listener(self, gpio: int) -> Callable[..., None]:
        clock, own_clock, origin = self._clock, self._mcu.clock, self._origin
        watcher = self._watchers[gpio]

        def listener(state: GPIOPinState, _: GPIOPinState) -> None:
            clock.now = origin + int(own_clock.nanos)
            watcher(_LEVELS.get(state))

        return listener

    def _bite(self) -> None:
        """The watchdog resets what it has been told to, which is usually the whole chip."""
        if self._mcu.psm.wdsel & _WDSEL_PROC0:
            self._bitten = True
        elif self._mcu.resets.wdsel & _WDSEL_PWM:
            self._mcu.pwm.reset()

    def _restart(self) -> None:
        # A new RP2040 is a surer reset than rp2040py's own, which leaves the watchdog running.
        old, self.flash = self._mcu.watchdog, self.read_flash()
        self.restarts += 1
        self._boot()
        self._mcu.watchdog._reason, self._mcu.watchdog.scratch_data = old._reason, old.scratch_data
        self.on_reset()
