"""What a port sends in the port test, which is for lining up a modem (6300A, 8.4.7)."""

from sparecard_core.bursts import LONGEST, RTS, burst

# A burst's levels, a bit for each bit time, by the setting `port_test`. A 1 is a mark.
_MARKS = -1
_SPACES = 0
_ALTERNATING = 0x55555
_LEVELS = (_MARKS, _MARKS, _SPACES, _ALTERNATING)  # the first is a filler, for 0 means no test


class Pattern:
    """A stand-in for a `CharacterPort`, which sends one pattern for ever and hears nothing.

    It has the methods that a port's driver calls, and keeps RTS on.
    """

    heard_bits = 9  # in a received frame, which the driver needs to set up its receiver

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
