"""`sparecard flash`"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from sparecard.api.roles import plan_card, system_of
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
from sparecard.commands.roles import RoleArgument
from sparecard.commands.system_options import Given, refuse_others_options, with_system_options
from sparecard.errors import InputError, needing_chip_extra
from sparecard.kit.card import ConnectedCard, plugged_in, talking
from sparecard.kit.install import Installer

_ADVICE = " The card has its old firmware, or shows a fault; run this again to finish"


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
    own: Given,
) -> None:
    """Install a role on a Pico that has MicroPython already, and verify it."""
    role = known_role(role)
    refuse_others_options("flash", system_of(role).name, own)
    plan = plan_card(role, site, unit, assignments=changes or (), **own)
    with needing_chip_extra("flash"):
        from sparecard.images.image import card_files, firmware_version
    card_files(role, plan.settings())  # whatever can fail here must do so before a card is stopped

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
        for warning in plan.thrown_away(old_role, old_settings, settings):
            say(f"warning: {warning}", err=True)  # now, since a flash that is cut may lose them
        with talking(card, _ADVICE), activity("Copying") as update:
            aside = installer.install(
                card_files(role, settings, plan.files),
                lambda done, total: update(completed=done, total=total),
            )
        for old, new in aside.items():
            say(f"The Pico's own {old} is kept as {new}.")
        say(f"{card.name}: now the {role} role, with {plan.describe(settings)}")
        echo_settings(plan.in_words(settings), plan.warnings(settings))
        say(f"Firmware {firmware_version(role)}: every file is verified by SHA-256.")
        with talking(card):
            _restart(card, role)


def _restart(card: ConnectedCard, role: str) -> None:
    if card.restart():
        say("It is running.")
    elif not card.at_prompt:
        raise InputError("it does not answer since it was restarted", card.name)
    elif (cause := card.cause()).startswith(f"this is no {role} carrier"):
        say(
            f"It will start once it is on its {role} carrier, which is as it should be for a bare"
            " Pico. If it is on that carrier now, run `sparecard bench` to find the fault."
        )
    else:
        say(f"It is not running, as is usual out of a rack: {cause}.")


@contextmanager
def _card(port: str) -> Iterator[ConnectedCard]:
    if not is_emulator(port):
        with plugged_in(port) as card:
            yield card
        return
    from sparecard.chip import standalone

    with emulating("with no carrier") as follow:
        files = emulated_files(port)[1] if ":" in port else standalone.kept_files()
        lead = follow(standalone.with_no_carrier(files))
        try:
            yield ConnectedCard(port, lead)
        finally:
            standalone.keep_files(lead.pico)
