"""A card's report, as a technician reads it."""

from collections.abc import Iterator
from typing import Protocol

from sparecard.kit.report import Event, Report
from sparecard_core.journal import COMMON_SIGNALS

_RESETS = {
    "power": "power-up",
    "command": "a reset from its USB port",
    "retry": "a second try at starting",
    "watchdog": "a watchdog restart",
    "crash": "a crash, and a watchdog restart",
}
_STRAPS = ("mode", "parity", "identity")
# What each signal must be, on a card that has it.
_HEALTH = {"IN_SERVICE": True, "SUSPECT": False, "FAULT": False}


class WordReader(Protocol):
    """The part of a report that only its own system understands. A module can be one."""

    def health(self, report: Report) -> dict[str, bool]:
        """What each of its own signals must be."""

    def rows(self, report: Report) -> Iterator[tuple[str, list[str]]]: ...
    def change(self, report: Report, event: Event) -> str: ...


def is_healthy(report: Report, words: WordReader) -> bool:
    health = _HEALTH | words.health(report)
    return all(report.signals.get(name, right) == right for name, right in health.items())


def describe(report: Report, words: WordReader, with_events: bool = True) -> Iterator[str]:
    facts, signals = report.facts, report.signals
    if report.in_service:
        state = "in service"
    elif words.health(report).get("IN_SERVICE", True):
        state = "running, has heard nothing from a rack"
    else:
        state = "running"  # and belongs in no rack
    verdict = "" if is_healthy(report, words) else ", and shows a fault"
    yield f"This {report.role} card is {state}{verdict}."
    yield _row("Pico", f"{facts['pico']}, firmware {facts['firmware']}")
    yield _row("up", f"{span(report.uptime)}, since {_RESETS.get(facts['reset'], facts['reset'])}")
    if straps := [f"{name} {facts[name]}" for name in _STRAPS if name in facts]:
        yield _row("straps", ", ".join(straps))
    for title, wanted in (("on", True), ("off", False)):
        names = [n for n, on in signals.items() if on == wanted and n not in COMMON_SIGNALS]
        yield _row(title, " ".join(names + ["SUSPECT"] * (wanted and signals["SUSPECT"])) or "none")
    counted = [f"{name}: {count}" for name, count in report.counters.items() if count]
    yield from _rows("errors", counted or ["none"])
    for title, texts in words.rows(report):
        yield from _rows(title, texts)
    events = [
        f"{span(report.uptime - e.time):>12} ago  {event_text(report, words, e)}"
        for e in report.events
    ]
    yield from _rows("events", events if with_events else [])


def _row(title: str, text: str) -> str:
    return f"{title:8}{text}"


def _rows(title: str, texts: list[str]) -> Iterator[str]:
    for number, text in enumerate(texts):
        yield _row("" if number else title, text)


def span(seconds: float) -> str:
    for unit, size, part, part_size in (
        ("d", 86400, "h", 3600),
        ("h", 3600, "min", 60),
        ("min", 60, "s", 1),
    ):
        if seconds >= size:
            return f"{seconds // size:.0f} {unit} {seconds % size // part_size:.0f} {part}"
    return f"{seconds:.2f} s"


def event_text(report: Report, words: WordReader, event: Event) -> str:
    if event.kind == "signal":
        return f"{event.name} {'on' if event.value else 'off'}"
    if event.kind == "counter":
        return f"more {event.name}"
    return words.change(report, event)
