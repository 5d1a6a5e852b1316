"""The carrier's GPIO, by name. Above this module a signal is on or off, never high or low."""

from machine import Pin, Signal, mem32

from sparecard_pico.board import PINS

# RP2040 datasheet 2.19.6.1: GPIOn_CTRL through its atomic "set" alias, and INOVER = invert.
_GPIO0_CTRL_SET = 0x40016004
_INVERT_INPUT = 1 << 16


def gpio(name: str) -> int:
    return PINS[name][0]


def on_level(name: str) -> int:
    return PINS[name][2]


def pin(name: str) -> Pin:
    return Pin(gpio(name))


def output(name: str) -> Signal:
    """An output for Python to drive. It starts off."""
    inverted = not on_level(name)
    return Signal(Pin(gpio(name), Pin.OUT, value=inverted), invert=inverted)


def pio_input(name: str) -> Pin:
    """Make a signal's pins inputs that PIO reads as 1 when on. Returns the first."""
    first, width, level = PINS[name]
    for number in range(first, first + width):
        Pin(number, Pin.IN)
        sense(number, level)
    return Pin(first)


def line_input(name: str) -> Pin:
    """Make a serial input one that PIO reads as 1 at mark, which is when it is off."""
    line = Pin(gpio(name), Pin.IN)
    sense(gpio(name), on_level(name) ^ 1)
    return line


def sense(number: int, level: int) -> None:
    """Have PIO read a pin as 1 when it is at `level`. Giving the pin to PIO undoes this."""
    if not level:
        mem32[_GPIO0_CTRL_SET + 8 * number] = _INVERT_INPUT
