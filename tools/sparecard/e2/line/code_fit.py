"""Finds the bit rate, the preparatory bits and the parity code that fit a capture of a line.

Within a word, one falling edge is a whole number of bits from the next, whatever a modem's bias.
That gives a few rates, and the parity chooses among them.

All words are equally long, so however a cyclic code is seeded or inverted, its parity differs from
the plain remainder by one constant. A polynomial fits if that is the same for nearly every word.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from sparecard.capture.edges import Edge
from sparecard.e2.line.framing import frames_in
from sparecard.e2.profiles import spell_bits, spell_polynomial
from sparecard_core.e2.profile import INFORMATION_BITS, NUMBERS, PARITY_BITS, remainder

WORD_BITS = INFORMATION_BITS + PARITY_BITS

_USUAL_RATES = (50, 75, 110, 150, 300, 600, 1200, 1800, 2400)
_MOSTLY = 0.85
_FEWEST_WORDS = 5  # that differ. Below this, chance alone would make some code fit.
_OFF_BY = 0.15  # of a bit
_LONGEST_PERIOD = 12  # bits
_SAMPLED = 400  # periods, and different words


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
        least, most = NUMBERS["bit_rate"]
        return next(usual, min(max(round(self.measured_rate), least), most))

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


def _periods(edges: list[Edge]) -> list[float]:
    falls = [b[0] for a, b in itertools.pairwise(edges) if a[1] > b[1]]
    periods = [end - start for start, end in itertools.pairwise(falls) if end > start]
    return periods[:: len(periods) // _SAMPLED + 1]


def _is_line(periods: list[float], bit: float) -> bool:
    """Between two words there is half a bit. A clock has only one period."""
    halves = [2 * period / bit for period in periods if period < _LONGEST_PERIOD * bit]
    fitting = [round(n) for n in halves if abs(n - round(n)) < 2 * _OFF_BY and n > 3]
    in_a_word = {round(2 * period / bit) for period in periods if period < WORD_BITS * bit}
    return len(fitting) >= max(5, 0.7 * len(halves)) and len(in_a_word) > 1


def _bit_times(periods: list[float]) -> list[float]:
    """The three likeliest, the longest first."""
    if len(periods) < 10:
        return []
    short = sorted(periods)[len(periods) // 10]  # from 2 to about 8 bits
    near = [period for period in periods if period < 5 * short]
    times = [short / 1.8 / 1.004**step for step in range(400)]
    scores = [sum(math.cos(2 * math.pi * period / time) for period in near) for time in times]
    least, most = NUMBERS["bit_rate"]
    found = []
    for at, time in enumerate(times):
        if scores[at] == max(scores[max(at - 25, 0) : at + 25]) and scores[at] > 0.4 * max(scores):
            for _ in range(2):
                whole = [p for p in near if abs(p / time - round(p / time)) < _OFF_BY and p > time]
                time = sum(whole) / sum(round(p / time) for p in whole) if whole else time
            found += [time] * (0.98 * least < 1 / time < 1.02 * most and _is_line(periods, time))
    return found[:3]


def fit(edges: dict[str, list[Edge]], mark: int | None = None, rate: float = 0) -> Fit | None:
    """None if no channel looks like a line. With a `rate`, that alone is tried."""
    periods = {name: _periods(edges[name]) for name in sorted(edges, key=lambda n: -len(edges[n]))}
    times = next(filter(None, map(_bit_times, periods.values())), [])
    if rate:
        times = [next((time for time in times if abs(time * rate - 1) < 0.02), 1 / rate)]
    fits: list[Fit] = []
    for time in times:
        lines = [name for name in edges if _is_line(periods[name], time)]
        lines = lines or [name for name in edges if rate and periods[name]]
        guesses = [{name: mark_of(edges[name]) ^ flip for name in lines} for flip in (0, 1)]
        guesses += [dict.fromkeys(lines, level) for level in (0, 1)]
        for marks in (guesses if mark is None else [dict.fromkeys(lines, mark)]) if lines else ():
            if not any((one.marks, one.measured_rate) == (marks, 1 / time) for one in fits):
                fits.append(_fit_code(edges, marks, 1 / time))
            if fits[-1].codes and fits[-1].is_enough:
                return fits[-1]
            if fits[-1].codes:
                break  # a code that fits a line fits it upside down too, so that proves nothing
    return next(iter(fits), None)


def _fit_code(edges: dict[str, list[Edge]], marks: dict[str, int], rate: float) -> Fit:
    """It takes the fewest preparatory spaces that will do."""
    changes = sorted((time, name, level) for name in marks for time, level in edges[name])
    different = 0
    for lead_bits in range(6):
        frames = frames_in(changes, marks, rate, lead_bits + WORD_BITS)
        heard = Counter(frame.bits for frame in frames if frame.bits is not None)
        words = Counter(dict(itertools.islice(heard.items(), _SAMPLED)))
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
