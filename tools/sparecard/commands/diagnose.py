"""`sparecard diagnose`, which guides the search for a fault.

The site's system does the work: the function `diagnose` in its `commands/diagnose.py` is called
with a `DiagnoseRequest`. A system that has only a list of symptoms hands that to `list_checks`.
A *symptom* is a sign that can be seen on a rack, with the check to make when it is seen.
"""

import json
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from sparecard import registry
from sparecard.api.simulation import script_for
from sparecard.api.sites import load_any_site
from sparecard.commands.common import AnySiteArgument, BookOption
from sparecard.commands.force import ForceOption
from sparecard.commands.system_options import Given, refuse_others_options, with_system_options
from sparecard.errors import InputError
from sparecard.protocols import AnySite
from sparecard.scenario.runner import Runner
from sparecard.scenario.steps import Language
from sparecard.scenario.symptoms import Symptom, showing
from sparecard.scenario.words import show_time
from sparecard.sim.clock import SECOND

_JSON_FORMAT = 1  # of a list of checks
_SETTLE = 13 * SECOND  # after a scenario; it outlasts the 12 s of FAULT that follow a restart


class DiagnoseRequest(NamedTuple):
    """What the user has asked `diagnose` for."""

    site: AnySite
    site_name: str  # as the user gave it
    scenario: Path | None  # if given, the racks are looked at as this simulation leaves them
    seed: int  # for that scenario
    as_json: bool
    book: Path | None  # in place of the site's own
    force: bool  # whether an output may replace a file of another kind
    system_options: Given  # the options that the site's system declares


@with_system_options
def diagnose(
    site: AnySiteArgument,
    scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take them from the state that a scenario leaves."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed for that scenario.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
    book: BookOption = None,
    force: ForceOption = False,
    *,
    system_options: Given,
) -> None:
    """Find a fault: it asks what was reported and what the racks show, and says what to suspect."""
    loaded = load_any_site(site)
    system = registry.manifests()[loaded.system]
    if "diagnose" not in system.extends:
        raise InputError(f"there is no fault finder for {system.article} {system.label} site", site)
    if not system.has_books:
        registry.refuse_book(book)
    refuse_others_options("diagnose", loaded.system, system_options, site)
    request = DiagnoseRequest(loaded, site, scenario, seed, as_json, book, force, system_options)
    registry.module_of(loaded.system, "commands.diagnose").diagnose(request)


def print_wrapped(lines: Iterable[str]) -> None:
    """Print lines at 100 columns, with a hanging indent for those of a numbered list."""
    for line in lines:
        is_in_a_list = line.startswith((" ", *"123456789"))
        indent = "   " if is_in_a_list else ""
        typer.echo(textwrap.fill(line, 100, subsequent_indent=indent, break_on_hyphens=False))


def play_scenario(script: Language, scenario: Path) -> None:
    """Play a scenario, and say where it stopped if a step fails."""
    runner = Runner(script.link)
    runner.run(script.read(scenario))
    if failed := runner.failed:
        place = f"{scenario}:{failed.step.line}: at {show_time(failed.ended)}"
        typer.echo(f"The scenario stopped at {place}: {failed.failure}", err=True)


def list_checks(request: DiagnoseRequest, symptoms: list[Symptom]) -> None:
    """Print each symptom with its check. After a scenario, print only those that the LEDs show."""
    heading = "Go down this list, and make the check for the first thing that you see."
    if request.scenario:
        script = script_for(request.site, request.seed)
        play_scenario(script, request.scenario)
        script.link.clock.run_until(script.link.clock.now + _SETTLE)
        symptoms = showing(symptoms, script.names)
        heading = "The LEDs show these." if symptoms else "The LEDs show no fault."
    if request.as_json:
        checks = [{"sign": symptom.sign, "check": symptom.check} for symptom in symptoms]
        typer.echo(json.dumps({"format": _JSON_FORMAT, "asked": 0, "checks": checks}))
        return
    print_wrapped([heading])
    signs_by_check: dict[str, list[str]] = {}  # signs that lead to one check share a number
    for symptom in symptoms:
        signs_by_check.setdefault(symptom.check, []).append(symptom.sign)
    for number, (check, signs) in enumerate(signs_by_check.items(), 1):
        print_wrapped(["", f"{number}. {signs[0]}"])
        print_wrapped(f"   {sign}" for sign in signs[1:])
        print_wrapped([f"   Next: {check}"])
