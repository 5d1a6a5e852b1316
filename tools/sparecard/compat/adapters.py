"""Released functions and classes whose successors take other arguments."""

from abc import ABCMeta
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeVar

import typer

from sparecard.api import roles, sites
from sparecard.capture.watch import Watch
from sparecard.commands.lines import LineOptions, watching
from sparecard.dam import chips as dam_chips
from sparecard.dam.book import Book
from sparecard.dam.description import DAM
from sparecard.dam.line.display import Display
from sparecard.dam.live_view import DamCardParts, DamLineView
from sparecard.dam.rack import link
from sparecard.dam.site import Site
from sparecard.e2 import chips as e2_chips
from sparecard.e2.description import E2
from sparecard.e2.live_view import E2CardParts
from sparecard.e2.plan import E2Plan
from sparecard.e2.profiles import ProfileFile
from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import E2Site, RemotePlan
from sparecard.files.bundled import bundled_sites
from sparecard.genisys import chips as genisys_chips
from sparecard.genisys.commands.options import USUAL_BAUD
from sparecard.genisys.line.realtime import Interactive, RealTimeLoop
from sparecard.genisys.live_view import GenisysCardParts, GenisysLineView
from sparecard.genisys.plan import GenisysPlan
from sparecard.genisys.rack import network
from sparecard.genisys.site import GenisysSite
from sparecard.images import plan
from sparecard.kit import status
from sparecard.kit.report import Event, Report
from sparecard.panel import card_view, line_view, recorded_run
from sparecard.panel.simulated_site import SimulatedSite
from sparecard.protocols import Description, SiteT
from sparecard.scenario.steps import Language
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon
from sparecard.systems import SYSTEMS

Candidate = TypeVar("Candidate", bound=Sequence[object])
Line = tuple[int, str]
AnySite = Site | GenisysSite | E2Site
SYSTEM_NAMES = tuple(system.name for system in SYSTEMS)
SiteArgument = Annotated[
    str, typer.Argument(metavar="SITE", help=f"{', '.join(bundled_sites())}, or a TOML site file.")
]

ScriptT = TypeVar("ScriptT", bound=Language, covariant=True)
BookT = TypeVar("BookT", covariant=True)


class GenericSystem(Description, Protocol[SiteT, ScriptT, BookT]):
    """A system's description, with the three type parameters that `System` took."""


class _Alike(ABCMeta):
    """For `isinstance`, an adapter is the class that it adapts, for the product makes those."""

    def __instancecheck__(cls, instance: object) -> bool:
        is_adapter = cls.__module__ == __name__
        return isinstance(instance, cls.__mro__[1]) if is_adapter else cls in type(instance).__mro__


def find_site(site: str | Path) -> tuple[str, Path]:
    system, title, path = sites.find(site)
    return system.name if title == system.title else "program", path


def load_site(site: str | Path) -> Site:
    return sites.load_site_of(DAM, site)


def load_e2_site(name: str) -> E2Site:
    return sites.load_site_of(E2, name)


def watch_for(
    system: str,
    line: str | None = None,
    site: str | None = None,
    book: Path | None = None,
    parity: str | None = None,
    baud: int = USUAL_BAUD,
    program: str | None = None,
    seed: str | None = None,
) -> tuple[Watch, str, bool | None]:
    """Give a serial port's display, its line's name, and whether any parity is odd."""
    values = {"line": line, "program": program, "crc_seed": seed}
    own: dict[str, object] = {name: value for name, value in values.items() if value is not None}
    if baud != USUAL_BAUD:
        own["baud"] = baud
    how = watching(LineOptions(system, site, book, parity, own), has_tester=False)
    return how.watch, how.name, how.odd


def example(role: str) -> plan.CardPlan:
    return roles.system_of(role).example_plan(role)


def event_text(report: Report, event: Event) -> str:
    return status.event_text(report, roles.system_of(report.role).words, event)


class Link(link.Link, metaclass=_Alike):
    def __init__(
        self,
        site: Site,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
    ) -> None:
        super().__init__(site, seed, chips, silicon, dam_chips.emulated)


class Network(network.GenisysNetwork, metaclass=_Alike):
    def __init__(
        self,
        site: GenisysSite,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
    ) -> None:
        super().__init__(site, seed, chips, silicon, genisys_chips.emulated)


class System(E2Network, metaclass=_Alike):
    def __init__(
        self,
        site: E2Site,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
    ) -> None:
        super().__init__(site, seed, chips, silicon, e2_chips.emulated)


class Desk(RealTimeLoop, metaclass=_Alike):
    def __init__(self, player: Interactive, ends: list[Any]) -> None:
        super().__init__(player, ends)


class CardPlan(plan.CardPlan, metaclass=_Alike):
    def check(self, settings: dict[str, int]) -> None:
        self._of_its_system().check(settings)

    def describe(self, settings: dict[str, int]) -> str:
        return self._of_its_system().describe(settings)

    def _of_its_system(self) -> plan.CardPlan:
        kind = E2Plan if isinstance(self.profile, ProfileFile) else plan.CardPlan
        return (GenisysPlan if self.role == "genisys" else kind)(**vars(self))


class Run(recorded_run.Run, metaclass=_Alike):
    def __init__(self, script: Language, book: Book) -> None:
        super().__init__(script, partial(sites.system_named(script.link.system).view, script, book))


class Rehearsal(SimulatedSite, metaclass=_Alike):
    def __init__(self, build: Callable[[], Language], book: Book, seed: int = 0) -> None:
        super().__init__(lambda: Run(build(), book), None, seed)
        self._new_drill = sites.system_named(self.site.script.link.system).drill


class CardView(card_view.CardView, metaclass=_Alike):
    def __init__(self, book: Book, line: str | None, remotes: dict[int, RemotePlan]) -> None:
        parts: dict[str, card_view.CardParts] = {
            "dam": DamCardParts(book, line),
            "genisys": GenisysCardParts(),
            "e2": E2CardParts(remotes),
        }
        super().__init__(
            lambda role: parts[roles.system_of(role).name], lambda role: roles.system_of(role).words
        )


class LineView(line_view.LineView, metaclass=_Alike):
    def __init__(self, watch: Watch, title: str, subtitle: str) -> None:
        super().__init__(watch, title, subtitle)
        self._kind: Any = DamLineView if isinstance(watch, Display) else GenisysLineView
        self.needs_parity = self._kind.needs_parity

    def shape(self) -> object:
        return self._kind.shape(self)

    def parts(self) -> Any:  # noqa: ANN401
        return self._kind.parts(self)
