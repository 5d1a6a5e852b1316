"""`sparecard e2`: the central's control switches, and a remote's I/O device."""

from typing import Annotated

import typer

from sparecard.api.sites import load_site_of
from sparecard.commands.kit import PortOption, card_in_its_rack
from sparecard.e2 import usb
from sparecard.e2.description import E2
from sparecard.e2.operations import call_up, operate, report_of
from sparecard.e2.site import DISPLAY_SIZE, E2Site, RemotePlan
from sparecard.e2.status import stations
from sparecard.e2.steps.script import PATTERN, data_word
from sparecard.e2.usb import CentralState
from sparecard.errors import InputError, did_you_mean, quoted
from sparecard_core.e2 import orders
from sparecard_core.e2.device import MOST_WORDS
from sparecard_core.e2.settings import MOST_REMOTES

StationArgument = Annotated[int, typer.Argument(min=1, max=MOST_REMOTES, metavar="STATION")]
IndexOption = Annotated[
    str | None, typer.Option("--site", metavar="SITE", help="The site, for its index of names.")
]


def alarms(port: PortOption = "auto", site: IndexOption = None) -> None:
    """Show a central's alarm display and station fail row."""
    index = load_site_of(E2, site) if site else None
    with card_in_its_rack(port, usb.CENTRAL) as card:
        report = report_of(card, usb.CENTRAL)
    typer.echo("\n".join(stations(report, index)))


def display(
    station: StationArgument,
    number: Annotated[int, typer.Argument(min=0, max=63, metavar="DISPLAY")],
    port: PortOption = "auto",
    site: IndexOption = None,
) -> None:
    """Ask a remote for one display of 64 statuses."""
    names = _plan(site, station).statuses
    on = _operate(port, orders.order(orders.DISPLAY, station, number)).statuses()
    for first in range(0, DISPLAY_SIZE, 8):
        typer.echo(f"{first:2}  " + " ".join("#" if first + n in on else "." for n in range(8)))
    for status in on:
        typer.echo(
            f"{number}.{status} is on  {names.get(DISPLAY_SIZE * number + status, '')}".rstrip()
        )


def switch(
    station: StationArgument,
    which: Annotated[
        str, typer.Argument(metavar="SWITCH", help="A number from 0, or a name in the site.")
    ],
    port: PortOption = "auto",
    site: IndexOption = None,
) -> None:
    """Close a remote's contact for a moment."""
    named = {name.lower(): number for number, name in _plan(site, station).switches.items()}
    if which.isascii() and which.isdigit():
        number = data_word(which)
    elif (number := named.get(which.lower(), -1)) < 0:
        hint = did_you_mean(which, named) or "; give its number, or its name and --site"
        raise InputError(f"station {station} has no switch {quoted(which)}{hint}")
    _operate(port, orders.order(orders.SWITCH, station, number))
    typer.echo(
        f"Station {station} has the command. Only a display can show that the contact worked."
    )


def turnaround(
    station: StationArgument,
    pattern: Annotated[
        str | None, typer.Argument(metavar="PATTERN", help="A number to send, like 0x155.")
    ] = None,
    port: PortOption = "auto",
) -> None:
    """Send a pattern to a remote, and see that it comes back."""
    _operate(
        port,
        orders.order(orders.TURNAROUND, station, data_word(pattern) if pattern else PATTERN),
        not pattern,
    )
    typer.echo(f"Station {station} has sent the pattern back.")


def callup(
    station: StationArgument,
    words: Annotated[list[str], typer.Argument(metavar="WORD", help="Each from 0 to 0xFFFF.")],
    port: PortOption = "auto",
    device: Annotated[int, typer.Option(min=0, max=15, metavar="N", help="At the far remote.")] = 0,
    immediate: Annotated[
        bool, typer.Option("--immediate", help="Ask it to reply at once.")
    ] = False,
) -> None:
    """At a remote: send words to another. `sparecard status` shows those that have come."""
    if len(words) > MOST_WORDS:
        raise InputError(f"a message has at most {MOST_WORDS} words")
    batch = usb.callup_orders(station, device, immediate, [data_word(word) for word in words])
    with card_in_its_rack(port, usb.REMOTE) as card:
        call_up(card, device, batch)
    typer.echo("The words have been sent. Nothing acknowledges a callup but an immediate reply.")


def _plan(site: str | None, station: int) -> RemotePlan:
    index: E2Site | None = load_site_of(E2, site) if site else None
    return (index.remotes.get(station) if index else None) or RemotePlan({})


def _operate(port: str, order: int, trim: bool = False) -> CentralState:
    """Exits 1 if the error lamp lights."""
    with card_in_its_rack(port, usb.CENTRAL) as card:
        report = operate(card, order, trim)
    station = orders.station_of(order)
    if report.signals["ERROR"]:
        typer.echo(f"ERROR: station {station} gave no good reply. It has not been asked again.")
        raise typer.Exit(1)
    return CentralState.of(report)
