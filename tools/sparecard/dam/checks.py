"""What `sparecard check` finds on a DAM site: its scan time, its book and its settings."""

from collections.abc import Iterator
from pathlib import Path

from sparecard.dam import role_settings
from sparecard.dam.book import Book, read_book
from sparecard.dam.site import LINES, Site
from sparecard_core.dam.blocks import BLOCK_US, MESSAGE_US
from sparecard_core.dam.cards import SCAN_OK_US


def check(site: Site, book: Path | None) -> tuple[list[str], list[str]]:
    """A summary, and the problems."""
    path = book or site.book_path()
    names = read_book(path, site) if path else Book()
    summary = [_summary(site, line, names if path else None) for line in LINES]
    summary += [f"warning: {warning}" for warning in names.warnings]
    summary += [f"warning: {warning}" for warning in _doubtful_settings(site)]
    found = *names.problems, *names.doubts, *names.unmatched(site)
    return summary, [*_slow_scans(site), *map(str, found)]


def _doubtful_settings(site: Site) -> Iterator[str]:
    roles = ["control", "mux", "demux"] + (["lr"] if site.yoker else [])
    if site.rack:  # with none, the site may be only for the simulator, where any value serves
        yield from role_settings.assumed(roles, site.settings)
    yield from role_settings.ignored(roles, site.settings)


def _has_original_sender(site: Site, line: str) -> bool:
    return site.is_original(f"{LINES[line][0]}.control")


def _summary(site: Site, line: str, book: Book | None) -> str:
    cards = site.direction(line).cards
    scan = 2 * len(cards) * MESSAGE_US + (0 if _has_original_sender(site, line) else BLOCK_US)
    said = f"{line}: {len(cards)} card{'s' * (len(cards) > 1)}, scanned in {scan / 1000:.0f} ms"
    if book is None:
        return said
    named = {(e.card, e.bit) for e in book.entries if e.line == line and e.card in cards}
    bare = sorted(set(cards).difference(card for card, _ in named))
    said += f"; {len(named)} of {14 * len(cards)} bits named"
    return said + (f", none on card{'s' * (len(bare) > 1)} {str(bare)[1:-1]}" if bare else "")


def _slow_scans(site: Site) -> Iterator[str]:
    for line, (mux, _) in LINES.items():
        # An original sends a card's two words together, and then all the others.
        unserved = (2 * len(site.direction(line).cards) - 1) * MESSAGE_US
        if _has_original_sender(site, line) and unserved > SCAN_OK_US:
            yield (
                f"{line}: an original {mux}.control leaves each card for {unserved / 1000:.0f} ms,"
                f" and SCAN OK lasts {SCAN_OK_US // 1000} ms; fit a Pico there, or fewer cards"
            )
