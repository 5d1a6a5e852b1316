"""GENISYS as the shared commands see it, through the protocols of `sparecard.protocols`.

A *book* is a file of names for a site's bits. GENISYS has none, for its programs name them.
A *seat* is an emulated Pico's place in a simulated site. Seats need the `chip` extra, which may not
be installed, so `chips.rig` is imported only when one is asked for.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from sparecard.files import paths
from sparecard.files.textfile import dos_file
from sparecard.genisys import checks, plan, status, tour
from sparecard.genisys.chips import emulated
from sparecard.genisys.live_view import GenisysCardParts
from sparecard.genisys.logic.compiler import load_program
from sparecard.genisys.logic.sources import is_for_the_compiler
from sparecard.genisys.logic.stock import is_stock
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.site import GenisysSite, lone_site, read_site
from sparecard.genisys.steps.script import GenisysScript
from sparecard.genisys.view import GenisysView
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


class GenisysSystem:
    """The entry point through which shared code reads, simulates and flashes a GENISYS site."""

    name = "genisys"
    title = "a GENISYS site"
    wrong_site = "this is not a GENISYS site"
    telltale_key: str | None = "units"  # marks a site file that does not give its system
    roles: tuple[str, ...] = ("genisys",)
    words: WordReader = status  # reads a running card's report
    drill: Callable[[Callable[[], Run], int], Exercise] | None = None  # GENISYS has no drill

    def lone_program(self, name: str | Path) -> tuple[str, Path] | None:
        """Return a title and a path if `name` is a program and not a site file, or else None."""
        path = dos_file(Path(name), ".GEN")
        is_program = is_stock(str(name)) or is_for_the_compiler(path)
        return ("a GENISYS program", path) if is_program else None

    def read_site(self, name: str | Path, path: Path) -> GenisysSite:
        """Read a site file, or make a site of one unit if `name` is a program.

        `path` is the site file that `name` leads to. A bundled one wins over a program of its name.
        """
        is_bundled = paths.SITES in path.parents and path.suffix == ".toml"
        if self.lone_program(name) and not is_bundled:
            return lone_site(load_program(name))
        return read_site(path)

    def read_book(self, site: GenisysSite, path: Path | None) -> None:
        """Refuse a book, if one was given."""
        refuse_book(path)

    def check(self, site: GenisysSite, book: Path | None) -> tuple[list[str], list[str]]:
        """Return the lines of the site's summary, and its problems."""
        refuse_book(book)
        return list(checks.summary(site)), list(checks.problems(site))

    def script(
        self,
        site: GenisysSite,
        seed: int,
        chips: Iterable[str],
        silicon: Silicon,
        book: None,
        boards: Collection[str] = (),
    ) -> GenisysScript:
        """Build the simulated site at power-up, ready to run a scenario.

        `seed` is for the random numbers. `chips` names the units that are to be emulated Picos, and
        `boards` those that are to have their boards' circuits too.
        """
        return GenisysScript(GenisysNetwork(site, seed, chips, silicon, emulated, boards))

    def tour(self, script: GenisysScript, path: Path, ascii_only: bool) -> Simulation:
        """Prepare the demonstration that `sparecard sim` gives when it has no scenario."""
        site = script.link.site
        draw = partial(tour.draw, script.link, script.names)
        stops = tour.stops(site, is_bundled=paths.SITES in path.parents)
        return Simulation(script, [path, *site.files()], self.title, tour.LEGEND, stops, draw)

    def view(self, script: GenisysScript, book: None, timeline: Timeline) -> GenisysView:
        return GenisysView(script.link, script.names, timeline)

    def plan_card(self, request: CardRequest[GenisysSite]) -> CardPlan:
        return plan.plan_card(request)

    def example_plan(self, role: str) -> CardPlan:
        """Return what an emulated card has until it is flashed: the bundled loop's west unit."""
        loop = partial(read_site, paths.SITES / "genisys" / "loop.toml")
        return plan.plan_card(CardRequest(role, loop, site="loop", unit="west"))

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat | None":
        """Seat a card with these files in a site made to suit them. None means damaged files."""
        from sparecard.genisys.chips.rig import example_seat

        return example_seat(files)

    def card_roles(self, site: GenisysSite) -> dict[str, str]:
        """Return the firmware's role for each unit, which is the same for all."""
        return dict.fromkeys(site.units, "genisys")

    def seat(
        self, site: GenisysSite, card: str, flash: bytes | None
    ) -> "tuple[GenisysScript, Seat]":
        """Build the site with one unit as an emulated Pico, which has `flash` if that is given."""
        from sparecard.genisys.chips import rig

        seat = rig.seat(site, card, flash)
        assert isinstance(seat.world, GenisysNetwork)
        return GenisysScript(seat.world), seat

    def card_parts(
        self, site: GenisysSite | None, book: Path | None, line: str | None
    ) -> GenisysCardParts:
        """Return what the panel shows of a real card, for which its own report is enough."""
        return GenisysCardParts()


GENISYS = GenisysSystem()
DESCRIPTION: Description = GENISYS  # the name that `sparecard.systems` looks up
