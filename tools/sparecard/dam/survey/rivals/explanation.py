"""Holds the claims that go with one supposed strobe, and the evidence that all of them draw on.

- A channel has a *claim* to a signal's name if it behaves as that signal does. The claim's *rivals*
  are the other things that the channel could still be. A lone claim with no rival is *proven*.
- A *line* is an address or data signal, such as DATA3. A *channel* is a pin that was captured.
- A *plain* cycle is a pulse of the strobe (RD or WR) whose address and data a message gives.
- An *absent* cycle is one at an empty address, which no card answers.
- A *steady* line is an address or data line whose bit is the same in every plain cycle.
- The *flag* is DATA7. It is on in a *flagged* read, which is the one that finds a changed word.
- A `raw` trace has its *spikes*, which are pulses as brief as crosstalk. A `clean` one has none.

A cycle is given by its index among the strobe's pulses. Times are in seconds.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING
from sparecard.dam.rack.bus import ADDRESS_LINES
from sparecard.dam.survey.arrays import varies
from sparecard.dam.survey.pulses import Pulses
from sparecard.dam.survey.strobe import PROMPT, Cycles
from sparecard.dam.survey.timings import DATA0_TO_6, FEWEST_MOVES

SHORTEST_STROBE_SECONDS = 380e-9
LONGEST_STROBE_SECONDS = 10.5e-6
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
    """List the rivals that remain, given whether each one has been ruled out."""
    return [rival for rival, evidence in ruled_out.items() if not evidence]


class Explanation:
    """The claims to every signal's name, on the supposition that `cycles` are the strobe's."""

    def __init__(self, cycles: Cycles, elsewhere: Mapping[str, str]) -> None:
        self.cycles = cycles
        self.strobe = Claim(cycles.name, cycles.active, [])  # the supposed strobe's own claim
        self.claims: dict[str, list[Claim]] = {}  # by signal, as they are found
        self.steady = cycles.messages.steady_signals()  # the lines that no plain message moves
        # When each message that has a changed word was sent, in order.
        self.change_times = cycles.messages.starts[cycles.messages.changed != 0]
        self._elsewhere = elsewhere  # the channel of each line that another capture has shown

    def proven(self, signal: str) -> Claim | None:
        """Return a signal's only claim that has no rival left, or None unless there is just one."""
        claims = [claim for claim in self.claims.get(signal, ()) if not claim.rivals]
        return claims[0] if len(claims) == 1 else None

    def proven_channels(self, lines: Sequence[str]) -> dict[int, str]:
        """Return the channel of each of `lines` that is proven, by its bit (its index there)."""
        claims = {bit: self.proven(line) for bit, line in enumerate(lines)}
        return {bit: claim.channel for bit, claim in claims.items() if claim}

    def address_channels(self) -> dict[int, str]:
        """Return the channel of each address line that any capture proves, by its bit."""
        known = {bit: self._elsewhere.get(line) for bit, line in enumerate(ADDRESS_LINES)}
        return {bit: pin for bit, pin in known.items() if pin} | self.proven_channels(ADDRESS_LINES)

    def unclaimed(self) -> list[str]:
        """List the channels that are still free to be AK, COS, SF or the flag.

        A channel is taken if it follows a line that the plain messages move, or has a proven name.
        """
        followed = self.cycles.timings[0].twins  # the lines whose bits each channel has
        taken = {channel for (channel, _), lines in followed.items() if lines - self.steady}
        taken |= {claim.channel for signal in self.claims if (claim := self.proven(signal))}
        # The flag follows no bit, so it has to be found among the unclaimed in every capture.
        taken |= {pin for signal, pin in self._elsewhere.items() if signal != "DATA7"}
        return [channel for channel in self.cycles.others if channel not in taken]

    def steady_lines_possible_on(self, channel: str, lines: Sequence[str]) -> list[str]:
        """List the steady ones among `lines`, less any that has been found on another channel."""
        return [
            line for line in lines if line in self.steady and not self._is_on_another(line, channel)
        ]

    def _is_on_another(self, line: str, channel: str) -> bool:
        """Say whether any capture has proven a line to be on some channel other than this one."""
        claim = self.proven(line)
        if claim and claim.channel != channel:
            return True
        return self._elsewhere.get(line, channel) != channel

    def could_be_a_steady_address(self, channel: str) -> bool:
        """Say whether a channel could be an address line that nothing moves.

        A scan of the empty addresses moves every address line, and so leaves none.
        """
        if self.cycles.absent is not None:
            return False
        return bool(self.steady_lines_possible_on(channel, ADDRESS_LINES))

    def flagged_reads(self) -> np.ndarray:
        """Return the flagged reads, which are the cycles in which COS lets go.

        There are none unless COS is proven. A COS that came on with the bus stopped is left out.
        """
        cycles = self.cycles
        cos = self.proven("COS")
        if cos is None:
            return np.zeros(0, int)
        starts, ends = cycles.channels.clean[cos.channel].pulses(cos.level)
        reads = cycles.index_at(ends[self.is_running(starts)])
        reads = reads[reads >= 0]
        # A true strobe is as long in these reads as in plain ones. If the supposed strobe is really
        # the flag, it may pulse in them too, but more briefly.
        if len(reads) and abs(cycles.widths[reads].mean() - cycles.width) < cycles.period + RINGING:
            return np.asarray(reads)
        return np.zeros(0, int)

    def first_reads(self) -> np.ndarray:
        """Return, for each plain cycle, the first read of its word, which may be read repeatedly.

        All step back together, a cycle at a time, while the data lines have the same levels there.
        None steps out of its own burst of cycles.
        """
        cycles = self.cycles
        reads = cycles.plain
        traces = [
            cycles.channels.raw[channel] for channel in self.proven_channels(DATA0_TO_6).values()
        ]
        data = [trace.at(cycles.read_at(reads)) for trace in traces]
        while traces and not np.isin(reads, cycles.burst_starts).any():
            data_before = [trace.at(cycles.read_at(reads - 1)) for trace in traces]
            if not np.array_equal(data_before, data):
                break
            reads = reads - 1
        return reads

    def brings_data(self) -> bool:
        """Say whether the supposed strobe brings a card's data on to the bus, as RD does.

        It does if some proven data line moves during FEWEST_MOVES or more of the first reads.
        """
        cycles = self.cycles
        reads = self.first_reads()
        # Data that moves in a pulse's first sample may have moved before the pulse began.
        begun = cycles.starts[reads] + cycles.period / 2
        for channel in self.proven_channels(DATA0_TO_6).values():
            raw = cycles.channels.raw[channel]
            has_moved = raw.at(begun) != raw.at(cycles.read_at(reads))
            was_no_spike = cycles.channels.clean[channel].at(begun) == raw.at(begun)
            if (has_moved & was_no_spike).sum() >= FEWEST_MOVES:
                return True
        return False

    def answers(self, channel: str) -> Pulses:
        """Return the pulse of a channel that could answer each plain cycle, as AK would.

        That is the last to begin by just after the cycle's end. If none has begun, the channel's
        final pulse stands in, so the caller must check the times unless the channel is AK.
        """
        cycles = self.cycles
        active, starts, ends = cycles.channels.pulses[channel]
        last_begun = np.searchsorted(starts, cycles.ends[cycles.plain] + PROMPT) - 1
        return Pulses(active, starts[last_begun], ends[last_begun])

    def resting_level(self, channel: str) -> int | None:
        """Return the level to which a channel floats between cycles, or None if that varies."""
        cycles = self.cycles
        levels = cycles.channels.clean[channel].at(cycles.ends[cycles.plain] + _FLOATED_UP)
        return None if varies(levels) else int(levels[0])

    def are_unlike(
        self, pulses: Pulses, channels: Collection[str], *, least_share: float = 0
    ) -> bool:
        """Say whether some pulses are shown to be unlike those of every one of `channels`.

        Lines of one kind pulse together, so the pulses are then of no line of that kind. A channel
        is like them if FEWEST_MOVES or more of its own start with them, and last over `least_share`
        of their length without being far longer. With no channels to compare, nothing is shown.
        """
        if not channels:
            return False
        counts = (self._count_alike(pulses, channel, least_share) for channel in channels)
        return all(count < FEWEST_MOVES for count in counts)

    def _count_alike(self, pulses: Pulses, channel: str, least_share: float) -> int:
        """Count the `pulses` beside which a channel starts a pulse of comparable length."""
        starts, ends = self.cycles.channels.raw[channel].pulses(pulses.active)
        if not len(starts):
            return 0
        near = SKEW + self.cycles.slack
        # For each of `pulses`, the channel's first pulse that is not too early, or else its last.
        beside = np.minimum(np.searchsorted(starts, pulses.starts - near), len(starts) - 1)
        share = (ends - starts)[beside] / pulses.widths
        start_together = abs(starts[beside] - pulses.starts) < near
        return int((start_together & (share > least_share) & (share < 2 * MOST_SLOWER)).sum())

    def between_cycles(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return how long each time is after the end of one strobe, and before the next starts.

        Either is infinite where there is no such strobe.
        """
        following = np.searchsorted(self.cycles.starts, times)
        since = times - np.append(self.cycles.ends, -np.inf)[following - 1]  # -1 picks the -inf
        until = np.append(self.cycles.starts, np.inf)[following] - times
        return since, until

    def is_running(self, times: np.ndarray) -> np.ndarray:
        """Say of each time whether the strobes on either side of it are under STOPPED apart."""
        since, until = self.between_cycles(times)
        return np.asarray(since + until < STOPPED)
