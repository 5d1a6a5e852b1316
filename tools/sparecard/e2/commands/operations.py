"""The commands of `sparecard e2`, which work a central or a remote over its USB port.

- An *order* is one number that asks an operation of a card.
- A *display* is 64 of a remote's inputs, or *statuses*. A *switch* is one of its output contacts.
- A site's *index* gives names to statuses and switches.

Each command's docstring is its --help.
"""

from typing import Annotated

import typer

from sparecard.api.sites import load_site_of
from sparecard.commands.kit import PortOption, card_in_its_rack
from sparecard.e2 import usb
from sparecard.e2.description import E2
from sparecard.e2.operations import call_up, operate, report_of
from sparecard.e2.site import DISPLAY_SIZE, LAST_DISPLAY, RemotePlan, status_number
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

_STATUSES_ACROSS = 8


def alarms(port: PortOption = "auto", site: IndexOption = None) -> None:
    """Show a central's alarm display and station fail row."""
    index = load_site_of(E2, site) if site else None
    with card_in_its_rack(port, usb.CENTRAL) as card:
        report = report_of(card, usb.CENTRAL)
    typer.echo("\n".join(stations(report, index)))


def display(
    station: StationArgument,
    number: Annotated[int, typer.Argument(min=0, max=LAST_DISPLAY, metavar="DISPLAY")],
    port: PortOption = "auto",
    site: IndexOption = None,
) -> None:
    """Ask a remote for one display of 64 statuses."""
    names = _remote_plan(site, station).statuses
    on = _operate(port, orders.order(orders.DISPLAY, station, number)).statuses()
    for first in range(0, DISPLAY_SIZE, _STATUSES_ACROSS):
        marks = ["#" if status in on else "." for status in range(first, first + _STATUSES_ACROSS)]
        typer.echo(f"{first:2}  {' '.join(marks)}")
    for status in on:
        name = names.get(status_number(number, status), "")
        typer.echo(f"{number}.{status} is on  {name}".rstrip())


def switch(
    station: StationArgument,
    which: Annotated[
        str, typer.Argument(metavar="SWITCH", help="A number from 0, or a name in the site.")
    ],
    port: PortOption = "auto",
    site: IndexOption = None,
) -> None:
    """Close a remote's contact for a moment."""
    number = _switch_number(which, station, site)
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
    number = data_word(pattern) if pattern else PATTERN
    # Only the default pattern is cut down to fit the card's profile. The user's own is refused.
    _operate(port, orders.order(orders.TURNAROUND, station, number), trim=not pattern)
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


def _remote_plan(site: str | None, station: int) -> RemotePlan:
    """Return what the site says of a remote, or an empty plan if either is missing."""
    remotes = load_site_of(E2, site).remotes if site else {}
    return remotes.get(station, RemotePlan({}))


def _switch_number(which: str, station: int, site: str | None) -> int:
    """Return the number of the switch that the user gave, by its number or by its name."""
    switches = _remote_plan(site, station).switches
    numbers = {name.lower(): number for number, name in switches.items()}
    if which.isascii() and which.isdigit():
        return data_word(which)
    if which.lower() not in numbers:
        hint = did_you_mean(which, numbers) or "; give its number, or its name and --site"
        raise InputError(f"station {station} has no switch {quoted(which)}{hint}")
    return numbers[which.lower()]


def _operate(port: str, order: int, trim: bool = False) -> CentralState:
    """Have the central do one manual operation, and return its state. Exit 1 if ERROR lights."""
    with card_in_its_rack(port, usb.CENTRAL) as card:
        report = operate(card, order, trim)
    station = orders.station_of(order)
    if report.signals["ERROR"]:
        typer.echo(f"ERROR: station {station} gave no good reply. It has not been asked again.")
        raise typer.Exit(1)
    return CentralState.of(report)
