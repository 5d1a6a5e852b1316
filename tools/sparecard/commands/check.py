"""`sparecard check`"""

from collections.abc import Iterator

import typer

from sparecard.book import Book, read_book
from sparecard.commands.common import AnySiteArgument, BookOption
from sparecard.e2 import checks as e2
from sparecard.e2.site import E2Site
from sparecard.genisys import checks as genisys
from sparecard.site import LINES, Site
from sparecard.systems import load_any_site, refuse_book
from sparecard_core.dam.blocks import BLOCK_US, MESSAGE_US
from sparecard_core.dam.cards import SCAN_OK_US


def check(site: AnySiteArgument, book: BookOption = None) -> None:
    """Check a site: a DAM link's book and scan time, GENISYS units' agreement, an E2 profile."""
    loaded = load_any_site(site)
    if isinstance(loaded, Site):
        path = book or loaded.book_path()
        names = read_book(path) if path else Book()
        summary = [_summary(loaded, line, names if path else None) for line in LINES]
        problems = [*_slow_scans(loaded), *map(str, (*names.problems, *names.unmatched(loaded)))]
    elif isinstance(loaded, E2Site):
        refuse_book(book)
        summary, problems = list(e2.summary(loaded)), list(e2.problems(loaded))
    else:
        refuse_book(book)
        summary, problems = list(genisys.summary(loaded)), list(genisys.problems(loaded))
    typer.echo("\n".join(summary))
    for problem in problems:
        typer.echo(problem)
    typer.echo(f"{len(problems) or 'no'} problem{'' if len(problems) == 1 else 's'}")
    raise typer.Exit(1 if problems else 0)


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
