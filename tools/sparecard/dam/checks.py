"""What `sparecard check` finds on a DAM site: its scan time, its book and its settings.

A *line* is the controls or the indications. A *scan* sends both words of each of its cards, one
word to a message. The *book* names the bits.
"""

from collections.abc import Iterator
from pathlib import Path

from sparecard.dam import role_settings
from sparecard.dam.book import Book, read_book
from sparecard.dam.site import BITS, LINES, Site
from sparecard_core.dam.blocks import BLOCK_US, MESSAGE_US
from sparecard_core.dam.cards import SCAN_OK_US


def check(site: Site, book: Path | None) -> tuple[list[str], list[str]]:
    """Return the lines of a summary, which ends with any warnings, and then the problems.

    A `book` takes the place of the site's own.
    """
    path = book or site.book_path()
    loaded_book = read_book(path, site) if path else Book()
    summary = [_summary(site, line, loaded_book if path else None) for line in LINES]
    summary += [f"warning: {warning}" for warning in loaded_book.warnings]
    summary += [f"warning: {warning}" for warning in _settings_warnings(site)]
    book_problems = *loaded_book.problems, *loaded_book.doubts, *loaded_book.unmatched(site)
    return summary, [*_slow_scans(site), *map(str, book_problems)]


def _settings_warnings(site: Site) -> Iterator[str]:
    """Warn of settings that the site's cards need and lack, and of any that none of them reads."""
    roles = ["control", "mux", "demux"]
    if site.yoker:
        roles.append("lr")
    if site.rack:  # with none, the site may be only for the simulator, where any value serves
        yield from role_settings.assumed(roles, site.settings)
    yield from role_settings.ignored(roles, site.settings)


def _has_original_sender(site: Site, line: str) -> bool:
    """Say whether the control card that sends a line is of the old make."""
    mux, _ = LINES[line]
    return site.is_original(f"{mux}.control")


def _summary(site: Site, line: str, book: Book | None) -> str:
    """Describe a line's cards and its scan time, and how much of it any book names."""
    cards = site.direction(line).cards
    scan_us = 2 * len(cards) * MESSAGE_US
    if not _has_original_sender(site, line):
        scan_us += BLOCK_US  # ours adds an idle block to each scan
    text = f"{line}: {len(cards)} {_card_or_cards(cards)}, scanned in {scan_us / 1000:.0f} ms"
    if book is None:
        return text
    named = {
        (entry.card, entry.bit)
        for entry in book.entries
        if entry.line == line and entry.card in cards
    }
    text += f"; {len(named)} of {len(BITS) * len(cards)} bits named"
    unnamed_cards = sorted(set(cards) - {card for card, _ in named})
    if unnamed_cards:
        text += f", none on {_card_or_cards(unnamed_cards)} {', '.join(map(str, unnamed_cards))}"
    return text


def _card_or_cards(cards: list[int]) -> str:
    return "cards" if len(cards) > 1 else "card"


def _slow_scans(site: Site) -> Iterator[str]:
    """Yield a problem for each line that an original card scans too slowly to keep SCAN OK lit."""
    for line, (mux, _) in LINES.items():
        # An original sends a card's two words together, and then all the others.
        gap_us = (2 * len(site.direction(line).cards) - 1) * MESSAGE_US
        if _has_original_sender(site, line) and gap_us > SCAN_OK_US:
            yield (
                f"{line}: an original {mux}.control leaves each card for {gap_us / 1000:.0f} ms,"
                f" and SCAN OK lasts {SCAN_OK_US // 1000} ms; fit a Pico there, or fewer cards"
            )
