"""E2, as `sparecard.protocols` describes a system."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sparecard.e2 import checks, plan, status, tour
from sparecard.e2.chips import emulated
from sparecard.e2.live_view import E2CardParts
from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import E2Site, read_site
from sparecard.e2.steps.script import E2Script
from sparecard.e2.usb import CENTRAL, REMOTE
from sparecard.e2.view import E2View
from sparecard.images.plan import CardPlan, CardRequest
from sparecard.kit.status import WordReader
from sparecard.panel.recorded_run import Run
from sparecard.panel.simulated_site import Exercise
from sparecard.panel.timeline import Timeline
from sparecard.protocols import Description
from sparecard.registry import refuse_book
from sparecard.scenario.tour import Simulation
from sparecard.sim.silicon import Silicon

if TYPE_CHECKING:
    from sparecard.chip.standalone import Seat


class BellE2:
    name = "e2"
    title = "an E2 site"
    wrong_site = "this is not an E2 site"
    telltale_key: str | None = "network1"
    roles: tuple[str, ...] = (CENTRAL, REMOTE)
    words: WordReader = status
    drill: Callable[[Callable[[], Run], int], Exercise] | None = None

    def lone_program(self, name: str | Path) -> None:
        return None

    def read_site(self, name: str | Path, path: Path) -> E2Site:
        return read_site(path)

    def read_book(self, site: E2Site, path: Path | None) -> None:
        refuse_book(path)

    def check(self, site: E2Site, book: Path | None) -> tuple[list[str], list[str]]:
        refuse_book(book)
        return list(checks.summary(site)), list(checks.problems(site))

    def script(
        self,
        site: E2Site,
        seed: int,
        chips: Iterable[str],
        silicon: Silicon,
        book: None,
        boards: Collection[str] = (),
    ) -> E2Script:
        return E2Script(E2Network(site, seed, chips, silicon, emulated, boards))

    def tour(self, script: E2Script, path: Path, ascii_only: bool) -> Simulation:
        site, draw = script.link.site, partial(tour.draw, script.link, script.names)
        files = [path, site.profile_path]
        return Simulation(script, files, self.title, tour.LEGEND, tour.stops(site), draw)

    def view(self, script: E2Script, book: None, timeline: Timeline) -> E2View:
        return E2View(script.link, script.names, timeline)

    def plan_card(self, request: CardRequest[E2Site]) -> CardPlan:
        return plan.plan_card(request)

    def example_plan(self, role: str) -> CardPlan:
        return plan.plan_card(CardRequest(role, lambda: None))

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat | None":
        from sparecard.e2.chips.rig import example_seat

        return example_seat(role, files)

    def card_roles(self, site: E2Site) -> dict[str, str]:
        return {name: CENTRAL if name == "central" else REMOTE for name in site.card_names()}

    def seat(self, site: E2Site, card: str, flash: bytes | None) -> "tuple[E2Script, Seat]":
        from sparecard.e2.chips import rig

        seat = rig.seat(site, card, flash)
        assert isinstance(seat.world, E2Network)
        return E2Script(seat.world), seat

    def card_parts(self, site: E2Site | None, book: Path | None, line: str | None) -> E2CardParts:
        return E2CardParts(site.remotes if site else {})


E2 = BellE2()
DESCRIPTION: Description = E2
