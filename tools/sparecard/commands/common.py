"""What several commands share."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from sparecard.boards import roles
from sparecard.book import Book, load_book
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.site import Site, bundled_sites, load_site
from sparecard_core.dam.settings import Settings

SiteArgument = Annotated[
    str, typer.Argument(metavar="SITE", help=f"{', '.join(bundled_sites())}, or a TOML site file.")
]
RoleArgument = Annotated[str, typer.Argument(metavar="ROLE", help=f"One of {', '.join(roles())}.")]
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


def known_role(role: str) -> str:
    if role.lower() not in roles():
        hint = did_you_mean(role, roles()) or f"; the roles are {', '.join(roles())}"
        raise InputError(f"{quoted(role)} is not a role{hint}")
    return role.lower()


def describe_settings(settings: Mapping[str, int]) -> str:
    changed = ", ".join(f"{name} = {value}" for name, value in sorted(settings.items()))
    return changed or "the default settings"


def naming(site: str | None, book: Path | None) -> tuple[Book, Settings, Site | None]:
    """What it takes to name a line's bits. Either may be given without the other."""
    where = load_site(site) if site else None
    return load_book(where, book), Settings(where.settings if where else None), where


def refuse_to_overwrite(option: str, output: Path, *inputs: Path | None) -> None:
    for path in inputs:
        if path and path.exists() and output.exists() and path.samefile(output):
            cause = f"{option} would overwrite this file; give it another name"
            raise InputError(cause, str(path))
