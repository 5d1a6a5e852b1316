"""Notices packets that were captured twice, as on a mirror port or on two interfaces at once."""

from collections.abc import Hashable

_MOST_KEPT = 256  # packets, and as many flows
# A copy comes within so many seconds. A poll that is really sent again is the same but for its IP
# identification, so there is less room where that does not tell one packet from the next.
_NUMBERED, _NOT_YET_KNOWN, _UNNUMBERED = 1.0, 0.01, 0.001


class Repeats:
    def __init__(self) -> None:
        self.count = 0
        self._times: dict[int, float] = {}  # of the latest packets, by their hashes
        self._first_numbers: dict[Hashable, int] = {}  # of each flow
        self._latest = 0  # the hash of the very last

    def is_a_copy(self, time: float, flow: Hashable, number: int, content: Hashable) -> bool:
        """`number` is the packet's IP identification, or 0 if it has none."""
        packet = hash((flow, number, content))
        first_number = self._first_numbers.setdefault(flow, number)
        if (earlier := self._times.get(packet)) is not None:
            if number != first_number:
                is_a_copy = abs(time - earlier) <= _NUMBERED
            elif number:
                is_a_copy = abs(time - earlier) <= _NOT_YET_KNOWN
            else:
                is_a_copy = abs(time - earlier) <= _UNNUMBERED and packet == self._latest
            if is_a_copy:
                self.count += 1
                return True
        self._times[packet], self._latest = time, packet
        if len(self._times) > _MOST_KEPT:
            del self._times[next(iter(self._times))]
        if len(self._first_numbers) > _MOST_KEPT:
            del self._first_numbers[next(iter(self._first_numbers))]
        return False
