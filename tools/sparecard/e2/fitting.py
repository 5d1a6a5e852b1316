"""Finds the bit rate, the preparatory bits and the parity code that fit a capture of a line.

A space is always inside a word, so its length is a whole number of bits. That gives the rate.

All words are equally long, so however a cyclic code is seeded or inverted, its parity differs from
the plain remainder by one constant. A polynomial fits if that is the same for nearly every word.
"""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sparecard.capture.framing import Edge
from sparecard.e2.framing import frames_in
from sparecard.e2.profiles import spell_bits, spell_polynomial
from sparecard_core.e2.profile import INFORMATION_BITS, NUMBERS, PARITY_BITS, remainder

WORD_BITS = INFORMATION_BITS + PARITY_BITS

_USUAL_RATES = (50, 75, 110, 150, 300, 600, 1200, 1800, 2400)
_MOSTLY = 0.85
_FEWEST_WORDS = 5  # that differ. Below this, chance alone would make some code fit.
_OFF_BY = 0.3  # of a bit


@dataclass(frozen=True)
class Code:
    polynomial: int
    inversion: int
    lead_bits: int
    lead: int

    def keys(self) -> dict[str, str]:
        """As a profile has them."""
        opening = "0" + spell_bits(self.lead, self.lead_bits)[: self.lead_bits]
        return {
            "preparatory": opening[:-1].rjust(6, "1"),
            "polynomial": spell_polynomial(self.polynomial),
            "inverted": spell_bits(self.inversion, PARITY_BITS),
        }


@dataclass(frozen=True)
class Fit:
    marks: dict[str, int]  # the channels with a line on them, and the level of its mark
    measured_rate: float
    words: int  # different ones
    codes: list[Code]

    @property
    def bit_rate(self) -> int:
        usual = (rate for rate in _USUAL_RATES if abs(self.measured_rate / rate - 1) < 0.01)
        return next(usual, round(self.measured_rate))

    @property
    def is_enough(self) -> bool:
        return self.words >= _FEWEST_WORDS


def _runs(edges: list[Edge], level: int) -> list[float]:
    changes = [next(same) for _, same in itertools.groupby(edges, key=lambda edge: edge[1])][1:]
    return [end - start for (start, was), (end, _) in itertools.pairwise(changes) if was == level]


def mark_of(edges: list[Edge]) -> int:
    """The level at which it idles."""
    low, high = (sorted(_runs(edges, level))[-3:] for level in (0, 1))
    return int(sum(high) >= sum(low))


def _bit_time(edges: list[Edge], mark: int) -> float | None:
    spaces = sorted(_runs(edges, 1 - mark))
    if len(spaces) < 10:
        return None
    shortest = statistics.median(s for s in spaces if s < 1.4 * spaces[len(spaces) // 10])
    # From one falling edge to the next is not lengthened by a modem's bias, as a space is.
    falls = [b[0] for a, b in itertools.pairwise(edges) if a[1] == mark != b[1]]
    periods = sorted(end - start for start, end in itertools.pairwise(falls))
    for bits in (1, 2, 3):
        bit = shortest / bits
        for longest in (3.4, 6.4):  # under that, none spans two words
            near = [period for period in periods if 1.4 < period / bit < longest]
            bit = sum(near) / sum(round(period / bit) for period in near) if near else bit
        lengths = [
            round(space / bit)
            for space in spaces
            if abs(space / bit - round(space / bit)) < _OFF_BY
        ]
        least, most = NUMBERS["bit_rate"]
        whole = sum(0 < length <= WORD_BITS + 1 for length in lengths) > _MOSTLY * len(spaces)
        if whole and len(set(lengths)) > 1 and 0.98 * least < 1 / bit < 1.02 * most:
            return bit
    return None


def fit(edges: dict[str, list[Edge]], mark: int | None = None) -> Fit | None:
    """None if no channel looks like a line. Where some differ, it takes the busiest's rate."""
    fits = []
    guesses = [{name: mark_of(one) ^ flip for name, one in edges.items()} for flip in (0, 1)]
    guesses += [dict.fromkeys(edges, level) for level in (0, 1)]
    for marks in guesses if mark is None else [dict.fromkeys(edges, mark)]:
        times = {name: time for name in edges if (time := _bit_time(edges[name], marks[name]))}
        if not times:
            continue
        best = times[max(times, key=lambda name: len(edges[name]))]
        lines = {name: marks[name] for name, time in times.items() if abs(time / best - 1) < 0.02}
        rate = 1 / statistics.mean(times[name] for name in lines)
        fits.append(_fit_code(edges, lines, rate))
    return max(
        fits, key=lambda one: (bool(one.codes) and one.is_enough, len(one.marks)), default=None
    )


def _fit_code(edges: dict[str, list[Edge]], marks: dict[str, int], rate: float) -> Fit:
    """It takes the fewest preparatory spaces that will do."""
    changes = sorted((time, name, level) for name in marks for time, level in edges[name])
    different = 0
    for lead_bits in range(6):
        frames = frames_in(changes, marks, rate, lead_bits + WORD_BITS)
        words = Counter(frame.bits for frame in frames if frame.bits is not None)
        different = different or len(words)
        if codes := list(_codes(words, lead_bits)):
            return Fit(marks, rate, len(words), codes)
    return Fit(marks, rate, different, [])


def _codes(words: Counter[int], lead_bits: int) -> Iterator[Code]:
    """Most words must agree, and most of the different ones: a few polls can fill a capture."""
    for polynomial in range(0x81, 0x100, 2):
        counts: Counter[Code] = Counter()
        kinds: Counter[Code] = Counter()
        for heard, count in words.items():
            word, parity = (
                heard >> lead_bits & (1 << INFORMATION_BITS) - 1,
                heard >> lead_bits + INFORMATION_BITS,
            )
            code = Code(
                polynomial,
                parity ^ remainder(word, polynomial),
                lead_bits,
                heard & (1 << lead_bits) - 1,
            )
            counts[code] += count
            kinds[code] += 1
        for code, count in counts.most_common(1):
            # Noise makes words that come once. One that comes again and does not fit is a misfit.
            misfits = sum(
                n > 2 and counts[other] > 2 * kinds[other]
                for other, n in counts.items()
                if other != code
            )
            is_start = not lead_bits or not code.lead >> lead_bits - 1
            if (
                is_start
                and not misfits
                and count > _MOSTLY * words.total()
                and 2 * kinds[code] > len(words)
            ):
                yield code
