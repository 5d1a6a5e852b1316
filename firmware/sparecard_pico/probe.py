"""A carrier's pins and shift registers as plain levels, for the bench test.

A *place* is a pair: True and the number of a GPIO, or False and that of a shift register's bit.
"""

import time

from machine import Pin, mem32

from sparecard_pico import board, pins
from sparecard_pico.chain import output_field

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.plug import Place

# SIO, RP2040 datasheet 2.3.1.7. Each has a bit for every GPIO.
_GPIO_IN = 0xD0000004
_GPIO_OUT = 0xD0000010

# IO_BANK0, 2.19.6.1. INTR0 to INTR3 each have four bits for each of eight GPIO.
_INTR0 = 0x400140F0
_EDGES = 0b1100  # of those four: EDGE_HIGH and EDGE_LOW, which latch until a 1 is written to them

_PULL_SETTLES_US = 20


class Probe:
    """The processor's direct hold on every pin and register bit, with no checks of its own."""

    def __init__(self) -> None:
        self.outputs = board.CHECK_OUT  # the levels for the next `shift`, at first all off
        self.inputs = 0  # the levels from the last `shift`
        for name in board.SHIFT_OUT:
            field = output_field(name)
            self.outputs |= field.off << field.lowest
        self._clock = pins.output("SHIFT_CLOCK")
        self._strobe = pins.output("SHIFT_STROBE")
        self._serial_in = Pin(pins.gpio("SHIFT_IN"), Pin.IN, Pin.PULL_UP)
        # This sets the serial output. With no output registers, `bool` stands in and does nothing.
        self._put_bit = pins.output("SHIFT_OUT").value if board.SHIFT_OUT else bool

    def shift(self) -> None:
        """Read the input registers into `inputs`, and then latch `outputs` in the output ones.

        This can run in a soft interrupt.
        """
        clock = self._clock.value
        strobe = self._strobe.value
        put_bit = self._put_bit
        get_bit = self._serial_in.value
        inputs = 0
        outputs = self.outputs
        strobe(1)  # the inputs load
        strobe(0)
        for bit in range(board.SHIFT_BITS - 1, -1, -1):
            put_bit((outputs >> bit) & 1)
            inputs = (inputs << 1) | get_bit()
            clock(1)
            clock(0)
        strobe(1)
        strobe(0)  # the outputs latch
        self.inputs = inputs

    def set(self, place: "Place", level: int) -> None:
        """Drive a GPIO now, or set a register's bit for the next `shift`.

        This can run in a soft interrupt.
        """
        is_gpio, number = place
        if is_gpio:
            Pin(number, Pin.OUT, value=level)
        else:
            others = self.outputs & ~(1 << number)
            self.outputs = others | (level << number)

    def driving(self, place: "Place") -> int:
        """Return the level at which an output is set. This can run in a soft interrupt."""
        is_gpio, number = place
        levels = mem32[_GPIO_OUT] if is_gpio else self.outputs
        return int((levels >> number) & 1)

    def get(self, place: "Place") -> int:
        """Return a GPIO's level now, or that of a register's bit at the last `shift`."""
        is_gpio, number = place
        levels = mem32[_GPIO_IN] if is_gpio else self.inputs
        return int((levels >> number) & 1)


def wait_ms(milliseconds: int) -> None:
    """Wait for at least so long. `time.sleep_ms` counts ticks, so it can be a whole one short."""
    began = time.ticks_us()
    time.sleep_ms(milliseconds)
    waited_us = time.ticks_diff(time.ticks_us(), began)
    time.sleep_us(max(0, 1000 * milliseconds - waited_us))


def pulled(gpio: int, level: int) -> int:
    """Make a pin an input that the Pico's own weak resistor pulls to `level`, and read it.

    The pin is left so, and a caller may ignore the reading if that is all that it wants.
    """
    pin = Pin(gpio, Pin.IN, Pin.PULL_UP if level else Pin.PULL_DOWN)
    time.sleep_us(_PULL_SETTLES_US)
    return pin.value()


def moving(gpios: "list[int]", milliseconds: int) -> "list[int]":
    """Make some pins pulled-up inputs, watch them, and return each that has an edge in the time."""
    for gpio in gpios:
        pulled(gpio, level=1)
        register, edges = _edge_latches(gpio)
        mem32[register] = edges  # clear them
    wait_ms(milliseconds)
    moved = []
    for gpio in gpios:
        register, edges = _edge_latches(gpio)
        if mem32[register] & edges:
            moved.append(gpio)
    return moved


def _edge_latches(gpio: int) -> "tuple[int, int]":
    """Return the address of the INTR register that latches a GPIO's edges, and their mask in it."""
    index, position = divmod(gpio, 8)
    return _INTR0 + 4 * index, _EDGES << (4 * position)
