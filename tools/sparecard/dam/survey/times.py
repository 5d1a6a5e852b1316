"""Measures a bus whose strobe is proven. Each time is the worst of any card and line."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING, Trace
from sparecard.dam.rack.bus import DATA_LINES
from sparecard.dam.survey import budget
from sparecard.dam.survey.rivals.explanation import Explanation
from sparecard.dam.survey.strobe import SPIKE
from sparecard_core.dam.settings import RANGES

_ROUNDING = 10e-9
_LINE_SKEW = 40e-9  # by which a line that a card was not seen to move may be slower than the rest
_STILL = Trace(0, np.zeros(0))


class Time(NamedTuple):
    name: str
    seconds: float
    within: float  # of the truth
    cards: frozenset[int] = frozenset()  # on which it was measured
    lines: frozenset[int] = frozenset()


def measured(bus: Explanation) -> Iterator[Time]:
    """Give each time that the capture shows. None is surer than the edges of the strobe are."""
    doubt = _doubt_of_the_strobe(bus)
    return (time._replace(within=time.within + doubt) for time in _from_the_strobe(bus))


def _doubt_of_the_strobe(bus: Explanation) -> float:
    """Give how far crosstalk from the other lines moves the strobe's edges, from word to word."""
    cycles = bus.cycles
    widths = _by_word((cycles.ends - cycles.starts)[cycles.plain], cycles.words).values()
    spread = max(widths) - min(widths)
    return spread if spread > cycles.period + RINGING / 2 else 0


def _from_the_strobe(bus: Explanation) -> Iterator[Time]:
    cycles = bus.cycles
    heard = cycles.messages.cards()
    name = "rd_ns" if cycles.is_mux else "wr_ns"
    yield Time(name, cycles.width, cycles.period + _ROUNDING, heard)
    yield from _set_up(bus)
    if cycles.is_mux:
        yield from _data_valid(bus)
    if ak := bus.proven("AK"):
        yield from _ak_times(bus, ak.channel)


def ak_widths(bus: Explanation, channel: str) -> dict[int, float]:
    """Give the mean length of each word's AK, where no second strobe has stretched it."""
    cycles, answers = bus.cycles, bus.answers(channel)
    alone = cycles.holding(answers.starts) == cycles.plain
    return _by_word((answers.ends - answers.starts)[alone], cycles.words[alone])


def _set_up(bus: Explanation) -> Iterator[Time]:
    """Every strobe and line counts, for some lines move only in a rapid scan or at the start.

    A line that stands still has been measured too, for it was steady before every strobe.
    """
    cycles, least, usual = bus.cycles, {}, []
    read_at, lines = cycles.read_at(np.arange(1, len(cycles.starts))), bus.address_lines()
    for bit, channel in lines.items():
        # At a low rate, a spike that one sample catches seems as long as that sample.
        trace = cycles.channels.clean.get(channel, _STILL).steadied(1.5 * cycles.period)
        last = _last_edges(trace, read_at)
        set_ups = (cycles.starts[1:] - last)[last > cycles.ends[:-1]]
        if len(set_ups):
            # Sampling and ringing spread one time so far, and the mean takes that out again.
            least[bit] = set_ups[set_ups < set_ups.min() + 2.2 * cycles.period + RINGING].mean()
            brief = set_ups[set_ups < 2 * SPIKE]
            usual += [float(brief.mean())] if len(brief) else []
    if least:
        worst, within = min(least.values()), cycles.period + _ROUNDING
        # A spike beside an edge can make one line seem later than its fellows, if they are near.
        within = max(within, max(usual) - worst) if worst < SPIKE else within
        name = "address_set_up_ns" if cycles.is_mux else "wr_set_up_ns"
        yield Time(name, worst, within, lines=frozenset(lines))


def _data_valid(bus: Explanation) -> Iterator[Time]:
    """A card shows its time only on a line that it has to move, from where the bus left it."""
    cycles, flagged = bus.cycles, bus.flagged_reads()
    reads = np.concatenate([bus.first_reads(), cycles.plain, flagged])
    words = np.concatenate([cycles.words, cycles.words, np.full(len(flagged), -1)])
    began, read_at = cycles.starts[reads], cycles.read_at(reads)
    soonest, latest = list[float](), list[float]()
    cards, lines = set[int](), set[int]()
    for bit, channel in bus.lines(DATA_LINES).items():
        raw, clean = cycles.channels.raw[channel], cycles.channels.clean[channel]
        levels = raw.at(read_at)
        last = _last_edges(raw, read_at)
        # A spike beside an edge leaves it in doubt which of the three edges was the card's.
        first = np.where(clean.at(read_at) == levels, _last_edges(clean, read_at), last)
        moved = (last > began - cycles.slack) & (raw.at(began - cycles.slack) != levels)
        driven = moved & (levels != _floats_to(bus, channel))
        soonest += _by_word((first - began)[moved], words[moved]).values()
        latest += _by_word((last - began)[moved], words[moved]).values()
        cards |= set((words[driven] >> 1).tolist()) - {-1}
        lines |= {bit} if moved.any() else set()
    if latest:
        limit = budget.latest_data(round(cycles.width * 1e9)) * 1e-9
        for card, seconds in _holding_times(bus).items():
            if card not in cards and seconds + cycles.period + 3 * _ROUNDING < limit:
                latest.append(seconds)
                cards.add(card)
        doubt = (max(latest) - max(max(soonest), 0)) / 2
        within = cycles.period + _ROUNDING + _LINE_SKEW + max(doubt, 0)
        yield Time("data_valid_ns", max(latest) - doubt, within, frozenset(cards), frozenset(lines))


def _holding_times(bus: Explanation) -> dict[int, float]:
    """Give the time by which each card has hold of lines that would otherwise have floated away.

    Where the data lines carry the address, a card may have no line to move against the float.
    """
    cycles, reads, times = bus.cycles, bus.first_reads(), dict[int, float]()
    absent = cycles.absent if cycles.absent is not None else reads[:0]
    for channel in bus.lines(DATA_LINES).values():
        raw, rest = cycles.channels.raw[channel], _floats_to(bus, channel)
        floated, settled = (
            _last_edges(raw, cycles.read_at(some)) - cycles.starts[some] for some in (absent, reads)
        )
        if rest is not None and (floated > 0).any():
            held = raw.at(cycles.read_at(reads)) != rest
            by = np.maximum(settled, floated[floated > 0].mean() + RINGING)
            for word, seconds in _by_word(by[held], cycles.words[held]).items():
                times[word >> 1] = max(times.get(word >> 1, 0), seconds)
    return times


def _floats_to(bus: Explanation, channel: str) -> int | None:
    """Give the level that a line may reach in a read with no card's help."""
    rest, absent = bus.resting_level(channel), bus.cycles.absent
    if absent is not None and len(absent):
        levels = bus.cycles.channels.clean[channel].at(bus.cycles.read_at(absent))
        return rest if (levels == rest).all() else None
    return rest


def _ak_times(bus: Explanation, channel: str) -> Iterator[Time]:
    cycles, answers = bus.cycles, bus.answers(channel)
    within = cycles.period + _ROUNDING
    if widths := ak_widths(bus, channel):
        least, most = (us * 1e-6 for us in RANGES["mux_ak_us"])
        worst = min(widths.values(), key=lambda width: min(width / least, most / width))
        name = "mux_ak_ns" if cycles.is_mux else "demux_ak_ns"
        yield Time(name, worst, within, frozenset(word >> 1 for word in widths))
    if cycles.is_mux:
        began = cycles.starts[cycles.holding(answers.starts)]
        delays = _by_word(answers.starts - began, cycles.words)
        cards = frozenset(word >> 1 for word in delays)
        yield Time("ak_delay_ns", max(delays.values()), within, cards)


def _last_edges(trace: Trace, times: np.ndarray) -> np.ndarray:
    """Give the last edge at or before each of these times."""
    edges = np.concatenate([[-np.inf], trace.times])
    return np.asarray(edges[np.searchsorted(trace.times, times, "right")])


def _by_word(times: np.ndarray, words: np.ndarray) -> dict[int, float]:
    """Give the mean of each word's times."""
    each, index, counts = np.unique(words, return_inverse=True, return_counts=True)
    return dict(zip(each.tolist(), (np.bincount(index, times) / counts).tolist(), strict=True))
