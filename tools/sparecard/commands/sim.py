"""`sparecard sim`, which plays a scenario on a simulated site, or gives a tour of the site.

If an option that a system has added is given, that system makes the run: the function `sim` in its
`commands/sim.py` is called with a `SimRequest`.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, NamedTuple

import typer
from rich.console import Console
from rich.padding import Padding

from sparecard import registry
from sparecard.api.simulation import simulate
from sparecard.commands.common import AnySiteArgument, BookOption
from sparecard.commands.force import ForceOption
from sparecard.commands.system_options import Given, owners, with_system_options
from sparecard.files.output import Output
from sparecard.files.textfile import printable
from sparecard.scenario.runner import Runner, result_as_json
from sparecard.scenario.tour import Simulation, narrate
from sparecard.scenario.words import show_time
from sparecard.sim.clock import SECOND
from sparecard.sim.silicon import Silicon, Stepping
from sparecard.sim.vcd import SIMULATED_VCD, recording


class SimRequest(NamedTuple):
    """What the user has asked `sim` for."""

    site: str
    scenario: Path | None
    seed: int
    as_json: bool
    vcd: Path | None  # the file in which to record the run
    chips: list[str] | None  # the cards that are to run on emulated Picos
    boards: list[str] | None  # those that are also to run on their boards' circuits
    book: Path | None  # in place of the site's own
    force: bool  # whether `vcd` may replace a file of another kind
    system_options: Given  # the options that systems declare


@with_system_options
def sim(
    site: AnySiteArgument,
    scenario: Annotated[
        Path | None, typer.Argument(metavar="SCENARIO", help="A file of steps.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same noise.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    vcd: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record every line in a VCD file.")
    ] = None,
    chip: Annotated[
        list[str] | None,
        typer.Option(metavar="CARD", help="Run this card on an emulated Pico. Repeatable."),
    ] = None,
    book: BookOption = None,
    stepping: Annotated[
        Stepping,
        typer.Option(
            case_sensitive=False, metavar="B1|B2", help="The revision of the emulated RP2040s."
        ),
    ] = Stepping.B2,
    flash_cache: Annotated[
        bool,
        typer.Option("--flash-cache", help="Make the emulated Picos wait for their flash."),
    ] = False,
    board: Annotated[
        list[str] | None,
        typer.Option(metavar="CARD", help="As --chip, on the circuit of its board. Repeatable."),
    ] = None,
    force: ForceOption = False,
    *,
    system_options: Given,
) -> None:
    """Run a site in virtual time: a scenario, or with none a short tour."""
    # An option that is given as empty text does not count.
    names_given = [name for name, value in system_options.items() if value != ""]
    if names_given:
        system = owners("sim", names_given[0])[0]
        request = SimRequest(
            site, scenario, seed, as_json, vcd, chip, board, book, force, system_options
        )
        registry.module_of(system, "commands.sim").sim(request)
        return
    console = Console(markup=False, highlight=False, emoji=False, quiet=as_json)
    silicon = Silicon(stepping, flash_cache)
    with ExitStack() as stack:
        progress = stack.enter_context(showing_progress(console))
        ascii_only = console.options.ascii_only
        simulation = simulate(site, seed, chip or (), book, ascii_only, silicon, board or ())
        link = simulation.script.link
        steps = simulation.script.read(scenario) if scenario else []
        if vcd:
            Output(vcd, SIMULATED_VCD, force).check(scenario, book, *simulation.files)
            stack.enter_context(recording(link, vcd, force))
        runner = Runner(link, progress)
        if scenario:
            runner.run(steps)
        else:
            _show_tour(console, simulation, runner)

    finish(runner, scenario, as_json)


def finish(runner: Runner, scenario: Path | None, as_json: bool) -> None:
    """Print the result of a run, and exit 1 if it has failed."""
    if as_json:
        typer.echo(json.dumps(result_as_json(runner)))
    elif failed := runner.failed:
        place = f"{scenario}:{failed.step.line}" if scenario else "the tour"
        typer.echo(f"FAILED {place}: at {show_time(failed.ended)}: {failed.failure}")
    elif scenario:
        count = len(runner.outcomes)
        noun = "expectation" if count == 1 else "expectations"
        elapsed = show_time(runner.link.clock.now)
        typer.echo(f"passed {scenario}: {count} {noun} in {elapsed} of virtual time")
    raise typer.Exit(1 if runner.failed else 0)


@contextmanager
def showing_progress(console: Console) -> Iterator[Callable[[int], None] | None]:
    """Yield a function that shows the virtual time, given in ns, or None if there is no terminal.

    It uses `console` if that is the terminal, so that it and a tour do not overwrite each other.
    Otherwise it uses standard error.
    """
    if console.quiet or not console.is_terminal:
        console = Console(stderr=True)
    if not console.is_terminal:
        yield None
        return
    with console.status("starting") as status:
        yield lambda now: status.update(f"{now / SECOND:.2f} s of virtual time")


def _show_tour(console: Console, simulation: Simulation, runner: Runner) -> None:
    """Run the site's tour, and print the narration and a drawing of the racks at each stop."""
    link = runner.link
    name = printable(link.name, "?")
    console.print(f"A tour of {name}, {simulation.title}", style="bold")
    if link.chips:
        console.print(f"On emulated Picos: {', '.join(sorted(link.chips))}")
    if link.boards:
        console.print(f"On their boards' circuits: {', '.join(sorted(link.boards))}")
    console.print(simulation.legend)
    for narration in narrate(simulation.script, runner, simulation.stops):
        console.print(f"\n{link.clock.now / SECOND:.3f} s  {narration}")
        console.print(Padding(simulation.draw(), (1, 0, 0, 2), expand=False))
    if runner.failed:
        console.print(Padding(simulation.draw(), (1, 0, 0, 2), expand=False))
