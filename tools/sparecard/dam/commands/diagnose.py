"""The command `sparecard diagnose` on a DAM site, which runs the guided fault finder.

The finder asks about LEDs and tests. Each question has a key, and the answers are held by key.
"""

import json
import sys
from functools import partial
from pathlib import Path

import typer

from sparecard.api.sites import find
from sparecard.commands.diagnose import DiagnoseRequest, play_scenario, print_wrapped
from sparecard.dam.book import Book, load_book
from sparecard.dam.diagnosis import answer_file, report, simulated_instruments
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide
from sparecard.dam.diagnosis.instruments import REPORTED
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.observer import observe
from sparecard.dam.diagnosis.questions import Answers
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
    scenario = request.scenario
    book = request.book
    answers_path = request.system_options.get("answers")
    save_path = request.system_options.get("save")
    reported = request.system_options.get("reported")
    at = request.system_options.get("at")
    each_lamp = request.system_options.get("each_lamp", False)
    if answers_path and scenario:
        raise InputError("give --answers or --scenario, not both")
    if (reported or at) and (answers_path or each_lamp):
        raise InputError("--reported and --at mean nothing with --answers or --each-lamp")

    if save_path:
        inputs = find(request.site_name).path, scenario, answers_path, book, *site.files()
        Output(save_path, answer_file.SAVED_ANSWERS, request.force).check(*inputs)
    needs_book = book or scenario  # the user has asked for it, or the steps may use its names
    loaded_book = load_book(site, book) if needs_book else _book_if_sound(site)
    finder = Finder(site, loaded_book)
    if answers_path:
        given = answer_file.read(answers_path, finder.every_question)
        asked = answer_file.asked_in(answers_path)
    elif scenario:
        script = Script(Link(site, request.seed), loaded_book)
        given, asked = _answers_from_scenario(finder, script, scenario, reported, at)
    else:
        guide = Guide(Chooser(finder), reported, at)
        prompts = sys.stderr if request.as_json else sys.stdout
        given, asked = TerminalFinder(guide, prompts).run(each_lamp)
    if not given:
        raise InputError("no question was answered, so there is no verdict")

    verdict = finder.verdict(given)
    try:
        if request.as_json:
            typer.echo(json.dumps(report.as_json(verdict, given, finder.names, asked)))
        else:
            print_wrapped(report.in_words(verdict, given, finder.names))
    finally:  # the answers are kept even if the verdict cannot be shown
        if save_path:
            # The file has every lamp-by-lamp question, and only those others that were answered.
            questions = {
                key: question
                for key, question in finder.every_question.items()
                if key in finder.questions or key in given
            }
            answer_file.write(save_path, questions, given, asked, request.force)
    is_explained = verdict.one_fault_fits and not verdict.contradictions
    raise typer.Exit(0 if is_explained else 1)


def _answers_from_scenario(
    finder: Finder, script: Script, scenario: Path, reported: str | None, at: str | None
) -> tuple[Answers, int]:
    """Play a scenario, and answer for a technician who sees every LED and makes each test asked.

    Return the answers, in the order of the finder's questions, and how many prompts they took.
    """
    play_scenario(script, scenario)
    seen = observe(script.names)
    make_test = partial(simulated_instruments.test, script.names)
    result = guided(Chooser(finder), step="", seen=seen, test=make_test, report=reported, at=at)
    replies = result.answers or {}
    given = {key: reply for key, reply in replies.items() if not key.endswith(REPORTED)}
    given |= seen
    in_order = {key: given[key] for key in finder.every_question if key in given}
    return in_order, result.asked


def _book_if_sound(site: Site) -> Book | None:
    """Return the site's book, or warn and return None, so that a bad one cannot stop the search."""
    try:
        return load_book(site)
    except InputError as error:
        typer.echo(f"warning: the book's names are not used: {error}", err=True)
        return None
