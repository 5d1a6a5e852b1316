"""A tester's report, as a technician reads it."""

from collections.abc import Iterator

from sparecard.kit.report import Event, Report

_WORDS = ("contact", "far contact")  # the journal's, in order


def health(report: Report) -> dict[str, bool]:
    """A tester is never in a rack, and it is no fault that it has no link."""
    return {"IN_SERVICE": False}


def _doing(report: Report) -> str:
    signals = report.signals
    if signals["LISTENING"]:
        return "listening to a line"
    if signals["SENDING"]:
        return "sending on a line"
    heard = "hears its far end" if signals["SCAN_OK"] else "hears no far end"
    return f"working as an end of a link, which {heard}"


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    here, far = (" ".join(_bits(word)) or "none" for word in report.words)
    if not report.signals["SCAN_OK"]:
        far = "not known"
    yield "it is", [_doing(report)]
    yield "closed", [f"here: {here}", f"at the far end: {far}"]


def change(report: Report, event: Event) -> str:
    kind, changed = _WORDS[int(event.name)], event.value ^ event.was
    closed = [f"{kind} {bit} closed" for bit in _bits(changed & event.value)]
    opened = [f"{kind} {bit} open" for bit in _bits(changed & event.was)]
    return ", ".join(closed + opened)


def _bits(word: int) -> list[str]:
    return [f"A{bit}" for bit in range(7) if (word >> bit) & 1]
