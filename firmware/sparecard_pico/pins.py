"""The carrier's GPIO, by name, so that a signal can be on or off whichever level that takes.

The names are those of the carrier's file in boards/. A signal may take several GPIO in a row.
A driver that must have a level, as for a PIO program's outputs, asks `on_level` for it.
"""

from machine import Pin, Signal, mem32

from sparecard_pico.board import PINS

# IO_BANK0, RP2040 datasheet 2.19.6.1.
_GPIO0_CTRL_SET = 0x40016004  # GPIO0_CTRL, through its atomic "set" alias (2.1.2)
_CTRL_STRIDE = 8  # bytes from one GPIO's CTRL register to the next's
_INOVER_INVERT = 1 << 16  # in CTRL: invert the input


def gpio(name: str) -> int:
    """Return the number of a signal's first GPIO."""
    return PINS[name][0]


def on_level(name: str) -> int:
    """Return a signal's level when it is on: 1 for high, or 0 for low."""
    return PINS[name][2]


def pin(name: str) -> Pin:
    """Return a signal's first pin, without changing how that is set up."""
    return Pin(gpio(name))


def output(name: str) -> Signal:
    """Make a signal an output for Python to drive. It starts off."""
    inverted = not on_level(name)
    return Signal(Pin(gpio(name), Pin.OUT, value=inverted), invert=inverted)


def pio_input(name: str) -> Pin:
    """Make a signal's pins inputs that PIO reads as 1 when on, and return the first."""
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
    """Have a GPIO read as 1 when it is at `level`, by inverting its input if that level is 0.

    With a `level` of 1 it does nothing, and so leaves any earlier inversion. Setting the pin up
    again, as to give it to a state machine for an output, clears the inversion.
    """
    if not level:
        mem32[_GPIO0_CTRL_SET + _CTRL_STRIDE * number] = _INOVER_INVERT
