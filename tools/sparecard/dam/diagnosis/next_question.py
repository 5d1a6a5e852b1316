"""Chooses the look that tells most for the least trouble.

- A *look* is the group of questions that one prompt asks. Its *outcome* is an answer to each.
- A *sign* gives the probability of each answer to one question, supposing one fault.
- A fault's *picture* is its signs for all the questions.
- A *unit* is what a technician would change. "Nothing is wrong" counts as one more unit.

What a look tells is how far, on average, it lowers the entropy of which unit has failed. Its
trouble is its effort plus that of getting there, where a glance at a rack counts as 1.
"""

import itertools
import math
import random
from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.instruments import SWAPPED
from sparecard.dam.diagnosis.looks import SWAP, Look
from sparecard.dam.diagnosis.questions import Answer, Answers
from sparecard.dam.diagnosis.signs import Sign

Array = NDArray[np.float64]

# These five figures are our judgement.
_NEXT_DOOR = 1  # the effort of going to another room
_JOURNEY = 6  # the effort of going to another station
_LEAST_BITS_PER_EFFORT = 0.004  # a look that tells less is not asked for
_LEAST_PROBABILITY_FOR_A_SWAP = 0.25  # a unit that is less likely to be at fault is not swapped
_SURE_ENOUGH = 0.9  # once one unit has this probability, no swap is asked for

_MOST_OUTCOMES = 16  # of one look under one fault; where there are more, this many are sampled
_TINY = 1e-300  # stands in for 0 as a divisor, and in a logarithm


def _entropy(weights: Array) -> Array:
    """Return the entropy in bits of each row of weights, which need not add up to 1."""
    totals = weights.sum(axis=-1, keepdims=True)
    shares = weights / np.maximum(totals, _TINY)
    logarithms = np.log2(np.maximum(shares, _TINY))
    return np.asarray(-(shares * logarithms).sum(axis=-1))


def _outcomes(signs: tuple[Sign, ...]) -> dict[tuple[Answer, ...], float]:
    """Return the relative probability of each combination of answers that these signs allow.

    If there are too many, a sample stands for them, and each that is drawn has equal weight.
    """
    distributions = [sign.outcomes() for sign in signs]
    if math.prod(map(len, distributions)) <= _MOST_OUTCOMES:
        combinations = itertools.product(*distributions)
        probabilities = itertools.product(*(each.values() for each in distributions))
        return dict(zip(combinations, map(math.prod, probabilities), strict=True))
    rng = random.Random(0)  # so that the same answers always lead to the same prompt
    samples = [
        rng.choices(list(each), weights=list(each.values()), k=_MOST_OUTCOMES)
        for each in distributions
    ]
    return dict.fromkeys(zip(*samples, strict=True), 1.0)


class _OutcomeTable:
    """The outcomes of one look, under every fault.

    Pictures that have the same signs for the look's questions form a *group*. There are far fewer
    groups than pictures, so the two matrices have a column for each group, and a row for each
    outcome.
    """

    def __init__(self, finder: Finder, keys: tuple[str, ...]) -> None:
        groups: dict[tuple[Sign, ...], int] = {}  # each group's number, by its signs
        numbers = []
        for _, picture in finder.pictures:
            signs = tuple(picture[key] for key in keys)
            numbers.append(groups.setdefault(signs, len(groups)))
        self.group_of_picture = np.array(numbers)

        typical = [_outcomes(signs) for signs in groups]
        outcomes = list(dict.fromkeys(itertools.chain(*typical)))
        weights = np.array([[group.get(outcome, 0.0) for group in typical] for outcome in outcomes])
        # How often each group gives each outcome, counting only its own typical ones.
        self.frequencies = weights / weights.sum(axis=0)

        probability = cache(lambda sign, answer: sign.chance(answer))
        # What the finder would multiply each group's score by, if it were told each outcome.
        self.likelihoods = np.array(
            [
                [math.prod(map(probability, signs, outcome)) for signs in groups]
                for outcome in outcomes
            ]
        )


class Chooser:
    """Picks each look of a guided search. It keeps no answers, so many searches can share it."""

    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self._table_for = cache(lambda keys: _OutcomeTable(finder, keys))
        names = [suspect.unit.name if suspect else "" for suspect, _ in finder.pictures]
        # Each unit's index in an array, by its name. "" is "nothing is wrong".
        self._unit_numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        self._unit_of_picture = np.array([self._unit_numbers[name] for name in names])

    def best(self, answers: Answers, looks: Iterable[Look], at: str) -> Look | None:
        """Return the best look for a technician who is `at` a place, or None if none is worthwhile.

        A swap is chosen only when no other look would tell enough. The answers must fit some
        single fault.
        """
        of_pictures = np.array(self.finder.weights(answers), dtype=float)
        of_pictures /= of_pictures.sum()
        of_units = np.bincount(self._unit_of_picture, of_pictures).astype(np.float64)
        entropy_now = float(_entropy(of_units))

        bits_per_effort: dict[Look, float] = {}
        swaps: dict[Look, float] = {}  # the probability that the unit to be swapped is at fault
        for look in looks:
            if look.effort != SWAP:
                keys = tuple(key for key in look.keys if key not in answers)
                bits = entropy_now - self._expected_entropy(keys, of_pictures)
                bits_per_effort[look] = bits / (look.effort + self.walk(at, look.place))
            elif of_units.max() < _SURE_ENOUGH:
                unit = look.name.removesuffix(SWAPPED)
                swaps[look] = of_units[self._unit_numbers[unit]]

        if best_look := _highest(bits_per_effort, _LEAST_BITS_PER_EFFORT):
            return best_look
        return _highest(swaps, _LEAST_PROBABILITY_FOR_A_SWAP)

    def walk(self, start: str, end: str | None) -> int:
        """Return the effort of going from one place to another. An `end` of None is anywhere."""
        if end in (None, start):
            return 0
        # Where the site has Yoker, "office" is the local panel, which is upstairs from the field.
        if self.finder.site.yoker and "yoker" not in (start, end):
            return _NEXT_DOOR
        return _JOURNEY

    def _expected_entropy(self, keys: tuple[str, ...], of_pictures: Array) -> float:
        """Return the entropy in bits that is left, on average, once these questions are answered.

        `of_pictures` has the present probability of each of the finder's pictures.
        """
        table = self._table_for(keys)
        group_count = table.likelihoods.shape[1]
        by_group_and_unit = np.zeros((group_count, len(self._unit_numbers)))
        np.add.at(by_group_and_unit, (table.group_of_picture, self._unit_of_picture), of_pictures)

        of_outcomes = table.frequencies @ by_group_and_unit.sum(axis=1)
        possible = of_outcomes > 0
        by_outcome_and_unit = table.likelihoods[possible] @ by_group_and_unit
        return float(of_outcomes[possible] @ _entropy(by_outcome_and_unit))


def _highest(scores: dict[Look, float], least: float) -> Look | None:
    """Return the look with the highest score, or None if no score reaches `least`."""
    if max(scores.values(), default=0) < least:
        return None
    # Rounding lets the first of two equal looks win, whatever the floating-point error.
    return max(scores, key=lambda look: round(scores[look], 9))
