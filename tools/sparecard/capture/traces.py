"""Every channel of a logic analyser's capture as an array of edges, in bounded memory."""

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
RINGING = 110e-9  # a pulse no longer than this is no pulse
_BRIEF_SAMPLE = 130e-9  # and nor is one of a single sample, unless samples are longer than this

_CLOCK_EDGES_A_SECOND = 8000  # a channel that fills up at such a rate is a clock, and is dropped
_REPORT_EVERY = 20_000


@dataclass
class Trace:
    first: int  # its level as the capture begins
    times: np.ndarray  # of its edges

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.asarray((self.first + np.searchsorted(self.times, times, "right")) & 1)

    def steadied(self, shortest: float) -> "Trace":
        """Give it without any pulse that is no longer than `shortest`."""
        return Trace(self.first, _steadied(self.times, shortest))

    def edges_to(self, level: int) -> np.ndarray:
        return self.times[int(self.first == level) :: 2]

    def pulses(self, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The starts and the ends of those that are whole."""
        starts = self.edges_to(level)
        ends = self.times[int(self.first == level) + 1 :: 2]
        return starts[: len(ends)], ends

    def edges(self, end: float) -> Iterator[tuple[float, int]]:
        """As the line decoders take them."""
        level = self.first
        yield min([*self.times[:1].tolist(), end]) - 1e-6, level
        for time in self.times.tolist():
            level ^= 1
            yield time, level
        yield end, level


@dataclass
class Capture:
    traces: dict[str, Trace]
    period: float  # of its samples, or as near as its times show that
    end: float
    remarks: Sequence[str]

    @classmethod
    def of(
        cls,
        edges: Mapping[str, tuple[int, np.ndarray]],
        period: float,
        end: float,
        remarks: Sequence[str] = (),
    ) -> "Capture":
        """From each channel's first level and its edges, ringing and all."""
        shortest = max(RINGING, period) + period / 4 if period < _BRIEF_SAMPLE else RINGING
        traces = {
            name: Trace(first, _steadied(times, shortest)) for name, (first, times) in edges.items()
        }
        return cls(traces, period, end, remarks)


class _Full(Exception):
    pass


class _Collector:
    def __init__(self, source: Source) -> None:
        self.firsts: dict[str, int] = {}
        self.times: dict[str, array[float]] = {}
        self.clocks: list[str] = []
        self.end = 0.0
        self._source = source

    def begin(self, name: str, level: int) -> None:
        if len(self.firsts) == MOST_CHANNELS:
            raise self._source.error(f"it has more than {MOST_CHANNELS} channels")
        self.firsts[name], self.times[name] = level, array("d")

    def overflowed(self, name: str) -> None:
        times = self.times[name]
        if len(times) < _CLOCK_EDGES_A_SECOND * (times[-1] - times[0]):
            raise _Full
        self.clocks.append(name)
        del self.times[name]


def read_capture(source: Source, kind: str, progress: Callable[[], object] = bool) -> Capture:
    """A file that is damaged is read as far as it goes, and a remark says so."""
    collector, remarks, period = _Collector(source), [], 0.0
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
        if not any(collector.times.values()):
            raise
        remarks.append(error.cause)
    remarks += source.remarks
    if collector.clocks:
        remarks.append(f"{', '.join(collector.clocks)} moved too often to be a bus line")
    edges = {name: np.frombuffer(times) for name, times in collector.times.items()}
    period = period or _period(np.concatenate([[], *(times[:20_000] for times in edges.values())]))
    firsts = collector.firsts
    return Capture.of(
        {name: (firsts[name], edges[name]) for name in edges}, period, collector.end, remarks
    )


def _collect_samples(session: SigrokFile, into: _Collector, progress: Callable[[], object]) -> None:
    last = None
    for times, samples, end in session.pieces():
        if last is None:
            last = samples[:1]
            for name, bit in session.channels.items():
                into.begin(name, int(samples[0]) >> bit & 1)
        moved = samples ^ np.concatenate([last, samples[:-1]])[: len(samples)]
        last = samples[-1:] if len(samples) else last
        for name, kept in into.times.items():
            kept.frombytes(times[moved >> session.channels[name] & 1 == 1].tobytes())
        into.end = end
        for name in [name for name, kept in into.times.items() if len(kept) > MOST_EDGES]:
            into.overflowed(name)
        progress()


def _collect_changes(
    changes: Iterator[logic.Change], into: _Collector, progress: Callable[[], object]
) -> None:
    for count, (into.end, name, level) in enumerate(changes):
        if (kept := into.times.get(name)) is not None:
            if level != into.firsts[name] ^ len(kept) & 1:
                kept.append(into.end)
                if len(kept) > MOST_EDGES:
                    into.overflowed(name)
        elif name and name not in into.firsts:
            into.begin(name, level)
        if not count % _REPORT_EVERY:
            progress()


def _period(times: np.ndarray) -> float:
    """The longest step of which all the short gaps between edges are multiples."""
    gaps = np.diff(np.unique(times))
    if not len(gaps):
        return 0.0
    least = float(gaps.min())
    gaps = gaps[gaps < 12 * least]
    for step in (least / parts for parts in range(1, 65)):
        # The times were rounded when they were saved, so the step is put right as it is tried.
        counts = np.round(gaps / step)
        step = float(gaps.sum() / counts.sum())
        if np.abs(gaps / step - counts).max() < 0.12:
            return step
    return least / 64


def _steadied(times: np.ndarray, shortest: float) -> np.ndarray:
    """Of edges that come hard on one another, only the first is kept, or none if they cancel."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > shortest)
    return np.asarray(times[firsts[np.diff(firsts, append=len(times)) % 2 == 1]])
