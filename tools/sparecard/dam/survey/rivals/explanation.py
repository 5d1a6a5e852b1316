"""Holds the claims that go with one supposed strobe, and the evidence that all of them draw on.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- An *absent* cycle is one at an empty address, which no card answers.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- The *flag* is DATA7. It is on in a *flagged* read, which is the one that finds a changed word.
- A `raw` trace has its *spikes*, which are pulses as brief as crosstalk. A `clean` one has none.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING
from sparecard.dam.rack.bus import ADDRESS_LINES
from sparecard.dam.survey.pulses import Pulses
from sparecard.dam.survey.strobe import PROMPT, Cycles
from sparecard.dam.survey.timings import BITS, FEWEST_MOVES

SHORTEST_STROBE = 380e-9
LONGEST_STROBE = 10.5e-6
SKEW = 150e-9  # the most by which the outputs of one buffer are taken to differ
MOST_SLOWER = 4  # the most by which one data line is taken to float up slower than another
MOSTLY = 0.98  # the share of cycles that must agree, where noise may spoil the rest
STOPPED = 0.1  # seconds with no strobe, after which the bus is not running

_FLOATED_UP = 500e-6  # after a strobe, by when any line that floats has done so


class Claim(NamedTuple):
    """A channel that behaves as a signal does."""

    channel: str
    level: int  # at which it is active; for an address or data line, the level of a 1
    rivals: list[str]  # what else it could still be


def still_standing(ruled_out: Mapping[str, object]) -> list[str]:
    """Give the rivals whose evidence is false, from a table of each rival and its evidence."""
    return [rival for rival, evidence in ruled_out.items() if not evidence]


class Explanation:
    """The claims to every signal's name, on the supposition that `cycles` are the strobe's."""

    def __init__(self, cycles: Cycles, elsewhere: Mapping[str, str]) -> None:
        self.cycles = cycles
        self.strobe = Claim(cycles.name, cycles.active, [])  # the supposed strobe's own claim
        self.claims: dict[str, list[Claim]] = {}  # by signal, as they are found
        self.steady = cycles.messages.steady_signals()  # the lines that no plain message moves
        self.changes = cycles.messages.starts[cycles.messages.changed != 0]  # when each was sent
        self._elsewhere = elsewhere  # the channel of each line that another capture has shown

    def proven(self, signal: str) -> Claim | None:
        """Give the one claim to a name that has no rival left, if there is just one."""
        claims = [claim for claim in self.claims.get(signal, ()) if not claim.rivals]
        return claims[0] if len(claims) == 1 else None

    def lines(self, signals: Sequence[str]) -> dict[int, str]:
        """Give the channel of each of these lines that is proven, by its bit."""
        claims = {bit: self.proven(signal) for bit, signal in enumerate(signals)}
        return {bit: claim.channel for bit, claim in claims.items() if claim}

    def address_lines(self) -> dict[int, str]:
        """Give the channel of each address line that this capture or another proves, by its bit."""
        known = {bit: self._elsewhere.get(line) for bit, line in enumerate(ADDRESS_LINES)}
        return {bit: pin for bit, pin in known.items() if pin} | self.lines(ADDRESS_LINES)

    def unclaimed(self) -> list[str]:
        """Give the channels that follow no bit of the messages, and have no name so far."""
        twins = self.cycles.timings[0].twins
        taken = {channel for (channel, _), signals in twins.items() if signals - self.steady}
        taken |= {claim.channel for signal in self.claims if (claim := self.proven(signal))}
        # The flag follows no bit, so it has to be found among the unclaimed in every capture.
        taken |= {pin for signal, pin in self._elsewhere.items() if signal != "DATA7"}
        return [channel for channel in self.cycles.others if channel not in taken]

    def steady_lines_on(self, channel: str, signals: Sequence[str]) -> list[str]:
        """Give those of these lines that are steady, and have not been found on another channel."""
        return [
            signal
            for signal in signals
            if signal in self.steady
            and self._elsewhere.get(signal, channel) == channel
            and not ((claim := self.proven(signal)) and claim.channel != channel)
        ]

    def could_be_a_steady_address(self, channel: str) -> bool:
        """Say whether a channel could be an address line that nothing moves.

        A scan of the empty addresses moves every address line, and so leaves none.
        """
        return self.cycles.absent is None and bool(self.steady_lines_on(channel, ADDRESS_LINES))

    def flagged_reads(self) -> np.ndarray:
        """Give the pulses at which COS lets go, once the bus is running."""
        cycles = self.cycles
        cos = self.proven("COS")
        if cos is None:
            return np.zeros(0, int)
        starts, ends = cycles.channels.clean[cos.channel].pulses(cos.level)
        reads = cycles.holding(ends[self.is_running(starts)])
        reads = reads[reads >= 0]
        # The flag itself may pulse in these reads, but not for as long as it does in a plain one.
        widths = (cycles.ends - cycles.starts)[reads]
        if len(reads) and abs(widths.mean() - cycles.width) < cycles.period + RINGING:
            return np.asarray(reads)
        return np.zeros(0, int)

    def first_reads(self) -> np.ndarray:
        """Give the first read of each plain word, for a master may read it more than once."""
        cycles = self.cycles
        first = cycles.plain
        traces = [cycles.channels.raw[channel] for channel in self.lines(BITS).values()]
        data = [trace.at(cycles.read_at(first)) for trace in traces]
        while traces and not np.isin(first, cycles.burst_starts).any():
            one_before = [trace.at(cycles.read_at(first - 1)) for trace in traces]
            if not np.array_equal(one_before, data):
                break
            first = first - 1
        return first

    def brings_data(self) -> bool:
        """Say whether the data comes during the strobe's pulses, and was not there before."""
        cycles = self.cycles
        reads = self.first_reads()
        # Data that moves in a pulse's first sample may have moved before the pulse began.
        begun = cycles.starts[reads] + cycles.period / 2
        for channel in self.lines(BITS).values():
            raw, clean = cycles.channels.raw[channel], cycles.channels.clean[channel]
            came = raw.at(begun) != raw.at(cycles.read_at(reads))
            was_no_spike = clean.at(begun) == raw.at(begun)
            if (came & was_no_spike).sum() >= FEWEST_MOVES:
                return True
        return False

    def answers(self, channel: str) -> Pulses:
        """Give, for each plain cycle, the last pulse of a channel that has begun by its end."""
        cycles = self.cycles
        active, starts, ends = cycles.channels.pulses[channel]
        own = np.searchsorted(starts, cycles.ends[cycles.plain] + PROMPT) - 1
        return Pulses(active, starts[own], ends[own])

    def resting_level(self, channel: str) -> int | None:
        """Give the level to which a line floats between cycles, or None if it keeps its last."""
        cycles = self.cycles
        levels = cycles.channels.clean[channel].at(cycles.ends[cycles.plain] + _FLOATED_UP)
        return None if np.ptp(levels) else int(levels[0])

    def pulses_with(self, pulses: Pulses, line: str, least_share: float) -> bool:
        """Say whether a line has pulses that start with these, and are that share as long."""
        starts, ends = self.cycles.channels.raw[line].pulses(pulses.active)
        if not len(starts):
            return False
        near = SKEW + self.cycles.slack
        own = np.minimum(np.searchsorted(starts, pulses.starts - near), len(starts) - 1)
        share = (ends - starts)[own] / (pulses.ends - pulses.starts)
        start_together = abs(starts[own] - pulses.starts) < near
        alike = start_together & (share > least_share) & (share < 2 * MOST_SLOWER)
        return bool(alike.sum() >= FEWEST_MOVES)

    def between_cycles(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give how long each time is after the end of one strobe, and before the next starts."""
        following = np.searchsorted(self.cycles.starts, times)
        since = times - np.append(self.cycles.ends, -np.inf)[following - 1]
        until = np.append(self.cycles.starts, np.inf)[following] - times
        return since, until

    def is_running(self, times: np.ndarray) -> np.ndarray:
        """Say at which of these times the bus is running."""
        since, until = self.between_cycles(times)
        return np.asarray(since + until < STOPPED)
