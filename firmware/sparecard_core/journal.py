"""What a card tells `sparecard status`: its state, and what has lately happened to it.

The card keeps its report ready to send, so that to ask for one costs it only a copy. The report
describes itself, and the host needs to know nothing of the role:

    a line of JSON   format, facts, the names of the signals and counters, how many words and events
    STATE            uptime in seconds and ms, and the signals, a bit for each
    counters         32 bits each
    words            a byte each
    EVENT, ...       seconds, ms, kind, and two numbers that the kind explains

Events are in two rings, so that a chattering contact or a noisy line cannot push out an alarm.
"""

import json
from struct import calcsize, pack_into

from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.tally import Tally

FORMAT = 1
STATE = "<IHH"
EVENT = "<IHBHH"

# Kinds of event. 0 is an empty place.
SIGNALS_CHANGED = 1  # which of them; and all their states
COUNTER_MOVED = 2  # which
WORD_CHANGED = 3  # which; and its old value << 8 | its new

# The first signals of every role.
IN_SERVICE = 1  # the card has met its rack
SUSPECT = 2  # it has lately been restarted by its watchdog
COMMON_SIGNALS = ("IN_SERVICE", "SUSPECT")

_RING_EVENTS = 16
_EVENT_SIZE = calcsize(EVENT)


class _Ring:
    def __init__(self, events: memoryview) -> None:
        self._events = events
        self._at = 0

    def add(self, seconds: int, microseconds: int, kind: int, first: int, second: int) -> None:
        pack_into(EVENT, self._events, self._at, seconds, microseconds // 1000, kind, first, second)
        self._at = (self._at + _EVENT_SIZE) % len(self._events)


class Journal:
    def __init__(
        self,
        facts: "dict[str, object]",
        signals: "tuple[str, ...]",
        tallies: "list[tuple[str, Tally]]",
        words: bytearray,
        began: int = 0,
    ) -> None:
        """A tally's counters get its label as a prefix. Uptime counts from the tick `began`."""
        self.signals = 0
        self._seconds = self._microseconds = 0
        self._noted_at = began
        self._tallies = [tally for _, tally in tallies]
        self.words = words
        counters = [label + name for label, tally in tallies for name in tally.names]
        heading = {
            "format": FORMAT,
            "facts": facts,
            "signals": COMMON_SIGNALS + signals,
            "counters": counters,
            "words": len(words),
            "events": 2 * _RING_EVENTS,
        }
        line = json.dumps(heading, separators=(",", ":")).encode() + b"\n"
        ring = _RING_EVENTS * _EVENT_SIZE
        self._events = memoryview(bytearray(2 * ring))
        self._alarms, self._traffic = _Ring(self._events[:ring]), _Ring(self._events[ring:])
        self._state_at = len(line)
        size = calcsize(STATE) + 4 * len(counters) + len(words) + 2 * ring
        self._report = bytearray(line + bytes(size))
        self._tail = memoryview(self._report)[-len(words) - 2 * ring :]

    def note(self, now: int, signals: int) -> None:
        """Call it several times a second."""
        self._microseconds += since(self._noted_at, now)
        self._noted_at = now
        if self._microseconds >= 1_000_000:
            self._seconds += self._microseconds // 1_000_000
            self._microseconds %= 1_000_000
        if signals != self.signals:
            changed, self.signals = signals ^ self.signals, signals
            self._alarms.add(self._seconds, self._microseconds, SIGNALS_CHANGED, changed, signals)
        first = 0
        for tally in self._tallies:
            if tally.moved:
                self._note_errors(first, tally)
            first += len(tally.names)

    def set_word(self, index: int, value: int) -> None:
        """For a word whose changes are events. Any other can be written straight to `words`."""
        if value != self.words[index]:
            both = self.words[index] << 8 | value
            self.words[index] = value
            self._traffic.add(self._seconds, self._microseconds, WORD_CHANGED, index, both)

    def report(self) -> bytearray:
        """Always the same buffer, which stays as it is until the next call."""
        report, at = self._report, self._state_at
        pack_into(STATE, report, at, self._seconds, self._microseconds // 1000, self.signals)
        at += calcsize(STATE)
        for tally in self._tallies:
            for count in tally.counts:
                pack_into("<I", report, at, count)
                at += 4
        words = len(self.words)
        self._tail[:words] = self.words
        self._tail[words:] = self._events
        return report

    def _note_errors(self, first: int, tally: "Tally") -> None:
        for index in range(len(tally.names)):
            if tally.moved >> index & 1:
                self._traffic.add(
                    self._seconds, self._microseconds, COUNTER_MOVED, first + index, 0
                )
        tally.moved = 0
