"""The USB port of a running card, which must never make the card wait for a computer.

    step     The port's unit of work, which moves one byte at most. The role is polled every few.
    tick     The service loop's call of `UsbPort.tick`, every 50 ms.
    ration   48 steps. A tick allows the port one ration or more, and so does a call of `attend`.

MicroPython waits 500 ms for room to write, which is longer than the watchdog will. `poll` tells
whether there is room, but it always says yes once the bus is suspended, as it is when the cable is
pulled. The host starts a numbered *frame* every 1 ms, and a bus is suspended only after 3 ms
without one. So a byte is written only just after the frame number has been seen to move.
"""

import sys

import uselect
from machine import mem32

from sparecard_core.console import Console
from sparecard_core.ticks import since
from sparecard_pico.clock import ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from sparecard_core.journal import Journal

_STEPS_PER_RATION = 48
_SOF_RD = 0x50110048  # the USB controller's register of the frame number, RP2040 datasheet 4.1.4
_ALIVE_US = 2700  # after a frame, in which it is safe to write: 3 ms, less a margin


class _Stream:
    """One direction of the port, which can be asked whether it is ready without waiting."""

    def __init__(self, stream: "Any", event: int) -> None:  # noqa: ANN401
        self._poller = uselect.poll()
        self._poller.register(stream, event)
        self.ready()  # only the first call allocates, so make that now and not in service

    def ready(self) -> bool:
        """Say whether a byte can be read from this stream, or written to it, at once."""
        # `ipoll` gives an iterator over the streams that are ready, where `poll` would allocate.
        for _ in self._poller.ipoll(0):
            return True
        return False


class UsbPort:
    """The driver that moves bytes between the USB port and the core's `Console`."""

    def __init__(
        self, journal: "Journal", obey: "Callable[[int], None] | None" = None, rations: int = 1
    ) -> None:
        """Report from `journal`, give orders to `obey`, and allow `rations` of steps a tick."""
        self.steps = 0  # that are left until the next tick
        self._console = Console(journal, obey)
        self._quota = rations * _STEPS_PER_RATION  # the steps that a tick allows
        self._input = _Stream(sys.stdin, uselect.POLLIN)
        self._output = _Stream(sys.stdout, uselect.POLLOUT)
        self._read = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self._write = sys.stdout.buffer.write
        self._byte = bytearray(1)  # the buffer for both
        self._frame = 0  # the frame number, as it was last read
        self._looked_at = 0  # when that was, in µs
        self._alive = False  # whether the number has moved since the last tick
        self._alive_at = 0  # if `_alive`, the earliest that it can have moved; else the tick's time

    def tick(self) -> bool:
        """Allow more steps if there are bytes to move, and say whether `step` should be called."""
        self._console.tick()
        self._alive = False
        if self._console.talking or self._input.ready():
            self.steps = self._quota
            self._looked_at = ticks_us()
            self._alive_at = self._looked_at
            self._frame = mem32[_SOF_RD]
        return self.steps > 0

    def attend(self) -> None:
        """Allow more steps without waiting for the next tick, if a byte has come in."""
        if self.steps == 0 and self._input.ready():
            self.steps = self._quota

    def step(self) -> bool:
        """Read a byte or else write one, if that is safe, and say whether to step again.

        A byte that ends a request has the console act on it, so this can obey an order or raise
        `Stopped`.
        """
        self.steps -= 1
        console = self._console
        byte = self._byte
        if self._input.ready():
            self._read(byte)
            console.hear(byte[0])
        elif not (console.talking and self._output.ready()):
            self.steps = 0  # there is nothing to say, or no room to say it
        elif self._check_host():
            byte[0] = console.next_byte()
            self._write(byte)
        return self.steps > 0

    def _check_host(self) -> bool:
        """Read the frame number, and say whether a frame is so recent that it is safe to write.

        If none has come within _ALIVE_US of the tick, the tick's other steps are given up.
        """
        now = ticks_us()
        frame = mem32[_SOF_RD]
        if frame != self._frame:
            self._frame = frame
            self._alive_at = self._looked_at  # the frame may have come just after that reading
            self._alive = True
        self._looked_at = now
        if since(self._alive_at, now) < _ALIVE_US:
            return self._alive
        if not self._alive:
            self.steps = 0
        return False
