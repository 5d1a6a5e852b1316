"""Measures a bus whose strobe is proven. Each time is the worst of any card and line.

- The *strobe* is RD on a mux bus and WR on a demux bus. Each of its pulses is one *cycle*.
- A *word* is half of a card, and is given by its address.
- A *plain* cycle is one of the scan's, whose word and data the serial line gives. Both
  `cycles.plain` and `cycles.words` have an entry for each: its pulse, and its word.
- An *absent* cycle is one at an empty address, which no card answers.
- A *flagged* read is the one that finds a changed word. Which word that is, is not known.
- A line *floats* if it goes back to one level whenever nothing drives it.
- A *spike* is a pulse so brief that it may be crosstalk. A `raw` trace has its spikes, and a
  `clean` one has none.

Times are in seconds, even where a time's name ends in `_ns`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING, Trace
from sparecard.dam.rack.bus import DATA_LINES
from sparecard.dam.survey import budget
from sparecard.dam.survey.line import card_of
from sparecard.dam.survey.pulses import SPIKE
from sparecard.dam.survey.rivals.explanation import Explanation
from sparecard.dam.survey.strobe import Cycles
from sparecard_core.dam.settings import RANGES

_ROUNDING = 10e-9  # times are reported to the nearest multiple of this
_LINE_SKEW = 40e-9  # by which a line that a card was not seen to move may be slower than the rest
_NO_EDGES = Trace(0, np.zeros(0))  # stands for a channel that does not move
_UNKNOWN = -1  # in place of a word, and so of its card


class Time(NamedTuple):
    """One time of the bus, as one capture shows it."""

    name: str  # its key in a rack file
    seconds: float
    within: float  # the truth is no further than this from `seconds`
    cards: frozenset[int] = frozenset()  # the identities of the cards on which it was measured
    lines: frozenset[int] = frozenset()  # the bits of the lines on which it was measured


def measured(bus: Explanation) -> Iterator[Time]:
    """Yield each time that the capture shows. None is surer than the edges of the strobe are."""
    jitter = _strobe_jitter(bus.cycles)
    return (time._replace(within=time.within + jitter) for time in _from_the_strobe(bus))


def _strobe_jitter(cycles: Cycles) -> float:
    """Return how far crosstalk from the other lines moves the strobe's edges, from word to word.

    That is 0 if sampling and ringing could account for the whole spread.
    """
    widths = _mean_by_word(cycles.widths[cycles.plain], cycles.words).values()
    spread = max(widths) - min(widths)
    return spread if spread > cycles.period + RINGING / 2 else 0


def _from_the_strobe(bus: Explanation) -> Iterator[Time]:
    """Yield each time that the capture shows, taking the strobe's edges to be where they seem."""
    cycles = bus.cycles
    name = "rd_ns" if cycles.is_mux else "wr_ns"
    yield Time(name, cycles.width, cycles.period + _ROUNDING, cycles.messages.cards())
    yield from _address_set_up(bus)
    if cycles.is_mux:
        yield from _data_valid(bus)
    if ak := bus.proven("AK"):
        yield from _ak_times(bus, ak.channel)


def ak_widths(bus: Explanation, channel: str) -> dict[int, float]:
    """Return the mean length of AK for each word, where no second strobe has stretched it."""
    cycles = bus.cycles
    answers = bus.answers(channel)  # an AK pulse for each plain cycle
    began_in_own_cycle = cycles.index_at(answers.starts) == cycles.plain
    return _mean_by_word(answers.widths[began_in_own_cycle], cycles.words[began_in_own_cycle])


def _address_set_up(bus: Explanation) -> Iterator[Time]:
    """Yield the least time for which the address is steady before a strobe, if any line moves.

    Every strobe and line counts, for some lines move only in a rapid scan or at the start.
    A line that stands still has been measured too, for it was steady before every strobe.
    """
    cycles = bus.cycles
    channels = bus.address_channels()  # by bit
    least_set_ups = []  # one for each line that moves
    brief_set_ups = []  # one for each line that moves just before a strobe: the mean of those times
    for channel in channels.values():
        set_ups = _set_ups(cycles, channel)
        if not len(set_ups):
            continue
        # Sampling and ringing spread one time so far, and the mean takes that out again.
        is_about_least = set_ups < set_ups.min() + 2.2 * cycles.period + RINGING
        least_set_ups.append(set_ups[is_about_least].mean())
        is_brief = set_ups < 2 * SPIKE
        if is_brief.any():
            brief_set_ups.append(float(set_ups[is_brief].mean()))
    if not least_set_ups:
        return
    worst = min(least_set_ups)
    within = cycles.period + _ROUNDING
    if worst < SPIKE:
        # A spike beside an edge can make one line seem later than its fellows, if they are near.
        within = max(within, max(brief_set_ups) - worst)
    name = "address_set_up_ns" if cycles.is_mux else "wr_set_up_ns"
    yield Time(name, worst, within, lines=frozenset(channels.keys()))


def _set_ups(cycles: Cycles, channel: str) -> np.ndarray:
    """Return the time from a line's last edge to the strobe, in each cycle for which it moves."""
    # At a low rate, a spike that one sample catches seems as long as that sample.
    trace = cycles.channels.clean.get(channel, _NO_EDGES).steadied(1.5 * cycles.period)
    all_but_the_first = np.arange(1, len(cycles.starts))
    last_edges = _last_edges(trace, cycles.read_at(all_but_the_first))
    moved_since_last_strobe = last_edges > cycles.ends[:-1]
    return np.asarray((cycles.starts[1:] - last_edges)[moved_since_last_strobe])


def _data_valid(bus: Explanation) -> Iterator[Time]:
    """Yield the time from the start of RD to the slowest card's data, if any data line moves.

    A card shows its time only on a line that it has to move, from where the bus left it.
    """
    cycles = bus.cycles
    flagged = bus.flagged_reads()
    # Every array here has an entry for each of these reads.
    reads = np.concatenate([bus.first_reads(), cycles.plain, flagged])
    words = np.concatenate([cycles.words, cycles.words, np.full(len(flagged), _UNKNOWN)])
    began = cycles.starts[reads]
    just_before = began - cycles.slack
    read_at = cycles.read_at(reads)

    # A spike beside an edge leaves it in doubt which of the three edges was the card's. So for
    # each line and word there is the soonest that its data can have come, and the latest.
    soonest: list[float] = []
    latest: list[float] = []
    cards: set[int] = set()  # those that were seen to drive a line
    lines: set[int] = set()  # the bits of those that were seen to move
    for bit, channel in bus.proven_channels(DATA_LINES).items():
        raw = cycles.channels.raw[channel]
        clean = cycles.channels.clean[channel]
        levels = raw.at(read_at)
        last_edges = _last_edges(raw, read_at)
        first_edges = np.where(clean.at(read_at) == levels, _last_edges(clean, read_at), last_edges)
        has_moved = (last_edges > just_before) & (raw.at(just_before) != levels)
        is_driven = has_moved & (levels != _floats_to(bus, channel))
        soonest += _mean_by_word((first_edges - began)[has_moved], words[has_moved]).values()
        latest += _mean_by_word((last_edges - began)[has_moved], words[has_moved]).values()
        cards |= set(card_of(words[is_driven]).tolist()) - {_UNKNOWN}
        if has_moved.any():
            lines.add(bit)
    if not latest:
        return

    # A holding time is only an upper bound, so it is used only if it is well within the limit.
    limit = budget.latest_data(round(cycles.width * 1e9)) * 1e-9
    for card, seconds in _holding_times(bus).items():
        if card not in cards and seconds + cycles.period + 3 * _ROUNDING < limit:
            latest.append(seconds)
            cards.add(card)

    # The slowest card's time is between the greatest of each list, so the middle is given.
    lower_bound = max(max(soonest), 0)
    half_range = (max(latest) - lower_bound) / 2
    within = cycles.period + _ROUNDING + _LINE_SKEW + max(half_range, 0)
    middle = max(latest) - half_range
    yield Time("data_valid_ns", middle, within, frozenset(cards), frozenset(lines))


def _holding_times(bus: Explanation) -> dict[int, float]:
    """Return, by card, how soon after RD starts it holds lines that would else have floated away.

    Where the data lines carry the address, a card may have no line to move against the float.
    Its data must then have come by the time that such a line floats away at an empty address.
    """
    cycles = bus.cycles
    reads = bus.first_reads()  # in step with `cycles.words`
    absent = cycles.absent if cycles.absent is not None else np.zeros(0, int)
    holding_times: dict[int, float] = {}
    for channel in bus.proven_channels(DATA_LINES).values():
        raw = cycles.channels.raw[channel]
        resting_level = _floats_to(bus, channel)
        floated_after = _settling_times(cycles, raw, absent)
        floated_after = floated_after[floated_after > 0]
        if resting_level is None or not len(floated_after):
            continue
        is_held = raw.at(cycles.read_at(reads)) != resting_level
        held_by = np.maximum(_settling_times(cycles, raw, reads), floated_after.mean() + RINGING)
        for word, seconds in _mean_by_word(held_by[is_held], cycles.words[is_held]).items():
            card = card_of(word)
            holding_times[card] = max(holding_times.get(card, 0), seconds)
    return holding_times


def _settling_times(cycles: Cycles, trace: Trace, pulses: np.ndarray) -> np.ndarray:
    """Return the time from each pulse's start to a line's last edge, negative if that is before."""
    return np.asarray(_last_edges(trace, cycles.read_at(pulses)) - cycles.starts[pulses])


def _floats_to(bus: Explanation, channel: str) -> int | None:
    """Return the level that a line may reach in a read with no card's help, or None if none.

    A line that is seen not to reach its resting level at the empty addresses has none.
    """
    cycles = bus.cycles
    resting_level = bus.resting_level(channel)
    if cycles.absent is None or not len(cycles.absent):
        return resting_level
    levels = cycles.channels.clean[channel].at(cycles.read_at(cycles.absent))
    return resting_level if (levels == resting_level).all() else None


def _ak_times(bus: Explanation, channel: str) -> Iterator[Time]:
    """Yield the worst length of AK, and on a mux bus the longest time from the start of RD to AK.

    The worst length is the one that is nearest, in proportion, to either end of our cards' range.
    """
    cycles = bus.cycles
    within = cycles.period + _ROUNDING
    if widths := ak_widths(bus, channel):
        least, most = (us * 1e-6 for us in RANGES["mux_ak_us"])
        worst = min(widths.values(), key=lambda width: min(width / least, most / width))
        name = "mux_ak_ns" if cycles.is_mux else "demux_ak_ns"
        yield Time(name, worst, within, frozenset(card_of(word) for word in widths))
    if cycles.is_mux:
        ak_starts = bus.answers(channel).starts  # by plain cycle
        rd_starts = cycles.starts[cycles.index_at(ak_starts)]
        delays = _mean_by_word(ak_starts - rd_starts, cycles.words)
        cards = frozenset(card_of(word) for word in delays)
        yield Time("ak_delay_ns", max(delays.values()), within, cards)


def _last_edges(trace: Trace, times: np.ndarray) -> np.ndarray:
    """Return the time of the last edge at or before each of `times`, or -inf if there is none."""
    edges = np.concatenate([[-np.inf], trace.times])
    return np.asarray(edges[np.searchsorted(trace.times, times, "right")])


def _mean_by_word(times: np.ndarray, words: np.ndarray) -> dict[int, float]:
    """Return the mean of each word's times. `words` has the word to which each time belongs."""
    distinct, group_of_time, counts = np.unique(words, return_inverse=True, return_counts=True)
    means = np.bincount(group_of_time, times) / counts
    return dict(zip(distinct.tolist(), means.tolist(), strict=True))
