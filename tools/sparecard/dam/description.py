"""What the shared commands need of DAM. `sparecard.protocols` explains each member.

The emulator is an optional extra, so the modules that need it are imported only when they are used.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from string import digits
from typing import TYPE_CHECKING

from sparecard.dam import checks, plan, status, tour
from sparecard.dam.book import Book, load_book
from sparecard.dam.chips import emulated
from sparecard.dam.drawing import Racks
from sparecard.dam.live_view import DamCardParts
from sparecard.dam.rack.link import Link
from sparecard.dam.site import Site, read_site
from sparecard.dam.steps.script import Script
from sparecard.dam.view import DamView
from sparecard.images.plan import CardPlan, CardRequest
from sparecard.kit.status import WordReader
from sparecard.panel.recorded_run import Run
from sparecard.panel.simulated_site import Exercise
from sparecard.panel.timeline import Timeline
from sparecard.protocols import Description
from sparecard.scenario.tour import Simulation
from sparecard.sim.silicon import Silicon

if TYPE_CHECKING:
    from sparecard.chip.standalone import Seat


def _drill(new_run: Callable[[], Run], seed: int) -> Exercise:
    """Make the panel's training exercise, in which the user must find a hidden fault."""
    from sparecard.dam.diagnosis.drill import Drill  # its numpy is slow to load

    return Drill(new_run, seed)


class Dam:
    """The DAM system: how to read, check, simulate and show its sites, and to make its cards."""

    name = "dam"
    title = "a DAM site"
    wrong_site = "this is {}, and a DAM site is needed"  # {} is the other system's title
    telltale_key: str | None = None  # no key marks a site file as DAM's
    roles: tuple[str, ...] = ("control", "mux", "demux", "lr")
    words: WordReader = status  # puts a running card's report into words
    drill: Callable[[Callable[[], Run], int], Exercise] | None = staticmethod(_drill)

    def lone_program(self, name: str | Path) -> None:
        """Return None, since nothing but a site file can stand for a DAM site."""
        return None

    def read_site(self, name: str | Path, path: Path) -> Site:
        return read_site(path)

    def read_book(self, site: Site, path: Path | None) -> Book:
        return load_book(site, path)

    def check(self, site: Site, book: Path | None) -> tuple[list[str], list[str]]:
        """Return the summary and the problems that `sparecard check` prints."""
        return checks.check(site, book)

    def script(
        self,
        site: Site,
        seed: int,
        chips: Iterable[str],
        silicon: Silicon,
        book: Book,
        boards: Collection[str] = (),
    ) -> Script:
        """Build the site at power-up, under its scenario language.

        `chips` names the cards that are emulated Picos, and `boards` more on their real circuits.
        """
        return Script(Link(site, seed, chips, silicon, rig=emulated, boards=boards), book)

    def tour(self, script: Script, path: Path, ascii_only: bool) -> Simulation:
        """Gather what `sparecard sim` needs to narrate a site and to draw its LEDs."""
        site = script.link.site
        racks = Racks(script.names, ascii_only)
        title = f"with {site.alarm.wiring} alarm wiring"
        files: list[Path | None] = [path, *site.files()]
        return Simulation(script, files, title, racks.legend, tour.stops(site), racks.draw)

    def view(self, script: Script, book: Book, timeline: Timeline) -> DamView:
        return DamView(script.names, book, timeline)

    def plan_card(self, request: CardRequest[Site]) -> CardPlan:
        return plan.plan_card(request)

    def example_plan(self, role: str) -> CardPlan:
        """Return what an emulated card has until it is flashed: a role, with default settings."""
        return CardPlan(role, changes={})

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat":
        """Put an emulated card in a bundled site. Its role alone decides where."""
        from sparecard.dam.chips.rig import example_seat

        return example_seat(role)

    def card_roles(self, site: Site) -> dict[str, str]:
        """Return each card's role, by name: `office.mux.0` is a mux, and `field.lr` an lr."""
        roles = {}
        for name in site.card_names():
            without_identity = name.rstrip(digits + ".")
            roles[name] = without_identity.rpartition(".")[2]
        return roles

    def seat(self, site: Site, card: str, flash: bytes | None) -> "tuple[Script, Seat]":
        """Build the site with one card as an emulated Pico, which has `flash` if that is given."""
        from sparecard.dam.chips import rig

        book = load_book(site)
        seat = rig.seat(site, card, flash)
        assert isinstance(seat.world, Link)
        return Script(seat.world, book), seat

    def card_parts(self, site: Site | None, book: Path | None, line: str | None) -> DamCardParts:
        """Return what the panel shows of a real card, with the book's names for its `line`."""
        return DamCardParts.named(load_book(site, book), line)


DAM = Dam()
DESCRIPTION: Description = DAM  # the name by which shared code finds a system
