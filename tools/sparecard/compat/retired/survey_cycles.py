"""Matches a DAM bus's strobe pulses to the line's messages, and the other channels to their bits.

- A *channel* is one input of a logic analyser, and a *signal* is a line of the bus, such as DATA0.
- The *strobe* is RD on a mux bus and WR on a demux bus. Each of its pulses is one bus *cycle*.
- A *burst* is a run of cycles that are close together.
- A *plain* message is one that the scan sent in its turn, with no change near it. The cycle that
  carried its word is a plain cycle.

A demux bus is written just after a message. A mux bus is read before one, in a burst of cycles that
ends at its word, and a UART that holds a block in hand can put that burst a whole message early.
Each of those three *timings* is tried, and only what holds under all that are left is believed.

Times are in seconds, and a cycle is given by the index of its pulse.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from sparecard.capture.traces import RINGING, Trace
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.line import BIT, BLOCK, Messages

FEWEST_MESSAGES = 12  # plain ones, for a capture to be worth matching
_FEWEST_MOVES = 3  # of a signal, before a channel that follows it can be believed
_LONGEST_PULSE = 300e-6  # a channel with wider pulses is no strobe
_BETWEEN_BURSTS = 1e-3  # a longer time from one pulse to the next begins a new burst

Match = tuple[str, int]  # a channel, and whether it is the inverse


@dataclass
class Timing:
    """One way of pairing the strobe's cycles with the plain messages, and what follows from it."""

    is_mux: bool  # the bus is read before each message, and not written after it
    cycles: np.ndarray  # the pulse of each plain message
    counted: bool = False  # the bursts step through every address, as only RD does
    follows_changes: bool = False  # a data line shows each change just after its message does
    explains: set[str] = field(default_factory=set)  # channels that follow some signal
    matches: dict[str, list[Match]] = field(default_factory=dict)  # the channels, by signal
    twins: dict[str, list[str]] = field(default_factory=dict)  # signals that moved just as it did


class Cycles:
    """One channel's pulses, on the supposition that it is the bus's strobe."""

    def __init__(
        self, name: str, traces: Mapping[str, Trace], messages: Messages, period: float
    ) -> None:
        """Try each timing for the channel `name`. `period` is the time between two samples.

        `starts` and `ends` have the times of its pulses, and `active` their level. `timings` has
        those that fit, and is empty if the channel cannot be the strobe. `burst_starts` and
        `burst_ends` have the first and the last cycle of each burst, if the pulses are short enough
        for a strobe's.
        """
        self.name = name
        self.period = period
        self.messages = messages
        self.slack = 1.25 * max(period, RINGING)  # by which ringing can make its edge seem late
        self.others = {other: trace for other, trace in traces.items() if other != name}
        self.active, self.starts, self.ends = pulses_of(traces[name])
        self.timings: list[Timing] = []
        if len(self.starts) and self.width < _LONGEST_PULSE:
            self.burst_starts = np.flatnonzero(np.diff(self.starts, prepend=-1) > _BETWEEN_BURSTS)
            self.burst_ends = np.append(self.burst_starts[1:], len(self.starts)) - 1
            self.timings = _believable(list(self._timings()))

    @property
    def width(self) -> float:
        """The mean width of the pulses in seconds, leaving out any that are unusually long."""
        widths = self.ends - self.starts
        return float(widths[widths < 1.5 * np.median(widths) + self.period].mean())

    @property
    def is_mux(self) -> bool | None:
        """True for a mux bus and False for a demux bus, or None if the timings do not settle it."""
        kinds = {timing.is_mux for timing in self.timings}
        return kinds.pop() if len(kinds) == 1 else None

    @property
    def plain(self) -> np.ndarray:
        """The indices of the cycles that are plain under every timing."""
        return np.array(sorted(set.intersection(*(set(t.cycles) for t in self.timings))), int)

    def found(self, signal: str) -> Match | None:
        """Return the one channel that carries a signal under every timing, or None if in doubt.

        It is in doubt if several channels follow the signal, or if another signal moved with it.
        """
        answers = {
            tuple(t.matches.get(signal, ())) if not t.twins.get(signal) else ()
            for t in self.timings
        }
        return only[0] if len(answers) == 1 and len(only := answers.pop()) == 1 else None

    def words(self, cycles: np.ndarray) -> np.ndarray:
        """Return the address of the word that each of the given plain cycles carried."""
        addresses = self.messages.addresses[self.messages.plain]
        return np.asarray(addresses[np.searchsorted(self.timings[0].cycles, cycles)])

    def late_in(self, cycles: np.ndarray) -> np.ndarray:
        """Return the time at which to sample the bus in each of the given cycles.

        That is when the data has had longest to settle, and the strobe has surely not ended.
        """
        early = min(max(1.5 * self.period, 60e-9), self.width / 3)
        return np.asarray(self.ends[cycles] - early)

    def _timings(self) -> Iterator[Timing]:
        """Yield each of the three timings that gives every plain message a burst of its own.

        The burst must begin within one block after the message for a demux bus, or within three
        blocks before it for a mux bus.
        """
        messages = self.messages
        began = self.starts[self.burst_starts]
        plain = np.flatnonzero(messages.plain)
        heard_at = messages.data_starts[plain] + 9 * BIT
        after = np.minimum(np.searchsorted(began, heard_at), len(began) - 1)
        choices = [(False, after, began[after] - heard_at)]
        for early in (0, 1):
            before = np.searchsorted(began, sent_at := messages.starts[plain - early]) - 1
            choices.append((True, before, sent_at - began[before]))
        for is_mux, bursts, waits in choices:
            in_time = waits.min() >= 0 and waits.max() < (3 if is_mux else 1) * BLOCK
            if in_time and np.diff(bursts).min() > 0:
                yield self._matched(is_mux, plain, bursts)

    def _matched(self, is_mux: bool, plain: np.ndarray, bursts: np.ndarray) -> Timing:
        """Work out which channels follow which signals, if the plain messages had these bursts.

        `plain` has the messages' indices, and `bursts` the index of the burst for each. If each
        burst has one cycle for every address since the last message, then every cycle's address is
        known, and the address lines are matched again on all of them.
        """
        messages = self.messages
        timing = Timing(is_mux, self.burst_ends[bursts])
        addresses = messages.addresses[plain]
        data = messages.data[plain]
        wanted = {line: (addresses >> bit) & 1 for bit, line in enumerate(ADDRESS_LINES)}
        wanted |= {line: (data >> bit) & 1 for bit, line in enumerate(DATA_LINES[:7])}
        seen = {name: trace.at(self.late_in(timing.cycles)) for name, trace in self.others.items()}
        for signal, bits in wanted.items():
            if np.count_nonzero(np.diff(bits)) >= _FEWEST_MOVES:
                timing.matches[signal] = list(_following(bits, seen))
                timing.twins[signal] = [
                    other for other, _ in _following(bits, wanted) if other != signal
                ]
            timing.explains.update(name for name, _ in _following(bits, seen))

        timing.follows_changes = not is_mux and self._follows_changes(timing)
        lengths = self.burst_ends[bursts] - self.burst_starts[bursts] + 1
        steps = (addresses - messages.addresses[plain - 1]) % 64
        timing.counted = is_mux and lengths.max() > 1 and np.array_equal(lengths, steps)
        if timing.counted:
            back = np.concatenate([np.arange(length) for length in lengths])
            cycles, addresses = (
                np.repeat(timing.cycles, lengths) - back,
                np.repeat(addresses, lengths) - back,
            )
            # An address is there before its strobe, and a mux card's data is not.
            before = self.starts[cycles] - max(1.5 * self.period, 60e-9)
            seen = {name: trace.at(self.late_in(cycles)) for name, trace in self.others.items()}
            seen = {
                n: levels
                for n, levels in seen.items()
                if (self.others[n].at(before) == levels).all()
            }
            for bit, line in enumerate(ADDRESS_LINES):
                timing.matches[line], timing.twins[line] = (
                    list(_following((addresses >> bit) & 1, seen)),
                    [],
                )
                timing.explains.update(name for name, _ in timing.matches[line])
        return timing

    def _follows_changes(self, timing: Timing) -> bool:
        """Say whether some data line shows each change in the first write after its message."""
        messages = self.messages
        after = np.searchsorted(self.starts, messages.data_starts + 9 * BIT)
        written = np.flatnonzero(after < len(self.starts))
        written = written[self.starts[after[written]] < messages.data_starts[written] + 2 * BLOCK]
        for bit, line in enumerate(DATA_LINES[:7]):
            if np.count_nonzero((messages.changed[written] >> bit) & 1) > 1:
                for name, inverse in timing.matches.get(line, ()):
                    seen = self.others[name].at(self.late_in(after[written]))
                    if np.array_equal(seen ^ inverse, (messages.data[written] >> bit) & 1):
                        return True
        return False


def pulses_of(trace: Trace) -> tuple[int, np.ndarray, np.ndarray]:
    """Return a trace's active level, and the times at which its pulses start and end.

    The active level is taken to be the one at which it spends less time.
    """
    both = [trace.pulses(level) for level in (0, 1)]
    level = min((0, 1), key=lambda level: float((both[level][1] - both[level][0]).sum()))
    return level, *both[level]


def _following(bits: np.ndarray, levels: Mapping[str, np.ndarray]) -> Iterator[Match]:
    """Yield each name whose levels equal `bits` throughout, or are their inverse throughout.

    Bits that never change prove nothing, and so match nothing.
    """
    for name, seen in levels.items() if bits.any() and not bits.all() else ():
        if (differing := np.count_nonzero(seen != bits)) in (0, len(bits)):
            yield name, int(differing > 0)


def _believable(timings: list[Timing]) -> list[Timing]:
    """Return the timings that may be true: those that explain every channel that any one does.

    If some have direct evidence, from counted bursts or from changes, only those are considered.
    """
    timings = [timing for timing in timings if timing.counted or timing.follows_changes] or timings
    explained = {name for timing in timings for name in timing.explains}
    return [timing for timing in timings if timing.explains == explained]
