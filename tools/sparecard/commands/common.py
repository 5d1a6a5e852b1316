"""What several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.book import Book, load_book
from sparecard.errors import InputError
from sparecard.site import Site, bundled_sites, load_site
from sparecard_core.dam.settings import Settings

SiteArgument = Annotated[
    str, typer.Argument(metavar="SITE", help=f"{', '.join(bundled_sites())}, or a TOML site file.")
]
BookOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A bit allocation book, in place of the site's own."),
]
SiteOption = Annotated[
    str | None, typer.Option("--site", metavar="SITE", help="The site, for its settings and book.")
]


class LineName(StrEnum):
    controls = "controls"
    indications = "indications"


class Parity(StrEnum):
    odd = "odd"
    even = "even"


def naming(site: str | None, book: Path | None) -> tuple[Book, Settings, Site | None]:
    """What it takes to name a line's bits. Either may be given without the other."""
    where = load_site(site) if site else None
    return load_book(where, book), Settings(where.settings if where else None), where


def refuse_to_overwrite(option: str, output: Path, *inputs: Path | None) -> None:
    for path in inputs:
        if path and path.exists() and output.exists() and path.samefile(output):
            cause = f"{option} would overwrite this file; give it another name"
            raise InputError(cause, str(path))
