"""`sparecard image`"""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from sparecard.api.roles import plan_card, system_of
from sparecard.commands.common import SetOption, UnitOption, echo_settings, known_role
from sparecard.commands.force import ForceOption
from sparecard.commands.roles import RoleArgument
from sparecard.commands.system_options import (
    Given,
    files_in,
    refuse_others_options,
    with_system_options,
)
from sparecard.errors import InputError, needing_chip_extra
from sparecard.files.output import Output
from sparecard.images import runtime


@with_system_options
def image(
    role: RoleArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.uf2", help="The file to write.")
    ],
    site: Annotated[
        str | None, typer.Option(metavar="SITE", help="Take the card's settings from this site.")
    ] = None,
    unit: UnitOption = None,
    changes: SetOption = None,
    force: ForceOption = False,
    *,
    own: Given,
) -> None:
    """Make one file to drop on a Pico in BOOTSEL mode: MicroPython, firmware and settings."""
    role = known_role(role)
    if output.suffix.lower() != ".uf2":
        raise InputError("the name must end in .uf2", str(output))
    refuse_others_options("image", system_of(role).name, own)
    plan = plan_card(role, site, unit, assignments=changes or (), **own)
    settings = plan.settings()
    with needing_chip_extra("image"):
        from sparecard.images.image import CARD_UF2, card_files, card_uf2

    file = Output(output, CARD_UF2, force)
    file.check(runtime.find(), Path(site) if site else None, *files_in("image", own))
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
