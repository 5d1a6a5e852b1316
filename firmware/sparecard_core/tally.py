"""Error counters, which whoever meets the errors keeps and a `Journal` reports."""

from array import array

_MAX_COUNT = 0x3FFFFFFF  # a larger number would allocate


class Tally:
    """A set of named counters, each of which is known by its place in `names`."""

    def __init__(self, *names: str) -> None:
        self.names = names
        self.counts = array("I", [0] * len(names))
        self.moved = 0  # a bit for each counter that the journal has yet to note

    def add(self, index: int) -> None:
        """Count one error. A counter that is full stays so, but the journal is still told."""
        if self.counts[index] < _MAX_COUNT:
            self.counts[index] += 1
        self.moved |= 1 << index
