"""The USB port of a running card. Nothing that a computer does there may hold the card up.

So the port gets a ration of steps, each of one byte, and the role is polled between them.

MicroPython waits 500 ms for room to write, which is longer than the watchdog will. `poll` tells
whether there is room, but it always says yes once the bus is suspended, as it is when the cable is
pulled. A bus is suspended only after 3 ms without a frame. So a byte is written only just after the
frame number has been seen to move.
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

_STEPS = 48  # for each tick
_FRAME_NUMBER = 0x50110048  # RP2040 datasheet 4.1.4, SOF_RD
_ALIVE_US = 2700


class _Stream:
    def __init__(self, stream: "Any", event: int) -> None:  # noqa: ANN401
        self._poller = uselect.poll()
        self._poller.register(stream, event)
        self.ready()  # the first call allocates

    def ready(self) -> bool:
        for _ in self._poller.ipoll(0):
            return True
        return False


class UsbPort:
    def __init__(
        self, journal: "Journal", obey: "Callable[[int], None] | None" = None, rations: int = 1
    ) -> None:
        self.steps = 0  # that are left until the next tick
        self._console = Console(journal, obey)
        self._ration = rations * _STEPS
        self._input = _Stream(sys.stdin, uselect.POLLIN)
        self._output = _Stream(sys.stdout, uselect.POLLOUT)
        self._read = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        self._write = sys.stdout.buffer.write
        self._byte = bytearray(1)
        self._frame = self._looked_at = self._alive_at = 0
        self._alive = False

    def tick(self) -> bool:
        """True if there is something to do."""
        self._console.tick()
        self._alive = False
        if self._console.talking or self._input.ready():
            self.steps = self._ration
            self._looked_at = self._alive_at = ticks_us()
            self._frame = mem32[_FRAME_NUMBER]
        return self.steps > 0

    def attend(self) -> None:
        """Take whatever has come without waiting for the next tick."""
        if not self.steps and self._input.ready():
            self.steps = self._ration

    def step(self) -> bool:
        """True if there may be more to do at once."""
        self.steps -= 1
        console, byte = self._console, self._byte
        if self._input.ready():
            self._read(byte)
            console.hear(byte[0])
        elif not (console.talking and self._output.ready()):
            self.steps = 0
        elif self._host_is_there():
            byte[0] = console.next_byte()
            self._write(byte)
        return self.steps > 0

    def _host_is_there(self) -> bool:
        now, frame = ticks_us(), mem32[_FRAME_NUMBER]
        if frame != self._frame:
            self._frame, self._alive_at, self._alive = frame, self._looked_at, True
        self._looked_at = now
        if since(self._alive_at, now) < _ALIVE_US:
            return self._alive
        if not self._alive:
            self.steps = 0  # no frame has come since the tick
        return False
