"""A carrier's pins and shift registers as plain levels, for the bench test."""

import time

from machine import Pin, mem32

from sparecard_pico import board, pins
from sparecard_pico.chain import output_field

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.plug import Place

_GPIO_IN, _GPIO_OUT = 0xD0000004, 0xD0000010
_INTR = 0x400140F0  # RP2040 datasheet 2.19.6.1: four bits a GPIO, two of which latch its edges
_EDGES = 0b1100


class Probe:
    def __init__(self) -> None:
        self.outputs = board.CHECK_OUT  # for the next `shift`
        self.inputs = 0  # from the last
        for name in board.SHIFT_OUT:
            field = output_field(name)
            self.outputs |= field.off << field.lowest
        self._clock, self._strobe = pins.output("SHIFT_CLOCK"), pins.output("SHIFT_STROBE")
        self._in = Pin(pins.gpio("SHIFT_IN"), Pin.IN, Pin.PULL_UP)
        self._out = pins.output("SHIFT_OUT").value if board.SHIFT_OUT else bool

    def shift(self) -> None:
        """Read the input registers, and then write the outputs."""
        clock, strobe, put, get = self._clock.value, self._strobe.value, self._out, self._in.value
        inputs, outputs = 0, self.outputs
        strobe(1)
        strobe(0)
        for bit in range(board.SHIFT_BITS - 1, -1, -1):
            put(outputs >> bit & 1)
            inputs = inputs << 1 | get()
            clock(1)
            clock(0)
        strobe(1)
        strobe(0)
        self.inputs = inputs

    def set(self, place: "Place", level: int) -> None:
        is_gpio, number = place
        if is_gpio:
            Pin(number, Pin.OUT, value=level)
        else:
            self.outputs = self.outputs & ~(1 << number) | level << number

    def driving(self, place: "Place") -> int:
        """The level that an output was last `set` to."""
        is_gpio, number = place
        return int((mem32[_GPIO_OUT] if is_gpio else self.outputs) >> number & 1)

    def get(self, place: "Place") -> int:
        is_gpio, number = place
        return int((mem32[_GPIO_IN] if is_gpio else self.inputs) >> number & 1)


def wait_ms(milliseconds: int) -> None:
    """Wait for at least so long. `time.sleep_ms` counts ticks, so it can be a whole one short."""
    began = time.ticks_us()
    time.sleep_ms(milliseconds)
    time.sleep_us(max(0, 1000 * milliseconds - time.ticks_diff(time.ticks_us(), began)))


def pulled(gpio: int, level: int) -> int:
    """What a pin reads with the Pico's own weak resistor pulling it to `level`."""
    pin = Pin(gpio, Pin.IN, Pin.PULL_UP if level else Pin.PULL_DOWN)
    time.sleep_us(20)
    return pin.value()


def moving(gpios: "list[int]", milliseconds: int) -> "list[int]":
    """Those of these inputs that have an edge, however brief, within that time."""
    for gpio in gpios:
        pulled(gpio, 1)
        mem32[_INTR + gpio // 8 * 4] = _EDGES << gpio % 8 * 4
    wait_ms(milliseconds)
    return [gpio for gpio in gpios if mem32[_INTR + gpio // 8 * 4] >> gpio % 8 * 4 & _EDGES]
