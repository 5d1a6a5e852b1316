"""An emulated Pico. Only this module and `laptop` know rp2040py, on whose internals they rely.

rp2040py's own loop gives PIO one step for each instruction of the processor, and one for a whole
sleep. So the chip is driven from here: PIO gets every step that it is due, and rp2040py's quick
loop is used only in short runs during which no state machine needs each cycle.
"""

import heapq
import itertools
from collections.abc import Callable
from typing import Any

from rp2040py.device.bootrom import BOOTROM_B1
from rp2040py.execute_batch import execute_batch
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.memory_map import FLASH_START_ADDRESS
from rp2040py.rp2040 import RP2040
from rp2040py.simulator import Simulator
from rp2040py.utils.fifo import FIFO

from sparecard.chip.laptop import Laptop
from sparecard.sim.clock import Action, Clock

CYCLE = 8  # ns, at 125 MHz
_OVERSHOOT = 12  # cycles: a run ends only with the instruction in hand
_LONGEST_RUN = 500
_SHIFT_CONTROL = range(0xD0, 0x130, 0x18)
_FORCED_INSTRUCTION = range(0xD8, 0x138, 0x18)  # SM0_INSTR to SM3_INSTR
_NOT_A_PLAIN_JUMP = 0xE0E0
_LEVELS = {GPIOPinState.LOW: 0, GPIOPinState.HIGH: 1}


class _Quiet:
    """rp2040py logs each register that it does not model, and the runtime touches many."""

    def debug(self, *_: object) -> None:
        pass

    info = warning = error = debug


class _PioPort:
    """Stands between the processor and a PIO block, to see each write."""

    def __init__(self, pio: Any, simulator: Simulator) -> None:  # noqa: ANN401
        self.read_uint32 = pio.read_uint32
        self._pio = pio
        self._simulator = simulator

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        if offset in _FORCED_INSTRUCTION and not value & _NOT_A_PLAIN_JUMP:
            # On silicon a forced jump ends a stall. rp2040py would wait on at the new address.
            machine = self._pio.machines[_FORCED_INSTRUCTION.index(offset)]
            machine.waiting, machine.next_due_fp = False, self._pio.cycle_fp
        self._pio.write_uint32_atomic(offset, value, kind)
        if offset in _SHIFT_CONTROL:  # rp2040py does not join FIFOs
            machine = self._pio.machines[_SHIFT_CONTROL.index(offset)]
            rx, tx = (4 << (machine.shift_ctrl >> bit & 1) for bit in (31, 30))
            if (rx, tx) != (machine.rx_fifo.size, machine.tx_fifo.size):
                machine.rx_fifo, machine.tx_fifo = FIFO(rx), FIFO(tx)
        self._pio.check_changed_pins()  # rp2040py overlooks the pins of a forced instruction
        self._simulator.stop()  # the write may have woken a state machine


def bare_rp2040() -> Any:  # noqa: ANN401 (rp2040py's compiled classes have no types)
    """An RP2040 that does nothing until it is stepped."""
    mcu: Any = RP2040()
    mcu.logger = _Quiet()
    Simulator(rp2040=mcu)
    return mcu


class Pico:
    """It lags behind the clock, and catches up when asked to, or before an input changes."""

    def __init__(self, clock: Clock, flash: bytes) -> None:
        self.flash = flash
        self.usb_host = False  # whether a laptop is plugged in at the next reset
        self.first_tick = 0  # what its microsecond timer starts from, to bring the wrap nearer
        self.from_bootsel = False  # whether the next reset is the boot ROM's, after taking a UF2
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
        self._owed = 0  # cycles of an instruction that PIO has yet to live through

    @property
    def now(self) -> int:
        return self._origin + int(self._mcu.clock.nanos)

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
        if self._running and self._mcu is not None:
            self._mcu.simulator.stop()

    def freeze(self, frozen: bool) -> None:
        """Stall the processor, as a hang would. PIO and the watchdog run on."""
        self._frozen = frozen

    def type(self, data: bytes) -> None:
        """Send bytes from the laptop."""
        self.laptop.type(data)

    def run_to(self, when: int) -> None:
        if self._running or self._mcu is None:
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

    def _advance(self, when: int) -> None:
        """Run until `when`, a call falls due, or the watchdog bites."""
        mcu, calls = self._mcu, self._calls
        core, clock, (pio0, pio1) = mcu.core, mcu.clock, mcu.pio
        while not self._bitten:
            end = calls[0][0] if calls and calls[0][0] < when else when
            left = (end - self._origin - int(clock.nanos) + CYCLE - 1) // CYCLE
            if left <= 0:
                return
            due = min(pio0.next_due_fp - pio0.cycle_fp, pio1.next_due_fp - pio1.cycle_fp)
            due = (due + 255) >> 8
            if self._owed or core.waiting or self._frozen:
                cycles = min(left, due, self._owed or left)
                if clock.has_scheduled_alarm:
                    cycles = min(cycles, int(clock.nanos_to_next_alarm + CYCLE - 1) // CYCLE)
                cycles = max(cycles, 1)
                self._owed = max(self._owed - cycles, 0)
                clock.tick(cycles * CYCLE)
                pio0.advance(cycles)
                pio1.advance(cycles)
            elif min(due, left) < 2 * _OVERSHOOT:
                self._owed = core.execute_instruction()
                self.busy += self._owed * CYCLE
            else:
                self._run_quickly(min(left, due, _LONGEST_RUN) - _OVERSHOOT)

    def _run_quickly(self, cycles: int) -> None:
        mcu = self._mcu
        started = mcu.clock.nanos
        mcu.simulator.stopped = False
        self._stopper.schedule(cycles * CYCLE)
        execute_batch(mcu.simulator, 1)
        self._stopper.cancel()
        self.busy += int(mcu.clock.nanos - started)

    def _boot(self) -> None:
        mcu = self._mcu = bare_rp2040()
        self._origin = self._clock.now
        self._frozen = self._bitten = False
        self._owed = 0
        mcu.load_bootrom(BOOTROM_B1)
        mcu.flash[: len(self.flash)] = self.flash
        mcu.core.pc = FLASH_START_ADDRESS
        for page, peripheral in mcu.peripherals.items():
            if peripheral in mcu.pio:
                mcu.peripherals[page] = _PioPort(peripheral, mcu.simulator)
        mcu.timer._epoch_nanos = -1000.0 * self.first_tick
        mcu.watchdog.on_watchdog_trigger = self._bite
        mcu.watchdog._reason, self.from_bootsel = int(self.from_bootsel), False
        self._stopper = mcu.clock.create_alarm(mcu.simulator.stop)
        for gpio, level in self._inputs.items():
            mcu.gpio[gpio].set_input_value(level)
        for gpio, watcher in self._watchers.items():
            mcu.gpio[gpio].add_listener(self._listener(watcher))
        if self.usb_host:
            self.laptop = Laptop(mcu, self.console)

    def _listener(self, watcher: Callable[[int | None], None]) -> Callable[..., None]:
        clock, own_clock, origin = self._clock, self._mcu.clock, self._origin

        def listener(state: GPIOPinState, _: GPIOPinState) -> None:
            clock.now = origin + int(own_clock.nanos)
            watcher(_LEVELS.get(state))

        return listener

    def _bite(self) -> None:
        self._bitten = True
        self._mcu.simulator.stop()

    def _restart(self) -> None:
        # A new RP2040 is a surer reset than rp2040py's own, which leaves the watchdog running.
        old, self.flash = self._mcu.watchdog, self.read_flash()
        self.restarts += 1
        self._boot()
        self._mcu.watchdog._reason, self._mcu.watchdog.scratch_data = old._reason, old.scratch_data
        self.on_reset()
