"""Virtual time: a queue of events, and the emulated chips that run between them.

Times are whole nanoseconds from power-up.
"""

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
    """Something with a time of its own, such as an emulated chip, that the clock keeps in step."""

    def run_to(self, when: int) -> None:
        """Run until the follower's own time is `when`."""


class Clock:
    """The time of a simulated site, and the events that are still to come."""

    def __init__(self) -> None:
        self.now = 0  # while a chip is changing a pin, this is that chip's own time
        self.followers: list[Follower] = []  # in the order in which they run
        self._events: list[tuple[int, int, Action]] = []  # a heap of time, order and action
        self._order = itertools.count()  # keeps events that are due together in order
        self._stopping = False  # `stop` has been called during this `run_until`

    def at(self, when: int, action: Action) -> None:
        heapq.heappush(self._events, (when, next(self._order), action))

    def after(self, delay: int, action: Action) -> None:
        self.at(self.now + delay, action)

    def stop(self) -> None:
        """End `run_until` once everything due at this moment has happened."""
        self._stopping = True

    def run_until(self, end: int) -> None:
        """Let time pass until `end`, or until `stop`, doing each event as it falls due.

        Between events the followers run, a WINDOW at a time. This is the simulator's inner loop,
        so it reads the heap's entries by index: [0] is an event's time, and [2] its action.
        """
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
    """An event that can be moved or called off.

    To make it later, which is the usual case, costs nothing. Its entry stays in the clock's queue,
    and queues another if it turns out to be early.
    """

    def __init__(self, clock: Clock, action: Action) -> None:
        self._clock = clock
        self._action = action
        self._due: int | None = None  # when the action is wanted; None if it is not
        self._queued: int | None = None  # the time of its live entry in the queue, if it has one

    def set(self, when: int) -> None:
        """Have the action done at `when`, in place of any time that was set before."""
        self._due = when
        if self._queued is None or when < self._queued:
            self._queued = when
            self._clock.at(when, lambda: self._fire(when))

    def cancel(self) -> None:
        self._due = None

    def _fire(self, queued: int) -> None:
        """Deal with the entry for time `queued`: do the action, wait longer, or do nothing."""
        if queued != self._queued:  # an earlier entry has taken its place
            return
        self._queued = None
        if self._due is None:
            return
        if self._due > queued:
            self.set(self._due)
        else:
            self._due = None
            self._action()
