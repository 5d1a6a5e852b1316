"""A card of any role: what is to go on it, and what it reports."""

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
    """A tester is given the first, for its link has the settings of that system."""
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
    """Work out what is to go on a card. `options` are any others that its system declares."""
    planner: CardPlanner = system_of(role)

    def load_site() -> object:
        return load_site_of(system_of(role), site) if site else None

    request: CardRequest[AnySite] = CardRequest(
        role, load_site, site, unit, program, assignments, profile, options
    )
    return tester_plan.plan_card(request) if role == TESTER else planner.plan_card(request)


def _words_of(role: str) -> status.WordReader:
    reader: CardReader = system_of(role)
    return tester_status if role == TESTER else reader.words


def is_healthy(report: Report) -> bool:
    return status.is_healthy(report, _words_of(report.role))


def describe(report: Report, with_events: bool = True) -> Iterator[str]:
    return status.describe(report, _words_of(report.role), with_events)


def card_view(site: str | None, book: Path | None, line: str | None) -> CardView:
    """For the panel. The site and the book only give names."""
    loaded = load_any_site(site) if site else None
    parts = {
        system.name: system.card_parts(
            loaded if loaded and loaded.system == system.name else None, book, line
        )
        for system in SYSTEMS
    }

    def parts_of(role: str) -> CardParts:
        return TesterParts() if role == TESTER else parts[system_of(role).name]

    return CardView(parts_of, _words_of)
