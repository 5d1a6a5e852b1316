"""Holds each suspect's picture against the answers: what to ask next, and what to suspect."""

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

# The manual begins with these, whatever is wrong.
_ALWAYS_ASKED = ("alarm", "office.supplies", "office.demux", "office.mux")
_LONG_SHOT = 1e-3  # of the best score: a suspect below this is listed, but prompts no question


@dataclass(frozen=True)
class Finding:
    """A unit to suspect, or several cards of one bus that the answers cannot tell apart."""

    units: list[ReplaceableUnit]
    suspects: list[Suspect]  # the likeliest first
    unexplained: tuple[str, ...]  # answers, by key

    @property
    def name(self) -> str:
        if len(self.units) == 1:
            return self.units[0].name
        bus = self.units[0].name.rpartition(".")[0]
        cards = frozenset(unit.name.rpartition(".")[2] for unit in self.units)
        return f"one of {bus} cards {show(cards)}"

    @property
    def causes(self) -> list[str]:
        return list(dict.fromkeys(suspect.cause for suspect in self.suspects))


@dataclass(frozen=True)
class Verdict:
    findings: list[Finding]  # the likeliest first
    looks_healthy: bool  # and then the findings are the faults that can hide
    contradictions: list[Contradiction]
    unanswered: Question | None = None  # the first that could still tell suspects apart

    @property
    def one_fault_fits(self) -> bool:
        return not self.findings[0].unexplained


class _Fit(NamedTuple):
    suspect: Suspect | None  # None for a site with nothing wrong
    signs: dict[str, Sign]
    score: float
    unexplained: tuple[str, ...] = ()


class _Signs(dict[str, Sign]):
    """There are too many swaps to work out beforehand."""

    def __init__(self, site: Site, suspect: Suspect | None, local: bool) -> None:
        super().__init__(Picture(site, suspect.fault if suspect else PartFault(), local).signs)
        self._suspect = suspect

    def __missing__(self, key: str) -> Sign:
        cured = self._suspect.cured_by(key.removesuffix(SWAPPED)) if self._suspect else 0
        return Lit(cured, 1 - cured)


class Finder:
    def __init__(self, site: Site, book: Book | None = None) -> None:
        self.site, self.names = site, BitNames(site, book)
        self.questions = self._by_key(questions(site))  # those that the LEDs answer
        self.every_question = self.questions | self._by_key(tests(site))
        self.pictures: list[tuple[Suspect | None, dict[str, Sign]]] = [
            (suspect, _Signs(site, suspect, local))
            for suspect in (None, *suspects(site))
            for local in ((False, True) if site.yoker else (False,))
        ]
        self._fits_after = lru_cache(maxsize=256)(self._fit)

    def _by_key(self, asked: Iterable[Question]) -> dict[str, Question]:
        return {
            one.key: replace(one, names=self.names.of_line(line_of(one.key)))
            if isinstance(one, WhichBits)
            else one
            for one in asked
        }

    def weights(self, answers: Answers) -> list[float]:
        """How likely each of `pictures` is, in proportion."""
        return [0 if fit.unexplained else fit.score for fit in self._fits(answers)]

    def one_fault_fits(self, answers: Answers) -> bool:
        return any(self.weights(answers))

    def next_question(self, answers: Answers, skipped: Collection[str] = ()) -> Question | None:
        """The first, in the manual's order, whose faceplate could tell two likely units apart."""
        begun = {*_ALWAYS_ASKED, *(self.every_question[key].faceplate for key in answers)}
        return self._next(answers, skipped, begun)

    def _next(
        self, answers: Answers, skipped: Collection[str], begun: Collection[str]
    ) -> Question | None:
        fits = _closest(self._fits(answers))
        likely = [fit for fit in fits if fit.score >= fits[0].score * _LONG_SHOT]
        settled = len({fit.suspect and fit.suspect.unit for fit in likely}) == 1

        def telling(question: Question) -> bool:
            first = likely[0].signs[question.key]
            return not settled and any(fit.signs[question.key] != first for fit in likely)

        waiting = [q for key, q in self.questions.items() if not (key in answers or key in skipped)]
        for faceplate, group in groupby(waiting, lambda question: question.faceplate):
            together = list(group)
            if faceplate in begun or fits[0].unexplained or any(map(telling, together)):
                return together[0]
        return None

    def verdict(self, answers: Answers) -> Verdict:
        fits = self._fits(answers)
        closest = _closest(fits)
        healthy = any(fit.suspect is None and not fit.unexplained for fit in closest)
        clashes = contradictions(self.site, answers)
        if closest[0].unexplained:
            # There may be two faults. Add the suspects that best explain what the first does not.
            fits = [fit for fit in fits if fit.suspect]
            closest = _closest(fits)
            rest = set(closest[0].unexplained)
            second = [fit for fit in fits if rest.isdisjoint(fit.unexplained)]
            findings = _findings(closest)[:3] + _findings(_closest(second))[:3]
            return Verdict(findings, False, clashes or _unlikely_pair(fits, answers))
        return Verdict(_findings(closest), healthy, clashes, self._next(answers, (), ()))

    def _fits(self, answers: Answers) -> list[_Fit]:
        return self._fits_after(tuple(answers.items()))

    def _fit(self, answers: tuple[tuple[str, Answer], ...]) -> list[_Fit]:
        """One answer at a time, since a dialogue keeps coming back with one more."""
        if not answers:
            return [_Fit(s, signs, s.weight if s else 1) for s, signs in self.pictures]
        key, answer = answers[-1]
        chance_of = cache(lambda sign: sign.chance(answer))
        return [
            _Fit(fit.suspect, fit.signs, fit.score * chance, fit.unexplained)
            if (chance := chance_of(fit.signs[key]))
            else _Fit(fit.suspect, fit.signs, fit.score, (*fit.unexplained, key))
            for fit in self._fits_after(answers[:-1])
        ]


def _closest(fits: list[_Fit]) -> list[_Fit]:
    """Those that leave fewest answers unexplained, the likeliest first."""
    fewest = min((len(fit.unexplained) for fit in fits), default=0)
    return sorted((f for f in fits if len(f.unexplained) == fewest), key=lambda f: -f.score)


def _findings(fits: Iterable[_Fit]) -> list[Finding]:
    scores: dict[ReplaceableUnit, float] = defaultdict(float)
    causes: dict[ReplaceableUnit, list[Suspect]] = defaultdict(list)
    unexplained: dict[ReplaceableUnit, tuple[str, ...]] = {}
    for fit in fits:
        if fit.suspect:
            scores[fit.suspect.unit] += fit.score
            causes[fit.suspect.unit].append(fit.suspect)
            unexplained.setdefault(fit.suspect.unit, fit.unexplained)

    findings: dict[object, Finding] = {}
    for unit in sorted(scores, key=lambda unit: -scores[unit]):
        bus, _, card = unit.name.rpartition(".")
        alike = (bus, *(s.cause for s in causes[unit])) if card.isdigit() else unit
        finding = findings.setdefault(alike, Finding([], [], unexplained[unit]))
        finding.units.append(unit)
        finding.suspects.extend(causes[unit])
    return list(findings.values())


def _unlikely_pair(fits: list[_Fit], answers: Answers) -> list[Contradiction]:
    """Two answers that some fault explains each of, but none both."""
    explained = {
        key: {index for index, fit in enumerate(fits) if key not in fit.unexplained}
        for key in answers
    }
    for one, other in combinations((key for key in answers if explained[key]), 2):
        if explained[one].isdisjoint(explained[other]):
            return [Contradiction((one, other), "no single fault gives both")]
    return []
