"""What several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from sparecard.errors import InputError
from sparecard.site import bundled_sites

SiteArgument = Annotated[
    str, typer.Argument(metavar="SITE", help=f"{', '.join(bundled_sites())}, or a TOML site file.")
]
BookOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A bit allocation book, in place of the site's own."),
]


def refuse_to_overwrite(option: str, output: Path, *inputs: Path | None) -> None:
    for path in inputs:
        if path and path.exists() and output.exists() and path.samefile(output):
            cause = f"{option} would overwrite this file; give it another name"
            raise InputError(cause, str(path))
