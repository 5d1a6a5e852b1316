"""Tells a DAM bus's strobe, AK, COS, flag and SF from the lines that can look like them.

- The *strobe* is RD or WR, and each of its pulses is a bus *cycle*. AK is a card's answer to it.
- COS is a mux card's call that an input has changed. The *flag*, DATA7, marks the read that has it.
- SF is the scan fail line, which the cards pull when they are not being scanned.
- A *plain* cycle carried a word of the ordinary scan, with no change near it.
- `data` and `address` are the traces of lines that are known to be such.
- `taken` names the channels that are known to be something else.

A *mimic* is a line whose bit never changes. On a bus that floats between cycles it pulses at
each as the strobe does, and it can be slow to rise as AK is. So those are named only when each such
line has been found elsewhere, or when the timing rules it out beside a line of its own kind.

Times are in seconds.
"""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import Trace
from sparecard.compat.retired.survey_cycles import Cycles, pulses_of
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.line import BLOCK

_SKEW = 150e-9  # the most by which the outputs of one buffer are taken to differ
_SLOWER = 3  # and the most by which their times to float up are
_SHORTER_THAN_ANY_AK = 2e-6
_LONGEST_STROBE = 15e-6
_BEFORE = 1e-3  # the longest set-up
_PROMPT = 1.5e-6  # AK, COS and SF follow the end of a strobe within this
_TO_THE_LINE = 8 * BLOCK  # from a flagged read to its message, at most
_SILENCE = 0.9  # of the line, after which the cards have pulled SF


class Ak(NamedTuple):
    """A channel that behaves as AK does, with its active level and its mean times."""

    channel: str
    active: int
    delay: float  # from the start of the strobe, for the slowest word
    overhang: float  # past its end
    width: float


def lags(cycles: Cycles, traces: Sequence[Trace], before: float) -> list[float]:
    """Return each trace's delay from the start of the strobe to the edge at which it settles.

    A delay is negative for a line that settles first. Only edges from `before` ahead of the strobe
    count, and a trace with fewer than three such edges is left out.
    """
    plain = cycles.plain
    found = []
    for trace in (trace for trace in traces if len(trace.times)):
        last = trace.times[np.searchsorted(trace.times, cycles.late_in(plain)) - 1]
        offset = last - cycles.starts[plain]
        near = (offset > -before) & (offset < cycles.width)
        if near.sum() > 2:
            found.append(_slowest(cycles, offset[near], plain[near]))
    return found


def _slowest(cycles: Cycles, delays: np.ndarray, their_cycles: np.ndarray) -> float:
    """Return the mean delay of the slowest word, less what the sampling could have added to it.

    The result is never less than the mean of all the delays.
    """
    words = cycles.words(their_cycles)
    own = (delays[words == word] for word in np.unique(words))
    means = (some.mean() - cycles.period / np.sqrt(len(some)) for some in own)
    return float(max(delays.mean(), *means))


def is_the_strobe(
    cycles: Cycles, data: Sequence[Trace], address: Sequence[Trace], mimics: Collection[str]
) -> bool:
    """Say whether a channel is surely the strobe, and none of the signals that `mimics` names.

    It is if its bursts count through the addresses. Otherwise its edges must be further from those
    of the known address and data lines than another line of the same buffer could be.
    """
    if any(timing.counted for timing in cycles.timings):
        return True
    if cycles.width > _LONGEST_STROBE or cycles.is_mux is None or not data:
        return False
    if any(name in mimics for name in ADDRESS_LINES) and not _are_held(address):
        set_ups = lags(cycles, address, _BEFORE)
        if not (set_ups and max(set_ups) < -_SKEW):
            return False
    of_data = {name for name in DATA_LINES if name in mimics and not _are_held(data)}
    if cycles.is_mux and _pulses_in_flagged_reads(cycles, data):
        of_data.discard("DATA7")
    apart = lags(cycles, data, 2 * cycles.period if cycles.is_mux else _BEFORE)
    if of_data and not (apart and min(map(abs, apart)) > _SKEW):
        return False
    if cycles.is_mux:
        return bool(apart)
    # A demux bus may hold its data, which would then be as steady under AK as it is under WR.
    return "AK" not in mimics or cycles.width < _SHORTER_THAN_ANY_AK or any(_answers(cycles))


def _are_held(lines: Sequence[Trace]) -> bool:
    """Say whether the lines that move keep their levels between cycles, and do not float."""
    pulses = [[ends - starts for starts, ends in map(line.pulses, (0, 1))] for line in lines]
    moving = [both for both in pulses if min(map(len, both)) > 2]
    return bool(moving) and all(np.median(lengths) > _BEFORE for both in moving for lengths in both)


def _pulses_in_flagged_reads(cycles: Cycles, data: Sequence[Trace]) -> bool:
    """Say whether the channel pulses in the reads of changed words too, as the flag would not.

    Those reads show as pulses on a data line whose contact was worked, so every pulse of a data
    line must begin in one of the channel's cycles.
    """
    if np.count_nonzero(cycles.messages.changed) < 2:
        return False
    for trace in data:
        _, starts, _ = pulses_of(trace)
        starts = starts[(starts > cycles.starts[0]) & (starts < cycles.ends[-1])]
        if (_ending_in_a_cycle(cycles, starts + _SKEW) < 0).any():
            return False
    return True


def _answers(cycles: Cycles) -> Iterator[Ak]:
    """Yield each channel with a pulse that starts in every plain cycle and outlasts it."""
    plain = cycles.plain
    began = cycles.starts[plain]
    ended = cycles.ends[plain]
    for name, trace in cycles.others.items():
        active, starts, ends = pulses_of(trace)
        if len(starts) >= len(plain) > 0:
            own = np.minimum(np.searchsorted(starts, began - cycles.slack), len(starts) - 1)
            starts = starts[own]
            ends = ends[own]
            in_time = (starts > began - cycles.slack) & (starts < ended + _PROMPT)
            if in_time.all() and (ends > ended + 0.5e-6).all() and np.ptp(ends - starts) < 30e-6:
                delay = _slowest(cycles, starts - began, plain)
                overhang = (ends - ended).mean()
                yield Ak(name, active, delay, float(overhang), float((ends - starts).mean()))


def acknowledges(
    cycles: Cycles, data: Sequence[Trace], taken: Collection[str], no_mimics: bool
) -> list[Ak]:
    """Return the channels that may be AK.

    Unless `no_mimics` is set or the bus holds its data, a channel must outlast the strobe by far
    longer than the data lines take to float up.
    """
    began = cycles.starts[cycles.plain]
    ended = cycles.ends[cycles.plain]
    tails = []
    for trace in data:
        following = np.searchsorted(trace.times, cycles.late_in(cycles.plain))
        moved = trace.at(began - 2 * cycles.period) != trace.at(cycles.late_in(cycles.plain))
        moved &= following < len(trace.times)
        tails += (trace.times[following[moved]] - ended[moved]).tolist()
    answers = [ak for ak in _answers(cycles) if ak.channel not in taken]
    if no_mimics or _are_held(data):
        return answers
    return [ak for ak in answers if tails and ak.overhang > _SLOWER * np.median(tails) + _PROMPT]


def _ending_in_a_cycle(cycles: Cycles, times: np.ndarray) -> np.ndarray:
    """Return the index of the cycle that each time falls in or just after, or -1 for none."""
    cycle = np.searchsorted(cycles.starts, times + cycles.slack) - 1
    return np.where((cycle >= 0) & (times < cycles.ends[cycle] + _PROMPT), cycle, -1)


def changes_of_state(
    cycles: Cycles, taken: Collection[str]
) -> Iterator[tuple[str, int, np.ndarray]]:
    """Yield each channel that behaves as COS does, its active level, and the reads that end it.

    COS begins before a read and ends in it. A message that is not plain soon follows each pulse,
    and a pulse comes soon before each change.
    """
    messages = cycles.messages
    changes = messages.starts[messages.changed != 0]
    unusual = np.append(messages.starts[~messages.plain], np.inf)
    for name, trace in cycles.others.items():
        active, starts, ends = pulses_of(trace)
        if name in taken or len(changes) < 2 or len(starts) < 2:
            continue
        reads = _ending_in_a_cycle(cycles, ends)
        awaited = (reads >= 0).all() and (starts < cycles.starts[reads] - 3e-6).all()
        awaited &= (
            _ending_in_a_cycle(cycles, starts) < 0
        ).any()  # a flag that is held begins in one
        then_sent = unusual[np.searchsorted(unusual, ends)] - ends < _TO_THE_LINE
        # The capture may stop before the last one has been sent.
        then_sent |= ends > messages.starts[-1] - _TO_THE_LINE
        latest = np.searchsorted(starts, changes) - 1
        announced = (latest >= 0) & (changes - ends[latest] < _TO_THE_LINE)
        if awaited and then_sent.all() and announced.all():
            yield name, active, reads


def flags(cycles: Cycles, reads: np.ndarray, taken: Collection[str]) -> Iterator[tuple[str, int]]:
    """Yield each channel that behaves as the flag does, and its level in a flagged read.

    It has one level in all of `reads`, which are those that end COS, and the other in every plain
    cycle.
    """
    messages = cycles.messages
    steady = ~np.bitwise_or.reduce(messages.data[messages.plain] ^ messages.data[messages.plain][0])
    differing = messages.data[messages.changed != 0] ^ messages.data[messages.plain][0]
    if steady & np.bitwise_and.reduce(differing):
        return  # a data line would pass for it
    for name, trace in cycles.others.items():
        flagged, plain = (
            set(trace.at(cycles.late_in(some)).tolist()) for some in (reads, cycles.plain)
        )
        if name not in taken and len(flagged) == len(plain) == 1 and flagged != plain:
            yield name, flagged.pop()


def scan_fails(cycles: Cycles, taken: Collection[str], wary: bool) -> Iterator[tuple[str, int]]:
    """Yield each channel that behaves as SF does, and its active level.

    It is active for a long time, is released only in a cycle, and is first released soon after a
    silence on the line. Set `wary` if a data line could pass for it: then a release in the
    capture's very first cycle does not count.
    """
    messages = cycles.messages
    resumed = messages.starts[np.diff(messages.starts, prepend=-np.inf) > _SILENCE]
    scans = 3 * 2 * BLOCK * (len(set(messages.addresses.tolist())) + 2)
    for (name, trace), active in itertools.product(cycles.others.items(), (0, 1)):
        ends = trace.edges_to(active ^ 1)
        if name in taken or not len(ends) or (_ending_in_a_cycle(cycles, ends) < 0).any():
            continue
        if wary and _ending_in_a_cycle(cycles, ends)[0] == 0:
            continue
        edges = np.concatenate([[-np.inf], trace.times, [np.inf]])
        index = np.searchsorted(edges, ends)
        was_long, stays = (
            (ends - edges[index - 1]).min() > 200e-6,
            (edges[index + 1] - ends).max() > 0.5,
        )
        if was_long and stays and (abs(ends[0] - resumed) < scans).any():
            yield name, active
