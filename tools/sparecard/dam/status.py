"""Puts a running DAM card's report into words, as a `sparecard.kit.status.WordReader`.

A report's `words` have seven bits each. A mux or demux card reports its own word A and then its
word B. A control card reports every word of its bus, in the order of their addresses.
"""

from collections.abc import Iterator

from sparecard.dam.addresses import WORD_BITS, word_addresses
from sparecard.kit.report import Event, Report
from sparecard_core.dam.changes import UNREAD

_ON_IN_HEALTH = ("SD_OK", "SCAN_OK")
_OFF_IN_HEALTH = ("RX_FAULT", "SF", "LED1", "LED2")


def health(report: Report) -> dict[str, bool]:
    """Return the state that each signal has on a healthy card. No one card has them all."""
    return dict.fromkeys(_ON_IN_HEALTH, True) | dict.fromkeys(_OFF_IN_HEALTH, False)


def cards_seen(report: Report) -> Iterator[tuple[int, tuple[int, int]]]:
    """Yield each card's identity, and the offsets of its words A and B in `report.words`.

    A card is left out until one of its words has been seen.
    """
    word_a_bit = report.facts.get("word_a_bit", 0)  # only a control card gives this
    for pair in range(len(report.words) // 2):
        offsets = word_addresses(pair, word_a_bit)
        if any(report.words[offset] != UNREAD for offset in offsets):
            identity = report.facts.get("identity", pair)  # only a mux or demux card gives this
            yield identity, offsets


def rows(report: Report) -> Iterator[tuple[str, list[str]]]:
    """Yield one titled section, which lists the bits that are on in each card that was seen."""
    lines = []
    for card, (offset_of_a, offset_of_b) in cards_seen(report):
        pair = {"A": report.words[offset_of_a], "B": report.words[offset_of_b]}
        seen = {letter: value for letter, value in pair.items() if value != UNREAD}
        on = [name for letter, value in seen.items() for name in _bit_names(letter, value)]
        unseen = "".join(f"; {letter} not yet seen" for letter in pair if letter not in seen)
        lines.append(f"card {card:<3}{' '.join(on) or 'all off'}{unseen}")
    yield "words", lines


def change(report: Report, event: Event) -> str:
    """Describe a change in one of a mux or demux card's two words, like `A3 on, A5 off`."""
    letter = "AB"[int(event.name)]  # the event's name is the word's offset in the report
    changed = event.value ^ event.was
    turned_on = [f"{name} on" for name in _bit_names(letter, changed & event.value)]
    turned_off = [f"{name} off" for name in _bit_names(letter, changed & event.was)]
    return ", ".join(turned_on + turned_off)


def _bit_names(letter: str, value: int) -> list[str]:
    """List the bits that are set in word A or B, like `A3`."""
    return [f"{letter}{bit}" for bit in range(WORD_BITS) if (value >> bit) & 1]
