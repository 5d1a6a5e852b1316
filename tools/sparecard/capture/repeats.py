"""Notices packets that were captured twice, as on a mirror port or on two interfaces at once.

A poll that is really sent again is the same but for its IP identification, and may have none. So
the less there is to tell one packet from the next, the sooner a copy must come.
"""

import math
from collections.abc import Hashable

_MOST_REMEMBERED = 256  # packets, and as many flows

# The seconds within which the same packet, seen again, is taken for a copy.
_NUMBERED = 1.0  # its flow's identifications vary, so a packet that was sent again would differ
_IN_SEQUENCE = 0.15  # TCP waits longer than this before it sends a segment again
_ELSEWHERE = 0.04  # a poll that is sent again takes the same way, unless its route changes
_NOT_YET_KNOWN = 0.01  # it is the very next packet, with an identification that has yet to vary
_UNNUMBERED = 0.001  # it is the very next packet, and has no identification


class Repeats:
    """A memory of the latest packets, by which a second capture of one is known."""

    def __init__(self) -> None:
        self.count = 0  # of the copies so far
        # When each of the latest packets was first seen, and everywhere that it was, by its hash.
        self._seen: dict[int, tuple[float, list[Hashable]]] = {}
        # The only identification that each flow has had, or None once it has had two.
        self._numbers: dict[Hashable, int | None] = {}
        self._latest = 0  # the hash of the last packet that was no copy

    def is_a_copy(
        self,
        time: float,
        flow: Hashable,
        number: int,
        content: Hashable,
        place: Hashable,
        is_tcp: bool,
    ) -> bool:
        """Say whether a packet is a copy of a recent one, and remember it if it is not.

        `number` is the packet's IP identification, or 0. `place` is where it was seen. This runs
        for every packet, so it calls no helper.
        """
        packet = hash((flow, number, content))
        numbers_vary = self._numbers.setdefault(flow, number) != number
        if numbers_vary:
            self._numbers[flow] = None

        if seen := self._seen.get(packet):
            first_seen_at, places = seen
            is_elsewhere = place not in places
            if numbers_vary and number:
                window = _NUMBERED
            elif is_tcp:
                window = _IN_SEQUENCE
            elif is_elsewhere:
                window = _ELSEWHERE
            elif packet == self._latest:
                window = _NOT_YET_KNOWN if number else _UNNUMBERED
            else:
                window = -math.inf  # nothing shows it to be a copy, however soon it comes
            if abs(time - first_seen_at) <= window:
                if is_elsewhere:
                    places.append(place)
                self.count += 1
                return True

        self._seen[packet] = (time, [place])
        self._latest = packet
        # A dict keeps the order of insertion, so its first key is its oldest.
        if len(self._seen) > _MOST_REMEMBERED:
            del self._seen[next(iter(self._seen))]
        if len(self._numbers) > _MOST_REMEMBERED:
            del self._numbers[next(iter(self._numbers))]
        return False
