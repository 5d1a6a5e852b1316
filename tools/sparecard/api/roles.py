"""A card of any role: what is to go on it, and what its reports mean.

A *role* is the firmware that makes a Pico one kind of card. Each role belongs to a system, which
does the work here, but for the tester's. A *report* is a running card's answer to `status`.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from sparecard.api.sites import load_any_site, load_site_of
from sparecard.hardware.boards import TESTER
from sparecard.images.plan import CardPlan, CardRequest
from sparecard.kit import status
from sparecard.kit.report import Report
from sparecard.panel.card_view import CardParts, CardView
from sparecard.protocols import AnySite, CardPlanner, CardReader, Description
from sparecard.systems import SYSTEMS
from sparecard.tester import plan as tester_plan
from sparecard.tester import status as tester_status
from sparecard.tester.live_view import TesterParts


def system_of(role: str) -> Description:
    """Return the system that has this role.

    A tester is in no system. It is given the first, whose settings its link uses.
    """
    return next((system for system in SYSTEMS if role in system.roles), SYSTEMS[0])


def plan_card(
    role: str,
    site: str | None = None,
    unit: str | None = None,
    program: str | None = None,
    assignments: Iterable[str] = (),
    profile: Path | None = None,
    **options: object,
) -> CardPlan:
    """Work out the settings and the files that are to go on a card.

    The arguments are the options of `sparecard image`, with each --set in `assignments`.
    `options` are any others that the role's system declares.
    """
    planner: CardPlanner = system_of(role)

    def load_site() -> object:
        return load_site_of(system_of(role), site) if site else None

    request: CardRequest[AnySite] = CardRequest(
        role, load_site, site, unit, program, assignments, profile, options
    )
    return tester_plan.plan_card(request) if role == TESTER else planner.plan_card(request)


def _words_of(role: str) -> status.WordReader:
    """Return the reader that interprets the data words in this role's reports."""
    reader: CardReader = system_of(role)
    return tester_status if role == TESTER else reader.words


def is_healthy(report: Report) -> bool:
    """Say whether a card's report shows no fault."""
    return status.is_healthy(report, _words_of(report.role))


def describe(report: Report, with_events: bool = True) -> Iterator[str]:
    """Yield the lines that `sparecard status` prints for a report."""
    return status.describe(report, _words_of(report.role), with_events)


def card_view(site: str | None, book: Path | None, line: str | None) -> CardView:
    """Make the panel's view of a real card, whose role is not known until it reports.

    The site, the book and the line serve only to give names to what the card reports.
    """
    loaded = load_any_site(site) if site else None
    parts: dict[str, CardParts] = {}  # by the system's name
    for system in SYSTEMS:
        its_site = loaded if loaded and loaded.system == system.name else None
        parts[system.name] = system.card_parts(its_site, book, line)

    def parts_of(role: str) -> CardParts:
        return TesterParts() if role == TESTER else parts[system_of(role).name]

    return CardView(parts_of, _words_of)
