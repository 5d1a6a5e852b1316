"""`sparecard flash`, which copies a role's files to a Pico over USB.

`talking` turns a failure on the USB port into a message. `card.enter()` goes to MicroPython's raw
REPL, through which the files are copied, and `card.resume()` leaves it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from sparecard.commands.activity import activity, say
from sparecard.commands.common import SetOption, UnitOption, echo_settings, known_role
from sparecard.commands.kit import (
    PortOption,
    YesOption,
    ask_to_stop,
    emulated_files,
    emulating,
    is_emulator,
    mention_stepping,
)
from sparecard.commands.roles import RoleArgument, plan_from_options
from sparecard.commands.system_options import Given, with_system_options
from sparecard.errors import InputError, needing_chip_extra
from sparecard.kit.card import ConnectedCard, plugged_in, talking
from sparecard.kit.install import Installer

_IF_CUT_SHORT = " The card has its old firmware, or shows a fault; run this again to finish"


@with_system_options
def flash(
    role: RoleArgument,
    port: PortOption = "auto",
    site: Annotated[
        str | None,
        typer.Option(metavar="SITE", help="Take the settings from this site, not from the card."),
    ] = None,
    yes: YesOption = False,
    unit: UnitOption = None,
    changes: SetOption = None,
    *,
    system_options: Given,
) -> None:
    """Install a role on a Pico that has MicroPython already, and verify it."""
    role = known_role(role)
    plan = plan_from_options("flash", role, site, unit, changes, system_options)
    with needing_chip_extra("flash"):
        from sparecard.images.image import card_files, firmware_version
    # This is a dry run, so that bad input is refused before a card is stopped.
    card_files(role, plan.settings())

    with _card(port) as card:
        with talking(card):
            if report := card.report():
                ask_to_stop(report, yes)
                card.stop()
            card.enter()
            try:
                installer = Installer(card)
                old_role, old_settings = installer.role_and_settings()
                settings = plan.settings(old_settings if old_role == role else {})
            except InputError:
                card.resume()
                raise
            mention_stepping(card)
        # These come before the copying, which may lose the old settings even if it is cut short.
        for warning in plan.thrown_away(old_role, old_settings, settings):
            say(f"warning: {warning}", err=True)
        with talking(card, _IF_CUT_SHORT), activity("Copying") as update:
            renamed = installer.install(
                card_files(role, settings, plan.files),
                lambda done, total: update(completed=done, total=total),
            )
        for old, new in renamed.items():
            say(f"The Pico's own {old} is kept as {new}.")
        say(f"{card.name}: now the {role} role, with {plan.describe(settings)}")
        echo_settings(plan.in_words(settings), plan.warnings(settings))
        say(f"Firmware {firmware_version(role)}: every file is verified by SHA-256.")
        with talking(card):
            _restart(card, role)


def _restart(card: ConnectedCard, role: str) -> None:
    """Start the new firmware, and tell the user whether it is running, or why not."""
    if card.restart():
        say("It is running.")
        return
    if not card.at_prompt:
        raise InputError("it does not answer since it was restarted", card.name)
    cause = card.cause()
    if cause.startswith(f"this is no {role} carrier"):
        say(
            f"It will start once it is on its {role} carrier, which is as it should be for a bare"
            " Pico. If it is on that carrier now, run `sparecard bench` to find the fault."
        )
    else:
        say(f"It is not running, as is usual out of a rack: {cause}.")


@contextmanager
def _card(port: str) -> Iterator[ConnectedCard]:
    """Open the Pico on a port. An emulated one is bare, and keeps its files for later commands."""
    if not is_emulator(port):
        with plugged_in(port) as card:
            yield card
        return
    from sparecard.chip import standalone  # here, since it is slow to load and is an extra

    with emulating("with no carrier") as follow:
        if ":" in port:  # emulator:ROLE begins as an example card of that role
            _, files = emulated_files(port)
        else:
            files = standalone.kept_files()
        lead = follow(standalone.with_no_carrier(files))
        try:
            yield ConnectedCard(port, lead)
        finally:
            standalone.keep_files(lead.pico)
