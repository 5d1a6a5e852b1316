"""What a card tells `sparecard status`: its state, and what has lately happened to it.

The card keeps its report ready to send, so that to ask for one costs it only a copy. The report
describes itself, and the host needs to know nothing of the role:

    a line of JSON   format, facts, the names of the signals and counters, how many words and events
    STATE            uptime in seconds and ms, and the signals, a bit for each
    counters         32 bits each
    words            a byte each
    EVENT, ...       seconds, ms, kind, and two numbers that the kind explains

A *fact* is fixed while the card runs, and a *signal* is on or off. A *word* here is one byte of the
role's own state, most often contacts or relays; a board of 16 of those takes two. Events are in two
rings, so that a chattering contact or a noisy line cannot push out an alarm.

A role's interrupt may break in on any method here. It must not call one, or change a tally.
"""

import json
from struct import calcsize, pack_into

from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.tally import Tally

FORMAT = 1  # the version of the report's layout
# The two records above, as `struct` formats.
STATE = "<IHH"
EVENT = "<IHBHH"

# The kinds of event, each with its two numbers. Kind 0 is an empty place.
SIGNALS_CHANGED = 1  # a bit for each signal that changed; and the new states of all
COUNTER_MOVED = 2  # the counter's index; and 0
WORD_CHANGED = 3  # the word's index; and (its old value << 8) | its new value

# The first signals of every role.
IN_SERVICE = 1  # the card has met its rack
SUSPECT = 2  # it has lately been restarted by its watchdog
COMMON_SIGNALS = ("IN_SERVICE", "SUSPECT")

_RING_EVENTS = 16  # in each of the two rings
_EVENT_SIZE = calcsize(EVENT)
_COUNTER_SIZE = 4  # bytes
_UNUSED = 0  # an event's second number, where its kind has only one


class _Ring:
    """A buffer of EVENT records, in which each new one overwrites the oldest."""

    def __init__(self, events: memoryview) -> None:
        self._events = events
        self._at = 0  # the offset in bytes of the next record

    def add(self, seconds: int, microseconds: int, kind: int, first: int, second: int) -> None:
        pack_into(EVENT, self._events, self._at, seconds, microseconds // 1000, kind, first, second)
        self._at = (self._at + _EVENT_SIZE) % len(self._events)


class Journal:
    """A card's uptime, signals, counters, words and latest events, and the report of them."""

    def __init__(
        self,
        facts: "dict[str, object]",
        signals: "tuple[str, ...]",
        tallies: "list[tuple[str, Tally]]",
        words: bytearray,
        began: int = 0,
    ) -> None:
        """Lay out the report, with the role's own `signals` named after the common ones.

        Each tally comes with a label, which goes before its counters' names. Uptime counts from
        the tick `began`.
        """
        self.signals = 0  # a bit for each, as at the last `note`
        self._seconds = 0  # of uptime, as at the last `note`
        self._microseconds = 0  # of uptime, beyond those seconds
        self._noted_at = began  # the tick of the last `note`
        self._tallies = [tally for _, tally in tallies]
        self.words = words  # the role's own buffer, which each report copies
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
        ring_size = _RING_EVENTS * _EVENT_SIZE
        self._events = memoryview(bytearray(2 * ring_size))  # both rings, end to end
        self._alarms = _Ring(self._events[:ring_size])  # for changes of the signals
        self._traffic = _Ring(self._events[ring_size:])  # for those of the counters and words
        self._state_at = len(line)  # the offset of STATE in the report
        tail_size = len(words) + 2 * ring_size
        binary_size = calcsize(STATE) + _COUNTER_SIZE * len(counters) + tail_size
        self._report = bytearray(line + bytes(binary_size))
        self._tail = memoryview(self._report)[-tail_size:]  # its words and its events

    def note(self, now: int, signals: int) -> None:
        """Advance the uptime, and record an event if the signals or any counter have changed.

        Call it several times a second, for an event bears the time of the latest call.
        """
        self._microseconds += since(self._noted_at, now)
        self._noted_at = now
        if self._microseconds >= 1_000_000:
            self._seconds += self._microseconds // 1_000_000
            self._microseconds %= 1_000_000
        if signals != self.signals:
            changed = signals ^ self.signals
            self.signals = signals
            self._alarms.add(self._seconds, self._microseconds, SIGNALS_CHANGED, changed, signals)
        first = 0  # the index in the report of this tally's first counter
        for tally in self._tallies:
            if tally.moved:
                self._note_errors(first, tally)
            first += len(tally.names)

    def set_word(self, index: int, value: int) -> None:
        """Store a word, and record an event if it has changed.

        A word whose changes are not worth an event can be written straight to `words`.
        """
        if value != self.words[index]:
            change = (self.words[index] << 8) | value
            self.words[index] = value
            self._traffic.add(self._seconds, self._microseconds, WORD_CHANGED, index, change)

    def report(self) -> bytearray:
        """Bring the report up to date, and return it.

        It is always the same buffer, which stays as it is until the next call.
        """
        report = self._report
        at = self._state_at
        pack_into(STATE, report, at, self._seconds, self._microseconds // 1000, self.signals)
        at += calcsize(STATE)
        for tally in self._tallies:
            for count in tally.counts:
                pack_into("<I", report, at, count)
                at += _COUNTER_SIZE
        word_count = len(self.words)
        self._tail[:word_count] = self.words
        self._tail[word_count:] = self._events
        return report

    def _note_errors(self, first: int, tally: "Tally") -> None:
        """Record an event for each counter of `tally` that has moved, and clear its `moved`.

        `first` is the index in the report of the tally's first counter.
        """
        for index in range(len(tally.names)):
            if (tally.moved >> index) & 1:
                self._traffic.add(
                    self._seconds, self._microseconds, COUNTER_MOVED, first + index, _UNUSED
                )
        tally.moved = 0
