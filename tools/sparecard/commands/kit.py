"""What `flash`, `bench`, `status` and `stop` share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from sparecard.commands.activity import activity, paused, say
from sparecard.commands.common import known_role
from sparecard.errors import needing_chip_extra
from sparecard.hardware.boards import TESTER
from sparecard.kit.card import ConnectedCard, plugged_in, talking
from sparecard.kit.report import Report
from sparecard.sim.clock import MS, SECOND

if TYPE_CHECKING:
    from sparecard.chip.usb_lead import Lead

_IS_B0_OR_B1 = "__import__('machine').mem32[0x40000000] >> 28 == 1"  # the revision in CHIP_ID

PortOption = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="The Pico's port, like COM3; auto, to find it; or emulator, or emulator:ROLE.",
    ),
]
YesOption = Annotated[
    bool, typer.Option("--yes", "-y", help="Do not ask before stopping a card in service.")
]


def is_emulator(port: str) -> bool:
    if found := port.lower().partition(":")[0] == "emulator":
        with needing_chip_extra("--port emulator"):
            import sparecard.chip.standalone  # noqa: F401
    return found


def emulated_files(port: str, wanted: str | None = None) -> tuple[str, dict[str, bytes]]:
    """The role and the files of the Pico that was last flashed, or of a new one."""
    from sparecard.api.emulated import example_files
    from sparecard.chip import standalone

    asked = port.partition(":")[2]
    if (
        not asked
        and (role := standalone.role_of(files := standalone.kept_files()))
        and wanted in (None, role)
    ):
        return role, files
    role = known_role(asked or wanted or "control")
    return role, example_files(role)


@contextmanager
def emulating(where: str) -> Iterator[Callable[["Lead"], "Lead"]]:
    """Shows progress. Give the function that this yields the lead, once the Pico has started."""
    say(f"Starting an emulated Pico {where}.", err=True)
    with activity("Starting, which takes longer the first time") as update:

        def show(lead: "Lead") -> None:
            update(description=f"{lead.clock.now / SECOND:.2f} s of emulated time")
            lead.clock.after(20 * MS, lambda: show(lead))

        def follow(lead: "Lead") -> "Lead":
            say("It has started.", err=True)
            show(lead)
            return lead

        yield follow


def mention_stepping(card: ConnectedCard) -> None:
    """The card must be at its raw REPL."""
    if card.eval(_IS_B0_OR_B1):
        say(
            "This Pico's chip is a B0 or a B1. It serves as any other does, but its USB port may"
            " not answer through a hub that has other busy devices, so plug it straight in."
        )


@contextmanager
def card_in_its_rack(port: str, role: str | None = None) -> Iterator[ConnectedCard]:
    """`role` is for an emulated one."""
    if is_emulator(port):
        from sparecard.api.emulated import in_a_rack

        with emulating("in a simulated rack") as follow:
            lead = follow(in_a_rack(*emulated_files(port, role)))
            with talking(ConnectedCard(port, lead)) as card:
                yield card
    else:
        with plugged_in(port) as card, talking(card):
            yield card


def ask_to_stop(report: Report, yes: bool) -> None:
    """Exits unless the user means to."""
    if yes or report.role == TESTER:  # which is in no rack
        return
    state = "is in service" if report.in_service else "is running, and may be in a quiet rack"
    question = f"This {report.role} card {state}. Stopping it raises the alarm. Stop it?"
    try:
        with paused():
            agreed = typer.confirm(question, err=True)
    except typer.Abort:
        agreed = False
    if not agreed:
        say("The card is left in service. --yes stops it without asking.", err=True)
        raise typer.Exit(1)
