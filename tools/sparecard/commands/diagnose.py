"""`sparecard diagnose`"""

import json
import sys
import textwrap
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sparecard.api.simulation import script_for
from sparecard.api.sites import find, load_any_site
from sparecard.commands.common import AnySiteArgument, BookOption
from sparecard.commands.force import ForceOption
from sparecard.dam.book import Book, load_book
from sparecard.dam.diagnosis import answer_file, report, tester
from sparecard.dam.diagnosis.choosing import Chooser
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide
from sparecard.dam.diagnosis.instruments import REPORTED
from sparecard.dam.diagnosis.observer import SETTLE, observe
from sparecard.dam.diagnosis.terminal import Terminal
from sparecard.dam.diagnosis.trial import guided
from sparecard.dam.rack.link import Link
from sparecard.dam.site import Site
from sparecard.dam.steps.script import Script
from sparecard.e2 import symptoms as e2_symptoms
from sparecard.errors import InputError, refuse_book
from sparecard.files.output import Output
from sparecard.genisys import symptoms as genisys_symptoms
from sparecard.genisys.site import GenisysSite
from sparecard.scenario.runner import Runner
from sparecard.scenario.steps import Language
from sparecard.scenario.symptoms import Symptom, showing
from sparecard.scenario.words import show_time


def diagnose(
    site: AnySiteArgument,
    answers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the answers from a file.")
    ] = None,
    scenario: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take them from the state that a scenario leaves."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed for that scenario.")] = 0,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the answers, for --answers.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdict as JSON.")] = False,
    book: BookOption = None,
    reported: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="What was reported: alarm, or the name of a bit."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="PLACE", help="Where you are: office, field or yoker.")
    ] = None,
    each_lamp: Annotated[
        bool, typer.Option("--each-lamp", help="Ask of one lamp at a time, in the manual's order.")
    ] = False,
    force: ForceOption = False,
) -> None:
    """Find a fault: it asks what was reported and what the racks show, and says what to suspect."""
    if answers and scenario:
        raise InputError("give --answers or --scenario, not both")
    if (reported or at) and (answers or each_lamp):
        raise InputError("--reported and --at mean nothing with --answers or --each-lamp")
    loaded = load_any_site(site)
    if not isinstance(loaded, Site):
        refuse_book(book)
        if answers or save or reported or at or each_lamp:
            raise InputError("only a DAM site has questions; leave out all but --scenario", site)
        of_system = genisys_symptoms if isinstance(loaded, GenisysSite) else e2_symptoms
        script = script_for(loaded, seed) if scenario else None
        _list_checks(of_system.symptoms(loaded), script, scenario, as_json)
        return

    if save:
        inputs = find(site).path, scenario, answers, book, *loaded.files()
        Output(save, answer_file.SAVED_ANSWERS, force).check(*inputs)
    names = load_book(loaded, book) if book or scenario else _book_if_sound(loaded)
    finder = Finder(loaded, names)
    if answers:
        given, asked = (
            answer_file.read(answers, finder.every_question),
            answer_file.asked_in(answers),
        )
    elif scenario:
        _play(played := Script(Link(loaded, seed), names), scenario)
        seen, test = observe(played.names), partial(tester.test, played.names)
        result = guided(Chooser(finder), "", seen, test, reported, at)
        told = (result.answers or {}).items()
        tests = {k: said for k, said in told if not k.endswith(REPORTED)}
        given, asked = tests | seen, result.asked
        given = {key: given[key] for key in finder.every_question if key in given}
    else:
        guide = Guide(Chooser(finder), reported, at)
        given, asked = Terminal(guide, sys.stderr if as_json else sys.stdout).run(each_lamp)
    if not given:
        raise InputError("no question was answered, so there is no verdict")

    verdict = finder.verdict(given)
    try:
        if as_json:
            typer.echo(json.dumps(report.as_json(verdict, given, finder.names, asked)))
        else:
            _print(report.in_words(verdict, given, finder.names))
    finally:  # the answers are kept even if the verdict cannot be shown
        if save:
            every = finder.every_question.items()
            kept = {key: one for key, one in every if key in finder.questions or key in given}
            answer_file.write(save, kept, given, asked, force)
    raise typer.Exit(1 if verdict.contradictions or not verdict.one_fault_fits else 0)


def _book_if_sound(site: Site) -> Book | None:
    """A mistake in the book must not stop the search for a fault."""
    try:
        return load_book(site)
    except InputError as error:
        typer.echo(f"warning: the book's names are not used: {error}", err=True)
        return None


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        indent = "   " if line[:1] in " 123456789" else ""
        typer.echo(textwrap.fill(line, 100, subsequent_indent=indent, break_on_hyphens=False))


def _play(script: Language, scenario: Path) -> None:
    runner = Runner(script.link)
    runner.run(script.read(scenario))
    if failed := runner.failed:
        place = f"{scenario}:{failed.step.line}: at {show_time(failed.ended)}"
        typer.echo(f"The scenario stopped at {place}: {failed.failure}", err=True)


def _list_checks(
    symptoms: list[Symptom], script: Language | None, scenario: Path | None, as_json: bool
) -> None:
    heading = "Go down this list, and make the check for the first thing that you see."
    if script and scenario:
        _play(script, scenario)
        script.link.clock.run_until(script.link.clock.now + SETTLE)
        symptoms = showing(symptoms, script.names)
        heading = "The LEDs show these." if symptoms else "The LEDs show no fault."
    if as_json:
        checks = [{"sign": symptom.sign, "check": symptom.check} for symptom in symptoms]
        typer.echo(json.dumps({"format": report.JSON_FORMAT, "asked": 0, "checks": checks}))
        return
    _print([heading])
    for number, check in enumerate(dict.fromkeys(symptom.check for symptom in symptoms), 1):
        first, *others = (symptom.sign for symptom in symptoms if symptom.check == check)
        _print(["", f"{number}. {first}", *(f"   {sign}" for sign in others), f"   Next: {check}"])
