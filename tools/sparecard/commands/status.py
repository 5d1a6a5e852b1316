"""`sparecard status` and `sparecard stop`"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from sparecard.api.roles import describe, is_healthy
from sparecard.commands.kit import PortOption, YesOption, ask_to_stop, card_in_its_rack, is_emulator
from sparecard.errors import InputError
from sparecard.hardware.boards import TESTER
from sparecard.kit.card import NO_ANSWER, ConnectedCard
from sparecard.kit.report import Report

FORMAT = 1

_NO_CAUSE = "its firmware has not been started; reset it, and if that is no cure flash it again"


def status(
    port: PortOption = "auto",
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Read a card in service, without disturbing it. Exits 1 if it shows a fault."""
    with card_in_its_rack(port) as card:
        report = _ask(card)
        cause = "" if report else card.cause() or _NO_CAUSE
    if as_json:
        said = asdict(report) | {"words": list(report.words)} if report else {"cause": cause}
        typer.echo(json.dumps({"format": FORMAT, "running": bool(report)} | said))
    else:
        typer.echo("\n".join(describe(report)) if report else f"Out of service: {cause}.")
    raise typer.Exit(0 if report and is_healthy(report) else 1)


def stop(port: PortOption = "auto", yes: YesOption = False) -> None:
    """Take a card out of service until it is reset or reseated."""
    with card_in_its_rack(port) as card:
        if report := _ask(card):
            ask_to_stop(report, yes)
            card.stop()
    by_hand = "Unplug it and plug it in" if report and report.role == TESTER else "Reseat it"
    typer.echo(
        f"The card is out of service. {by_hand}, or run `mpremote reset`, to start it again."
    )
    if is_emulator(port):
        typer.echo("An emulated card starts afresh at each command.")


def _ask(card: ConnectedCard) -> Report | None:
    report = card.report()
    if not (report or card.at_prompt):
        raise InputError(NO_ANSWER, card.name)
    return report
