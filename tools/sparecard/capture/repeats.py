"""Notices packets that were captured twice, as on a mirror port or on two interfaces at once.

A poll that is really sent again is the same but for its IP identification, and may have none. So
the less there is to tell one packet from the next, the sooner a copy must come.
"""

from collections.abc import Hashable

_MOST_KEPT = 256  # packets, and as many flows
# A copy comes within so many seconds.
_NUMBERED, _NOT_YET_KNOWN, _UNNUMBERED = 1.0, 0.01, 0.001
_IN_SEQUENCE = 0.15  # TCP waits longer before it sends a segment again
_ELSEWHERE = 0.04  # a poll that is sent again takes the same way, unless its route changes


class Repeats:
    def __init__(self) -> None:
        self.count = 0
        # When each of the latest packets was first seen, and everywhere that it was, by its hash.
        self._seen: dict[int, tuple[float, list[Hashable]]] = {}
        self._numbers: dict[Hashable, int | None] = {}  # each flow's only one, until it varies
        self._latest = 0  # the hash of the very last

    def is_a_copy(
        self,
        time: float,
        flow: Hashable,
        number: int,
        content: Hashable,
        place: Hashable,
        is_tcp: bool,
    ) -> bool:
        """`number` is the packet's IP identification, or 0. `place` is where it was seen."""
        packet = hash((flow, number, content))
        if is_numbered := self._numbers.setdefault(flow, number) != number:
            self._numbers[flow] = None
        if seen := self._seen.get(packet):
            earlier, places = seen
            is_elsewhere = place not in places
            apart = abs(time - earlier)
            if (
                (apart <= _NUMBERED and is_numbered and number)
                or (apart <= _IN_SEQUENCE and is_tcp)
                or (apart <= _ELSEWHERE and is_elsewhere)
                or (apart <= (_NOT_YET_KNOWN if number else _UNNUMBERED) and packet == self._latest)
            ):
                places += [place] * is_elsewhere
                self.count += 1
                return True
        self._seen[packet], self._latest = (time, [place]), packet
        if len(self._seen) > _MOST_KEPT:
            del self._seen[next(iter(self._seen))]
        if len(self._numbers) > _MOST_KEPT:
            del self._numbers[next(iter(self._numbers))]
        return False
