"""Puts every single fault on every bundled site to the fault finder. Run it with `make faults`.

It prints the figures in docs/diagnose.md. It fails if a cause goes unlisted or an aim is missed.
"""

import gc
import itertools
import multiprocessing
import os
import re
import statistics
import sys
from collections import Counter
from typing import NamedTuple

from rich.progress import track

from sparecard.api.sites import load_site_of
from sparecard.dam.description import DAM
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import MOST_PROMPTS
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.trial import Trial, consult

RUNS = ["cathcart", "craigendoran", "craigendoran-local", "full"]
_MEDIAN_PROMPTS = 8
_ONE_BIT = re.compile(r"fail \S+\.[AB][0-6] ")
_ON_A_CARD = re.compile(r"mux\.[0-9]")
_TO_FILL_THE_CACHES = "cut controls", "fail field.mux.1.A1 dead", "fail field.demux.1.A1 dead"

_trial: Trial  # each fault gets a fork of these
_chooser: Chooser


class Found(NamedTuple):
    """How the fault finder fared with one planted fault, both guided and lamp by lamp.

    A *place* is how many other suspects come before the faulty unit or tie with it, so 0 is first.
    """

    step: str
    shows: bool  # on any LED
    is_listed: bool
    place: int | None  # None if the guided search found nothing wrong
    asked: int
    journeys: int
    place_by_each_lamp: int | None
    lamps: int


def _search(step: str) -> Found:
    result = _trial.search(_chooser, step)
    slow = consult(_chooser.finder, step, result.seen)
    places = ["office", *(p.look.place for p, _ in result.prompts if p.look and p.look.place)]
    journeys = sum(_chooser.walk(*leg) > 1 for leg in itertools.pairwise(places))
    place = None if result.verdict.looks_healthy else result.place
    shows, is_listed = not slow.verdict.looks_healthy, result.place is not None
    return Found(step, shows, is_listed, place, result.asked, journeys, slow.place, slow.asked)


def results(run: str) -> list[Found]:
    global _trial, _chooser
    site = load_site_of(DAM, run.removesuffix("-local"))
    _chooser = Chooser(Finder(site))
    for step in _TO_FILL_THE_CACHES:
        _trial = Trial(site, local=run.endswith("-local"))
        _search(step)
    _trial = Trial(site, local=run.endswith("-local"))
    gc.freeze()
    # A mux or demux card fails in the same way whichever office is in control.
    steps = [s for s in _trial.faults() if not (run.endswith("-local") and _ON_A_CARD.search(s))]
    with multiprocessing.get_context("fork").Pool(os.cpu_count(), maxtasksperchild=1) as pool:
        return list(track(pool.imap(_search, steps), run, len(steps), transient=True))


def report(title: str, found: list[Found]) -> bool:
    """Print the figures for a group of faults, and say whether the fault finder met its aims."""
    shown = [one for one in found if one.shows]
    first, before = (
        sum(one.place == 0 for one in shown),
        sum(one.place_by_each_lamp == 0 for one in shown),
    )
    early = sum(one.place in (0, 1, 2) for one in shown)
    listed, median = sum(one.is_listed for one in found), statistics.median(o.asked for o in shown)
    most = max(one.asked for one in found)
    print(
        f"{title}: {len(found)} faults, {listed} listed, {len(found) - len(shown)} show nothing."
        f" Of the rest {first / len(shown):.1%} are first and {early / len(shown):.1%} in the first"
        f" three, in a median of {median:g} prompts ({statistics.median(o.asked for o in found):g}"
        f" of all, and at most {most}), with {statistics.mean(o.journeys for o in shown):.1f}"
        f" journeys. Lamp by lamp, {before / len(shown):.1%} are first, in a median of"
        f" {statistics.median(one.lamps for one in shown):g}."
    )
    is_quick = median <= _MEDIAN_PROMPTS and most <= MOST_PROMPTS
    return listed == len(found) and first >= before and is_quick


def kind(step: str) -> str:
    step = re.sub(r"(answers|identity|short|crosstalk|noise \S+) \S+", r"\1", step)
    return re.sub(r"(?<=\.)[0-9]+\b|(?<=DATA)[0-6]|(?<=ADDRESS)[1-5]", "N", step)


def main(runs: list[str]) -> int:
    met = True
    for run in runs:
        found = results(run)
        if bits := [one for one in found if _ONE_BIT.match(one.step)]:
            met &= report(f"{run}, one bit", bits)
        met &= report(f"{run}, others", [one for one in found if not _ONE_BIT.match(one.step)])
        for title, steps in (
            ("show nothing", [one.step for one in found if not one.shows]),
            ("not first", [one.step for one in found if one.shows and one.place != 0]),
            ("show, and were not found", [o.step for o in found if o.shows and o.place is None]),
            ("NOT LISTED", [one.step for one in found if not one.is_listed]),
        ):
            counted = Counter(map(kind, steps)).items()
            print(f"  {title}:", "; ".join(f"{step} ({n})" for step, n in counted) or "none")
        sys.stdout.flush()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or RUNS))
