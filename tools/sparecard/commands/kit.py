"""What the commands that talk to a Pico over USB share, whether it is real or emulated.

The port `emulator` is the emulated Pico that was last flashed, and `emulator:ROLE` is a new card of
that role. A `Lead` is an emulated Pico's USB lead. The emulator is imported only for such a port,
since it is slow to load and is an optional extra.
"""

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

# An expression for the Pico to evaluate. The top four bits of CHIP_ID are the chip's revision.
_IS_B0_OR_B1 = "__import__('machine').mem32[0x40000000] >> 28 == 1"
_PROGRESS_EVERY = 20 * MS  # of emulated time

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
    """Say whether a port names the emulator. Refuse it if the emulator is not installed."""
    if port.lower().partition(":")[0] != "emulator":
        return False
    with needing_chip_extra("--port emulator"):
        import sparecard.chip.standalone  # noqa: F401
    return True


def emulated_files(port: str, wanted: str | None = None) -> tuple[str, dict[str, bytes]]:
    """Return the role and the files with which an emulated Pico is to start.

    A role in the port's name gives a new card of that role. Otherwise it is the Pico that was last
    flashed, if that has the `wanted` role, or any role where none is wanted. Failing that, it is a
    new card of the `wanted` role, or a control card.
    """
    from sparecard.api.emulated import example_files
    from sparecard.chip import standalone

    role_in_port = port.partition(":")[2]
    if not role_in_port:
        kept_files = standalone.kept_files()
        kept_role = standalone.role_of(kept_files)
        if kept_role and wanted in (None, kept_role):
            return kept_role, kept_files
    role = known_role(role_in_port or wanted or "control")
    return role, example_files(role)


@contextmanager
def emulating(where: str) -> Iterator[Callable[["Lead"], "Lead"]]:
    """Announce an emulated Pico, and show its progress during the block.

    This yields a function, `follow`. Pass it the Pico's lead once that has started, and it returns
    the same lead and shows the emulated time from then on.
    """
    say(f"Starting an emulated Pico {where}.", err=True)
    with activity("Starting, which takes longer the first time") as update:

        def show(lead: "Lead") -> None:
            update(description=f"{lead.clock.now / SECOND:.2f} s of emulated time")
            lead.clock.after(_PROGRESS_EVERY, lambda: show(lead))

        def follow(lead: "Lead") -> "Lead":
            say("It has started.", err=True)
            show(lead)
            return lead

        yield follow


def mention_stepping(card: ConnectedCard) -> None:
    """Warn of the USB erratum if the card has an early RP2040. It must be at its raw REPL."""
    if card.eval(_IS_B0_OR_B1):
        say(
            "This Pico's chip is a B0 or a B1. It serves as any other does, but its USB port may"
            " not answer through a hub that has other busy devices, so plug it straight in."
        )


@contextmanager
def card_in_its_rack(port: str, role: str | None = None) -> Iterator[ConnectedCard]:
    """Open the card on a port, and turn any failure to talk to it into a message.

    An emulated card is put in a simulated rack. `role` is the role that it is to have.
    """
    if is_emulator(port):
        from sparecard.api.emulated import in_a_rack

        with emulating("in a simulated rack") as follow:
            role, files = emulated_files(port, role)
            lead = follow(in_a_rack(role, files))
            with talking(ConnectedCard(port, lead)) as card:
                yield card
    else:
        with plugged_in(port) as card, talking(card):
            yield card


def ask_to_stop(report: Report, yes: bool) -> None:
    """Ask whether a running card may be stopped, and exit 1 unless the user agrees."""
    if yes or report.role == TESTER:  # a tester is in no rack, and so raises no alarm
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
