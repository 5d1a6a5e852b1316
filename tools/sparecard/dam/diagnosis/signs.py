"""Signs, each of which gives the probability of every answer to one question, supposing one fault.

There is a class for each kind of question, and each has the same two methods:

- `chance(answer)` returns the probability of that answer, which is 0 if the fault rules it out.
- `outcomes()` returns the typical answers with their probabilities, for choosing what to ask next.

The probabilities are our judgement, and have not been measured. Signs are frozen and compare by
value, so that the work on one can be shared among all the faults that have it.
"""

import fnmatch
from dataclasses import dataclass
from math import ceil, comb

from sparecard.dam.diagnosis.questions import FLASHING, OFF, ON, SEVERAL, Answer

# True, False, or None where a fault does not settle which.
Maybe = bool | None

_MOST_BITS = 448  # on a full bus: 32 cards of 14 bits
_SEVERAL_MEANS = 3  # how many bits an answer of "several" is taken to stand for

# Probabilities, for a fault that may or may not show on some cards or bits.
_NONE_SHOWS = 0.3
_SOME_SHOW = 0.7
# The probability that a bit is reported although the fault does not touch it.
_UNRELATED_REPORT = 1e-5


def all_of(*terms: Maybe) -> Maybe:
    """Return the AND of some terms, or None if it depends on one that is not known."""
    if False in terms:
        return False
    return None if None in terms else True


def any_of(*terms: Maybe) -> Maybe:
    """Return the OR of some terms, or None if it depends on one that is not known."""
    if True in terms:
        return True
    return None if None in terms else False


def not_(term: Maybe) -> Maybe:
    """Return the opposite of a term, or None if the term is not known."""
    return None if term is None else not term


@dataclass(frozen=True)
class Lit:
    """The sign for a lamp, or for anything else that is on or off: each state's probability."""

    on: float = 0
    off: float = 0
    flashing: float = 0

    def chance(self, answer: Answer) -> float:
        """Return the probability that the lamp is seen in this state. "Steady" counts as on."""
        if answer != FLASHING:
            return self.off if answer == OFF else self.on
        if self.flashing:
            return self.flashing
        # A lamp that the fault could leave either on or off may also come and go.
        return min(self.on, self.off) / 2

    def outcomes(self) -> dict[Answer, float]:
        """Return the probability of each state that the lamp can be in."""
        states = {ON: self.on, OFF: self.off, FLASHING: self.flashing}
        return {state: probability for state, probability in states.items() if probability}


ANYHOW = Lit(on=1 / 3, off=1 / 3, flashing=1 / 3)  # a lamp of which nothing can be predicted
_LAMPS = {True: Lit(on=1), False: Lit(off=1), None: Lit(on=0.5, off=0.5)}


def lit(state: Maybe) -> Lit:
    """Return the sign for a lamp that is surely on, surely off, or (for None) equally either."""
    return _LAMPS[state]


@dataclass(frozen=True)
class Some:
    """The sign for a question whose answer is a set of cards, supplies or bits."""

    sure: frozenset[str] = frozenset()  # the names that the answer must have
    perhaps: frozenset[str] = frozenset()  # further names that it may have
    most: int = _MOST_BITS  # how many of `perhaps` it can have at once
    one_card: bool = False  # `perhaps` holds bits, and those in the answer must share a card

    def chance(self, answer: Answer) -> float:
        """Return the probability that the technician names just this set."""
        assert isinstance(answer, frozenset)
        if not self.sure <= answer:
            return 0
        extra = answer - self.sure
        if extra:
            return self._probability_of_extra(extra)
        return _NONE_SHOWS if self.perhaps else 1

    def outcomes(self) -> dict[Answer, float]:
        """Return the probabilities of `sure` alone, and of one answer that stands for all others.

        There are far too many subsets of `perhaps` to list. The typical one has a few names, which
        are spread evenly unless they must share a card.
        """
        names = sorted(self.perhaps)
        if not names:
            return {self.sure: 1}
        stride = 1 if self.one_card else ceil(len(names) / _SEVERAL_MEANS)
        count = min(self.most, _SEVERAL_MEANS)
        typical = self.sure.union(names[::stride][:count])
        return {self.sure: _NONE_SHOWS, typical: _SOME_SHOW}

    def _probability_of_extra(self, extra: frozenset[str]) -> float:
        """Return the probability that these are the names that an answer has beyond `sure`.

        The model makes three choices, each with even odds: a card (only if `one_card`), how many
        names show, and which they are. A wildcard such as "2.*" fits many ways of choosing.
        """
        if any(name not in self.perhaps and SEVERAL not in name for name in extra):
            return 0
        pool = self.perhaps  # the names to choose from
        if self.one_card:
            cards = {name.partition(".")[0] for name in extra}
            if len(cards) > 1:
                return 0
            pool = frozenset(name for name in pool if name.partition(".")[0] in cards)

        count = 0  # how many names the answer stands for
        fitting_choices = 1  # how many choices of that many would be described so
        for name in extra:
            if SEVERAL in name:
                matches = len(fnmatch.filter(pool, name))
                if matches < 2:  # one bit is not "several"
                    return 0
                meant = min(matches, _SEVERAL_MEANS)
                count += meant
                fitting_choices *= comb(matches, meant)
            elif name in pool:
                count += 1
            else:
                return 0
        if count > self.most:
            return 0

        of_card = len(pool) / len(self.perhaps)
        of_card_and_count = of_card / min(self.most, len(pool))
        all_choices = comb(len(pool), min(count, len(pool)))
        of_choice = min(fitting_choices / all_choices, 1)
        return _SOME_SHOW * of_card_and_count * of_choice


@dataclass(frozen=True)
class Heard:
    """The sign for an earpiece on a pair."""

    chances: tuple[tuple[str, float], ...]  # each sound with its probability; a dict would not hash

    def chance(self, answer: Answer) -> float:
        """Return the probability that the technician hears this sound."""
        return self.outcomes().get(answer, 0)

    def outcomes(self) -> dict[Answer, float]:
        """Return the probability of each sound that can be heard."""
        return dict(self.chances)


def heard(**chances: float) -> Heard:
    """Return an earpiece's sign from each sound's probability, as in `heard(silence=1)`."""
    return Heard(tuple(chances.items()))


@dataclass(frozen=True)
class Reportable:
    """The sign for which bit the signaller has reported.

    No bit is ruled out, because any may be reported for a cause outside the system.
    """

    wrong: tuple[Some, ...]  # the bits that may be wrong at the inputs, the far LEDs and the relays

    def chance(self, answer: Answer) -> float:
        """Return the probability that this bit is the one reported.

        Each bit that the fault can spoil at one stage is as likely as another, and the stage that
        fits best counts. Any other bit has _UNRELATED_REPORT.
        """
        fitting = (sign.perhaps for sign in self.wrong if not sign.perhaps.isdisjoint(answer))
        return max((1 / len(bits) for bits in fitting), default=_UNRELATED_REPORT)

    def outcomes(self) -> dict[Answer, float]:
        """Return only the empty answer, since no look asks for the report."""
        return {frozenset(): 1}


NONE = Some()  # the answer is surely "none"
Sign = Lit | Some | Heard | Reportable
