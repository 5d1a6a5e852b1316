"""Scores every possible fault against the answers, to find what to suspect and what to ask next.

- A *suspect* is one possible fault, and its *unit* is what a technician would change for it.
- A *sign* gives the probability of each answer to one question, supposing one fault.
- A fault's *picture* has its sign for each question, under that question's key.
- A *fit* is how well one picture agrees with the answers.
- A *faceplate* is a group of questions that are asked together, such as those about one bus.

The scoring is Bayes' rule, with the answers taken as independent. A fit's score begins as the
suspect's weight, and is multiplied by the probability of each answer. An answer that the fault
rules out is noted as *unexplained*, and leaves the score alone. So there is still a closest fit
when an answer is mistaken, or when there are two faults.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import combinations, groupby
from typing import NamedTuple

from sparecard.dam.book import Book
from sparecard.dam.diagnosis.book_names import BitNames, line_of
from sparecard.dam.diagnosis.contradictions import Contradiction, contradictions
from sparecard.dam.diagnosis.instruments import SWAPPED, tests
from sparecard.dam.diagnosis.picture import Picture
from sparecard.dam.diagnosis.questions import Answer, Answers, Question, WhichBits, questions, show
from sparecard.dam.diagnosis.signs import Lit, Sign
from sparecard.dam.diagnosis.suspects import PartFault, ReplaceableUnit, Suspect, suspects
from sparecard.dam.site import Site

# The faceplates that the manual begins with, whatever is wrong.
_ALWAYS_ASKED = ("alarm", "office.supplies", "office.demux", "office.mux")
# A suspect with less than this share of the best score is listed, but prompts no question.
_LEAST_LIKELY_SHARE = 1e-3
_HEALTHY_WEIGHT = 1  # the weight of "nothing is wrong", on the scale of `Suspect.weight`
_FINDINGS_PER_FAULT = 3  # how many are listed for each, when there may be two faults


@dataclass(frozen=True)
class Finding:
    """A unit to suspect, or several cards of one bus that the answers cannot tell apart."""

    units: list[ReplaceableUnit]
    suspects: list[Suspect]  # the likeliest first
    unexplained: tuple[str, ...]  # the keys of the answers that its likeliest suspect rules out

    @property
    def name(self) -> str:
        """The unit's name, or for several a phrase like "one of office.mux cards 2-5"."""
        if len(self.units) == 1:
            return self.units[0].name
        bus = self.units[0].name.rpartition(".")[0]
        cards = frozenset(unit.name.rpartition(".")[2] for unit in self.units)
        return f"one of {bus} cards {show(cards)}"

    @property
    def causes(self) -> list[str]:
        """The suspects' causes without repeats, the likeliest first."""
        return list(dict.fromkeys(suspect.cause for suspect in self.suspects))


@dataclass(frozen=True)
class Verdict:
    """What the fault finder makes of a set of answers."""

    findings: list[Finding]  # the likeliest first
    looks_healthy: bool  # a sound site could give these answers, so the findings are hidden faults
    contradictions: list[Contradiction]
    unanswered: Question | None = None  # the first that could still tell suspects apart

    @property
    def one_fault_fits(self) -> bool:
        """True if some single fault explains every answer."""
        return not self.findings[0].unexplained


class _Fit(NamedTuple):
    """How well one picture agrees with the answers."""

    suspect: Suspect | None  # None for a site with nothing wrong
    signs: dict[str, Sign]
    score: float  # the suspect's weight, times the probability of each answer that it explains
    unexplained: tuple[str, ...] = ()  # the keys of the answers that it rules out


class _Signs(dict[str, Sign]):
    """A suspect's picture, which makes the signs for swaps on demand because there are so many."""

    def __init__(self, site: Site, suspect: Suspect | None, local: bool) -> None:
        fault = suspect.fault if suspect else PartFault()
        super().__init__(Picture(site, fault, local).signs)
        self._suspect = suspect

    def __missing__(self, key: str) -> Sign:
        """Return the sign for whether the swap with this key cures the fault."""
        cured = self._suspect.cured_by(key.removesuffix(SWAPPED)) if self._suspect else 0
        return Lit(on=cured, off=1 - cured)


class Finder:
    """The pictures of all a site's faults. It keeps no answers, so many searches can share it."""

    def __init__(self, site: Site, book: Book | None = None) -> None:
        self.site = site
        self.names = BitNames(site, book)
        # By key: the questions of the lamp-by-lamp dialogue, in the manual's order.
        self.questions = self._by_key(questions(site))
        # By key: those, and the report, the earpiece, the meter and the swaps.
        self.every_question = self.questions | self._by_key(tests(site))
        # Each suspect, or None for a sound site, with its signs. Where there is a change-over
        # switch, each is here twice: under remote control, and under local control.
        switch_positions = (False, True) if site.yoker else (False,)
        self.pictures: list[tuple[Suspect | None, dict[str, Sign]]] = [
            (suspect, _Signs(site, suspect, local))
            for suspect in (None, *suspects(site))
            for local in switch_positions
        ]
        self._cached_fits = lru_cache(maxsize=256)(self._work_out_fits)

    def _by_key(self, listed: Iterable[Question]) -> dict[str, Question]:
        """Index questions by key, and give the book's names to those that ask for bits."""
        by_key = {}
        for question in listed:
            if isinstance(question, WhichBits):
                question = replace(question, names=self.names.of_line(line_of(question.key)))
            by_key[question.key] = question
        return by_key

    def weights(self, answers: Answers) -> list[float]:
        """Return the relative probability of each of `pictures`, which is 0 if it is ruled out."""
        return [0 if fit.unexplained else fit.score for fit in self._fits(answers)]

    def one_fault_fits(self, answers: Answers) -> bool:
        """Say whether some single fault, or a sound site, explains every answer."""
        return any(self.weights(answers))

    def next_question(self, answers: Answers, skipped: Collection[str] = ()) -> Question | None:
        """Return the next question of the lamp-by-lamp dialogue, or None if none is worth asking.

        A faceplate that has been begun is always finished. `skipped` has keys not to ask for.
        """
        begun = {self.every_question[key].faceplate for key in answers}
        return self._first_useful_question(answers, skipped, required={*_ALWAYS_ASKED, *begun})

    def _first_useful_question(
        self, answers: Answers, skipped: Collection[str], required: Collection[str]
    ) -> Question | None:
        """Return the first open question on a faceplate that is worth reading, or None.

        One that is `required` always is, and so is any while no single fault fits. Otherwise the
        likely suspects must differ on it, and must not all be of one unit.
        """
        fits = _closest(self._fits(answers))
        best = fits[0]
        likely = [fit for fit in fits if fit.score >= best.score * _LEAST_LIKELY_SHARE]
        likely_units = {fit.suspect.unit if fit.suspect else None for fit in likely}

        def tells_suspects_apart(question: Question) -> bool:
            if len(likely_units) == 1:
                return False
            best_sign = best.signs[question.key]
            return any(fit.signs[question.key] != best_sign for fit in likely)

        unasked = [
            question
            for key, question in self.questions.items()
            if key not in answers and key not in skipped
        ]
        for faceplate, group in groupby(unasked, lambda question: question.faceplate):
            together = list(group)
            if faceplate in required or best.unexplained:
                return together[0]
            if any(map(tells_suspects_apart, together)):
                return together[0]
        return None

    def verdict(self, answers: Answers) -> Verdict:
        """Rank the units that could be at fault, given these answers."""
        fits = self._fits(answers)
        closest = _closest(fits)
        clashes = contradictions(self.site, answers)
        if closest[0].unexplained:
            faults = [fit for fit in fits if fit.suspect]
            return Verdict(
                _findings_for_two_faults(faults),
                looks_healthy=False,
                contradictions=clashes or _incompatible_answers(faults, answers),
            )
        looks_healthy = any(fit.suspect is None for fit in closest)
        unanswered = self._first_useful_question(answers, skipped=(), required=())
        return Verdict(_findings(closest), looks_healthy, clashes, unanswered)

    def _fits(self, answers: Answers) -> list[_Fit]:
        """Return the fit of each of `pictures`, in the same order."""
        return self._cached_fits(tuple(answers.items()))

    def _work_out_fits(self, answers: tuple[tuple[str, Answer], ...]) -> list[_Fit]:
        """Return each picture's fit, by applying the last answer to the fits for those before it.

        A dialogue keeps coming back with one more answer, so the earlier fits are in the cache.
        """
        if not answers:
            return [
                _Fit(suspect, signs, suspect.weight if suspect else _HEALTHY_WEIGHT)
                for suspect, signs in self.pictures
            ]
        key, answer = answers[-1]
        probability_under = cache(lambda sign: sign.chance(answer))  # many faults share a sign
        fits = []
        for suspect, signs, score, unexplained in self._cached_fits(answers[:-1]):
            probability = probability_under(signs[key])
            if probability:
                fits.append(_Fit(suspect, signs, score * probability, unexplained))
            else:
                fits.append(_Fit(suspect, signs, score, (*unexplained, key)))
        return fits


def _closest(fits: list[_Fit]) -> list[_Fit]:
    """Return the fits that leave fewest answers unexplained, the likeliest first."""
    fewest = min((len(fit.unexplained) for fit in fits), default=0)
    closest = [fit for fit in fits if len(fit.unexplained) == fewest]
    return sorted(closest, key=lambda fit: -fit.score)


def _findings(fits: Iterable[_Fit]) -> list[Finding]:
    """Gather ranked fits into findings, in the order of each unit's total score.

    Mux or demux cards of one bus that have the same causes share a finding.
    """
    scores: dict[ReplaceableUnit, float] = defaultdict(float)
    suspects_of: dict[ReplaceableUnit, list[Suspect]] = defaultdict(list)
    unexplained: dict[ReplaceableUnit, tuple[str, ...]] = {}
    for fit in fits:
        if fit.suspect:
            unit = fit.suspect.unit
            scores[unit] += fit.score
            suspects_of[unit].append(fit.suspect)
            unexplained.setdefault(unit, fit.unexplained)

    findings: dict[object, Finding] = {}
    for unit in sorted(scores, key=lambda unit: -scores[unit]):
        bus, _, card = unit.name.rpartition(".")
        causes = tuple(suspect.cause for suspect in suspects_of[unit])
        group = (bus, causes) if card.isdigit() else unit
        finding = findings.setdefault(group, Finding([], [], unexplained[unit]))
        finding.units.append(unit)
        finding.suspects.extend(suspects_of[unit])
    return list(findings.values())


def _findings_for_two_faults(fits: list[_Fit]) -> list[Finding]:
    """List the closest findings, and then the closest that explain what the best fit does not."""
    closest = _closest(fits)
    left_over = set(closest[0].unexplained)
    for_the_rest = _closest([fit for fit in fits if left_over.isdisjoint(fit.unexplained)])
    return _findings(closest)[:_FINDINGS_PER_FAULT] + _findings(for_the_rest)[:_FINDINGS_PER_FAULT]


def _incompatible_answers(fits: list[_Fit], answers: Answers) -> list[Contradiction]:
    """Return the first pair of answers that no single fault gives together, in a list of one.

    Each must be explained by some fault on its own. The list is empty if there is no such pair.
    """
    explained_by = {
        key: {index for index, fit in enumerate(fits) if key not in fit.unexplained}
        for key in answers
    }
    explicable = [key for key in answers if explained_by[key]]
    for first, second in combinations(explicable, 2):
        if explained_by[first].isdisjoint(explained_by[second]):
            return [Contradiction((first, second), "no single fault gives both")]
    return []
