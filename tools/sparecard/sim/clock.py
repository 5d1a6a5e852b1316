"""Virtual time: a queue of events, and the emulated chips that run between them."""

import heapq
import itertools
from collections.abc import Callable
from typing import Protocol

US = 1_000
MS = 1_000_000
SECOND = 1_000_000_000

# Chips run one after another for this long, senders first. What flows the other way (COS, SF and
# the alarm wiring) can be seen this much late, and is never seen early.
WINDOW = 50 * US

Action = Callable[[], object]


class Follower(Protocol):
    def run_to(self, when: int) -> None: ...


class Clock:
    def __init__(self) -> None:
        self.now = 0  # while a chip is changing a pin, this is that chip's own time
        self.followers: list[Follower] = []
        self._events: list[tuple[int, int, Action]] = []
        self._order = itertools.count()
        self._stopping = False

    def at(self, when: int, action: Action) -> None:
        heapq.heappush(self._events, (when, next(self._order), action))

    def after(self, delay: int, action: Action) -> None:
        self.at(self.now + delay, action)

    def stop(self) -> None:
        """End `run_until` once everything due at this moment has happened."""
        self._stopping = True

    def run_until(self, end: int) -> None:
        events = self._events
        self._stopping = False
        while True:
            while events and events[0][0] <= self.now:
                heapq.heappop(events)[2]()
            if self._stopping or self.now >= end:
                return
            target = min(events[0][0], end) if events else end
            if self.followers:
                target = min(target, self.now + WINDOW)
                for follower in self.followers:
                    follower.run_to(target)
            self.now = target


class Timer:
    """An event that can be moved or called off. Putting it back, the usual case, costs nothing."""

    def __init__(self, clock: Clock, action: Action) -> None:
        self._clock = clock
        self._action = action
        self._due: int | None = None
        self._queued: int | None = None

    def set(self, when: int) -> None:
        self._due = when
        if self._queued is None or when < self._queued:
            self._queued = when
            self._clock.at(when, lambda: self._fire(when))

    def cancel(self) -> None:
        self._due = None

    def _fire(self, queued: int) -> None:
        if queued != self._queued:
            return
        self._queued = None
        if self._due is None:
            return
        if self._due > queued:
            self.set(self._due)
        else:
            self._due = None
            self._action()
