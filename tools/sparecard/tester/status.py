"""What `sparecard status` says of a tester. This module is a `kit.status.WordReader`.

A *tester* is a Pico on no carrier. Its report has two words of seven contacts each: its own, and
those of its link's far end. Its signal SCAN_OK is on while it hears that far end.
"""

from collections.abc import Iterator

from sparecard.kit.report import Event, Report

_CONTACT_KINDS = ("contact", "far contact")  # what each word of the report holds
_CONTACTS_PER_WORD = 7


def health(report: Report) -> dict[str, bool]:
    """Return the signals of a healthy tester, which is in no rack and need not have a link."""
    return {"IN_SERVICE": False}


def _activity(report: Report) -> str:
    """Return what the tester is doing, worded to follow "it is"."""
    signals = report.signals
    if signals["LISTENING"]:
        return "listening to a line"
    if signals["SENDING"]:
        return "sending on a line"
    heard = "hears its far end" if signals["SCAN_OK"] else "hears no far end"
    return f"working as an end of a link, which {heard}"


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    """Yield titled lines on what the tester is doing, and on which contacts are closed."""
    own_word, far_word = report.words
    here = " ".join(_contacts_in(own_word)) or "none"
    far = " ".join(_contacts_in(far_word)) or "none"
    if not report.signals["SCAN_OK"]:
        far = "not known"
    yield "it is", [_activity(report)]
    yield "closed", [f"here: {here}", f"at the far end: {far}"]


def change(report: Report, event: Event) -> str:
    """Describe a change in one of the two words, by the contacts that closed and opened."""
    kind = _CONTACT_KINDS[int(event.name)]
    changed = event.value ^ event.was
    closed = [f"{kind} {name} closed" for name in _contacts_in(changed & event.value)]
    opened = [f"{kind} {name} open" for name in _contacts_in(changed & event.was)]
    return ", ".join(closed + opened)


def _contacts_in(word: int) -> list[str]:
    """Return the names, from A0 to A6, of the bits that are set in a word."""
    return [f"A{bit}" for bit in range(_CONTACTS_PER_WORD) if (word >> bit) & 1]
