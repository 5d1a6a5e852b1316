"""A SITE of any system: a bundled name, a site file, or a GENISYS program."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from rich.console import RenderableType

from sparecard import paths, tour
from sparecard.book import load_book
from sparecard.errors import InputError
from sparecard.genisys import tour as genisys_tour
from sparecard.genisys.names import Names as GenisysNames
from sparecard.genisys.network import Network
from sparecard.genisys.site import GenisysSite, lone_site
from sparecard.genisys.site import read_site as read_genisys_site
from sparecard.logic.compiler import load_program
from sparecard.racks import Racks
from sparecard.scenario.script import Script
from sparecard.scenario.steps import Language
from sparecard.sim.link import Link
from sparecard.site import Site, find_site, load_site

AnySite = Site | GenisysSite


def load_any_site(site: str | Path) -> AnySite:
    system, path = find_site(site)
    if system == "program":
        return lone_site(load_program(site))
    return read_genisys_site(path) if system == "genisys" else load_site(site)


def refuse_book(book: Path | None) -> None:
    if book:
        raise InputError("--book is for a DAM site; this one has names of its own")


@dataclass
class Simulation:
    """A site at power-up, with its scenario language and its tour."""

    script: Language
    files: list[Path | None]  # that it was read from
    title: str
    legend: RenderableType
    stops: Iterable[tour.Stop]
    draw: Callable[[], RenderableType]


def simulate(
    name: str | Path,
    seed: int = 0,
    chips: Iterable[str] = (),
    book: Path | None = None,
    ascii_only: bool = False,
) -> Simulation:
    site, path = load_any_site(name), find_site(name)[1]
    if isinstance(site, Site):
        script = Script(Link(site, seed, chips), load_book(site, book))
        racks, title = Racks(script.names, ascii_only), f"with {site.alarm.wiring} alarm wiring"
        files = [path, book, site.book_path()]
        return Simulation(script, files, title, racks.legend, tour.stops(site), racks.draw)
    refuse_book(book)
    network = Network(site, seed, chips)
    names = GenisysNames(network)
    return Simulation(
        Language(network, names),
        [path, *site.files()],
        "a GENISYS site",
        genisys_tour.LEGEND,
        genisys_tour.stops(site, paths.SITES in path.parents),
        lambda: genisys_tour.draw(network, names),
    )
