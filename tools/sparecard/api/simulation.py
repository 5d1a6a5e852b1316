"""A site of any system in the simulator.

- A *script* is a simulated site together with the scenario steps that it obeys.
- A *book* is a file that gives names to a site's bits.
- `chips` names the cards that run their real firmware on emulated Picos, and `boards` those that
  also run on the circuits of their boards. `silicon` says which RP2040 is emulated.
"""

from collections.abc import Collection, Iterable
from functools import partial
from pathlib import Path

from sparecard.api.sites import find, load_any_site, system_named
from sparecard.errors import InputError, quoted
from sparecard.panel.recorded_run import Run
from sparecard.panel.simulated_site import SimulatedSite
from sparecard.protocols import AnyBook, AnySite, Simulator, SiteViewer
from sparecard.scenario.runner import Outcome, Runner
from sparecard.scenario.steps import Language
from sparecard.scenario.tour import Simulation
from sparecard.scenario.words import show_time
from sparecard.sim.clock import SECOND
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon, Stepping


class ScenarioFailed(AssertionError):
    """An expectation did not hold, or a card misbehaved."""


class RunningSite:
    """A simulated site for a program to work. It starts at power-up, and time passes in `play`."""

    def __init__(
        self,
        site: str | Path,
        *,
        seed: int = 0,
        book: str | Path | None = None,
        chips: Iterable[str] = (),
        stepping: str = Stepping.B2,
        flash_cache: bool = False,
        boards: Iterable[str] = (),
    ) -> None:
        """Build the site. Each argument means what the same option of `sparecard sim` does."""
        if stepping.upper() not in list(Stepping):
            raise InputError(f"the stepping is {' or '.join(Stepping)}, not {quoted(stepping)}")
        silicon = Silicon(Stepping(stepping.upper()), flash_cache)
        chips = [chips] if isinstance(chips, str) else chips
        boards = [boards] if isinstance(boards, str) else list(boards)
        book_path = Path(book) if book else None
        simulation = simulate(site, seed, chips, book_path, silicon=silicon, boards=boards)
        self._script = simulation.script

    @property
    def seconds(self) -> float:
        """The simulated time since power-up."""
        return self._script.link.clock.now / SECOND

    def play(self, *steps: str) -> list[Outcome]:
        """Run scenario steps, and return the outcome of each expectation among them.

        The first step that fails raises `ScenarioFailed`.
        """
        runner = Runner(self._script.link)
        runner.run(self._script.parse("\n".join(steps)))
        if failed := runner.failed:
            raise ScenarioFailed(f"at {show_time(failed.ended)}: {failed.failure}")
        return runner.outcomes

    def is_on(self, signal: str) -> bool:
        """Say whether a signal is on now. It is named as in a scenario's `expect`."""
        return self._script.names.signal(signal).on


def simulator_of(site: AnySite) -> Simulator:
    """Return the site's system, as the part that builds simulations."""
    return system_named(site.system)


def script_for(
    site: AnySite,
    seed: int = 0,
    chips: Iterable[str] = (),
    book: AnyBook = None,
    silicon: Silicon = DEFAULT_SILICON,
) -> Language:
    """Build a loaded site at power-up, and return it with the scenario steps that it obeys."""
    return simulator_of(site).script(site, seed, chips, silicon, book)


def simulate(
    name: str | Path,
    seed: int = 0,
    chips: Iterable[str] = (),
    book: Path | None = None,
    ascii_only: bool = False,
    silicon: Silicon = DEFAULT_SILICON,
    boards: Collection[str] = (),
) -> Simulation:
    """Find and read the named site, and build it at power-up with its script and its tour."""
    reader, _, path = find(name)
    site = reader.read_site(name, path)
    simulator = simulator_of(site)
    loaded_book = simulator.read_book(site, book)
    script = simulator.script(site, seed, chips, silicon, loaded_book, boards)
    simulation = simulator.tour(script, path, ascii_only)
    simulation.files.append(book)
    return simulation


def for_the_panel(name: str, book: Path | None, seed: int, drill_seed: int) -> SimulatedSite:
    """Prepare the named site for the browser panel, which can restart it from power-up.

    `seed` fixes the noise on its lines, and `drill_seed` the faults that its drills plant.
    """
    site = load_any_site(name)
    viewer: SiteViewer = system_named(site.system)
    loaded_book = simulator_of(site).read_book(site, book)

    def power_up() -> Run:
        script = script_for(site, seed, book=loaded_book)
        return Run(script, partial(viewer.view, script, loaded_book))

    return SimulatedSite(power_up, viewer.drill, drill_seed)
