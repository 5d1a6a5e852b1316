"""The option --force, which every command has if it writes a file."""

from typing import Annotated

import typer

ForceOption = Annotated[
    bool, typer.Option("--force", help="Replace a file that would otherwise be kept.")
]
