"""`sparecard image`, which writes a whole card as one UF2 file."""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from sparecard.commands.common import SetOption, UnitOption, echo_settings, known_role
from sparecard.commands.force import ForceOption
from sparecard.commands.roles import RoleArgument, plan_from_options
from sparecard.commands.system_options import Given, files_in, with_system_options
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
    system_options: Given,
) -> None:
    """Make one file to drop on a Pico in BOOTSEL mode: MicroPython, firmware and settings."""
    role = known_role(role)
    if output.suffix.lower() != ".uf2":
        raise InputError("the name must end in .uf2", str(output))
    plan = plan_from_options("image", role, site, unit, changes, system_options)
    settings = plan.settings()
    with needing_chip_extra("image"):
        from sparecard.images.image import CARD_UF2, card_files, card_uf2

    file = Output(output, CARD_UF2, force)
    site_file = Path(site) if site else None
    file.check(runtime.find(), site_file, *files_in("image", system_options))
    if not runtime.find():  # MicroPython is not in the cache yet
        runtime.install()
    content = card_uf2(runtime.load(), card_files(role, settings, plan.files))
    file.write(content)

    article = "an" if role.startswith("e") else "a"  # no role begins with another vowel
    typer.echo(f"{output}: {article} {role} card, with {plan.describe(settings)}")
    echo_settings(plan.in_words(settings), plan.warnings(settings))
    typer.echo(
        "It is for the plain Raspberry Pi Pico, whose drive is RPI-RP2. A Pico 2 ignores it, and a"
        " Pico W will not serve."
    )
    typer.echo(f"SHA-256 {hashlib.sha256(content).hexdigest()}")
