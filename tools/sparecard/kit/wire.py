"""The bytes to and from a Pico, in exchanges that are each limited in time and in size.

mpremote's own time-outs start again at every byte, and its loop that discards old input has none,
so neither ends while a board keeps printing. Here the limits are on the wire itself, under all of
mpremote's loops.
"""

import time
from typing import Protocol, runtime_checkable

from mpremote.transport import TransportError


class UsbWire(Protocol):
    """As much of a pyserial port as is used here and by mpremote."""

    timeout: float | None

    def read(self, size: int = 1, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def inWaiting(self) -> int: ...


@runtime_checkable
class ClockedWire(Protocol):
    """A wire that has a clock of its own. Any other goes by this computer's."""

    def monotonic(self) -> float:
        """Give the time on that clock, in seconds."""


@runtime_checkable
class SteppedWire(Protocol):
    """A wire whose clock runs only while the host waits on it."""

    def sleep(self, seconds: float) -> None:
        """Run that clock for so long."""


@runtime_checkable
class EmulatedWire(Protocol):
    """A wire to an emulated Pico, which is slower than a real one."""

    slowness: int  # the factor by which to stretch a time limit on this computer's clock


class LimitReached(TransportError):  # type: ignore[misc]
    """An exchange has used all its time, or all its bytes."""

    def __init__(self, still_printing: bool) -> None:
        super().__init__("it keeps printing" if still_printing else "it is silent")
        self.still_printing = still_printing


class LimitedWire:
    """Raises `LimitReached` once the exchange that was last begun has passed a limit."""

    def __init__(self, wire: UsbWire, longest_read: float) -> None:
        """A deadline can be overrun by as much as the `longest_read`, in seconds."""
        self.now = wire.monotonic if isinstance(wire, ClockedWire) else time.monotonic
        self._sleep = wire.sleep if isinstance(wire, SteppedWire) else time.sleep
        self._wire, self._longest_read = wire, longest_read
        self._began = self._heard_at = self._deadline = self.now()
        self._bytes_left = 0

    def begin(self, seconds: float, most_bytes: int) -> None:
        # pyserial sets the whole port up again at each change.
        if self._wire.timeout != self._longest_read:
            self._wire.timeout = self._longest_read
        self._began = self._heard_at = self.now()
        self._deadline, self._bytes_left = self._began + seconds, most_bytes

    def sleep(self, seconds: float) -> None:
        self._sleep(seconds)

    def silent_for(self) -> float:
        return self.now() - self._heard_at

    def write(self, data: bytes, /) -> int | None:
        self._check()
        return self._wire.write(data)

    def inWaiting(self) -> int:
        self._check()
        return self._wire.inWaiting()

    def read(self, size: int = 1, /) -> bytes:
        """It never returns fewer."""
        data = b""
        while len(data) < size:
            data += self._read_some(size - len(data))
        return data

    def read_waiting(self) -> bytes:
        """Whatever has come, after a short wait for it."""
        return self._read_some(self.inWaiting() or 1)

    def _read_some(self, most: int) -> bytes:
        self._check()
        if data := self._wire.read(min(most, self._bytes_left)):
            self._heard_at = self.now()
            self._bytes_left -= len(data)
        return data

    def _check(self) -> None:
        if self._bytes_left <= 0:
            raise LimitReached(still_printing=True)
        if self.now() >= self._deadline:
            raise LimitReached(still_printing=self._heard_at > (self._began + self._deadline) / 2)
