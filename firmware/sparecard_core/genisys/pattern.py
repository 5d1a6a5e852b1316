"""What a port sends in the port test, which is for lining up a modem (6300A, 8.4.7)."""

from sparecard_core.bursts import LONGEST, RTS, burst

_LEVELS = (-1, -1, 0, 0x55555)  # by the setting `port_test`


class Pattern:
    """It stands where a `CharacterPort` would. It keeps RTS on, never stops, and hears nothing."""

    heard_bits = 9

    def __init__(self, baud: int, port_test: int) -> None:
        self.baud = baud
        self._burst = burst(_LEVELS[port_test], LONGEST) | RTS

    def has_work(self) -> bool:
        return True

    def next_burst(self, carrier: bool, now: int) -> int:
        return self._burst

    def is_ending(self) -> bool:
        return False

    def hear(self, frame: int, now: int) -> bool:
        return False

    def overrun(self, now: int) -> None:
        pass

    def finished(self, now: int) -> None:
        pass
