"""What rp2040py's peripherals lack, of the things that a card's firmware can tell."""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import xip_ctrl
from rp2040py.utils.fifo import FIFO

from sparecard.chip.processor import Processor
from sparecard.sim.clock import MS, Action
from sparecard.sim.silicon import Stepping

BOOT_HZ = 125_000_000

_SYSINFO, _IO_BANK0, _PLL_SYS = 0x40000, 0x40014, 0x40028  # as rp2040py numbers their pages
_CHIP_IDS = {Stepping.B1: 0x10002927, Stepping.B2: 0x20002927}
_LAST_PIN_CONTROL = 0xEC

_SHIFT_CONTROL = range(0xD0, 0x130, 0x18)
_FORCED_INSTRUCTION = range(0xD8, 0x138, 0x18)  # SM0_INSTR to SM3_INSTR
_NOT_A_PLAIN_JUMP = 0xE0E0

_CRYSTAL_HZ = 12_000_000
_FEEDBACK_DIVIDER, _POST_DIVIDERS = 0x8, 0xC
# Raspberry Pi certifies 133 MHz at the usual 1.10 V, and 200 MHz at 1.15 V.
_USUAL_LIMIT_HZ, _RAISED_LIMIT_HZ = 133_000_000, 200_000_000
_VSEL_RAISED = 0b1100
_VOLTAGE_SETTLES = MS


def after_write(peripheral: Any, action: Callable[[int, int], object]) -> None:  # noqa: ANN401
    """Call back with the offset and the new value, whenever a register has been written."""
    write = peripheral.write_uint32

    def write_and_tell(offset: int, value: int) -> None:
        write(offset, value)
        action(offset, value)

    peripheral.write_uint32 = write_and_tell


def set_stepping(mcu: Any, stepping: Stepping) -> None:  # noqa: ANN401
    sysinfo = mcu.peripherals[_SYSINFO]
    read = sysinfo.read_uint32
    sysinfo.read_uint32 = lambda offset: read(offset) if offset else _CHIP_IDS[stepping]


def count_cache_hits(mcu: Any, processor: Processor) -> None:  # noqa: ANN401
    """Give the flash cache its two counters, which a write clears (datasheet 2.6.3.5)."""
    totals = {
        xip_ctrl.CTR_HIT: lambda: processor.accesses - processor.misses,
        xip_ctrl.CTR_ACC: lambda: processor.accesses,
    }
    cleared_at = dict.fromkeys(totals, 0)
    read_register = mcu.xip_ctrl.read_uint32

    def read(offset: int) -> int:
        if offset in totals:
            return min(totals[offset]() - cleared_at[offset], 0xFFFFFFFF)
        return int(read_register(offset))

    def written(offset: int, _: int) -> None:
        if offset in totals:
            cleared_at[offset] = totals[offset]()

    mcu.xip_ctrl.read_uint32 = read
    after_write(mcu.xip_ctrl, written)


def correct_pio(mcu: Any, before_write: Action) -> None:  # noqa: ANN401
    """`before_write` is called whenever the processor is about to disturb a state machine."""
    for page, peripheral in mcu.peripherals.items():
        if peripheral in mcu.pio:
            mcu.peripherals[page] = _PioPort(peripheral, before_write)

    def pin_changed(offset: int, _: int) -> None:
        # A pin's input can be inverted or forced, and a stalled `wait` must see that.
        if offset <= _LAST_PIN_CONTROL:
            before_write()
            for machine in (one for pio in mcu.pio for one in pio.machines if one.enabled):
                machine.check_wait()

    after_write(mcu.peripherals[_IO_BANK0], pin_changed)


class _PioPort:
    """Stands between the processor and a PIO block, to see each write."""

    def __init__(self, pio: Any, before_write: Action) -> None:  # noqa: ANN401
        self.read_uint32 = pio.read_uint32
        self._pio = pio
        self._before_write = before_write

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        self._before_write()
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
                self._pio.rp2040.dma.clear_dreq(machine.dreq_rx)  # the new FIFO is empty
        self._pio.check_changed_pins()  # rp2040py overlooks the pins of a forced instruction


class SystemClock:
    """It follows the system PLL. The slow clocks that a real chip starts on are left out."""

    def __init__(self, mcu: Any, on_change: Callable[[float], None]) -> None:  # noqa: ANN401
        """`on_change` is given the length of a cycle."""
        self._on_change = on_change
        self._set(BOOT_HZ)
        self.overclocked = False  # whether it has ever been faster than its voltage allows
        self._time = mcu.clock
        self._feedback = 0
        self._raised_at: float | None = None
        after_write(mcu.peripherals[_PLL_SYS], self._pll_written)
        after_write(mcu.vreg_and_chip_reset, self._regulator_written)

    def _set(self, hz: int) -> None:
        self.hz = hz
        self.cycle = 1e9 / hz  # ns
        self._on_change(self.cycle)

    def _pll_written(self, offset: int, value: int) -> None:
        if offset == _FEEDBACK_DIVIDER:
            self._feedback = value
        elif offset == _POST_DIVIDERS:
            self._set(_CRYSTAL_HZ * self._feedback // ((value >> 16 & 7) * (value >> 12 & 7)))
            self._check()

    def _regulator_written(self, offset: int, value: int) -> None:
        if offset:
            return
        if value >> 4 & 0xF != _VSEL_RAISED:
            self._raised_at = None
        elif self._raised_at is None:
            self._raised_at = self._time.nanos
        self._check()

    def _check(self) -> None:
        since = self._raised_at
        raised = since is not None and self._time.nanos - since >= _VOLTAGE_SETTLES
        self.overclocked |= self.hz > (_RAISED_LIMIT_HZ if raised else _USUAL_LIMIT_HZ)
