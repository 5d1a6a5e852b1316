"""`sparecard diagnose` on a DAM site, which runs the guided fault finder."""

import json
import sys
from functools import partial

import typer

from sparecard.api.sites import find
from sparecard.commands.diagnose import DiagnoseRequest, play_scenario, print_wrapped
from sparecard.dam.book import Book, load_book
from sparecard.dam.diagnosis import answer_file, report, tester
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide
from sparecard.dam.diagnosis.instruments import REPORTED
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.observer import observe
from sparecard.dam.diagnosis.terminal import TerminalFinder
from sparecard.dam.diagnosis.trial import guided
from sparecard.dam.rack.link import Link
from sparecard.dam.site import Site
from sparecard.dam.steps.script import Script
from sparecard.errors import InputError
from sparecard.files.output import Output


def diagnose(request: DiagnoseRequest) -> None:
    """Take answers from a file, a scenario or the keyboard, and print the verdict on them."""
    site: Site = request.site
    scenario, book = request.scenario, request.book
    answers, save = request.own.get("answers"), request.own.get("save")
    reported, at = request.own.get("reported"), request.own.get("at")
    each_lamp = request.own.get("each_lamp", False)
    if answers and scenario:
        raise InputError("give --answers or --scenario, not both")
    if (reported or at) and (answers or each_lamp):
        raise InputError("--reported and --at mean nothing with --answers or --each-lamp")

    if save:
        inputs = find(request.site_name).path, scenario, answers, book, *site.files()
        Output(save, answer_file.SAVED_ANSWERS, request.force).check(*inputs)
    names = load_book(site, book) if book or scenario else _book_if_sound(site)
    finder = Finder(site, names)
    if answers:
        given, asked = (
            answer_file.read(answers, finder.every_question),
            answer_file.asked_in(answers),
        )
    elif scenario:
        played = Script(Link(site, request.seed), names)
        play_scenario(played, scenario)
        seen, test = observe(played.names), partial(tester.test, played.names)
        result = guided(Chooser(finder), "", seen, test, reported, at)
        told = (result.answers or {}).items()
        tests = {k: said for k, said in told if not k.endswith(REPORTED)}
        given, asked = tests | seen, result.asked
        given = {key: given[key] for key in finder.every_question if key in given}
    else:
        guide = Guide(Chooser(finder), reported, at)
        given, asked = TerminalFinder(guide, sys.stderr if request.as_json else sys.stdout).run(
            each_lamp
        )
    if not given:
        raise InputError("no question was answered, so there is no verdict")

    verdict = finder.verdict(given)
    try:
        if request.as_json:
            typer.echo(json.dumps(report.as_json(verdict, given, finder.names, asked)))
        else:
            print_wrapped(report.in_words(verdict, given, finder.names))
    finally:  # the answers are kept even if the verdict cannot be shown
        if save:
            every = finder.every_question.items()
            kept = {key: one for key, one in every if key in finder.questions or key in given}
            answer_file.write(save, kept, given, asked, request.force)
    raise typer.Exit(1 if verdict.contradictions or not verdict.one_fault_fits else 0)


def _book_if_sound(site: Site) -> Book | None:
    """A mistake in the book must not stop the search for a fault."""
    try:
        return load_book(site)
    except InputError as error:
        typer.echo(f"warning: the book's names are not used: {error}", err=True)
        return None
