"""Puts a running DAM card's report into words, as a `sparecard.kit.status.WordReader`.

A report's `words` come in pairs, one pair for each card, and each has seven bits. A mux or demux
card reports its own pair, and a control card the whole bus's.
"""

from collections.abc import Iterator

from sparecard.kit.report import Event, Report
from sparecard_core.dam.changes import UNREAD

_ON_IN_HEALTH = ("SD_OK", "SCAN_OK")
_OFF_IN_HEALTH = ("RX_FAULT", "SF", "LED1", "LED2")


def health(report: Report) -> dict[str, bool]:
    """Return the state that each signal has on a healthy card. No one card has them all."""
    return dict.fromkeys(_ON_IN_HEALTH, True) | dict.fromkeys(_OFF_IN_HEALTH, False)


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    """Yield one titled section, which lists the bits that are on in each card that was seen."""
    a_offset = report.facts.get("word_a_bit", 0)  # which of a pair is word A
    lines = []
    for at in range(0, len(report.words), 2):
        pair = {"A": report.words[at + a_offset], "B": report.words[at + 1 - a_offset]}
        seen = {letter: value for letter, value in pair.items() if value != UNREAD}
        if not seen:
            continue
        on = [name for letter, value in seen.items() for name in _bit_names(letter, value)]
        unseen = "".join(f"; {letter} not yet seen" for letter in pair if letter not in seen)
        card = report.facts.get("identity", at // 2)  # a control card has no identity of its own
        lines.append(f"card {card:<3}{' '.join(on) or 'all off'}{unseen}")
    yield "words", lines


def change(report: Report, event: Event) -> str:
    """Describe a change in one of a card's two words, like `A3 on, A5 off`."""
    letter = "AB"[int(event.name)]
    changed = event.value ^ event.was
    turned_on = [f"{name} on" for name in _bit_names(letter, changed & event.value)]
    turned_off = [f"{name} off" for name in _bit_names(letter, changed & event.was)]
    return ", ".join(turned_on + turned_off)


def _bit_names(letter: str, value: int) -> list[str]:
    """List the bits that are set in word A or B, like `A3`."""
    return [f"{letter}{bit}" for bit in range(7) if (value >> bit) & 1]
