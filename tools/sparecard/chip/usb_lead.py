"""The host's end of an emulated Pico's USB lead.

The Pico's time passes only while the host waits for it, so no thread or socket is needed.
"""

from sparecard.chip.emulator import Pico
from sparecard.sim.clock import MS, SECOND, Clock

_POLL_INTERVAL = MS // 4
_IN_WAITING_TIMEOUT = 10 * MS


class Lead:
    """The host's end of the USB lead, as a pyserial port."""

    slowness = 60  # a time limit on this computer's clock needs stretching by so much

    def __init__(self, clock: Clock, pico: Pico) -> None:
        self.clock = clock
        self.pico = pico
        self.timeout: float | None = 1.0  # emulated seconds for a read. None and 0 count as 1.

    def monotonic(self) -> float:
        """Return the time in emulated seconds, by which the kit measures its deadlines."""
        return self.clock.now / SECOND

    def sleep(self, seconds: float) -> None:
        """Let the Pico, and any site around it, run for `seconds` of emulated time."""
        self.clock.run_until(self.clock.now + round(seconds * SECOND))

    def write(self, data: bytes, /) -> int:
        self.pico.type(data)
        return len(data)

    def inWaiting(self) -> int:
        """Return how many bytes can be read.

        If there are none, the Pico runs a little first, or a caller that polls would wait for ever.
        """
        self._wait_for(1, _IN_WAITING_TIMEOUT)
        return len(self.pico.console)

    def read(self, size: int = 1, /) -> bytes:
        """Return `size` bytes, or as many as the Pico has printed when `timeout` is up."""
        self._wait_for(size, int((self.timeout or 1) * SECOND))
        data = bytes(self.pico.console[:size])
        del self.pico.console[:size]
        return data

    def _wait_for(self, count: int, timeout_ns: int) -> None:
        """Run the clock until `count` bytes can be read, or the time is up."""
        clock = self.clock
        deadline = clock.now + timeout_ns
        while len(self.pico.console) < count and clock.now < deadline:
            clock.run_until(clock.now + _POLL_INTERVAL)
