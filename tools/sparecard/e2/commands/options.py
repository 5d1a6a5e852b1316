"""The options that E2 adds to the shared commands."""

from pathlib import Path
from typing import Annotated

import typer

from sparecard.commands.system_options import Option

ProfileOption = Annotated[
    Path | None,
    typer.Option(
        "--profile", metavar="FILE", help="An E2 word profile, in place of the assumed one."
    ),
]

_PROFILE_OF_A_CARD = Option("profile", ProfileOption, is_for_any_system=True, names_a_file=True)

# By the name of the command that gets them.
OPTIONS = {
    "image": [_PROFILE_OF_A_CARD],
    "flash": [_PROFILE_OF_A_CARD],
    "monitor": [
        Option(
            "profile",
            ProfileOption,
            after="system",
            refusal="--profile is only for an E2 line",
            names_a_file=True,
        )
    ],
    "panel": [
        Option("profile", ProfileOption, after="parity", refusal="--profile needs --listen e2")
    ],
}
