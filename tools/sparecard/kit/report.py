"""Reads the report of a running card, as `sparecard_core.journal` lays it out.

A report is a line of JSON, the *heading*, and then a binary *body* whose layout the heading gives.

signal   something of the card's that is on or off, such as an LED or an alarm input
counter  a count of one kind of error
word     a byte of the card's contacts or relays, whose meaning depends on the card's role
"""

import json
import struct
from dataclasses import dataclass
from typing import Any

from sparecard.errors import InputError
from sparecard_core import journal


@dataclass(frozen=True)
class Event:
    """One change that a card has noted in a signal, a counter or a word."""

    time: float  # seconds from the card's reset
    kind: str  # "signal", "counter" or "word"
    name: str  # of the signal or counter, or the word's number
    value: int = 0  # what a signal or a word became
    was: int = 0  # what it was before


@dataclass(frozen=True)
class Report:
    """A running card's state at one moment, with its recent events."""

    facts: dict[str, Any]  # what is fixed while the card runs, such as its role and its Pico's id
    uptime: float  # seconds from the card's reset
    signals: dict[str, bool]
    counters: dict[str, int]
    words: bytes
    events: list[Event]  # the oldest first

    @property
    def role(self) -> str:
        """The job that the card's firmware does, such as "mux"."""
        return str(self.facts["role"])

    @property
    def in_service(self) -> bool:
        """True once the card has heard from its rack."""
        return self.signals["IN_SERVICE"]


def parse(content: bytes) -> Report | None:
    """Decode a report, or return None if it is cut short or garbled."""
    first_line, _, body = content.partition(b"\n")
    try:
        heading = json.loads(first_line)
        if heading["format"] != journal.FORMAT:
            raise InputError(
                "the card's firmware is newer than this sparecard; install a newer one"
            )
        signals = heading["signals"]
        counters = heading["counters"]
        events_size = heading["events"] * struct.calcsize(journal.EVENT)
        layout = f"{journal.STATE}{len(counters)}I{heading['words']}s{events_size}s"
        seconds, milliseconds, states, *counts, words, packed_events = struct.unpack(layout, body)
        events = []
        for entry in struct.iter_unpack(journal.EVENT, packed_events):
            events += _events_in(entry, signals, counters)
    except (ValueError, LookupError, TypeError, struct.error):
        return None
    return Report(
        facts=heading["facts"],
        uptime=seconds + milliseconds / 1000,
        signals={name: bool((states >> bit) & 1) for bit, name in enumerate(signals)},
        counters=dict(zip(counters, counts, strict=True)),
        words=words,
        events=sorted(events, key=lambda event: event.time),
    )


def _events_in(entry: tuple[int, ...], signals: list[str], counters: list[str]) -> list[Event]:
    """Return the events in one entry of a card's journal, given its signals' and counters' names.

    An unused entry has none, and an entry for signals that changed together has one for each.
    """
    seconds, milliseconds, kind, which, values = entry
    time = seconds + milliseconds / 1000
    if kind == journal.SIGNALS_CHANGED:  # `which` and `values` each have a bit for every signal
        events = []
        for bit, name in enumerate(signals):
            if (which >> bit) & 1:
                state = (values >> bit) & 1
                events.append(Event(time, "signal", name, value=state, was=1 - state))
        return events
    if kind == journal.COUNTER_MOVED:
        return [Event(time, "counter", counters[which])]
    if kind == journal.WORD_CHANGED:
        return [Event(time, "word", str(which), value=values & 0xFF, was=values >> 8)]
    return []
