"""`sparecard runtime`, which fetches the MicroPython image that every card is built on."""

import os
from pathlib import Path
from typing import Annotated

import typer

from sparecard.images.runtime import install


def runtime(
    source: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="FILE", help="Take the image from a file, not the internet."
        ),
    ] = None,
) -> None:
    """Put the MicroPython image in your cache, after checking its SHA-256."""
    typer.echo(f"The MicroPython image is at {install(source)}")
    if os.environ.get("SPARECARD_RUNTIME"):
        typer.echo("SPARECARD_RUNTIME is set, so the file that it names is used instead.")
