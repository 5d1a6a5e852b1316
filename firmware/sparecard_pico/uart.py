"""A UART in PIO, for frames of 11 bits at 1200 baud.

A frame is a whole number, with the first bit on the line lowest: start, eight bits, parity, stop.
It is sent and received as it stands, so its parity is for the caller to make and to check.
An idle line is at *mark*, which is a 1. A *gap* is a time at mark that is added after a frame.
"""

import rp2
from machine import Pin

from sparecard_core.native import micropython
from sparecard_pico import pins, state_machines
from sparecard_pico.pio import uart

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.pio import Program

BAUD = 1200
FRAME_BITS = 11
IDLE_FRAME = (1 << FRAME_BITS) - 1  # a frame's time at mark

_FREQUENCY = BAUD * uart.CYCLES_PER_BIT  # of both state machines, in Hz
_CYCLE_US = 1_000_000 // _FREQUENCY
_FIFO_DEPTH = 4  # words of 32 bits

# From its lowest bit, each word that the receiver pushes has some spare bits, an idle count, and
# the frame without its start bit.
_SPARE_BITS = 14  # `get` shifts these out, since a number of over 30 bits would allocate
_COUNT_BITS = 8  # what is left of the idle count
_COUNT_MASK = (1 << _COUNT_BITS) - 1
_CYCLES_PER_COUNT = 2


class Transmitter:
    """A transmitter that asks for each frame in the stop bit of the one before, and interrupts."""

    def __init__(
        self, name: str = "TXD", machine: int = state_machines.UART, gaps: bool = False
    ) -> None:
        """Start sending on the named pin. With `gaps`, a frame may be ORed with `gap_after`."""
        mark = pins.on_level(name) ^ 1
        self._inversion = 0 if mark else IDLE_FRAME  # turns a frame's bits into the pin's levels
        self._machine = rp2.StateMachine(
            machine, uart.transmitter(mark, gaps), freq=_FREQUENCY, out_base=pins.pin(name)
        )
        self._machine.active(1)
        self.wants_frame = self._machine.rx_fifo  # call it for the number of unanswered requests

    @micropython.native
    def send(self, frame: int) -> None:
        """Send the next frame. Call this only when `wants_frame()` is true."""
        self._machine.put(frame ^ self._inversion)
        self._machine.get()  # take away the request

    def run_ahead(self) -> None:
        """Queue a spare frame on an idle line, so that each later `send` may be a frame late."""
        for _ in range(self.wants_frame()):
            self._machine.get()  # take away an old request
        self.queue_idle_frame()  # this one starts at once
        self.queue_idle_frame()  # and this is the spare

    def queue_idle_frame(self) -> None:
        """Queue a frame's time at mark, without waiting to be asked."""
        self._machine.put(IDLE_FRAME ^ self._inversion)


def gap_after(microseconds: int) -> int:
    """Encode a gap that is to follow a frame, to the nearest cycle of the transmitter."""
    cycles = (microseconds * _FREQUENCY + 500_000) // 1_000_000
    return cycles << FRAME_BITS


class Receiver:
    """A receiver that also measures how long the line was idle before each frame."""

    def __init__(
        self,
        name: str = "RXD",
        machine: int = state_machines.UART,
        program: "Program | None" = None,
        out_base: "Pin | None" = None,
    ) -> None:
        """Start listening on the named pin, which from now on reads 1 at mark.

        Another `program` must push what `uart.receiver` does. It may drive pins from `out_base`.
        """
        self.frame = 0  # the one that `take` last loaded
        self.idle_us = 0  # from the end of the frame before it until its start; 13 ms at most
        rxd = pins.line_input(name)
        self._machine = rp2.StateMachine(
            machine,
            program or uart.receiver(),
            freq=_FREQUENCY,
            in_base=rxd,
            jmp_pin=rxd,
            out_base=out_base,
        )
        self._machine.active(1)
        self.has_frame = self._machine.rx_fifo  # call it for the number of frames that wait

    @micropython.viper
    def take(self) -> bool:
        """Load `frame` and `idle_us` from the oldest frame, or return False for an overrun.

        Call this only when `has_frame()` is true. A full FIFO may have lost a frame, so all that it
        holds is dropped. A stuck receiver, which pushes faster than the line could, ends up the
        same way.
        """
        machine = self._machine
        if int(machine.rx_fifo()) == _FIFO_DEPTH:
            for _ in range(_FIFO_DEPTH):
                machine.get(None, _SPARE_BITS)
            return False
        word = int(machine.get(None, _SPARE_BITS))
        self.frame = (word >> _COUNT_BITS) << 1  # the start bit, a 0, goes back in
        counted = int(uart.IDLE_COUNT) - (word & _COUNT_MASK)
        cycles = (_CYCLES_PER_COUNT * counted) - int(uart.IDLE_LEAD_CYCLES)
        self.idle_us = cycles * int(_CYCLE_US)
        return True
