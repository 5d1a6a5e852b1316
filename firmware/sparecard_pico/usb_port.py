"""The USB port of a running card. Nothing that a computer does there may hold the card up.

So the port works in *steps*, each of which moves one byte at most, and the role is polled between
them. It is allowed only so many steps at each *tick*, which comes every 50 ms.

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

_STEPS = 48  # in one ration
_SOF_RD = 0x50110048  # the USB controller's register of the frame number, RP2040 datasheet 4.1.4
_ALIVE_US = 2700  # after a frame, in which it is safe to write: 3 ms, less a margin


class _Stream:
    """One direction of the port, which can be asked whether it is ready without waiting."""

    def __init__(self, stream: "Any", event: int) -> None:  # noqa: ANN401
        self._poller = uselect.poll()
        self._poller.register(stream, event)
        self.ready()  # the first call allocates, so it must not be in service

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
        """Report from `journal`, give orders to `obey`, and allow `rations` * 48 steps a tick."""
        self.steps = 0  # that are left until the next tick
        self._console = Console(journal, obey)
        self._ration = rations * _STEPS  # the steps that a tick allows
        self._input = _Stream(sys.stdin, uselect.POLLIN)
        self._output = _Stream(sys.stdout, uselect.POLLOUT)
        self._read = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self._write = sys.stdout.buffer.write
        self._byte = bytearray(1)  # the buffer for both
        self._frame = 0  # the frame number, as it was last read
        self._looked_at = 0  # when that was
        self._alive = False  # whether the number has moved since the last tick
        self._alive_at = 0  # the earliest time at which it can last have moved, or else the tick's

    def tick(self) -> bool:
        """Allow more steps if there are bytes to move, and say whether `step` should be called."""
        self._console.tick()
        self._alive = False
        if self._console.talking or self._input.ready():
            self.steps = self._ration
            self._looked_at = ticks_us()
            self._alive_at = self._looked_at
            self._frame = mem32[_SOF_RD]
        return self.steps > 0

    def attend(self) -> None:
        """Allow more steps without waiting for the next tick, if a byte has come in."""
        if not self.steps and self._input.ready():
            self.steps = self._ration

    def step(self) -> bool:
        """Read a byte or else write one, if that is safe, and say whether to step again."""
        self.steps -= 1
        console = self._console
        byte = self._byte
        if self._input.ready():
            self._read(byte)
            console.hear(byte[0])
        elif not (console.talking and self._output.ready()):
            self.steps = 0  # there is nothing to say, or no room to say it
        elif self._host_is_there():
            byte[0] = console.next_byte()
            self._write(byte)
        return self.steps > 0

    def _host_is_there(self) -> bool:
        """Say whether a frame has come so lately that the bus cannot be suspended.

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
