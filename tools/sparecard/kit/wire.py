"""The bytes to and from a Pico, in exchanges that are each limited in time and in size.

mpremote's own time-outs start again at every byte, and its loop that discards old input has none,
so neither ends while a board keeps printing. Here the limits are on the wire itself, under all of
mpremote's loops.

A *wire* is the byte stream to one Pico: a serial port, a socket or the emulator. An *exchange* is
one request with its answer.
"""

import time
from typing import Protocol, runtime_checkable

from mpremote.transport import TransportError


class UsbWire(Protocol):
    """The part of a pyserial port that this package and mpremote use."""

    timeout: float | None  # seconds for which `read` waits; None is for ever

    def read(self, size: int = 1, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def inWaiting(self) -> int: ...


@runtime_checkable
class ClockedWire(Protocol):
    """A wire that has a clock of its own. Any other goes by this computer's."""

    def monotonic(self) -> float:
        """Return the time on the wire's own clock, in seconds."""


@runtime_checkable
class SteppedWire(Protocol):
    """A wire whose clock runs only while the host waits on it."""

    def sleep(self, seconds: float) -> None:
        """Run the wire's own clock for this many seconds."""


@runtime_checkable
class EmulatedWire(Protocol):
    """A wire to an emulated Pico, which is slower than a real one."""

    slowness: int  # the factor by which to stretch a time limit on this computer's clock


class LimitReached(TransportError):  # type: ignore[misc]
    """An exchange has used all its time, or all its bytes."""

    def __init__(self, still_printing: bool) -> None:
        super().__init__("it keeps printing" if still_printing else "it is silent")
        self.still_printing = still_printing  # False if the Pico had fallen silent


class LimitedWire:
    """A wire that raises `LimitReached` once the exchange that was last begun passes a limit."""

    def __init__(self, wire: UsbWire, longest_read: float) -> None:
        # This gives seconds, on the wire's own clock if it has one. All the times below go by it.
        self.now = wire.monotonic if isinstance(wire, ClockedWire) else time.monotonic
        self._wire = wire
        self._longest_read = longest_read  # seconds; a deadline can be overrun by this much
        self._began = self.now()  # when the exchange began
        self._heard_at = self._began  # when its last byte came, or when it began if none has
        self._deadline = self._began  # when it must end
        self._bytes_left = 0  # how many more bytes it may receive

    def begin(self, seconds: float, most_bytes: int) -> None:
        """Begin an exchange that may last for `seconds`, and may receive `most_bytes`."""
        # pyserial sets the whole port up again at each change.
        if self._wire.timeout != self._longest_read:
            self._wire.timeout = self._longest_read
        self._began = self.now()
        self._heard_at = self._began
        self._deadline = self._began + seconds
        self._bytes_left = most_bytes

    def sleep(self, seconds: float) -> None:
        """Let time pass on the wire's clock, without reading."""
        if isinstance(self._wire, SteppedWire):
            self._wire.sleep(seconds)
        else:
            time.sleep(seconds)

    def silent_for(self) -> float:
        """Return the seconds since the last byte came, or since the exchange began if none has."""
        return self.now() - self._heard_at

    def write(self, data: bytes, /) -> int | None:
        self._check_limits()
        return self._wire.write(data)

    def inWaiting(self) -> int:
        """Return how many bytes can be read without waiting. mpremote calls it by this name."""
        self._check_limits()
        return self._wire.inWaiting()

    def read(self, size: int = 1, /) -> bytes:
        """Return exactly `size` bytes, or raise `LimitReached` if they do not come."""
        data = b""
        while len(data) < size:
            data += self._read_some(size - len(data))
        return data

    def read_waiting(self) -> bytes:
        """Return the bytes that have come. If none has, wait a short time for one."""
        return self._read_some(self.inWaiting() or 1)

    def _read_some(self, most: int) -> bytes:
        """Read up to `most` bytes in one go, and count them against the exchange's limit."""
        self._check_limits()
        data = self._wire.read(min(most, self._bytes_left))
        if data:
            self._heard_at = self.now()
            self._bytes_left -= len(data)
        return data

    def _check_limits(self) -> None:
        """Raise `LimitReached` if the exchange has used all its bytes or all its time."""
        if self._bytes_left <= 0:
            raise LimitReached(still_printing=True)
        if self.now() >= self._deadline:
            # The Pico counts as still printing if any byte came in the second half of the time.
            halfway = (self._began + self._deadline) / 2
            raise LimitReached(still_printing=self._heard_at > halfway)
