"""What a system's `description` supplies, as one small protocol for each of its users.

A site, a book and a script are of the system's own classes. Shared code only hands them back to
the system that made them, so they are typed `Any` here.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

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

AnySite: TypeAlias = Any  # it has an attribute `system`, which is its system's name
AnyBook: TypeAlias = Any  # names for a site's bits that are kept apart from it, or None
AnyScript: TypeAlias = Any  # a `Language`

SiteT = TypeVar("SiteT", covariant=True)


class SiteReader(Protocol[SiteT]):
    """Knows a system's site files, and reads them into its own class of site."""

    name: str  # as a site file gives it
    title: str  # what to call one of its sites in a sentence, with the article
    wrong_site: str  # what to say of another system's site, whose title goes in any {}
    telltale_key: str | None  # marks a site file that does not give its system

    def lone_program(self, name: str | Path) -> tuple[str, Path] | None:
        """Give the title and the file, if `name` is no site file but stands for a site."""

    def read_site(self, name: str | Path, path: Path) -> SiteT: ...


class SiteChecker(Protocol):
    """Does the work of `sparecard check`."""

    def check(self, site: AnySite, book: Path | None) -> tuple[list[str], list[str]]:
        """Give a summary and the problems. Options that the system adds come by keyword."""


class Simulator(Protocol):
    """Builds a system's sites in the simulator."""

    def read_book(self, site: AnySite, path: Path | None) -> AnyBook: ...

    def script(
        self,
        site: AnySite,
        seed: int,
        chips: Iterable[str],
        silicon: Silicon,
        book: AnyBook,
        boards: Collection[str] = (),
    ) -> Language:
        """Build the site at power-up, under its scenario language."""

    def tour(self, script: AnyScript, path: Path, ascii_only: bool) -> Simulation: ...


class SiteViewer(Protocol):
    """Shows a simulated site on the panel."""

    drill: Callable[[Callable[[], Run], int], Exercise] | None  # makes one, if the system has any

    def view(self, script: AnyScript, book: AnyBook, timeline: Timeline) -> SiteView: ...


class CardPlanner(Protocol):
    """Says what `image` and `flash` are to put on a card."""

    def plan_card(self, request: CardRequest[AnySite]) -> CardPlan: ...


class CardReader(Protocol):
    """Makes sense of what a running card reports, for `status` and the panel."""

    words: WordReader

    def card_parts(
        self, site: AnySite | None, book: Path | None, line: str | None
    ) -> CardParts: ...


class CardEmulator(Protocol):
    """Seats an emulated card in a simulated site."""

    def example_plan(self, role: str) -> CardPlan:
        """Say what an emulated card has until it is flashed."""

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat | None":
        """Make a place for an emulated card with these files, unless they are damaged."""

    def card_roles(self, site: AnySite) -> dict[str, str]:
        """Give the role of each card on the site, by the card's name."""

    def seat(self, site: AnySite, card: str, flash: bytes | None) -> "tuple[Language, Seat]":
        """Build the site with that card as a chip, which has this flash or else the site's own."""


class Description(
    SiteReader[AnySite],
    SiteChecker,
    Simulator,
    SiteViewer,
    CardPlanner,
    CardReader,
    CardEmulator,
    Protocol,
):
    """A whole system. Whatever looks one up keeps only the protocol that it needs."""

    roles: tuple[str, ...]  # of its cards
