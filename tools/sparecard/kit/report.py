"""Reads the report of a running card, as `sparecard_core.journal` lays it out."""

import json
import struct
from dataclasses import dataclass
from typing import Any

from sparecard.errors import InputError
from sparecard_core import journal


@dataclass(frozen=True)
class Event:
    time: float  # seconds from the card's reset
    kind: str  # signal, counter or word
    name: str  # of the signal or counter, or the word's number
    value: int = 0  # what a signal or a word became
    was: int = 0


@dataclass(frozen=True)
class Report:
    facts: dict[str, Any]
    uptime: float
    signals: dict[str, bool]
    counters: dict[str, int]
    words: bytes
    events: list[Event]  # the oldest first

    @property
    def role(self) -> str:
        return str(self.facts["role"])

    @property
    def in_service(self) -> bool:
        return self.signals["IN_SERVICE"]


def parse(content: bytes) -> Report | None:
    """None if it is not whole."""
    line, _, body = content.partition(b"\n")
    try:
        heading = json.loads(line)
        if heading["format"] != journal.FORMAT:
            raise InputError(
                "the card's firmware is newer than this sparecard; install a newer one"
            )
        signals, counters = heading["signals"], heading["counters"]
        events_size = heading["events"] * struct.calcsize(journal.EVENT)
        layout = f"{journal.STATE}{len(counters)}I{heading['words']}s{events_size}s"
        seconds, milliseconds, states, *counts, words, ring = struct.unpack(layout, body)
        rows = struct.iter_unpack(journal.EVENT, ring)
        events = [event for row in rows for event in _events(row, signals, counters)]
    except (ValueError, LookupError, TypeError, struct.error):
        return None
    return Report(
        heading["facts"],
        seconds + milliseconds / 1000,
        {name: bool(states >> bit & 1) for bit, name in enumerate(signals)},
        dict(zip(counters, counts, strict=True)),
        words,
        sorted(events, key=lambda event: event.time),
    )


def _events(row: tuple[int, ...], signals: list[str], counters: list[str]) -> list[Event]:
    seconds, milliseconds, kind, first, second = row
    time = seconds + milliseconds / 1000
    if kind == journal.SIGNALS_CHANGED:
        states = [(name, second >> n & 1) for n, name in enumerate(signals) if first >> n & 1]
        return [Event(time, "signal", name, state, 1 - state) for name, state in states]
    if kind == journal.COUNTER_MOVED:
        return [Event(time, "counter", counters[first])]
    if kind == journal.WORD_CHANGED:
        return [Event(time, "word", str(first), second & 0xFF, second >> 8)]
    return []
