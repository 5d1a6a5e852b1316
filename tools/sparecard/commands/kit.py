"""What `flash`, `bench`, `status` and `stop` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from sparecard.commands.common import known_role
from sparecard.errors import needing_chip_extra
from sparecard.kit.card import Card, plugged_in, talking
from sparecard.kit.report import Report

PortOption = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="As for mpremote: auto, a device, id:SERIAL or a URL. Or emulator, or emulator:ROLE.",
    ),
]
YesOption = Annotated[
    bool, typer.Option("--yes", "-y", help="Do not ask before stopping a card in service.")
]


def is_emulator(port: str) -> bool:
    if found := port.lower().partition(":")[0] == "emulator":
        with needing_chip_extra("--port emulator"):
            import sparecard.chip.desk  # noqa: F401
    return found


def emulated_files(port: str, wanted: str | None = None) -> tuple[str, dict[str, bytes]]:
    """The role and the files of the Pico that was last flashed, or of a new one."""
    from sparecard.chip import desk
    from sparecard.image import card_files

    asked = port.partition(":")[2]
    if not asked and (role := desk.role_of(files := desk.kept_files())) and wanted in (None, role):
        return role, files
    role = known_role(asked or wanted or "control")
    plan = desk.example(role)
    return role, card_files(role, plan.settings(), plan.files)


@contextmanager
def card_in_its_rack(port: str, role: str | None = None) -> Iterator[Card]:
    """`role` is for an emulated one."""
    if is_emulator(port):
        from sparecard.chip import desk

        typer.echo("Starting an emulated Pico in a simulated rack.", err=True)
        with talking(Card(port, desk.in_a_rack(*emulated_files(port, role)))) as card:
            yield card
    else:
        with plugged_in(port) as card, talking(card):
            yield card


def ask_to_stop(report: Report, yes: bool) -> None:
    """Exits unless the user means to."""
    if yes:
        return
    state = "is in service" if report.in_service else "is running, and may be in a quiet rack"
    question = f"This {report.role} card {state}. Stopping it raises the alarm. Stop it?"
    try:
        agreed = typer.confirm(question, err=True)
    except typer.Abort:
        agreed = False
    if not agreed:
        typer.echo("The card is left in service. --yes stops it without asking.", err=True)
        raise typer.Exit(1)
