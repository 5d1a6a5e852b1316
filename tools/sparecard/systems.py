"""The one list of systems, and what each must supply.

A system is a package with a `description` module. `sparecard.api` works on any that is listed here.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from sparecard.dam.description import DAM
from sparecard.e2.description import E2
from sparecard.genisys.description import GENISYS
from sparecard.images.plan import CardPlan, CardRequest
from sparecard.kit.status import WordReader
from sparecard.panel.card_view import CardParts
from sparecard.panel.recorded_run import Run, SiteView
from sparecard.panel.simulated_site import Exercise
from sparecard.panel.timeline import Timeline
from sparecard.scenario.steps import Language
from sparecard.scenario.tour import Simulation
from sparecard.sim.silicon import Silicon

if TYPE_CHECKING:
    from sparecard.chip.standalone import Seat

SiteT = TypeVar("SiteT")  # it has an attribute `system`, which is its system's name
ScriptT = TypeVar("ScriptT", bound=Language)
BookT = TypeVar("BookT")  # names for a site's bits that are kept apart from it, or None


class System(Protocol[SiteT, ScriptT, BookT]):
    name: str  # as a site file gives it
    title: str  # such as "a DAM site"
    wrong_site: str  # what to say of another system's site, whose title goes in any {}
    telltale_key: str | None  # marks a site file that does not give its system
    roles: tuple[str, ...]
    words: WordReader  # for `sparecard status`
    drill: Callable[[Callable[[], Run], int], Exercise] | None

    # Its files

    def lone_program(self, name: str | Path) -> tuple[str, Path] | None:
        """The title and the file, if that is no site file but stands for a site of this system."""

    def read_site(self, name: str | Path, path: Path) -> SiteT: ...
    def read_book(self, site: SiteT, path: Path | None) -> BookT: ...
    def check(self, site: SiteT, book: Path | None) -> tuple[list[str], list[str]]:
        """A summary, and the problems."""

    # In the simulator

    def script(
        self,
        site: SiteT,
        seed: int,
        chips: Iterable[str],
        silicon: Silicon,
        book: BookT,
        boards: Collection[str] = (),
    ) -> ScriptT:
        """The site at power-up, under its scenario language."""

    def tour(self, script: ScriptT, path: Path, ascii_only: bool) -> Simulation: ...
    def view(self, script: ScriptT, book: BookT, timeline: Timeline) -> SiteView: ...

    # Its cards

    def plan_card(self, request: CardRequest[SiteT]) -> CardPlan: ...
    def example_plan(self, role: str) -> CardPlan:
        """What an emulated card has until it is flashed."""

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat | None":
        """A place for an emulated card with these files, unless they are damaged."""

    def card_roles(self, site: SiteT) -> dict[str, str]:
        """The role of each card on the site, by the card's name."""

    def seat(self, site: SiteT, card: str, flash: bytes | None) -> "tuple[ScriptT, Seat]":
        """The site at power-up, with that card as a chip. It has this flash, or the site's own."""

    def card_parts(self, site: SiteT | None, book: Path | None, line: str | None) -> CardParts: ...


AnySystem = System[Any, Any, Any]

# The first is the one that is meant where a file or a card does not say.
SYSTEMS: tuple[AnySystem, ...] = (DAM, GENISYS, E2)
