"""`sparecard status` and `sparecard stop`, which read a running card and take it out of service."""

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

FORMAT = 1  # the version of the JSON that `status` prints

# What to say of a card that is not running, and that has no cause of its own to give.
_NO_CAUSE = "its firmware has not been started; reset it, and if that is no cure flash it again"


def status(
    port: PortOption = "auto",
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Read a card in service, without disturbing it. Exits 1 if it shows a fault."""
    with card_in_its_rack(port) as card:
        report = _ask_for_report(card)
        cause = ""
        if not report:
            cause = card.cause() or _NO_CAUSE
    if as_json:
        typer.echo(json.dumps(_as_json(report, cause)))
    elif report:
        typer.echo("\n".join(describe(report)))
    else:
        typer.echo(f"Out of service: {cause}.")
    raise typer.Exit(0 if report and is_healthy(report) else 1)


def _as_json(report: Report | None, cause: str) -> dict[str, object]:
    """Return the object that --json prints: the card's report, or else why it is not running."""
    if not report:
        return {"format": FORMAT, "running": False, "cause": cause}
    return {"format": FORMAT, "running": True, **asdict(report), "words": list(report.words)}


def stop(port: PortOption = "auto", yes: YesOption = False) -> None:
    """Take a card out of service until it is reset or reseated."""
    with card_in_its_rack(port) as card:
        if report := _ask_for_report(card):
            ask_to_stop(report, yes)
            card.stop()
    by_hand = "Unplug it and plug it in" if report and report.role == TESTER else "Reseat it"
    typer.echo(
        f"The card is out of service. {by_hand}, or run `mpremote reset`, to start it again."
    )
    if is_emulator(port):
        typer.echo("An emulated card starts afresh at each command.")


def _ask_for_report(card: ConnectedCard) -> Report | None:
    """Return the card's report, or None if it is at MicroPython's prompt. Silence is an error."""
    report = card.report()
    if not (report or card.at_prompt):
        raise InputError(NO_ANSWER, card.name)
    return report
