"""What has lately happened. It keeps only so much, however long the page is open."""

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from sparecard.sim.wires import Wire, watch

ACTION, ALARM, CHANGE, MESSAGE = "action", "alarm", "change", "message"
KEPT = 200  # of each kind

_REPEAT = 1.0  # seconds, within which one error is not told twice


class TimelineEntry(NamedTuple):
    number: int
    time: float
    kind: str
    source: str
    text: str


class Timeline:
    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self._numbers = itertools.count(1)
        self._kept: dict[str, deque[TimelineEntry]] = {
            kind: deque(maxlen=KEPT) for kind in (ACTION, ALARM, CHANGE, MESSAGE)
        }
        self._errors: dict[tuple[str, str], float] = {}

    def add(self, kind: str, source: str, text: str) -> None:
        self._kept[kind].append(
            TimelineEntry(next(self._numbers), round(self.now(), 3), kind, source, text)
        )

    def clear(self) -> None:
        for kept in self._kept.values():
            kept.clear()

    def error(self, source: str, text: str) -> None:
        is_news = self.now() >= self._errors.get((source, text), 0)
        if is_news:
            self._errors[source, text] = self.now() + _REPEAT
        self.add(CHANGE if is_news else MESSAGE, source, f"error: {text}")

    def alarm(self, source: str, name: str, wire: Wire, meaning: str = "") -> None:
        """Tell of each change in a wire. Any `meaning` is added when it comes on."""
        on = f"{name} on: {meaning}" if meaning else f"{name} on"
        watch(lambda: self.add(ALARM, source, on if wire.on else f"{name} off"), wire)

    def after(self, number: int, messages: bool) -> list[TimelineEntry]:
        kinds = (kept for kind, kept in self._kept.items() if messages or kind != MESSAGE)
        return [entry for entry in heapq.merge(*kinds) if entry.number > number][-KEPT:]
