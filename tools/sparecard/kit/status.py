"""Puts a running card's report into the lines that `sparecard status` prints.

signal  something of the card's that is on or off, such as an LED or an alarm input
word    a byte of the card's contacts or relays, which only the card's own system can explain
strap   a wire on the card or in its slot that selects something, such as its identity
"""

from collections.abc import Iterator
from typing import Protocol

from sparecard.kit.report import Event, Report
from sparecard_core.journal import COMMON_SIGNALS

# How to word each cause of a reset that a card can report.
_RESETS = {
    "power": "power-up",
    "command": "a reset from its USB port",
    "retry": "a second try at starting",
    "watchdog": "a watchdog restart",
    "crash": "a crash, and a watchdog restart",
}
_STRAPS = ("mode", "parity", "identity")  # those of a report's facts that come from straps
# The state of each signal on a healthy card. SUSPECT is on for a while after a watchdog restart.
_HEALTH = {"IN_SERVICE": True, "SUSPECT": False, "FAULT": False}
# For `span`: a unit and its seconds, and then the next smaller unit and its seconds.
_TIME_UNITS = (
    ("d", 86400, "h", 3600),
    ("h", 3600, "min", 60),
    ("min", 60, "s", 1),
)


class WordReader(Protocol):
    """Explains the part of a report that only its own system understands. A module can be one."""

    def health(self, report: Report) -> dict[str, bool]:
        """Return the state that each of the system's own signals has on a healthy card."""

    def rows(self, report: Report) -> Iterator[tuple[str, list[str]]]:
        """Yield a title and its lines of text for each part of the card's words."""

    def change(self, report: Report, event: Event) -> str:
        """Describe an event in which a word changed."""


def is_healthy(report: Report, words: WordReader) -> bool:
    """Say whether a card's signals are as a healthy card's are. One that it lacks is ignored."""
    health = _HEALTH | words.health(report)
    return all(report.signals.get(name, healthy) == healthy for name, healthy in health.items())


def describe(report: Report, words: WordReader, with_events: bool = True) -> Iterator[str]:
    """Yield the lines that `sparecard status` prints for a running card."""
    facts = report.facts
    yield _headline(report, words)
    yield _row("Pico", f"{facts['pico']}, firmware {facts['firmware']}")
    last_reset = _RESETS.get(facts["reset"], facts["reset"])
    yield _row("up", f"{span(report.uptime)}, since {last_reset}")
    if straps := [f"{name} {facts[name]}" for name in _STRAPS if name in facts]:
        yield _row("straps", ", ".join(straps))
    yield from _signal_rows(report.signals)
    errors = [f"{name}: {count}" for name, count in report.counters.items() if count]
    yield from _rows("errors", errors or ["none"])
    for title, texts in words.rows(report):
        yield from _rows(title, texts)
    if with_events:
        events = [
            f"{span(report.uptime - event.time):>12} ago  {event_text(report, words, event)}"
            for event in report.events
        ]
        yield from _rows("events", events)


def _headline(report: Report, words: WordReader) -> str:
    """Return the sentence that says whether a card is in service, and whether it shows a fault."""
    belongs_in_rack = words.health(report).get("IN_SERVICE", True)
    if report.in_service:
        state = "in service"
    elif belongs_in_rack:
        state = "running, has heard nothing from a rack"
    else:
        state = "running"
    verdict = "" if is_healthy(report, words) else ", and shows a fault"
    return f"This {report.role} card is {state}{verdict}."


def _signal_rows(signals: dict[str, bool]) -> Iterator[str]:
    """Yield a line that names the signals that are on, and a line for those that are off.

    The signals that every card has are left out, but for SUSPECT while it is on.
    """
    role_signals = [name for name in signals if name not in COMMON_SIGNALS]
    on = [name for name in role_signals if signals[name]]
    off = [name for name in role_signals if not signals[name]]
    if signals["SUSPECT"]:
        on.append("SUSPECT")
    yield _row("on", " ".join(on) or "none")
    yield _row("off", " ".join(off) or "none")


def _row(title: str, text: str) -> str:
    return f"{title:8}{text}"


def _rows(title: str, texts: list[str]) -> Iterator[str]:
    """Yield a line for each text, with the title beside the first alone."""
    for number, text in enumerate(texts):
        yield _row(title if number == 0 else "", text)


def span(seconds: float) -> str:
    """Write a length of time in two units, like "3 h 12 min", or under a minute like "4.20 s"."""
    for unit, unit_seconds, subunit, subunit_seconds in _TIME_UNITS:
        if seconds >= unit_seconds:
            units, remainder = divmod(seconds, unit_seconds)
            return f"{units:.0f} {unit} {remainder // subunit_seconds:.0f} {subunit}"
    return f"{seconds:.2f} s"


def event_text(report: Report, words: WordReader, event: Event) -> str:
    """Describe one of a report's events in a few words, without its time."""
    if event.kind == "signal":
        return f"{event.name} {'on' if event.value else 'off'}"
    if event.kind == "counter":
        return f"more {event.name}"
    return words.change(report, event)
