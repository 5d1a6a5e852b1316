"""The argument that names a card's role. Its help needs every carrier's file to be read."""

from typing import Annotated

import typer

from sparecard.hardware.boards import every_role

RoleArgument = Annotated[
    str, typer.Argument(metavar="ROLE", help=f"One of {', '.join(every_role())}.")
]
