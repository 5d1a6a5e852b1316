"""A card's report, as a technician reads it."""

from collections.abc import Iterator
from types import ModuleType

from sparecard.e2 import rows as e2
from sparecard.genisys import rows as genisys
from sparecard.kit.report import Event, Report
from sparecard_core.dam.changes import UNREAD
from sparecard_core.journal import COMMON_SIGNALS

_RESETS = {
    "power": "power-up",
    "command": "a reset from its USB port",
    "watchdog": "a watchdog restart",
    "crash": "a crash, and a watchdog restart",
}
_STRAPS = ("mode", "parity", "identity")
# What each signal must be, on a card that has it.
_HEALTH = {"IN_SERVICE": True, "SUSPECT": False, "SD_OK": True, "SCAN_OK": True}
_HEALTH |= dict.fromkeys(("FAULT", "RX_FAULT", "SF", "LED1", "LED2"), False)


def _own_part(report: Report) -> ModuleType | None:
    """The module that reads the words of a role that is not of DAM."""
    return {"genisys": genisys, "e2-central": e2, "e2-remote": e2}.get(report.role)


def is_healthy(report: Report) -> bool:
    own = _own_part(report)
    health = _HEALTH | (own.health(report) if own else {})
    return all(report.signals.get(name, right) == right for name, right in health.items())


def describe(report: Report, with_events: bool = True) -> Iterator[str]:
    facts, signals = report.facts, report.signals
    state = "in service" if report.in_service else "running, has heard nothing from a rack"
    verdict = "" if is_healthy(report) else ", and shows a fault"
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
    if own := _own_part(report):
        for title, texts in own.rows(report):
            yield from _rows(title, texts)
    else:
        yield from _rows("words", _words(report))
    events = [
        f"{span(report.uptime - e.time):>12} ago  {event_text(report, e)}" for e in report.events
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


def _bits(letter: str, value: int) -> list[str]:
    return [f"{letter}{bit}" for bit in range(7) if value >> bit & 1]


def _words(report: Report) -> list[str]:
    words, first = report.words, report.facts.get("word_a_bit", 0)
    lines = []
    for at in range(0, len(words), 2):
        pair = {"A": words[at + first], "B": words[at + 1 - first]}
        if heard := {letter: value for letter, value in pair.items() if value != UNREAD}:
            on = [name for letter, value in heard.items() for name in _bits(letter, value)]
            unheard = "".join(f"; {letter} not yet seen" for letter in pair if letter not in heard)
            card = report.facts.get("identity", at // 2)
            lines.append(f"card {card:<3}{' '.join(on) or 'all off'}{unheard}")
    return lines


def event_text(report: Report, event: Event) -> str:
    if event.kind == "signal":
        return f"{event.name} {'on' if event.value else 'off'}"
    if event.kind == "counter":
        return f"more {event.name}"
    if own := _own_part(report):
        return str(own.change(report, event))
    letter, changed = "AB"[int(event.name)], event.value ^ event.was
    ons, offs = _bits(letter, changed & event.value), _bits(letter, changed & event.was)
    return ", ".join([f"{name} on" for name in ons] + [f"{name} off" for name in offs])
