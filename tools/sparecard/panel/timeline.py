"""The page's list of what has lately happened. It stays short, however long the page is open."""

import heapq
import itertools
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from sparecard.sim.wires import Wire, watch

# The kinds of entry.
ACTION = "action"  # something that the user has done
ALARM = "alarm"  # an alarm that has come on or gone off
CHANGE = "change"  # any other change, or an error
MESSAGE = "message"  # routine traffic, which the page shows only if it is asked to

KEPT = 200  # entries of each kind, so that a flood of one kind cannot push out another

_REPEAT_SECONDS = 1.0  # within which the same error again counts as routine traffic


class TimelineEntry(NamedTuple):
    """One line of the timeline."""

    number: int  # from 1, in the order in which entries of every kind were added
    time: float  # seconds
    kind: str  # ACTION, ALARM, CHANGE or MESSAGE
    source: str  # who or what it came from
    text: str


class Timeline:
    """The latest entries of each kind, for one site or one port."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now  # the clock that dates the entries, in seconds
        self._numbers = itertools.count(1)  # for the entries to come
        self._entries_by_kind: dict[str, deque[TimelineEntry]] = {
            kind: deque(maxlen=KEPT) for kind in (ACTION, ALARM, CHANGE, MESSAGE)
        }
        # By an error's source and text: the time until which it counts as a repeat.
        self._repeat_until: dict[tuple[str, str], float] = {}

    def add(self, kind: str, source: str, text: str) -> None:
        """Add an entry that is dated now, which may push out the oldest of its kind."""
        entry = TimelineEntry(next(self._numbers), round(self.now(), 3), kind, source, text)
        self._entries_by_kind[kind].append(entry)

    def clear(self) -> None:
        """Remove every entry. The numbers of later ones go on from where they were."""
        for entries in self._entries_by_kind.values():
            entries.clear()

    def error(self, source: str, text: str) -> None:
        """Add an error, without letting one that keeps coming flood the timeline.

        It is added as a change at most once in _REPEAT_SECONDS, and otherwise as routine traffic.
        """
        is_repeat = self.now() < self._repeat_until.get((source, text), 0)
        if not is_repeat:
            self._repeat_until[source, text] = self.now() + _REPEAT_SECONDS
        self.add(MESSAGE if is_repeat else CHANGE, source, f"error: {text}")

    def alarm(self, source: str, name: str, wire: Wire, meaning: str = "") -> None:
        """Watch a wire, and add an alarm at each of its changes.

        `meaning`, if given, ends the text each time that the wire comes on.
        """
        on_text = f"{name} on: {meaning}" if meaning else f"{name} on"

        def changed() -> None:
            self.add(ALARM, source, on_text if wire.on else f"{name} off")

        watch(changed, wire)

    def after(self, number: int, messages: bool) -> list[TimelineEntry]:
        """Return the entries after the one with this number, oldest first: the last KEPT at most.

        Routine traffic is left out unless `messages` is true.
        """
        wanted = [
            entries
            for kind, entries in self._entries_by_kind.items()
            if messages or kind != MESSAGE
        ]
        newer = [entry for entry in heapq.merge(*wanted) if entry.number > number]
        return newer[-KEPT:]
