"""A site of any system in the simulator."""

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
    """A site from power-up. Its time passes only in `play`."""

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
        """The arguments are those of `sparecard sim`."""
        if stepping.upper() not in list(Stepping):
            raise InputError(f"the stepping is {' or '.join(Stepping)}, not {quoted(stepping)}")
        silicon = Silicon(Stepping(stepping.upper()), flash_cache)
        chips = [chips] if isinstance(chips, str) else chips
        boards = [boards] if isinstance(boards, str) else list(boards)
        path = Path(book) if book else None
        self._script = simulate(site, seed, chips, path, silicon=silicon, boards=boards).script

    @property
    def seconds(self) -> float:
        """Since power-up."""
        return self._script.link.clock.now / SECOND

    def play(self, *steps: str) -> list[Outcome]:
        """Run steps of a scenario. Returns the outcome of each expectation among them."""
        runner = Runner(self._script.link)
        runner.run(self._script.parse("\n".join(steps)))
        if failed := runner.failed:
            raise ScenarioFailed(f"at {show_time(failed.ended)}: {failed.failure}")
        return runner.outcomes

    def is_on(self, signal: str) -> bool:
        return self._script.names.signal(signal).on


def simulator_of(site: AnySite) -> Simulator:
    return system_named(site.system)


def script_for(
    site: AnySite,
    seed: int = 0,
    chips: Iterable[str] = (),
    book: AnyBook = None,
    silicon: Silicon = DEFAULT_SILICON,
) -> Language:
    """The site at power-up, under its scenario language."""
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
    reader, _, path = find(name)
    site = reader.read_site(name, path)
    simulator = simulator_of(site)
    names = simulator.read_book(site, book)
    script = simulator.script(site, seed, chips, silicon, names, boards)
    simulation = simulator.tour(script, path, ascii_only)
    simulation.files.append(book)
    return simulation


def for_the_panel(name: str, book: Path | None, seed: int, drill_seed: int) -> SimulatedSite:
    site = load_any_site(name)
    viewer: SiteViewer = system_named(site.system)
    names = simulator_of(site).read_book(site, book)

    def power_up() -> Run:
        script = script_for(site, seed, (), names)
        return Run(script, partial(viewer.view, script, names))

    return SimulatedSite(power_up, viewer.drill, drill_seed)
