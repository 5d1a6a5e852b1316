"""Readies the RP2040 itself, before any pin is used. docs/silicon.md gives the reasons in full.

The *workaround* is MicroPython's, for erratum RP2040-E5 in the chip's B0 and B1 steppings. At each
reset of the USB bus it takes over GP15, which the carriers use, to show the controller an idle bus.
"""

import machine
import utime
from machine import mem32

HZ = 200_000_000  # the system clock, which Raspberry Pi certifies at a core voltage of 1.15 V

# Added to a register's address, these set or clear only the bits written. RP2040 datasheet 2.1.2.
_SET = 0x2000
_CLEAR = 0x3000

# The core's regulator, 2.10.
_VREG = 0x40064000
_VSEL = 0xF0  # in VREG: the field that selects the voltage
_VSEL_1_15_V = 0xC0
_VOLTAGE_SETTLES_US = 1000  # as in the SDK

# SYSINFO, 2.20.
_CHIP_ID = 0x40000000
_REVISION_AT = 28  # in CHIP_ID: the lowest bit of REVISION
_B0_OR_B1 = 1

# The USB controller, 4.1.4. Each register is followed by those of its bits that are used here.
_SIE_CTRL = 0x5011004C
_PULLUP_EN = 1 << 16  # the controller's own switch for the pull-up on D+
_SIE_STATUS = 0x50110050
_LINE_STATE = 0b1100  # 0 while both data lines are low
_USB_MUXING = 0x50110074
_TO_PHY = 0b1001  # SOFTCON and TO_PHY: the controller sees the real bus
_TO_GP15 = 0b1100  # SOFTCON and TO_DIGITAL_PAD: it sees GP15 instead
_USBPHY_DIRECT = 0x5011007C
_DP_PULLUP_EN = 1 << 1  # the same pull-up's state, while it is overridden
_USBPHY_DIRECT_OVERRIDE = 0x50110080
_DP_PULLUP_EN_OVERRIDE_EN = 1 << 2
_INTE = 0x50110090
_BUS_RESET = 1 << 12  # interrupt at a reset of the bus

# IO_BANK0, 2.19.6.1.
_GPIO15_CTRL = 0x4001407C
_IDLE_USB_LINE = (3 << 16) | (2 << 12) | 8  # INOVER high, OEOVER disabled, FUNCSEL USB
_NO_FUNCTION = 0x1F  # FUNCSEL as reset leaves it

# The workaround looks at the bus every 1 ms, and then has GP15 for 1 ms.
_WORKAROUND_US = 4000  # ample time for both
_SAMPLE_US = 100  # between two of our own readings of the bus
# Every packet ends with an instant at which the bus is low, and a laptop that has the port open
# sends packets without pause. A bus that is low for less than this holds no workaround up.
_HELD_LOW_US = 1000


def prepare() -> None:
    """Keep the USB workaround off GP15 if this chip has it, and raise the clock to HZ."""
    if has_erratum_e5():
        _keep_usb_off_gp15()
    if machine.freq() != HZ:
        # `machine.freq` does not raise the core's voltage.
        mem32[_VREG] = (mem32[_VREG] & ~_VSEL) | _VSEL_1_15_V
        utime.sleep_us(_VOLTAGE_SETTLES_US)
        machine.freq(HZ)


def has_erratum_e5() -> bool:
    """Say whether this chip is a B0 or a B1, on which MicroPython runs the USB workaround."""
    return (int(mem32[_CHIP_ID]) >> _REVISION_AT) == _B0_OR_B1


def _keep_usb_off_gp15() -> None:
    """Stop the USB workaround from ever running again, and let any run of it finish first.

    The workaround runs only while the controller's own switch for the pull-up on D+ is on. So this
    holds the pull-up on through an override, and turns that switch off. The host sees no change.
    """
    # Race: a reset of the bus would start the workaround. Its interrupt waits until this is over.
    mem32[_INTE + _CLEAR] = _BUS_RESET
    _hold_pull_up()
    if _bus_is_held_low():
        # An earlier reset may have left the workaround waiting for the bus to go idle, which could
        # be hours away. Show it an idle bus now, while GP15 is still an unused input.
        mem32[_GPIO15_CTRL] = _IDLE_USB_LINE
        mem32[_USB_MUXING] = _TO_GP15
        utime.sleep_us(_WORKAROUND_US)
        mem32[_USB_MUXING] = _TO_PHY
        mem32[_GPIO15_CTRL] = _NO_FUNCTION
    _hold_pull_up()  # again, for the workaround drops the override as it ends
    mem32[_SIE_CTRL + _CLEAR] = _PULLUP_EN
    mem32[_INTE + _SET] = _BUS_RESET


def _hold_pull_up() -> None:
    """Switch on the pull-up on D+ through its override, whatever the controller asks for."""
    mem32[_USBPHY_DIRECT + _SET] = _DP_PULLUP_EN
    mem32[_USBPHY_DIRECT_OVERRIDE + _SET] = _DP_PULLUP_EN_OVERRIDE_EN


def _bus_is_held_low() -> bool:
    """Watch the USB bus for 4 ms, and say if it was low for long enough to delay the workaround.

    If it was not, any run of the workaround that had begun has ended by now.
    """
    lows = 0
    for _ in range(_WORKAROUND_US // _SAMPLE_US):
        if not (mem32[_SIE_STATUS] & _LINE_STATE):
            lows += 1
        utime.sleep_us(_SAMPLE_US)
    return lows >= _HELD_LOW_US // _SAMPLE_US
