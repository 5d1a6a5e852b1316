"""The narrated tour that `sparecard sim` gives of a site when it has no scenario."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rich.console import RenderableType

from sparecard.scenario.runner import Runner
from sparecard.scenario.steps import Language
from sparecard.scenario.words import show_time

# One stop on a tour: the scenario steps that lead to it, and what to say there. In that narration,
# {} stands for how long the latest `expect` step took.
Stop = tuple[str, str]

_TO_A_TENTH_OF_A_MS = -5  # the digits to which `round` takes a time in nanoseconds


def narrate(script: Language, runner: Runner, stops: Iterable[Stop]) -> Iterator[str]:
    """Run the site to each stop, and yield its narration. A step that fails ends the tour."""
    for steps, narration in stops:
        if not runner.run(script.parse(steps)):
            return
        took = 0
        if runner.outcomes:
            latest = runner.outcomes[-1]
            took = latest.ended - latest.began
        yield narration.format(show_time(round(took, _TO_A_TENTH_OF_A_MS)))


@dataclass
class Simulation:
    """A site at power-up, with its scenario language and its tour."""

    script: Language  # this reads steps for the site, and holds the site itself
    files: list[Path | None]  # those that the site was read from
    title: str  # of the tour
    legend: RenderableType  # the key to what `draw` gives
    stops: Iterable[Stop]
    draw: Callable[[], RenderableType]  # this pictures the site as it is now, for a terminal
