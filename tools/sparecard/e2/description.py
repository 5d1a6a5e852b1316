"""E2, as `sparecard.protocols` describes a system.

- A *book* gives names to a site's bits in a file of its own. E2 has none, for they are in the site.
- A *script* is a simulated site together with the scenario steps that it obeys.
- A *role* is the firmware that makes a Pico a central or a remote.
- A *chip* is a card that runs its real firmware on an emulated Pico, and a *seat* is its place in a
  simulated site.
"""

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
    """All that the shared commands need of E2. It implements `protocols.Description`."""

    name = "e2"  # the value of `system` in a site file
    title = "an E2 site"
    wrong_site = "this is not an E2 site"
    telltale_key: str | None = "network1"  # marks a site file as E2's, if it has no `system`
    roles: tuple[str, ...] = (CENTRAL, REMOTE)
    words: WordReader = status  # interprets the data words in a card's report
    drill: Callable[[Callable[[], Run], int], Exercise] | None = None  # E2 has no fault exercise

    def lone_program(self, name: str | Path) -> None:
        """Return None, for E2 has no logic programs that could stand for a site."""
        return None

    def read_site(self, name: str | Path, path: Path) -> E2Site:
        """Read the site file at `path`. What the user called it does not matter to E2."""
        return read_site(path)

    def read_book(self, site: E2Site, path: Path | None) -> None:
        """Refuse any book that is given."""
        refuse_book(path)

    def check(self, site: E2Site, book: Path | None) -> tuple[list[str], list[str]]:
        """Return the lines of the site's summary, and its problems."""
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
        """Build the site at power-up, with the cards in `chips` and `boards` emulated."""
        return E2Script(E2Network(site, seed, chips, silicon, emulated, boards))

    def tour(self, script: E2Script, path: Path, ascii_only: bool) -> Simulation:
        """Add a narrated tour and a drawing, which is always ASCII, to a simulated site."""
        site = script.link.site
        draw = partial(tour.draw, script.link, script.names)
        files = [path, site.profile_path]
        return Simulation(script, files, self.title, tour.LEGEND, tour.stops(site), draw)

    def view(self, script: E2Script, book: None, timeline: Timeline) -> E2View:
        """Make the browser panel's view of a simulated site."""
        return E2View(script.link, script.names, timeline)

    def plan_card(self, request: CardRequest[E2Site]) -> CardPlan:
        """Work out the settings and the profile that `image` or `flash` is to put on a card."""
        return plan.plan_card(request)

    def example_plan(self, role: str) -> CardPlan:
        """Return the default settings and profile, which an emulated card has until flashed."""
        return plan.plan_card(CardRequest(role, load_site=lambda: None))

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat | None":
        """Build a site to suit a card with these files, or return None if they are damaged."""
        from sparecard.e2.chips.rig import example_seat  # it needs the optional emulator

        return example_seat(role, files)

    def card_roles(self, site: E2Site) -> dict[str, str]:
        """Return the role of each card on the site, by the card's name."""
        return {name: CENTRAL if name == "central" else REMOTE for name in site.card_names()}

    def seat(self, site: E2Site, card: str, flash: bytes | None) -> "tuple[E2Script, Seat]":
        """Build the site with the named card as a chip, and return the script and the seat."""
        from sparecard.e2.chips import rig  # it needs the optional emulator

        seat = rig.seat(site, card, flash)
        assert isinstance(seat.world, E2Network)
        return E2Script(seat.world), seat

    def card_parts(self, site: E2Site | None, book: Path | None, line: str | None) -> E2CardParts:
        """Make E2's share of the panel's view of a real card. The site only gives names."""
        return E2CardParts(site.remotes if site else {})


E2 = BellE2()
DESCRIPTION: Description = E2  # the name by which the registry finds it
