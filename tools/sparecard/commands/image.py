"""`sparecard image`"""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from sparecard.api.roles import plan_card
from sparecard.commands.common import (
    ProfileOption,
    ProgramOption,
    SetOption,
    UnitOption,
    echo_settings,
    known_role,
)
from sparecard.commands.force import ForceOption
from sparecard.commands.roles import RoleArgument
from sparecard.errors import InputError, needing_chip_extra
from sparecard.files.output import Output
from sparecard.images import runtime


def image(
    role: RoleArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.uf2", help="The file to write.")
    ],
    site: Annotated[
        str | None, typer.Option(metavar="SITE", help="Take the card's settings from this site.")
    ] = None,
    unit: UnitOption = None,
    program: ProgramOption = None,
    changes: SetOption = None,
    profile: ProfileOption = None,
    force: ForceOption = False,
) -> None:
    """Make one file to drop on a Pico in BOOTSEL mode: MicroPython, firmware and settings."""
    role = known_role(role)
    if output.suffix.lower() != ".uf2":
        raise InputError("the name must end in .uf2", str(output))
    plan = plan_card(role, site, unit, program, changes or (), profile)
    settings = plan.settings()
    with needing_chip_extra("image"):
        from sparecard.images.image import CARD_UF2, card_files, card_uf2

    file = Output(output, CARD_UF2, force)
    file.check(runtime.find(), profile, *(Path(name) for name in (site, program) if name))
    if not runtime.find():
        runtime.install()
    content = card_uf2(runtime.load(), card_files(role, settings, plan.files))
    file.write(content)

    typer.echo(
        f"{output}: {'an' if role[0] == 'e' else 'a'} {role} card, with {plan.describe(settings)}"
    )
    echo_settings(plan.in_words(settings), plan.warnings(settings))
    typer.echo(
        "It is for the plain Raspberry Pi Pico, whose drive is RPI-RP2. A Pico 2 ignores it, and a"
        " Pico W will not serve."
    )
    typer.echo(f"SHA-256 {hashlib.sha256(content).hexdigest()}")
