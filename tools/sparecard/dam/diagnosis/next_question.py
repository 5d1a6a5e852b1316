"""Which look tells most for the least trouble.

What a look tells is how far, on average, it lowers the entropy of which unit has failed.
"""

import itertools
import math
import random
from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.looks import SWAP, Look
from sparecard.dam.diagnosis.questions import Answer, Answers
from sparecard.dam.diagnosis.signs import Sign

Array = NDArray[np.float64]

_NEXT_DOOR, _A_JOURNEY = 1, 6  # in the units of a look's effort
_WORTH_ASKING = 0.004  # bits for each of those
_WORTH_A_SWAP = 0.25  # the least chance that it cures the fault
_NO_DOUBT = 0.9
_MOST_OUTCOMES = 16  # that are tried for one fault


def _entropy(weights: Array) -> Array:
    """Of each row."""
    shares = weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
    return np.asarray(-(shares * np.log2(np.maximum(shares, 1e-300))).sum(axis=-1))


def _outcomes(signs: tuple[Sign, ...]) -> dict[tuple[Answer, ...], float]:
    each = [sign.outcomes() for sign in signs]
    if math.prod(map(len, each)) <= _MOST_OUTCOMES:
        every = itertools.product(*(one.items() for one in each))
        return {tuple(a for a, _ in way): math.prod(p for _, p in way) for way in every}
    chance = random.Random(0)
    drawn = [chance.choices([*one], [*one.values()], k=_MOST_OUTCOMES) for one in each]
    return dict.fromkeys(zip(*drawn, strict=True), 1.0)


class _Table:
    """What some questions could show. Faults that would show the same are of one kind."""

    def __init__(self, finder: Finder, keys: tuple[str, ...]) -> None:
        kinds: dict[tuple[Sign, ...], int] = {}
        shown = (tuple(signs[key] for key in keys) for _, signs in finder.pictures)
        self.kinds = np.array([kinds.setdefault(signs, len(kinds)) for signs in shown])
        given = [_outcomes(signs) for signs in kinds]
        outcomes = list(dict.fromkeys(itertools.chain(*given)))
        chance = cache(lambda sign, answer: sign.chance(answer))
        self.gives = np.array([[one.get(way, 0.0) for one in given] for way in outcomes])
        self.gives = self.gives / self.gives.sum(axis=0)
        self.fits = np.array(
            [[math.prod(map(chance, signs, way)) for signs in kinds] for way in outcomes]
        )


class Chooser:
    def __init__(self, finder: Finder) -> None:
        self.finder = finder
        self._table = cache(lambda keys: _Table(finder, keys))
        self._numbers: dict[str, int] = {}
        names = (suspect.unit.name if suspect else "" for suspect, _ in finder.pictures)
        self._units = np.array([self._numbers.setdefault(n, len(self._numbers)) for n in names])

    def best(self, answers: Answers, looks: Iterable[Look], at: str) -> Look | None:
        """A swap comes only when nothing else would tell anything."""
        weights = np.array(self.finder.weights(answers), dtype=float)
        weights /= weights.sum()
        of_units = np.bincount(self._units, weights).astype(np.float64)
        worth, swaps = {}, {}
        for look in looks:
            if look.effort != SWAP:
                keys = tuple(key for key in look.keys if key not in answers)
                told = float(_entropy(of_units)) - self._left(keys, weights)
                worth[look] = told / (look.effort + self.walk(at, look.place))
            elif of_units.max() < _NO_DOUBT:
                swaps[look] = of_units[self._numbers[look.name.rpartition(".")[0]]]
        for choices, least in ((worth, _WORTH_ASKING), (swaps, _WORTH_A_SWAP)):
            if max(choices.values(), default=0) >= least:
                return max(choices, key=lambda look: round(choices[look], 9))
        return None

    def walk(self, start: str, end: str | None) -> int:
        if end in (None, start):
            return 0
        # Where Yoker is the office, the one that is called so is the local panel, upstairs.
        return _NEXT_DOOR if self.finder.site.yoker and "yoker" not in (start, end) else _A_JOURNEY

    def _left(self, keys: tuple[str, ...], weights: Array) -> float:
        table = self._table(keys)
        spread = np.zeros((table.fits.shape[1], len(self._numbers)))
        np.add.at(spread, (table.kinds, self._units), weights)
        chances = table.gives @ spread.sum(axis=1)
        likely = chances > 0
        return float(chances[likely] @ _entropy(table.fits[likely] @ spread))
