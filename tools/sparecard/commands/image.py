"""`sparecard image`"""

import hashlib
from pathlib import Path
from typing import Annotated

import typer

from sparecard import runtime
from sparecard.boards import roles
from sparecard.errors import InputError, did_you_mean, needing_chip_extra, quoted
from sparecard.site import load_site
from sparecard.textfile import replace_file


def image(
    role: Annotated[str, typer.Argument(metavar="ROLE", help=f"One of {', '.join(roles())}.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.uf2", help="The file to write.")
    ],
    site: Annotated[
        str | None, typer.Option(metavar="SITE", help="Take the card's settings from this site.")
    ] = None,
) -> None:
    """Make one file to drop on a Pico in BOOTSEL mode: MicroPython, firmware and settings."""
    if role.lower() not in roles():
        hint = did_you_mean(role, roles()) or f"; the roles are {', '.join(roles())}"
        raise InputError(f"{quoted(role)} is not a role{hint}")
    if output.suffix.lower() != ".uf2":
        raise InputError("the name must end in .uf2", str(output))
    settings = load_site(site).settings if site else {}
    with needing_chip_extra("image"):
        from sparecard.image import card_files, card_uf2

    source = runtime.find() or runtime.install()
    if output.exists() and source.exists() and output.samefile(source):
        raise InputError("this is the MicroPython image itself; give another name", str(output))
    content = card_uf2(runtime.load(), card_files(role.lower(), settings))
    replace_file(output, content)

    changed = ", ".join(f"{name} = {value}" for name, value in sorted(settings.items()))
    typer.echo(f"{output}: a {role.lower()} card, with {changed or 'the default settings'}")
    typer.echo(f"SHA-256 {hashlib.sha256(content).hexdigest()}")
