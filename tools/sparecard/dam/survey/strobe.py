"""Matches a channel's pulses to the line's messages, and the other channels to their bits.

A demux bus is written just after a message. A mux bus is read before one, in a burst of cycles that
ends at its word, and a UART that holds blocks in hand can put that burst whole messages early. Each
of those *timings* is tried, with each order of the scan, and only what holds under all that are
left is believed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING, Trace
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.line import BIT, BLOCK, Messages
from sparecard.dam.survey.scans import Scan, scans

BITS = DATA_LINES[:7]
FEWEST_MESSAGES = 12
FEWEST_MOVES = 3  # of a signal, before a channel that follows it can be believed
LONGEST_PULSE = 400e-6  # of a strobe or an AK
PROMPT = 1.5e-6  # AK, COS and SF follow the end of a strobe within this
SPIKE = 320e-9  # crosstalk is taken to be no longer than this

_BETWEEN_BURSTS = 1e-3
_GLIMPSES = 40
_MOST_IN_HAND = 2  # messages, between a read and the line
_LONGER_THAN_ANY_REST = 50e-3  # of a bus that is running

Match = tuple[str, int]  # a channel, and whether it is the inverse


class Pulses(NamedTuple):
    active: int
    starts: np.ndarray
    ends: np.ndarray


def pulses_of(trace: Trace) -> Pulses:
    """Give a channel's short pulses, at the level where it spends least time while it runs."""
    both = [Pulses(level, *trace.pulses(level)) for level in (0, 1)]
    spent = [np.minimum(one.ends - one.starts, _LONGER_THAN_ANY_REST).sum() for one in both]
    active, starts, ends = both[int(spent[1] < spent[0])]
    short = ends - starts < LONGEST_PULSE
    return Pulses(active, starts[short], ends[short])


class Channels:
    """Those of a capture that could be the bus's."""

    def __init__(self, traces: Mapping[str, Trace], period: float) -> None:
        self.period = max(period, 1e-9)
        self.raw = traces  # a slow card's data is as brief as a spike, so data is read from these
        self.clean = {name: trace.steadied(SPIKE) for name, trace in traces.items()}
        self.pulses = {name: pulses_of(trace) for name, trace in self.clean.items()}


@dataclass
class Timing:
    is_mux: bool
    plain: np.ndarray  # the pulse of each plain message
    early: float = 0  # how long before a pulse's end the data is read
    absent: np.ndarray | None = None  # the pulses at empty addresses, if the bursts count them out
    empty_addresses: np.ndarray | None = None  # the address of each of those pulses
    follows_changes: bool | None = None  # a data line shows each change just after its message
    matches: dict[str, list[Match]] = field(default_factory=dict)  # for each signal that moves
    twins: dict[Match, set[str]] = field(default_factory=dict)  # the signals that each follows

    @property
    def explains(self) -> set[str]:
        return {name for name, _ in self.twins}

    @property
    def finds_data(self) -> bool:
        return any(self.matches.get(line) for line in BITS)


class Cycles:
    """One channel's pulses, taken for the bus's strobe. With no `timings` it cannot be that."""

    def __init__(self, name: str, channels: Channels, messages: Messages) -> None:
        self.name, self.channels, self.messages = name, channels, messages
        self.period = channels.period
        self.slack = 1.25 * max(self.period, RINGING)  # by which ringing can make an edge seem late
        self.others = [other for other in channels.raw if other != name]
        self.active, self.starts, self.ends = channels.pulses[name]
        self.words = messages.addresses[messages.plain]  # the address of each plain pulse
        self.timings: list[Timing] = []
        self.as_writes: np.ndarray | None = None  # the pulse just after each plain message
        if len(self.starts) >= len(self.words):
            self.burst_starts = np.flatnonzero(np.diff(self.starts, prepend=-1) > _BETWEEN_BURSTS)
            self.burst_ends = np.append(self.burst_starts[1:], len(self.starts)) - 1
            tried = list(self._timings())
            self.as_writes = next((one.plain for one in tried if not one.is_mux), None)
            self.timings = _believable(tried)

    @property
    def plain(self) -> np.ndarray:
        """The pulse of each plain message."""
        return self.timings[0].plain

    @cached_property
    def width(self) -> float:
        return float((self.ends - self.starts)[self.plain].mean())

    @property
    def is_mux(self) -> bool | None:
        kinds = {timing.is_mux for timing in self.timings}
        return kinds.pop() if len(kinds) == 1 else None

    @property
    def absent(self) -> np.ndarray | None:
        """The pulses at addresses that have no card, if there is one for each such address."""
        return self.timings[0].absent

    def followers(self, signal: str) -> dict[Match, set[str]]:
        """Give each channel that follows a signal, with the other signals that it could be."""
        found: dict[Match, set[str]] = {}
        for timing in self.timings:
            for match in timing.matches.get(signal, ()):
                signals = (of for one, of in timing.twins.items() if one[0] == match[0])
                found.setdefault(match, set()).update(*signals)
        for match, others in found.items():
            others.discard(signal)
            if any(match not in timing.matches.get(signal, ()) for timing in self.timings):
                others.add("a line of another cycle")
        return found

    def read_at(self, pulses: np.ndarray) -> np.ndarray:
        """Give the times at which the data is read in these pulses."""
        return np.asarray(self.ends[pulses] - self.timings[0].early)

    def holding(self, times: np.ndarray) -> np.ndarray:
        """Give the pulse to which an edge at each time could be the answer, or -1."""
        pulse = np.searchsorted(self.starts, times + self.slack) - 1
        return np.where((pulse >= 0) & (times < self.ends[pulse] + PROMPT), pulse, -1)

    def _timings(self) -> Iterator[Timing]:
        messages, began = self.messages, self.starts[self.burst_starts]
        plain = np.flatnonzero(messages.plain)
        heard_at = messages.data_starts[plain] + 9 * BIT
        after = np.minimum(np.searchsorted(began, heard_at), len(began) - 1)
        choices = [(False, after, began[after] - heard_at)]
        for in_hand in range(_MOST_IN_HAND + 1):
            sent_at = messages.starts[plain - in_hand]
            before = np.searchsorted(began, sent_at) - 1
            choices.append((True, before, sent_at - began[before]))
        for is_mux, bursts, waits in choices:
            in_time = waits.min() >= 0 and waits.max() < (5 if is_mux else 1) * BLOCK
            widths = (self.ends - self.starts)[self.burst_ends[bursts]]
            alike = np.ptp(widths) < 0.1 * widths.mean() + 2 * self.slack + SPIKE
            if in_time and alike and np.diff(bursts).min() > 0:
                counted = self._scans(bursts) if is_mux else []
                for scan in counted or [None]:
                    yield self._matched(is_mux, bursts, widths.mean(), scan)

    def _matched(self, is_mux: bool, bursts: np.ndarray, width: float, scan: Scan | None) -> Timing:
        messages, timing = self.messages, Timing(is_mux, self.burst_ends[bursts])
        data = messages.data[messages.plain]
        wanted = {line: data >> bit & 1 for bit, line in enumerate(BITS)}
        # Ringing can make a strobe seem to end late, but a slow card's data comes at the very end.
        safely = min(max(1.5 * self.period, 60e-9), width / 3)
        tried = {
            early: self._following(wanted, self.channels.raw, self.ends[timing.plain] - early)
            for early in (safely, self.period / 2)
        }
        timing.early = max(tried, key=lambda early: sum(map(len, tried[early].values())))
        timing.matches = tried[timing.early]
        addressed = self._addressed(self.words, self.ends[timing.plain] - safely)
        # A data line is in doubt if an address line has its bit in every message, scan or no scan.
        of_data = {name for matches in timing.matches.values() for name, _ in matches}
        doubtful = {
            signal: [match for match in matches if match[0] in of_data]
            for signal, matches in addressed.items()
        }
        if scan:
            pulses, addresses = scan
            is_empty = ~np.isin(addresses, messages.addresses)
            timing.absent, timing.empty_addresses = pulses[is_empty], addresses[is_empty]
            addressed = self._addressed(addresses, self.ends[pulses] - safely)
        timing.matches |= addressed
        for signal, matches in (*timing.matches.items(), *doubtful.items()):
            for match in matches:
                timing.twins.setdefault(match, set()).add(signal)
        if not is_mux:
            timing.follows_changes = self._follows_changes(timing)
        return timing

    def _addressed(self, addresses: np.ndarray, times: np.ndarray) -> dict[str, list[Match]]:
        wanted = {line: addresses >> bit & 1 for bit, line in enumerate(ADDRESS_LINES)}
        return self._following(wanted, self.channels.clean, times)

    def _following(
        self, wanted: Mapping[str, np.ndarray], traces: Mapping[str, Trace], times: np.ndarray
    ) -> dict[str, list[Match]]:
        """Give the channels that have each signal's bit, or its inverse, at all of these times."""
        moving = {
            signal: bits
            for signal, bits in wanted.items()
            if np.count_nonzero(np.diff(bits)) >= FEWEST_MOVES
        }
        found: dict[str, list[Match]] = {signal: [] for signal in moving}
        # Most channels follow nothing, and a few of the times are enough to show that.
        few = slice(None, None, max(len(times) // _GLIMPSES, 1) | 1)
        hopeful = {_pattern(bits[few]) for bits in moving.values()}
        patterns = {signal: _pattern(bits) for signal, bits in moving.items()}
        for name in self.others:
            if _pattern(traces[name].at(times[few])) in hopeful:
                levels = traces[name].at(times)
                pattern = _pattern(levels)
                for signal in (signal for signal in moving if patterns[signal] == pattern):
                    found[signal].append((name, int(levels[0] ^ moving[signal][0])))
        return found

    def _scans(self, bursts: np.ndarray) -> list[Scan | None]:
        before = self.messages.addresses[np.flatnonzero(self.messages.plain) - 1]
        firsts = self.burst_starts[bursts]
        return list(scans(before, self.words, firsts, self.burst_ends[bursts] - firsts + 1))

    def _follows_changes(self, timing: Timing) -> bool | None:
        """Say whether the pulse after each message has its data, or None if no change shows it."""
        messages = self.messages
        heard_at = messages.data_starts + 9 * BIT
        bursts = np.searchsorted(self.starts[self.burst_starts], heard_at)
        pulses = self.burst_ends[np.minimum(bursts, len(self.burst_ends) - 1)]
        waits = self.starts[pulses] - heard_at
        written = (waits > 0) & (waits < BLOCK) & (np.cumsum(messages.plain) > 0)
        read_at, answers = self.ends[pulses[written]] - timing.early, []
        for bit, line in enumerate(BITS):
            matches, bits = timing.matches.get(line), messages.data[written] >> bit & 1
            if matches and np.count_nonzero(messages.changed[written] >> bit & 1) > 1:
                # Of two channels that are alike in the plain messages, only one is this line.
                seen = (self.channels.raw[name].at(read_at) ^ flip for name, flip in matches)
                answers.append(any(np.array_equal(levels, bits) for levels in seen))
        return all(answers) if answers else None


def _pattern(levels: np.ndarray) -> bytes:
    """Give a key that is the same for these levels and for their inverse."""
    return np.packbits(levels != levels[0]).tobytes()


def _believable(timings: list[Timing]) -> list[Timing]:
    """Give the timings that nothing in the capture rules out.

    Only a scan of the empty addresses or a worked contact tells a mux bus from a demux bus, if
    both timings find data. Within one kind, the true timing explains all that any other does.
    """
    counted = [timing for timing in timings if timing.absent is not None]
    written = [timing for timing in timings if timing.follows_changes]
    timings = counted or written or [one for one in timings if one.follows_changes is None]
    timings = [timing for timing in timings if timing.finds_data] or timings
    explained: dict[bool, set[str]] = {False: set(), True: set()}
    for timing in timings:
        explained[timing.is_mux] |= timing.explains
    return [timing for timing in timings if timing.explains == explained[timing.is_mux]]
