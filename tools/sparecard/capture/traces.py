"""Every channel of a logic analyser's capture as an array of edges, in bounded memory.

These are for studying a bus, whose channels must be compared with one another. Times are seconds.
"""

from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sparecard.capture import logic
from sparecard.capture.sigrok import SigrokFile
from sparecard.capture.source import Source
from sparecard.errors import InputError

MOST_EDGES = 400_000  # of one channel
MOST_CHANNELS = 256
RINGING = 110e-9  # seconds. A pulse that is no longer than this is dropped.
_BRIEF_SAMPLE = 130e-9  # seconds. Where samples are shorter, a pulse of one sample is dropped too.

_CLOCK_EDGES_A_SECOND = 8000  # a channel that fills up at such a rate is a clock, and is dropped
_REPORT_EVERY = 20_000  # changes, between calls that show progress

# For finding the sample period of a file that does not state it.
_EDGES_FOR_PERIOD = 20_000  # of each channel
_SHORT_INTERVAL = 12  # times the shortest. Longer intervals are left out.
_MOST_DIVISIONS = 64  # of the shortest interval, that are tried as the period
_PERIOD_TOLERANCE = 0.12  # of a period, by which an interval may miss a whole number of them


@dataclass
class Trace:
    """One channel's level through a whole capture."""

    first: int  # its level as the capture begins
    times: np.ndarray  # of its edges

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the level at each of the times. At an edge's own time, it is the new level."""
        edges_passed = np.searchsorted(self.times, times, "right")
        return np.asarray((self.first + edges_passed) & 1)

    def steadied(self, shortest: float) -> "Trace":
        """Return a copy without the pulses that last `shortest` seconds or less."""
        return Trace(self.first, _without_glitches(self.times, shortest))

    def edges_to(self, level: int) -> np.ndarray:
        """Return the times of the edges that go to a level."""
        return self.times[self._first_edge_to(level) :: 2]

    def pulses(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the starts and the ends of the pulses at a level that have both their edges."""
        starts = self.edges_to(level)
        ends = self.times[self._first_edge_to(level) + 1 :: 2]
        return starts[: len(ends)], ends

    def edges(self, end: float) -> Iterator[tuple[float, int]]:
        """Yield times and levels for a decoder, from just before the first edge to `end`."""
        level = self.first
        start = min(float(self.times[0]), end) if len(self.times) else end
        yield start - 1e-6, level
        for time in self.times.tolist():
            level ^= 1
            yield time, level
        yield end, level

    def _first_edge_to(self, level: int) -> int:
        """Return the index in `times` of the first edge that goes to a level."""
        return 1 if self.first == level else 0


@dataclass
class Capture:
    """All the channels of a logic analyser's capture."""

    traces: dict[str, Trace]  # by the channel's name
    period: float  # of its samples, or as near as its times show that
    end: float
    remarks: Sequence[str]  # on how it was read, for the report

    @classmethod
    def of(
        cls,
        edges: Mapping[str, tuple[int, np.ndarray]],
        period: float,
        end: float,
        remarks: Sequence[str] = (),
    ) -> "Capture":
        """Make a capture from each channel's first level and its edges, with ringing taken out."""
        shortest = RINGING
        if period < _BRIEF_SAMPLE:
            shortest = max(RINGING, period) + period / 4  # the quarter allows for rounded times
        traces = {
            name: Trace(first, _without_glitches(times, shortest))
            for name, (first, times) in edges.items()
        }
        return cls(traces, period, end, remarks)


class _Full(Exception):
    """A channel that is no clock has all the edges that are kept, so reading can stop."""


class _Collector:
    """The edges of each channel, as far as the capture has been read."""

    def __init__(self, source: Source) -> None:
        self.firsts: dict[str, int] = {}  # each channel's first level
        self.times: dict[str, array[float]] = {}  # of each channel's edges, but for the clocks
        self.clocks: list[str] = []  # the channels that have been dropped for moving too often
        self.end = 0.0  # the latest time that has been read
        self._source = source

    def begin(self, name: str, level: int) -> None:
        """Add a channel, with its first level."""
        if len(self.firsts) == MOST_CHANNELS:
            raise self._source.error(f"it has more than {MOST_CHANNELS} channels")
        self.firsts[name] = level
        self.times[name] = array("d")

    def overflowed(self, name: str) -> None:
        """Deal with a channel that has too many edges. A clock is dropped; others raise _Full."""
        times = self.times[name]
        is_a_clock = len(times) >= _CLOCK_EDGES_A_SECOND * (times[-1] - times[0])
        if not is_a_clock:
            raise _Full
        self.clocks.append(name)
        del self.times[name]


def read_capture(
    source: Source, kind: str, progress: Callable[[], object] = lambda: None
) -> Capture:
    """Read every channel of a capture, and call `progress` now and then.

    A file that is damaged is read as far as it goes, and a remark says so.
    """
    collector = _Collector(source)
    remarks = []
    period = 0.0
    source.fine_enough = RINGING / 4  # a bus is far quicker than a line
    try:
        if kind == "sr":
            session = SigrokFile(source)
            period = 1 / session.rate
            _collect_samples(session, collector, progress)
        else:
            _collect_changes(logic.reader(kind)(source), collector, progress)
    except _Full:
        remarks.append(f"only its first {collector.end:.0f} s were needed")
    except InputError as error:
        if not any(collector.times.values()):  # no edge came before the damage
            raise
        remarks.append(error.cause)
    remarks += source.remarks
    if collector.clocks:
        remarks.append(f"{', '.join(collector.clocks)} moved too often to be a bus line")
    edges = {
        name: (collector.firsts[name], np.frombuffer(times))
        for name, times in collector.times.items()
    }
    if not period:
        early_times = [times[:_EDGES_FOR_PERIOD] for _, times in edges.values()]
        period = _sample_period(np.concatenate([[], *early_times]))  # there may be no channel
    return Capture.of(edges, period, collector.end, remarks)


def _collect_samples(session: SigrokFile, into: _Collector, progress: Callable[[], object]) -> None:
    """Collect a sigrok session's edges, by whole arrays of samples."""
    last = None  # the last sample of the pieces so far, in an array of its own
    for times, samples, end in session.pieces():
        if last is None:
            last = samples[:1]
            for name, bit in session.channels.items():
                into.begin(name, (int(samples[0]) >> bit) & 1)
        previous = np.concatenate([last, samples[:-1]])[: len(samples)]  # a piece may be empty
        moved = samples ^ previous
        if len(samples):
            last = samples[-1:]
        for name, kept in into.times.items():
            is_edge = ((moved >> session.channels[name]) & 1) == 1
            kept.frombytes(times[is_edge].tobytes())
        into.end = end
        overfull = [name for name, kept in into.times.items() if len(kept) > MOST_EDGES]
        for name in overfull:
            into.overflowed(name)
        progress()


def _collect_changes(
    changes: Iterator[logic.Change], into: _Collector, progress: Callable[[], object]
) -> None:
    """Collect the edges among a file's changes, some of which may only repeat a level."""
    for count, (time, name, level) in enumerate(changes):
        into.end = time
        kept = into.times.get(name)
        if kept is not None:
            present_level = into.firsts[name] ^ (len(kept) & 1)
            if level != present_level:
                kept.append(time)
                if len(kept) > MOST_EDGES:
                    into.overflowed(name)
        elif name and name not in into.firsts:
            into.begin(name, level)
        if count % _REPORT_EVERY == 0:
            progress()


def _sample_period(times: np.ndarray) -> float:
    """Estimate the sample period from the times of edges, or return 0 if there are too few.

    It is the longest step of which all the short intervals between edges are multiples.
    """
    intervals = np.diff(np.unique(times))
    if not len(intervals):
        return 0.0
    shortest = float(intervals.min())
    intervals = intervals[intervals < _SHORT_INTERVAL * shortest]
    for divisions in range(1, _MOST_DIVISIONS + 1):
        counts = np.round(intervals / (shortest / divisions))
        # The times were rounded when they were saved, so the step is put right as it is tried.
        step = float(intervals.sum() / counts.sum())
        if np.abs(intervals / step - counts).max() < _PERIOD_TOLERANCE:
            return step
    return shortest / _MOST_DIVISIONS


def _without_glitches(times: np.ndarray, shortest: float) -> np.ndarray:
    """Reduce each burst of edges to its first edge, or to none if its edges cancel.

    In a burst, each edge is within `shortest` seconds of the one before.
    """
    burst_starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > shortest)
    burst_sizes = np.diff(burst_starts, append=len(times))
    return np.asarray(times[burst_starts[burst_sizes % 2 == 1]])
