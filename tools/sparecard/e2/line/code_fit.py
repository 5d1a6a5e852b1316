"""Finds the bit rate, the preparatory bits and the parity code that fit a capture of a line.

Within a word, one falling edge is a whole number of bits from the next, whatever a modem's bias.
That gives a few rates, and the parity chooses among them.

All words are equally long, so however a cyclic code is seeded or inverted, its parity differs from
the plain remainder by one constant. A polynomial fits if that is the same for nearly every word.

- *Mark* is the level of an idle line, and is a 1. *Space* is the other level, and is a 0.
- An *edge* is a time in seconds, and the level from then on.
- A *period* is the time from one falling edge to the next.
- A receiver starts at a word's first space. The *lead* is the bits between that space and the
  information, of which the last is the start bit. There are none if that space is the start bit.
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

WORD_BITS = INFORMATION_BITS + PARITY_BITS  # those that follow the start bit

_PREPARATORY_BITS = 6  # the half bit and five whole ones
_INFORMATION_MASK = (1 << INFORMATION_BITS) - 1
_POLYNOMIALS = range(0x81, 0x100, 2)  # every one that has both x^7 and 1
_USUAL_RATES = (50, 75, 110, 150, 300, 600, 1200, 1800, 2400)  # bit/s
_LEAST_AGREEING_SHARE = 0.85  # of the words, that must fit a code
_FEWEST_WORDS = 5  # that differ. Below this, chance alone would make some code fit.
_EDGE_TOLERANCE = 0.15  # of a bit
_LONGEST_PERIOD = 12  # bits; a longer one may take in some idle line
_MOST_SAMPLED = 400  # periods, or different words, that are looked at

# The search for the bit time goes down from the longest that is possible, to a fifth of that.
_SEARCH_STEPS = 400
_SEARCH_RATIO = 1.004  # of each time to the next
_PEAK_WIDTH = 25  # steps on either side, among which a likely time has the best score


@dataclass(frozen=True)
class Code:
    """A parity code, together with the bits that lead each word."""

    polynomial: int  # with bit n set for the term x^n
    inversion: int  # a mask of the parity bits that are inverted, the first to be sent lowest
    lead_bits: int  # how long the lead is
    lead: int  # its levels, the first to be sent lowest

    def keys(self) -> dict[str, str]:
        """Return the keys of a profile file that give this code."""
        lead = spell_bits(self.lead, self.lead_bits) if self.lead_bits else ""
        from_first_space = "0" + lead
        before_start_bit = from_first_space[:-1]
        return {
            "preparatory": before_start_bit.rjust(_PREPARATORY_BITS, "1"),
            "polynomial": spell_polynomial(self.polynomial),
            "inverted": spell_bits(self.inversion, PARITY_BITS),
        }


@dataclass(frozen=True)
class Fit:
    """One way to read a capture, and the codes that fit the words which it gives."""

    marks: dict[str, int]  # the level of mark on each channel that has a line on it
    measured_rate: float  # bit/s
    words: int  # how many different ones were heard
    codes: list[Code]  # empty if none fits

    @property
    def bit_rate(self) -> int:
        """The rate for a profile: a usual one within 1%, or else the nearest that is allowed."""
        for rate in _USUAL_RATES:
            if abs(self.measured_rate / rate - 1) < 0.01:
                return rate
        least, most = NUMBERS["bit_rate"]
        return min(max(round(self.measured_rate), least), most)

    @property
    def is_enough(self) -> bool:
        """True if so many different words were heard that a code does not fit by chance."""
        return self.words >= _FEWEST_WORDS


def _runs(edges: list[Edge], level: int) -> list[float]:
    """Return the length of each whole spell that a channel spends at one level."""
    # An edge may repeat the level before it, and the first gives only the level at the start.
    changes = [next(same) for _, same in itertools.groupby(edges, key=lambda edge: edge[1])]
    spells = itertools.pairwise(changes[1:])
    return [end - start for (start, held), (end, _) in spells if held == level]


def mark_of(edges: list[Edge]) -> int:
    """Guess the level at which a channel idles, from its three longest spells at each level."""
    longest_low = sorted(_runs(edges, 0))[-3:]
    longest_high = sorted(_runs(edges, 1))[-3:]
    return int(sum(longest_high) >= sum(longest_low))


def _periods(edges: list[Edge]) -> list[float]:
    """Return an even sample of the times from one falling edge to the next."""
    falls = [time for (_, before), (time, level) in itertools.pairwise(edges) if before > level]
    periods = [end - start for start, end in itertools.pairwise(falls) if end > start]
    step = (len(periods) // _MOST_SAMPLED) + 1
    return periods[::step]


def _is_line(periods: list[float], bit_time: float) -> bool:
    """Say whether a channel's periods are those of words with this bit time.

    Most must be two bits or more, and a whole number of half bits, for each word begins with a half
    bit. They must not be all alike, as a clock's are.
    """
    halves = [2 * period / bit_time for period in periods if period < _LONGEST_PERIOD * bit_time]
    fitting = [
        count for count in halves if abs(count - round(count)) < 2 * _EDGE_TOLERANCE and count > 3
    ]
    lengths = {round(2 * period / bit_time) for period in periods if period < WORD_BITS * bit_time}
    return len(fitting) >= max(5, 0.7 * len(halves)) and len(lengths) > 1


def _bit_times(periods: list[float]) -> list[float]:
    """Return up to three likely bit times for a channel, in seconds, the longest first."""
    if len(periods) < 10:
        return []
    short_period = sorted(periods)[len(periods) // 10]  # from 2 to about 8 bits
    shorter_periods = [period for period in periods if period < 5 * short_period]
    times = [short_period / 1.8 / _SEARCH_RATIO**step for step in range(_SEARCH_STEPS)]
    # A period scores 1 if it is a whole number of bits, and -1 if it is half a bit out.
    scores = [
        sum(math.cos(2 * math.pi * period / time) for period in shorter_periods) for time in times
    ]
    least_score = 0.4 * max(scores)
    least_rate, most_rate = NUMBERS["bit_rate"]
    likely = []
    for step, score in enumerate(scores):
        is_a_peak = score == max(scores[max(step - _PEAK_WIDTH, 0) : step + _PEAK_WIDTH])
        if not is_a_peak or score <= least_score:
            continue
        time = _refined(times[step], shorter_periods)
        if 0.98 * least_rate < 1 / time < 1.02 * most_rate and _is_line(periods, time):
            likely.append(time)
    return likely[:3]


def _refined(bit_time: float, periods: list[float]) -> float:
    """Improve a rough bit time, by averaging over the periods that are near a multiple of it."""
    for _ in range(2):  # a better time may pick out different periods
        multiples = [
            period
            for period in periods
            if abs(period / bit_time - round(period / bit_time)) < _EDGE_TOLERANCE
            and period > bit_time
        ]
        if multiples:
            bit_time = sum(multiples) / sum(round(period / bit_time) for period in multiples)
    return bit_time


def fit(edges: dict[str, list[Edge]], mark: int | None = None, rate: float = 0) -> Fit | None:
    """Find how to read a capture, given each channel's edges. Return None if none has a line.

    The first way that gives enough words and a code is returned, or else the likeliest way. A
    `mark` or a `rate` that is given is the only one tried.
    """
    busiest_first = sorted(edges, key=lambda channel: -len(edges[channel]))
    periods = {channel: _periods(edges[channel]) for channel in busiest_first}
    fits: list[Fit] = []
    for bit_time in _bit_times_to_try(periods, rate):
        channels = [channel for channel in edges if _is_line(periods[channel], bit_time)]
        if rate and not channels:  # a rate that is given is tried on whatever moves
            channels = [channel for channel in edges if periods[channel]]
        if not channels:
            continue
        for marks in _marks_to_try(edges, channels, mark):
            tried = [(earlier.marks, earlier.measured_rate) for earlier in fits]
            if (marks, 1 / bit_time) not in tried:
                fits.append(_fit_code(edges, marks, 1 / bit_time))
            latest = fits[-1]
            if latest.codes and latest.is_enough:
                return latest
            if latest.codes:
                break  # a code that fits a line fits it upside down too, so that proves nothing
    return fits[0] if fits else None


def _bit_times_to_try(periods: dict[str, list[float]], rate: float) -> list[float]:
    """Return the likely bit times of the first channel that has any.

    If a `rate` is given there is just one: a likely time within 2% of it, or else its own.
    """
    likely: list[float] = []
    for channel_periods in periods.values():
        likely = _bit_times(channel_periods)
        if likely:
            break
    if not rate:
        return likely
    near = [time for time in likely if abs(time * rate - 1) < 0.02]
    return [near[0] if near else 1 / rate]


def _marks_to_try(
    edges: dict[str, list[Edge]], channels: list[str], mark: int | None
) -> list[dict[str, int]]:
    """Return each guess at the level of mark on these channels, the likeliest first."""
    if mark is not None:
        return [dict.fromkeys(channels, mark)]
    idle_levels = {channel: mark_of(edges[channel]) for channel in channels}
    opposites = {channel: level ^ 1 for channel, level in idle_levels.items()}
    return [idle_levels, opposites, dict.fromkeys(channels, 0), dict.fromkeys(channels, 1)]


def _fit_code(edges: dict[str, list[Edge]], marks: dict[str, int], rate: float) -> Fit:
    """Frame the words by these marks and this rate, with the shortest lead that lets a code fit.

    If no lead does, the fit that is returned has no codes.
    """
    changes = sorted((time, channel, level) for channel in marks for time, level in edges[channel])
    first_count = 0  # of different words, with the shortest lead that gives any
    for lead_bits in range(_PREPARATORY_BITS):
        frames = frames_in(changes, marks, rate, lead_bits + WORD_BITS)
        heard = Counter(frame.bits for frame in frames if frame.bits is not None)
        words = Counter(dict(itertools.islice(heard.items(), _MOST_SAMPLED)))
        if codes := list(_codes(words, lead_bits)):
            return Fit(marks, rate, len(words), codes)
        if not first_count:
            first_count = len(words)
    return Fit(marks, rate, first_count, [])


def _codes(words: Counter[int], lead_bits: int) -> Iterator[Code]:
    """Yield each code that fits. `words` counts how often each word was heard, lead and all.

    Most words must agree, and most of the different ones, for a few polls can fill a capture.
    """
    if not words:
        return
    for polynomial in _POLYNOMIALS:
        # Under this polynomial, each word implies one inversion and one lead, and so one code.
        times_heard: Counter[Code] = Counter()
        different_words: Counter[Code] = Counter()
        for bits, count in words.items():
            lead = bits & ((1 << lead_bits) - 1)
            information = (bits >> lead_bits) & _INFORMATION_MASK
            parity = bits >> (lead_bits + INFORMATION_BITS)
            code = Code(polynomial, parity ^ remainder(information, polynomial), lead_bits, lead)
            times_heard[code] += count
            different_words[code] += 1
        best, _ = times_heard.most_common(1)[0]
        ends_in_a_start_bit = lead_bits == 0 or (best.lead >> (lead_bits - 1)) == 0
        most_agree = times_heard[best] > _LEAST_AGREEING_SHARE * words.total()
        most_different_ones_agree = 2 * different_words[best] > len(words)
        # Noise makes words that come once. Any that keep coming, and do not fit, tell against it.
        is_contradicted = any(
            count > 2 * different_words[code] for code, count in times_heard.items() if code != best
        )
        if ends_in_a_start_bit and most_agree and most_different_ones_agree and not is_contradicted:
            yield best
