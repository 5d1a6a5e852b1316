"""The names of a line's bits, from a command's --site and --book."""

from pathlib import Path

from sparecard.dam.book import Book, load_book
from sparecard.dam.site import Site
from sparecard_core.dam.settings import Settings


def naming(site: str | None, book: Path | None) -> tuple[Book, Settings, Site | None]:
    """Load the book, the settings and the site. Either option may be given without the other.

    With no --site, the site is None and the settings are the defaults. With no book, it is empty.
    """
    loaded_site = None
    if site:  # only then, for these load every system
        from sparecard.api.sites import load_site_of
        from sparecard.dam.description import DAM

        loaded_site = load_site_of(DAM, site)
    settings_given = loaded_site.settings if loaded_site else None
    return load_book(loaded_site, book), Settings(settings_given), loaded_site
