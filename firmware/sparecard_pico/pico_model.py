"""Tells a Pico W from a Pico, by the way that Raspberry Pi gives for programs in C.

A Pico has a third of its supply on GP29 at all times. A Pico W has it there only while GP25 is
high, and otherwise nearly 0 V. A copy of the Pico that lacks the divider may read as a Pico W does.

It is for an RP2040 only. It imports nothing of ours, since the host sends it to any MicroPython.
"""

import time

from machine import ADC, Pin, mem32

_GP25_CTRL = 0x400140CC  # IO_BANK0's GPIO25_CTRL, RP2040 datasheet 2.19.6.1
_GP29_CTRL = 0x400140EC  # its GPIO29_CTRL
_GP29_PAD = 0x4001C078  # PADS_BANK0's GPIO29, 2.19.6.3
_FORCED_LOW = (3 << 12) | (2 << 8) | 5  # in CTRL: OEOVER enabled, OUTOVER low, FUNCSEL SIO

_SETTLES_MS = 2  # once GP29's pull-down is off
_VOLTS_PER_COUNT = 3.3 / 65535
_LEAST_VOLTS = 0.3  # half of what a Pico reads on its lowest supply, which is 1.8 V


def supply_sense_volts() -> float:
    """Read GP29 while GP25 is low, and leave both pins as they were."""
    saved = [(register, mem32[register]) for register in (_GP25_CTRL, _GP29_CTRL, _GP29_PAD)]
    try:
        mem32[_GP25_CTRL] = _FORCED_LOW
        adc = ADC(Pin(29))
        time.sleep_ms(_SETTLES_MS)
        return adc.read_u16() * _VOLTS_PER_COUNT
    finally:
        for register, value in saved:
            mem32[register] = value


def is_pico_w() -> bool:
    """Say whether GP29 lacks the share of the supply that a plain Pico has there."""
    return supply_sense_volts() < _LEAST_VOLTS
