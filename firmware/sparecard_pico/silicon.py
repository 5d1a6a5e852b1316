"""Readies the RP2040 itself, before any pin is used. docs/silicon.md gives the reasons in full."""

import machine
import utime
from machine import mem32

HZ = 200_000_000  # which Raspberry Pi certifies at a core voltage of 1.15 V

# Added to a register's address, these set or clear only the bits that are written.
_SET, _CLEAR = 0x2000, 0x3000

_VREG = 0x40064000
_VSEL, _VSEL_1_15_V = 0xF0, 0xC0
_VOLTAGE_SETTLES_US = 1000

_CHIP_ID = 0x40000000
_B0_OR_B1 = 1

# The USB controller. RP2040 datasheet 4.1.4.
_SIE_CTRL, _PULLUP_EN = 0x5011004C, 1 << 16
_SIE_STATUS, _LINE_STATE = 0x50110050, 0b1100
_MUXING, _TO_PHY, _TO_GP15 = 0x50110074, 0b1001, 0b1100
_PHY_DIRECT, _DP_PULLUP = 0x5011007C, 1 << 1
_PHY_OVERRIDE, _OVERRIDE_DP_PULLUP = 0x50110080, 1 << 2
_INTE, _BUS_RESET = 0x50110090, 1 << 12

_GP15_CTRL = 0x4001407C
_IDLE_USB_LINE = 3 << 16 | 2 << 12 | 8  # the input forced high, the output off, the USB function
_NO_FUNCTION = 0x1F

# The workaround looks at the bus every 1 ms, and then has GP15 for 1 ms.
_WORKAROUND_US = 4000
_LOOK_US = 100
# Every packet ends with an instant at which the bus is low, and a laptop that has the port open
# sends packets without pause. A bus that is low for less than this holds no workaround up.
_HELD_LOW_US = 1000


def prepare() -> None:
    if has_erratum_e5():
        _keep_usb_off_gp15()
    if machine.freq() != HZ:
        mem32[_VREG] = mem32[_VREG] & ~_VSEL | _VSEL_1_15_V  # which `machine.freq` does not do
        utime.sleep_us(_VOLTAGE_SETTLES_US)
        machine.freq(HZ)


def has_erratum_e5() -> bool:
    return int(mem32[_CHIP_ID]) >> 28 == _B0_OR_B1


def _keep_usb_off_gp15() -> None:
    """MicroPython's workaround for RP2040-E5 takes GP15 at each reset of the USB bus.

    It runs only while the controller has its own pull-up switched on. So that one goes off, and the
    same resistor is switched on by its override, which is all the same to the host.
    """
    mem32[_INTE + _CLEAR] = _BUS_RESET  # a reset from now on waits until this is over
    _hold_pull_up()
    if _bus_is_held_low():
        # An earlier reset may have left the workaround waiting for the bus to go idle, which could
        # be hours away. Show it an idle bus now, while GP15 is still an unused input.
        mem32[_GP15_CTRL], mem32[_MUXING] = _IDLE_USB_LINE, _TO_GP15
        utime.sleep_us(_WORKAROUND_US)
        mem32[_MUXING], mem32[_GP15_CTRL] = _TO_PHY, _NO_FUNCTION
    _hold_pull_up()  # again, for the workaround drops the override as it ends
    mem32[_SIE_CTRL + _CLEAR] = _PULLUP_EN
    mem32[_INTE + _SET] = _BUS_RESET


def _hold_pull_up() -> None:
    mem32[_PHY_DIRECT + _SET] = _DP_PULLUP
    mem32[_PHY_OVERRIDE + _SET] = _OVERRIDE_DP_PULLUP


def _bus_is_held_low() -> bool:
    """If not, any workaround that had begun has now ended."""
    lows = 0
    for _ in range(_WORKAROUND_US // _LOOK_US):
        lows += not mem32[_SIE_STATUS] & _LINE_STATE
        utime.sleep_us(_LOOK_US)
    return lows >= _HELD_LOW_US // _LOOK_US
