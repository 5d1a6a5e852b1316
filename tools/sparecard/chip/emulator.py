"""An emulated Pico, made of rp2040py's RP2040. The version is pinned, for its internals are used.

rp2040py's own loop gives PIO one step for each instruction of the processor, and one for a whole
sleep. So the chip is driven from here. The processor runs a little ahead for as long as it touches
only memory, and PIO and the timers then live through those cycles, with every step that is due.

    clock       the site's `Clock`, which every card shares. Times are its nanoseconds.
    own time    how far this chip has been run, which is usually a little behind the clock
    mcu         rp2040py's RP2040, whose own clock counts from its last reset
    laptop      the computer on the Pico's USB port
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

CYCLE = 8  # ns, at the 125 MHz that MicroPython starts with. It is kept for programs that use it.
_VBUS_SENSE = 24  # the Pico joins this GPIO to its USB socket's 5 V
_VSYS_SENSE = 3  # and this channel of the ADC to a third of its supply
_ADC_COUNTS_PER_VOLT = 4096 / 3.3
_WDSEL_PROC0 = 1 << 15  # in PSM's WDSEL: the watchdog resets the processor
_WDSEL_PWM = 1 << 14  # in RESETS' WDSEL: the watchdog resets the PWM block
_LEVELS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}  # in any other state, a pin is not driven


class _SilentLogger:
    """A logger that drops everything. rp2040py logs each register that it does not model."""

    def debug(self, *_: object) -> None:
        pass

    info = warning = error = debug


def bare_rp2040() -> Any:  # noqa: ANN401 (rp2040py's compiled classes have no types)
    """Return a new RP2040 of rp2040py's, which does nothing until it is stepped."""
    mcu: Any = RP2040()
    mcu.logger = _SilentLogger()
    Simulator(rp2040=mcu)
    return mcu


class Pico:
    """An emulated Pico, seen from its pins and its USB port. It begins with its power off.

    It lags behind the clock, and catches up in `run_to`, or before an input changes.
    """

    # These two are made afresh at each reset, and do not exist before the first.
    system_clock: peripherals.SystemClock
    laptop: UsbHost

    def __init__(self, clock: Clock, flash: bytes, silicon: Silicon = DEFAULT_SILICON) -> None:
        self.flash = flash  # what it boots from. While it runs, `read_flash` is up to date.
        self.silicon = silicon
        self.usb_host = False  # whether a laptop is plugged in at the next reset
        self.first_tick = 0  # what its microsecond timer starts from, to bring the wrap nearer
        self.from_bootsel = False  # whether the next reset is the boot ROM's, after taking a UF2
        self.vsys_sense_volts = 4.7 / 3  # on GP29, from the next reset
        self.console = bytearray()  # what it has printed to the laptop
        self.restarts = 0  # how many times the watchdog has reset it
        self.busy = 0  # ns for which the processor has been awake
        self.on_reset: Action = lambda: None  # called after each reset, and when the power goes
        self._clock = clock
        self._mcu: Any = None  # None while the power is off
        self._origin = 0  # the time of the last reset
        self._inputs: dict[int, int] = {}  # the level that is put on each GPIO from outside
        self._watchers: dict[int, Callable[[int | None], None]] = {}  # by GPIO
        self._calls: list[tuple[int, int, Action]] = []  # a heap of time, order and action
        self._order = itertools.count()  # keeps calls that are due together in order
        self._in_run_to = False  # for a callback may lead back into it
        self._frozen = False  # whether `freeze` has stalled the processor
        self._restart_due = False  # the watchdog has fired, and `run_to` has yet to act on that
        self._cycles_ahead = 0  # of the processor, which the rest of the chip has yet to run

    @property
    def now(self) -> int:
        """The chip's own time, in ns. It is valid only while the power is on."""
        return self._origin + int(self._mcu.clock.nanos)

    @property
    def cache_misses(self) -> int:
        """The misses in the flash cache since the last reset."""
        return self._processor.misses

    def power(self, on: bool) -> None:
        """Switch the Pico off, or boot it afresh. Either drops the calls that `at` has queued."""
        self.flash = self.read_flash()
        self._mcu = None
        self._calls.clear()
        if on:
            self._boot()
        self.on_reset()

    def read_flash(self) -> bytes:
        """Return what the flash would hold if the power failed now."""
        if self._mcu is None:
            return self.flash
        return bytes(self._mcu.flash[: len(self.flash)])

    def level(self, gpio: int) -> int | None:
        """Return the level that the Pico drives on a pin, or None if it does not drive it."""
        if self._mcu is None:
            return None
        return _LEVELS.get(self._mcu.gpio[gpio].value)

    def watch(self, gpio: int, watcher: Callable[[int | None], None]) -> None:
        """Call `watcher` with each new `level` of a pin, from the next reset on.

        A pin has one watcher. During the call, the clock shows the chip's own time.
        """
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
        was_driven = self._inputs.pop(gpio, None) is not None
        if was_driven and self._mcu is not None:
            self._mcu.gpio[gpio].release_input()

    def at(self, when: int, action: Action) -> None:
        """Call `action` when the chip's own time reaches `when`."""
        heapq.heappush(self._calls, (when, next(self._order), action))

    def freeze(self, frozen: bool) -> None:
        """Stall the processor, as a hang would, or let it go on. PIO and the watchdog run on."""
        self._frozen = frozen

    def type(self, data: bytes) -> None:
        """Send bytes from the laptop."""
        self.laptop.type(data)

    def plug(self, plugged: bool) -> None:
        """Plug the laptop in, which resets the USB bus, or pull its lead out."""
        self.run_to(self._clock.now)
        self.usb_host = plugged
        self.drive(_VBUS_SENSE, plugged)
        if self._mcu is None:
            return
        if plugged:
            self.laptop.plug()
        else:
            self.laptop.unplug()

    def mark_scan(self, clock_gpio: int, registers: object) -> None:
        """Note the end of a pass of the shift registers, so that idle passes can be skipped.

        `ScanSkipper.mark` explains the arguments.
        """
        if self._mcu is not None:
            self._skipper.mark(clock_gpio, registers)

    def disturb_scan(self) -> None:
        """Stop skipping passes of the shift registers. Call it before any of their inputs moves."""
        if self._mcu is not None:
            now = self._clock.now
            self._skipper.disturb()  # its edges set the clock to the chip's own time
            self._clock.now = now

    def run_to(self, when: int) -> None:
        """Run the chip until its own time is `when`, making each call of `at` as it falls due.

        It leaves the clock as it found it. Called from one of its own callbacks, it does nothing.
        """
        if self._in_run_to or not self._keeps_time():
            return
        clock = self._clock
        calls = self._calls
        clock_was = clock.now
        self._in_run_to = True
        try:
            while True:
                now = self.now
                while calls and calls[0][0] <= now:
                    clock.now = now
                    _, _, action = heapq.heappop(calls)
                    action()
                if self._restart_due:
                    clock.now = now
                    self._restart()
                if now >= when:
                    break
                self._advance(when)
        finally:
            clock.now = clock_was
            self._in_run_to = False

    def _keeps_time(self) -> bool:
        """Say whether the chip's own time is passing, so that `run_to` has anything to do."""
        return self._mcu is not None

    def _advance(self, when: int) -> None:
        """Run until `when`, a call falls due, or the watchdog fires.

        Each turn either lets the processor run ahead, or moves PIO and the timers on to the next
        thing that can happen. This loop is most of the cost of a chip, so it is in one piece, and
        mostly uses a comparison where `min` would be slower.
        """
        mcu = self._mcu
        calls = self._calls
        system_clock = self.system_clock
        run_processor = self._processor.run
        core = mcu.core
        mcu_clock = mcu.clock
        pio0, pio1 = mcu.pio
        while not self._restart_due:
            end = calls[0][0] if calls and calls[0][0] < when else when
            span_ns = end - self._origin - mcu_clock.nanos
            if span_ns <= 0:
                return
            # PIO's times are in 256ths of a cycle. Both counts of cycles are rounded up.
            pio_due_in = min(pio0.next_due_fp - pio0.cycle_fp, pio1.next_due_fp - pio1.cycle_fp)
            cycles = (pio_due_in + 255) >> 8
            if mcu_clock.has_scheduled_alarm:
                alarm_in_ns = mcu_clock.nanos_to_next_alarm
                if alarm_in_ns < span_ns:
                    span_ns = alarm_in_ns
            cycle_ns = system_clock.cycle
            span_cycles = -int(-span_ns // cycle_ns)

            ahead = self._cycles_ahead
            if not (ahead or core.waiting or self._frozen):
                # The rest of the chip has caught up, and the processor is awake. It may run past
                # PIO's next step by its lead, but not past the span.
                budget = cycles if cycles > LEAD else LEAD
                if span_cycles < budget:
                    budget = span_cycles
                self._cycles_ahead = run_processor(budget if budget > 1 else 1)
                continue

            if span_cycles < cycles:
                cycles = span_cycles
            if cycles < 1:
                cycles = 1
            if ahead:
                if ahead < cycles:
                    cycles = ahead
                self._cycles_ahead = ahead - cycles
                self.busy += int(cycles * cycle_ns)
            mcu_clock.tick(cycles * cycle_ns)
            pio0.advance(cycles)
            pio1.advance(cycles)

    def _boot(self) -> None:
        """Make a new RP2040 that is about to run the flash, and join it to the pins."""
        mcu = bare_rp2040()
        self._mcu = mcu
        self._origin = self._clock.now
        self._frozen = False
        self._restart_due = False
        self._cycles_ahead = 0
        mcu.load_bootrom(BOOTROM_B1)
        mcu.flash[: len(self.flash)] = self.flash
        mcu.core.pc = FLASH_START_ADDRESS
        self._processor = Processor(mcu, self.silicon.flash_cache)
        self._skipper = ScanSkipper(mcu)
        self._set_up_peripherals()

        self._inputs[_VBUS_SENSE] = self.usb_host
        for gpio, level in self._inputs.items():
            mcu.gpio[gpio].set_input_value(level)
        for gpio in self._watchers:
            mcu.gpio[gpio].add_listener(self._listener(gpio))

    def _set_up_peripherals(self) -> None:
        """Add to a new RP2040 what rp2040py leaves out, and what this Pico starts with."""
        mcu = self._mcu
        self.system_clock = peripherals.SystemClock(mcu, self._processor.set_cycle)
        self.laptop = UsbHost(mcu, self.console, self.usb_host)
        peripherals.set_stepping(mcu, self.silicon.stepping)
        peripherals.correct_pio(mcu, self.disturb_scan)
        peripherals.count_cache_hits(mcu, self._processor)
        mcu.adc.channel_values[_VSYS_SENSE] = int(self.vsys_sense_volts * _ADC_COUNTS_PER_VOLT)
        peripherals.after_write(mcu.ssi, self._ssi_written)
        peripherals.after_write(mcu.xip_ctrl, self._xip_ctrl_written)
        mcu.timer._epoch_nanos = -1000.0 * self.first_tick
        mcu.on_break = lambda _: self.freeze(frozen=True)  # a panic: silicon would lock up
        mcu.watchdog.on_watchdog_trigger = self._watchdog_fired
        mcu.watchdog._reason = int(self.from_bootsel)  # the boot ROM restarts by the watchdog
        self.from_bootsel = False

    def _ssi_written(self, offset: int, value: int) -> None:
        """Follow a change in the divider of the flash's clock."""
        if offset == ssi.SSI_BAUDR:
            self._processor.set_flash_divider(value)

    def _xip_ctrl_written(self, offset: int, _: int) -> None:
        if offset == xip_ctrl.FLUSH:
            self._processor.flush_cache()

    def _listener(self, gpio: int) -> Callable[..., None]:
        """Return what rp2040py calls at a pin's edges: it sets the clock, and tells the watcher."""
        clock = self._clock
        mcu_clock = self._mcu.clock
        origin = self._origin
        watcher = self._watchers[gpio]

        def listener(state: GPIOPinState, _: GPIOPinState) -> None:
            clock.now = origin + int(mcu_clock.nanos)
            watcher(_LEVELS.get(state))

        return listener

    def _watchdog_fired(self) -> None:
        """Reset what the firmware has told the watchdog to, which is usually the whole chip."""
        if self._mcu.psm.wdsel & _WDSEL_PROC0:
            self._restart_due = True
        elif self._mcu.resets.wdsel & _WDSEL_PWM:
            self._mcu.pwm.reset()

    def _restart(self) -> None:
        """Boot again after the watchdog has fired, keeping its reason and its scratch registers."""
        # A new RP2040 is a surer reset than rp2040py's own, which leaves the watchdog running.
        old_watchdog = self._mcu.watchdog
        self.flash = self.read_flash()
        self.restarts += 1
        self._boot()
        self._mcu.watchdog._reason = old_watchdog._reason
        self._mcu.watchdog.scratch_data = old_watchdog.scratch_data
        self.on_reset()
