"""Released functions and classes whose successors take other arguments.

sparecard itself uses none of these. They are kept for programs that use them, and `table.py` gives
the old name by which each is reached. A class here is a subclass of its successor, with the old
constructor.
"""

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

# Released type names and constants that have no successors.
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
    """The metaclass that makes an instance of an adapter's successor count as one of the adapter.

    sparecard makes only successors, and a program may test them against the old name.
    """

    def __instancecheck__(cls, instance: object) -> bool:
        if cls.__module__ == __name__:
            successor = cls.__mro__[1]
            return isinstance(instance, successor)
        return cls in type(instance).__mro__  # a program's own subclass is tested as usual


def find_site(site: str | Path) -> tuple[str, Path]:
    """Return the name of a site's system, or "program" for a lone program, and the file's path."""
    system, title, path = sites.find(site)
    kind = system.name if title == system.title else "program"
    return kind, path


def load_site(site: str | Path) -> Site:
    """Find and read a DAM site, and refuse a site of any other system."""
    return sites.load_site_of(DAM, site)


def load_e2_site(name: str) -> E2Site:
    """Find and read an E2 site, and refuse a site of any other system."""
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
    """Prepare to watch a line on a serial port, from the options of `sparecard monitor`.

    Return the display, the line's name for a recording, and whether the parity is odd. That last is
    None if there is no parity bit.
    """
    values = {"line": line, "program": program, "crc_seed": seed}
    own: dict[str, object] = {name: value for name, value in values.items() if value is not None}
    if baud != USUAL_BAUD:
        own["baud"] = baud
    how = watching(LineOptions(system, site, book, parity, own), has_tester=False)
    return how.watch, how.name, how.odd


def example(role: str) -> plan.CardPlan:
    """Return the settings and files that an emulated card of this role has until it is flashed."""
    return roles.system_of(role).example_plan(role)


def event_text(report: Report, event: Event) -> str:
    """Put one event of a card's report in words, as `sparecard status` does."""
    return status.event_text(report, roles.system_of(report.role).words, event)


class Link(link.Link, metaclass=_Alike):
    """A simulated DAM link that makes its own emulated cards, where its successor takes a maker."""

    def __init__(
        self,
        site: Site,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
    ) -> None:
        super().__init__(site, seed, chips, silicon, dam_chips.emulated)


class Network(network.GenisysNetwork, metaclass=_Alike):
    """A simulated GENISYS network that makes its own emulated cards."""

    def __init__(
        self,
        site: GenisysSite,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
    ) -> None:
        super().__init__(site, seed, chips, silicon, genisys_chips.emulated)


class System(E2Network, metaclass=_Alike):
    """A simulated E2 network that makes its own emulated cards."""

    def __init__(
        self,
        site: E2Site,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
    ) -> None:
        super().__init__(site, seed, chips, silicon, e2_chips.emulated)


class Desk(RealTimeLoop, metaclass=_Alike):
    """The loop that runs one end of a GENISYS line in real time, with the old argument names."""

    def __init__(self, player: Interactive, ends: list[Any]) -> None:
        super().__init__(player, ends)


class CardPlan(plan.CardPlan, metaclass=_Alike):
    """A plan for a card of any system, where its successor has a subclass for each system."""

    def check(self, settings: dict[str, int]) -> None:
        """Raise `ConfigError` if the settings do not suit the card's files."""
        self._of_its_system().check(settings)

    def describe(self, settings: dict[str, int]) -> str:
        """Return a phrase that says what the card will have, to follow "with"."""
        return self._of_its_system().describe(settings)

    def _of_its_system(self) -> plan.CardPlan:
        """Return a copy of this plan, in the class that its system uses."""
        if self.role == "genisys":
            return GenisysPlan(**vars(self))
        if isinstance(self.profile, ProfileFile):
            return E2Plan(**vars(self))
        return plan.CardPlan(**vars(self))


class Run(recorded_run.Run, metaclass=_Alike):
    """A run of a simulated site for the panel, which finds its system's view for itself."""

    def __init__(self, script: Language, book: Book) -> None:
        system = sites.system_named(script.link.system)
        super().__init__(script, partial(system.view, script, book))


class Rehearsal(SimulatedSite, metaclass=_Alike):
    """The panel's simulated site, made from a function that builds the site at power-up."""

    def __init__(self, build: Callable[[], Language], book: Book, seed: int = 0) -> None:
        super().__init__(lambda: Run(build(), book), None, seed)
        # The system, and so its kind of drill, is known only once the site has been built.
        self._new_drill = sites.system_named(self.site.script.link.system).drill


class CardView(card_view.CardView, metaclass=_Alike):
    """The panel's view of a real card, made from a DAM book and line and the E2 remotes."""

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
    """The panel's view of a real DAM or GENISYS line. Its successor has a subclass for each."""

    def __init__(self, watch: Watch, title: str, subtitle: str) -> None:
        super().__init__(watch, title, subtitle)
        # The subclass whose methods this borrows.
        self._kind: Any = DamLineView if isinstance(watch, Display) else GenisysLineView
        self.needs_parity = self._kind.needs_parity

    def shape(self) -> object:
        return self._kind.shape(self)

    def parts(self) -> Any:  # noqa: ANN401
        return self._kind.parts(self)
