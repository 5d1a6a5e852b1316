"""The host's end of an emulated Pico's USB lead.

The Pico's time passes only while the host waits for it, so no thread or socket is needed.
"""

from sparecard.chip.emulator import Pico
from sparecard.sim.clock import MS, SECOND, Clock


class Lead:
    """The host's end of the USB lead, as a pyserial port."""

    slowness = 60  # a time limit on this computer's clock needs stretching by so much

    def __init__(self, clock: Clock, pico: Pico) -> None:
        self.clock, self.pico = clock, pico
        self.timeout: float | None = 1.0

    def monotonic(self) -> float:
        """Emulated seconds, by which the kit measures its deadlines."""
        return self.clock.now / SECOND

    def sleep(self, seconds: float) -> None:
        self.clock.run_until(self.clock.now + round(seconds * SECOND))

    def write(self, data: bytes, /) -> int:
        self.pico.type(data)
        return len(data)

    def inWaiting(self) -> int:
        self._wait_for(1, 10 * MS)
        return len(self.pico.console)

    def read(self, size: int = 1, /) -> bytes:
        self._wait_for(size, int((self.timeout or 1) * SECOND))
        data = bytes(self.pico.console[:size])
        del self.pico.console[:size]
        return data

    def _wait_for(self, count: int, patience: int) -> None:
        clock, end = self.clock, self.clock.now + patience
        while len(self.pico.console) < count and clock.now < end:
            clock.run_until(clock.now + MS // 4)
