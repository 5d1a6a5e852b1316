"""What rp2040py's peripherals lack, of the things that a card's firmware can tell.

Each function patches `mcu`, which is rp2040py's RP2040. Registers are named as in the RP2040's
datasheet, and an *offset* is a register's address within its peripheral.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import xip_ctrl
from rp2040py.utils.fifo import FIFO

from sparecard.chip.processor import Processor
from sparecard.sim.clock import MS, Action
from sparecard.sim.silicon import Stepping

BOOT_HZ = 125_000_000  # the system clock that MicroPython starts with

# Keys of `mcu.peripherals`, which are base addresses less their lowest 12 bits.
_SYSINFO = 0x40000
_IO_BANK0 = 0x40014
_PLL_SYS = 0x40028

_CHIP_ID = 0x00  # an offset in SYSINFO
_CHIP_IDS = {Stepping.B1: 0x10002927, Stepping.B2: 0x20002927}
_GPIO29_CTRL = 0xEC  # the offset in IO_BANK0 of the last pin's control register

_SM_SHIFTCTRL = range(0xD0, 0x130, 0x18)  # offsets in a PIO block, one for each state machine
_SM_INSTR = range(0xD8, 0x138, 0x18)  # a write here forces the machine to execute an instruction
_FJOIN_RX = 1 << 31  # bits of SHIFTCTRL
_FJOIN_TX = 1 << 30
_FIFO_WORDS = 4
_JOINED_FIFO_WORDS = 8
_OPCODE_AND_CONDITION = 0xE0E0  # bits of a PIO instruction that are all 0 in an unconditional JMP

_CRYSTAL_HZ = 12_000_000
_FBDIV_INT = 0x8  # the offset in a PLL of its feedback divider
_PRIM = 0xC  # and of its two post dividers
_VREG = 0x0  # the offset of the core regulator's control register
_VSEL_RAISED = 0b1100  # its setting for 1.15 V
_VOLTAGE_SETTLING_TIME = MS
# Raspberry Pi certifies 133 MHz at the usual 1.10 V, and 200 MHz at 1.15 V.
_USUAL_LIMIT_HZ = 133_000_000
_RAISED_LIMIT_HZ = 200_000_000


def after_write(peripheral: Any, action: Callable[[int, int], object]) -> None:  # noqa: ANN401
    """Call `action` with the offset and the new value, after each write to a peripheral."""
    write = peripheral.write_uint32

    def write_and_tell(offset: int, value: int) -> None:
        write(offset, value)
        action(offset, value)

    peripheral.write_uint32 = write_and_tell


def set_stepping(mcu: Any, stepping: Stepping) -> None:  # noqa: ANN401
    """Make the CHIP_ID register read as it does on that revision of the chip."""
    sysinfo = mcu.peripherals[_SYSINFO]
    read_register = sysinfo.read_uint32

    def read(offset: int) -> int:
        return _CHIP_IDS[stepping] if offset == _CHIP_ID else int(read_register(offset))

    sysinfo.read_uint32 = read


def count_cache_hits(mcu: Any, processor: Processor) -> None:  # noqa: ANN401
    """Give the flash cache its two counters, which a write clears (datasheet 2.6.3.5)."""
    totals = {
        xip_ctrl.CTR_HIT: lambda: processor.accesses - processor.misses,
        xip_ctrl.CTR_ACC: lambda: processor.accesses,
    }
    cleared_at = dict.fromkeys(totals, 0)  # each total, as it was when its counter was cleared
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
    """Make PIO behave as silicon does on a forced jump, a joined FIFO and an overridden input.

    `before_write` is called whenever the processor is about to disturb a state machine.
    """
    for key, peripheral in mcu.peripherals.items():
        if peripheral in mcu.pio:
            mcu.peripherals[key] = _PioPort(peripheral, before_write)

    def io_bank_written(offset: int, _: int) -> None:
        # A pin's input can be inverted or forced, and a stalled `wait` must see that.
        if offset > _GPIO29_CTRL:
            return
        before_write()
        for pio in mcu.pio:
            for machine in pio.machines:
                if machine.enabled:
                    machine.check_wait()

    after_write(mcu.peripherals[_IO_BANK0], io_bank_written)


class _PioPort:
    """A proxy between the processor and a PIO block, which corrects the effect of each write."""

    def __init__(self, pio: Any, before_write: Action) -> None:  # noqa: ANN401
        self.read_uint32 = pio.read_uint32
        self._pio = pio
        self._before_write = before_write

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        """Write a register. `kind` is rp2040py's number for a plain write, XOR, set or clear."""
        self._before_write()
        is_forced_jump = offset in _SM_INSTR and not value & _OPCODE_AND_CONDITION
        if is_forced_jump:
            # On silicon a forced jump ends a stall. rp2040py would wait on at the new address.
            machine = self._pio.machines[_SM_INSTR.index(offset)]
            machine.waiting = False
            machine.next_due_fp = self._pio.cycle_fp
        self._pio.write_uint32_atomic(offset, value, kind)
        if offset in _SM_SHIFTCTRL:
            self._resize_fifos(self._pio.machines[_SM_SHIFTCTRL.index(offset)])
        self._pio.check_changed_pins()  # rp2040py overlooks the pins of a forced instruction

    def _resize_fifos(self, machine: Any) -> None:  # noqa: ANN401
        """Give a state machine the FIFOs that its SHIFTCTRL asks for. rp2040py never joins them."""
        rx_words = _JOINED_FIFO_WORDS if machine.shift_ctrl & _FJOIN_RX else _FIFO_WORDS
        tx_words = _JOINED_FIFO_WORDS if machine.shift_ctrl & _FJOIN_TX else _FIFO_WORDS
        if (rx_words, tx_words) != (machine.rx_fifo.size, machine.tx_fifo.size):
            machine.rx_fifo = FIFO(rx_words)
            machine.tx_fifo = FIFO(tx_words)
            self._pio.rp2040.dma.clear_dreq(machine.dreq_rx)  # the new FIFO is empty


class SystemClock:
    """The processor's clock, which follows the system PLL.

    `on_change` is given the length of a cycle in ns, at once and after each change. The slow clocks
    that a real chip starts on are left out.
    """

    hz: int
    cycle: float  # ns

    def __init__(self, mcu: Any, on_change: Callable[[float], None]) -> None:  # noqa: ANN401
        self._on_change = on_change
        self._set_frequency(BOOT_HZ)
        self.overclocked = False  # whether it has ever been faster than its voltage allows
        self._time = mcu.clock
        self._feedback_divider = 0  # by which the PLL multiplies the crystal's frequency
        self._voltage_raised_at: float | None = None  # ns; None while it is not at 1.15 V
        after_write(mcu.peripherals[_PLL_SYS], self._pll_written)
        after_write(mcu.vreg_and_chip_reset, self._regulator_written)

    def _set_frequency(self, hz: int) -> None:
        self.hz = hz
        self.cycle = 1e9 / hz
        self._on_change(self.cycle)

    def _pll_written(self, offset: int, value: int) -> None:
        """Follow a write to the PLL. A new frequency takes effect with its post dividers."""
        if offset == _FBDIV_INT:
            self._feedback_divider = value
        elif offset == _PRIM:
            postdiv1 = (value >> 16) & 7
            postdiv2 = (value >> 12) & 7
            self._set_frequency(_CRYSTAL_HZ * self._feedback_divider // (postdiv1 * postdiv2))
            self._check_for_overclocking()

    def _regulator_written(self, offset: int, value: int) -> None:
        if offset != _VREG:
            return
        vsel = (value >> 4) & 0xF
        if vsel != _VSEL_RAISED:
            self._voltage_raised_at = None
        elif self._voltage_raised_at is None:
            self._voltage_raised_at = self._time.nanos
        self._check_for_overclocking()

    def _check_for_overclocking(self) -> None:
        """Note a clock that is too fast for its voltage. A raised one counts once it settles."""
        raised_at = self._voltage_raised_at
        limit_hz = _USUAL_LIMIT_HZ
        if raised_at is not None and self._time.nanos - raised_at >= _VOLTAGE_SETTLING_TIME:
            limit_hz = _RAISED_LIMIT_HZ
        if self.hz > limit_hz:
            self.overclocked = True
