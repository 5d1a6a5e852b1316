"""Error counters, which whoever meets the errors keeps and a `Journal` reports."""

from array import array

_MOST = 0x3FFFFFFF  # a larger number would allocate


class Tally:
    def __init__(self, *names: str) -> None:
        self.names = names
        self.counts = array("I", [0] * len(names))
        self.moved = 0  # a bit for each counter that the journal has yet to note

    def add(self, index: int) -> None:
        if self.counts[index] < _MOST:
            self.counts[index] += 1
        self.moved |= 1 << index
