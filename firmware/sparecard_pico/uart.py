"""A UART in PIO, for frames of 11 bits at 1200 baud.

A frame is a whole number, with the first bit on the line lowest: start, eight bits, parity, stop.
It is sent and received as it stands, so its parity is for the caller to make and to check.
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

_FREQUENCY = BAUD * uart.CYCLES_PER_BIT
_CYCLE_US = 1_000_000 // _FREQUENCY
_FIFO_DEPTH = 4
_SPARE_BITS = 14  # below a frame. A word that kept them would be too large not to allocate.


class Transmitter:
    def __init__(
        self, name: str = "TXD", machine: int = state_machines.UART, gaps: bool = False
    ) -> None:
        """With `gaps`, a frame may be ORed with `gap_after` before it is sent."""
        mark = pins.on_level(name) ^ 1
        self._inversion = 0 if mark else IDLE_FRAME
        self._machine = rp2.StateMachine(
            machine, uart.transmitter(mark, gaps), freq=_FREQUENCY, out_base=pins.pin(name)
        )
        self._machine.active(1)
        self.wants_frame = self._machine.rx_fifo

    @micropython.native
    def send(self, frame: int) -> None:
        """Answer `wants_frame`."""
        self._machine.put(frame ^ self._inversion)
        self._machine.get()

    def run_ahead(self) -> None:
        """Begin from rest, with a frame in hand, so that each later one may be a frame late."""
        for _ in range(self.wants_frame()):
            self._machine.get()
        self.queue_idle_frame()
        self.queue_idle_frame()

    def queue_idle_frame(self) -> None:
        self._machine.put(IDLE_FRAME ^ self._inversion)


def gap_after(microseconds: int) -> int:
    """Encode a rest that is to follow a frame, to the nearest cycle of the transmitter."""
    return ((microseconds * _FREQUENCY + 500_000) // 1_000_000) << FRAME_BITS


class Receiver:
    def __init__(
        self,
        name: str = "RXD",
        machine: int = state_machines.UART,
        program: "Program | None" = None,
        out_base: "Pin | None" = None,
    ) -> None:
        """Another `program` must push what `uart.receiver` does. The pin then reads 1 at mark."""
        self.frame = 0
        self.idle_us = 0  # between the last frame and this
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
        self.has_frame = self._machine.rx_fifo

    @micropython.viper
    def take(self) -> bool:
        """Answer `has_frame` by loading `frame` and `idle_us`. False for an overrun.

        A full FIFO may have lost a frame, so all that it holds is dropped. A stuck receiver, which
        pushes faster than the line could, ends up the same way.
        """
        machine = self._machine
        if int(machine.rx_fifo()) == _FIFO_DEPTH:
            for _ in range(_FIFO_DEPTH):
                machine.get(None, _SPARE_BITS)
            return False
        word = int(machine.get(None, _SPARE_BITS))
        self.frame = word >> 8 << 1
        cycles = 2 * (int(uart.IDLE_COUNT) - (word & 0xFF)) - int(uart.IDLE_LEAD_CYCLES)
        self.idle_us = cycles * int(_CYCLE_US)
        return True
