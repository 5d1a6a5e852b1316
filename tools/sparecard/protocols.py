"""What a system's `description` module supplies, as one small protocol for each of its users.

- A *site* is one installation: its racks, cards and lines, as a site file describes them.
- A *book* gives names to a site's bits, in a file of its own. Not every system has books.
- A *script* is a simulated site together with the scenario steps that it obeys.
- A *role* is the firmware that makes a Pico one kind of card.
- A *chip* is a card that runs its real firmware on an emulated Pico.
- A *seat* is a chip's place in a simulated site.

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
    """The part of a system that recognises its site files, and reads them."""

    name: str  # the value of `system` in its site files
    title: str  # what to call one of its sites in a sentence, with the article
    wrong_site: str  # the message for another system's site, whose title goes in any {}
    telltale_key: str | None  # a key that marks a site file as its own, where `system` is left out

    def lone_program(self, name: str | Path) -> tuple[str, Path] | None:
        """Return a title and a path if `name` is a program that can stand for a site, or None."""

    def read_site(self, name: str | Path, path: Path) -> SiteT:
        """Read the site that the user called `name`, which was found at `path`."""


class SiteChecker(Protocol):
    """The part of a system that does the work of `sparecard check`."""

    def check(self, site: AnySite, book: Path | None) -> tuple[list[str], list[str]]:
        """Return the lines of a summary, and the problems. A system's options come by keyword."""


class Simulator(Protocol):
    """The part of a system that builds its sites in the simulator."""

    def read_book(self, site: AnySite, path: Path | None) -> AnyBook:
        """Read the book at `path`, or the site's own if that is None."""

    def script(
        self,
        site: AnySite,
        seed: int,
        chips: Iterable[str],
        silicon: Silicon,
        book: AnyBook,
        boards: Collection[str] = (),
    ) -> Language:
        """Build the site at power-up, and return it with the scenario steps that it obeys.

        `chips` names the cards that are to run on emulated Picos, and `boards` those that are
        also to run on the circuits of their boards.
        """

    def tour(self, script: AnyScript, path: Path, ascii_only: bool) -> Simulation:
        """Add a narrated tour and a drawing to the script of the site that is at `path`."""


class SiteViewer(Protocol):
    """The part of a system that shows a simulated site on the browser panel."""

    # Makes a fault-finding exercise, from a way to power the site up and a seed. None if the
    # system has no exercises.
    drill: Callable[[Callable[[], Run], int], Exercise] | None

    def view(self, script: AnyScript, book: AnyBook, timeline: Timeline) -> SiteView:
        """Make the panel's view of a running site."""


class CardPlanner(Protocol):
    """The part of a system that decides what `image` and `flash` put on a card."""

    def plan_card(self, request: CardRequest[AnySite]) -> CardPlan:
        """Work out the card's settings and files from what the user has asked for."""


class CardReader(Protocol):
    """The part of a system that interprets a running card's report, for `status` and the panel."""

    words: WordReader  # interprets the data words in a report

    def card_parts(self, site: AnySite | None, book: Path | None, line: str | None) -> CardParts:
        """Make the system's share of the panel's view of a card. The arguments only give names."""


class CardEmulator(Protocol):
    """The part of a system that seats an emulated card in a simulated site."""

    def example_plan(self, role: str) -> CardPlan:
        """Return the settings and files that an emulated card has until it is flashed."""

    def example_seat(self, role: str, files: Mapping[str, bytes]) -> "Seat | None":
        """Build a site to suit a card with these files, or return None if they are too damaged."""

    def card_roles(self, site: AnySite) -> dict[str, str]:
        """Return the role of each card on the site, by the card's name."""

    def seat(self, site: AnySite, card: str, flash: bytes | None) -> "tuple[Language, Seat]":
        """Build the site with the named card as a chip, and return the script and the chip's seat.

        `flash` is the content of the chip's flash. With None it has what the site gives that card.
        """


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
