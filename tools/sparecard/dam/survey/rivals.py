"""What each channel could be, if one channel's pulses are the bus's strobe.

A channel that behaves as a signal does has a *claim* to its name. The signal may not have been
captured, so being the only claimant proves nothing. Each claim therefore lists its *rivals*, which
are the other things that can behave so, and each rival stands until something seen rules it out.
A name is given only to a lone claimant that has no rival left.

A line whose bit is the same in every message is the great mimic. On a bus that floats it pulses
at each cycle as a strobe does, and can be slow to rise as AK is. On a bus that holds it moves once,
as SF does. It is ruled out by being found on another pin, or by the ways of its fellow lines.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import RINGING, Trace
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.line import BLOCK
from sparecard.dam.survey.strobe import BITS, FEWEST_MOVES, PROMPT, SPIKE, Cycles, Pulses

SHORTEST_STROBE, LONGEST_STROBE = 380e-9, 10.5e-6

_SKEW = 150e-9  # the most by which the outputs of one buffer are taken to differ
_SLOWER = 4  # and the most by which their times to float up are
_SHORTEST_AK = 1.8e-6
_AK_OVER_STROBE = 1.25  # an 8748's ALE and PSEN are shorter than its RD and WR
_OVERLAP = 0.5  # an ALE is taken to be more than half over when its strobe starts
_AK_AT_THE_END = 300e-9
_NO_TIME = RINGING / 2  # by which ringing can make one edge seem, on average, to follow another
_LONGEST_FETCH = 4.5e-6  # of ALE or PSEN, where the strobe is shorter still
_CLEAR_OF_CYCLES = 12e-6  # an edge so far from every strobe is no part of a cycle
_TO_THE_LINE = 10 * BLOCK  # from a flagged read to its message, at most
_MOSTLY = 0.98
_PLAINLY = 0.1  # the share of cycles in which two readings differ, if that is not noise
_TWO_SPIKES = 2 * SPIKE + RINGING  # one at each edge of a brief pulse, run together
_SILENCE = 0.1  # of the strobe, after which the bus has stopped
_POWER_SETTLES = 100e-6


class Claim(NamedTuple):
    channel: str
    level: int  # at which it is active; for an address or data line, the level of a 1
    rivals: list[str]  # what else it could still be


def _standing(ruled_out: Mapping[str, object]) -> list[str]:
    return [rival for rival, evidence in ruled_out.items() if not evidence]


class Explanation:
    """The claims to every name, on the supposition that `cycles` are the strobe's."""

    def __init__(self, cycles: Cycles, elsewhere: Mapping[str, str]) -> None:
        """`elsewhere` has the channels of address and data lines that other captures showed."""
        self.cycles, self._elsewhere = cycles, elsewhere
        self._messages, self._clean = cycles.messages, cycles.channels.clean
        self._steady = cycles.messages.steady_signals()
        self._changes = cycles.messages.starts[cycles.messages.changed != 0]
        self._longest_spike = _TWO_SPIKES if self._has_brief_data() else SHORTEST_STROBE
        self.claims: dict[str, list[Claim]] = {}
        # Each of these may rest on those before it.
        for signal in (*BITS, *ADDRESS_LINES):
            self.claims[signal] = list(self._line(signal))
        if cycles.is_mux and self.lines(BITS):
            self.claims["COS"] = list(self._cos())
            self.claims["DATA7"] = list(self._flag())
        self.claims["AK"] = list(self._ak())
        if self.lines(BITS):
            self.claims["SF"] = list(self._sf())
        self.strobe = Claim(cycles.name, cycles.active, self._strobe_rivals())

    def proven(self, signal: str) -> Claim | None:
        """Give the one claim to a name that has no rival left, if there is just one."""
        claims = [claim for claim in self.claims.get(signal, ()) if not claim.rivals]
        return claims[0] if len(claims) == 1 else None

    def lines(self, signals: Sequence[str]) -> dict[int, str]:
        """Give the channel of each of these that is proven, by its bit."""
        claims = {bit: self.proven(signal) for bit, signal in enumerate(signals)}
        return {bit: claim.channel for bit, claim in claims.items() if claim}

    def address_lines(self) -> dict[int, str]:
        """Give those that are proven, and those that other captures showed, by their bits."""
        known = {bit: self._elsewhere.get(line) for bit, line in enumerate(ADDRESS_LINES)}
        return {bit: pin for bit, pin in known.items() if pin} | self.lines(ADDRESS_LINES)

    def flagged_reads(self) -> np.ndarray:
        """Give the pulses at which COS lets go, once the bus is running."""
        cos = self.proven("COS")
        if cos is None:
            return np.zeros(0, int)
        starts, ends = self._clean[cos.channel].pulses(cos.level)
        reads = self.cycles.holding(ends[self._while_running(starts)])
        reads = reads[reads >= 0]
        # The flag itself may pulse in them, but not for as long as it does in a plain read.
        widths = (self.cycles.ends - self.cycles.starts)[reads]
        is_alike = (
            len(reads) and abs(widths.mean() - self.cycles.width) < self.cycles.period + RINGING
        )
        return np.asarray(reads if is_alike else reads[:0])

    def first_reads(self) -> np.ndarray:
        """Give the first read of each plain word, for a master may read it more than once."""
        cycles, first = self.cycles, self.cycles.plain
        traces = [cycles.channels.raw[channel] for channel in self.lines(BITS).values()]
        data = [trace.at(cycles.read_at(first)) for trace in traces]
        while traces and not np.isin(first, cycles.burst_starts).any():
            if not np.array_equal([trace.at(cycles.read_at(first - 1)) for trace in traces], data):
                break
            first = first - 1
        return first

    def answers(self, channel: str) -> Pulses:
        """Give the last pulse of a channel that has begun by the end of each plain cycle."""
        cycles = self.cycles
        active, starts, ends = cycles.channels.pulses[channel]
        own = np.searchsorted(starts, cycles.ends[cycles.plain] + PROMPT) - 1
        return Pulses(active, starts[own], ends[own])

    def resting_level(self, channel: str) -> int | None:
        """Give the level to which a line floats between cycles, or None if it keeps its last."""
        levels = self._clean[channel].at(self.cycles.ends[self.cycles.plain] + 500e-6)
        return None if np.ptp(levels) else int(levels[0])

    def could_be_the_write_before(self, later: "Explanation") -> bool:
        """Say whether these pulses could be WR, and the `later` ones the PSEN that follows it."""
        ours, theirs = self.cycles, later.cycles
        gap = (theirs.starts[theirs.plain] - ours.ends[ours.plain]).mean()
        is_like_wr = ours.active == theirs.active and ours.width < LONGEST_STROBE
        is_like_wr &= theirs.width < ours.width or self.proven("AK") is not None
        return bool(is_like_wr and self.lines(BITS) and 0 < gap < LONGEST_STROBE)

    def _line(self, signal: str) -> Iterator[Claim]:
        """An address or data line has its bit in every plain cycle."""
        for (channel, inverse), twins in self.cycles.followers(signal).items():
            rivals = sorted(twins)
            if signal in BITS and self._only_spikes(channel, self.cycles.plain):
                rivals.append("crosstalk")
            if signal in ADDRESS_LINES and self.cycles.absent is not None:
                rivals += self._scanned_address_rivals(signal, channel)
            yield Claim(channel, inverse ^ 1, rivals)

    def _only_spikes(self, channel: str, pulses: np.ndarray) -> bool:
        """Say whether a channel has one of its levels in these reads as briefly as a spike."""
        return self._briefer_level(channel, pulses) < self._longest_spike

    def _has_brief_data(self) -> bool:
        """Say whether data is so brief that the spikes from its two edges could run together."""
        plain = self.cycles.plain
        brief = {
            signal
            for signal in BITS
            for channel, _ in self.cycles.followers(signal)
            if self._briefer_level(channel, plain) < SHORTEST_STROBE
        }
        return len(brief) > 1

    def _briefer_level(self, channel: str, pulses: np.ndarray) -> float:
        """Give the mean time for which a channel keeps the briefer of its levels in these reads."""
        times = self.cycles.channels.raw[channel].times
        spans = np.minimum(np.diff(times, prepend=-np.inf, append=np.inf), 2 * _TWO_SPIKES)
        edges = np.searchsorted(times, self.cycles.read_at(pulses), "right")
        levels = (spans[edges[edges % 2 == odd]] for odd in (0, 1))
        return min(float(level.mean()) for level in levels if len(level))

    def _scanned_address_rivals(self, signal: str, channel: str) -> list[str]:
        """A line that no message moves shows only at empty addresses, where data lines move too."""
        cycles, trace, absent = self.cycles, self._clean[channel], self.cycles.absent
        if signal not in self._steady or absent is None:
            return []
        levels = trace.at(cycles.read_at(absent))
        pulses = np.concatenate([absent, cycles.plain])
        before = trace.at(cycles.starts[pulses] - cycles.period / 2)
        is_set_up = np.array_equal(before, trace.at(cycles.read_at(pulses)))
        fellow = DATA_LINES[ADDRESS_LINES.index(signal)]
        return _standing(
            {
                "AK or a data line that floats": np.ptp(levels) or is_set_up,
                f"{fellow}, carrying the address": not self._mimics([fellow], channel)
                or self._data_rests_at(absent),
            }
        )

    def _data_rests_at(self, absent: np.ndarray) -> bool:
        """Say whether data lines are seen not to carry the address through these pulses."""
        pairs = absent[np.isin(absent - 1, absent)]
        first = self.lines(BITS[:1]).get(0)  # whose address bit moves at every step
        if first is None or not len(pairs):
            return False
        trace, read_at = self._clean[first], self.cycles.read_at
        return np.array_equal(trace.at(read_at(pairs)), trace.at(read_at(pairs - 1)))

    def _cos(self) -> Iterator[Claim]:
        """COS is on before each change is sent, lets go in a read, and is otherwise off."""
        cycles, messages = self.cycles, self._messages
        unusual = np.append(messages.starts[~messages.plain], np.inf)
        for channel in self._unclaimed() if len(self._changes) > 1 else ():
            trace = self._clean[channel]
            active = int(trace.at(cycles.starts[cycles.plain]).mean() < 0.5)
            starts, ends = trace.pulses(active)
            read = cycles.holding(ends) >= 0  # a contact that bounces lets it go with no read
            starts, ends = starts[read], ends[read]
            if len(starts) < 2:
                continue
            then_sent = unusual[np.searchsorted(unusual, ends)] - ends < _TO_THE_LINE
            then_sent |= ends > messages.starts[-1] - _TO_THE_LINE
            changes = self._changes[self._changes > messages.starts[messages.plain][0]]
            latest = np.searchsorted(starts, changes) - 1
            announced = (latest >= 0) & (changes - ends[latest] < _TO_THE_LINE)
            if not (then_sent.all() and announced.all() and len(changes) > 1):
                continue
            since, until = self._between_cycles(starts[self._while_running(starts)])
            unbidden = np.minimum(since, until) > _CLEAR_OF_CYCLES
            ruled_out = {
                "DATA7": unbidden.sum() > 1 and unbidden.mean() > 0.5,
                "an address line": not self._address_mimics(channel)
                or (len(until) and np.ptp(until) > 1e-3),
            }
            yield Claim(channel, active, _standing(ruled_out))

    def _flag(self) -> Iterator[Claim]:
        """The flag has one level in every flagged read, and the other in every plain one."""
        cycles, messages, reads = self.cycles, self._messages, self.flagged_reads()
        differing = messages.data[messages.changed != 0] ^ messages.data[messages.plain][0]
        for channel in self._unclaimed() if len(reads) > 1 else ():
            trace = cycles.channels.raw[channel]
            flagged, plain = (trace.at(cycles.read_at(some)) for some in (reads, cycles.plain))
            if not np.ptp(flagged) and (plain != flagged[0]).all():
                mimics = self._mimics(BITS, channel)
                rivals = [line for line in mimics if (differing >> BITS.index(line) & 1).any()]
                if self._only_spikes(channel, np.concatenate([reads, cycles.plain])):
                    rivals.append("crosstalk")
                yield Claim(channel, int(flagged[0]), rivals)

    def _ak(self) -> Iterator[Claim]:
        """AK starts in or just after each strobe that a card answers, and outlasts it."""
        cycles = self.cycles
        for channel in self._unclaimed():
            every_start = cycles.channels.pulses[channel].starts
            if len(every_start) < len(cycles.plain):
                continue
            answers = self.answers(channel)
            in_time = cycles.holding(answers.starts) >= 0
            in_time &= answers.starts < cycles.ends[cycles.plain] + PROMPT
            if not (in_time.all() and (answers.ends > cycles.ends[cycles.plain] + 0.5e-6).all()):
                continue
            width = float((answers.ends - answers.starts).mean())
            fellows = self.lines(BITS).values()
            is_kin = any(self._is_kin(answers, line, 1 / _SLOWER) for line in fellows)
            ruled_out = {
                "crosstalk": width > _SHORTEST_AK,
                "ALE or PSEN": width > _AK_OVER_STROBE * cycles.width
                and self._is_a_cards(channel, answers),
                "a data line that is slow to rise": not self._mimics(DATA_LINES, channel)
                or (fellows and not is_kin),
                "an address line": self._starts_after_the_address(channel, answers),
                "the strobe": np.mean(cycles.holding(every_start) >= 0) > _MOSTLY,
            }
            yield Claim(channel, answers.active, _standing(ruled_out))

    def _starts_after_the_address(self, channel: str, answers: Pulses) -> bool:
        """Say whether these pulses begin too late to be those of an address line that floats."""
        if not self._address_mimics(channel) or (self.cycles.is_mux and self._brings_data()):
            return True
        fellows = [self._clean[line] for line in self.lines(ADDRESS_LINES).values()]
        near = _SKEW + self.cycles.slack
        before, after = answers.starts - near, answers.starts + near
        moves = [np.count_nonzero(line.at(before) != line.at(after)) for line in fellows]
        return bool(moves and max(moves) < FEWEST_MOVES)

    def _is_a_cards(self, channel: str, answers: Pulses) -> bool:
        """Say whether these pulses come from a card, and not from the processor."""
        cycles = self.cycles
        if cycles.absent is not None and len(cycles.absent):
            answered = cycles.holding(cycles.channels.pulses[channel].starts)
            return bool(np.isin(cycles.absent, answered).mean() < 1 - _MOSTLY)
        if (answers.ends - answers.starts).mean() > _LONGEST_FETCH:
            return True
        # The processor fetches nothing while it reads, but ALE and PSEN might overlap each other.
        overlaps = (cycles.ends[cycles.plain] - answers.starts).mean() > cycles.slack
        return bool(overlaps and cycles.is_mux and self._brings_data())

    def _sf(self) -> Iterator[Claim]:
        """SF is on as the bus starts, lets go in a cycle of the first scans, and stays off."""
        cycles, messages = self.cycles, self._messages
        began = cycles.starts[np.diff(cycles.starts, prepend=-np.inf) > _SILENCE]
        scans = 2 * 2 * BLOCK * (len(set(messages.addresses.tolist())) + 2)
        one_card = not np.ptp(messages.addresses >> 1)
        fellows = self.lines(BITS).values()
        floats = fellows and all(self.resting_level(line) is not None for line in fellows)
        for channel in self._unclaimed():
            trace = self._clean[channel]
            if not 0 < len(trace.times) <= 4 * len(began):
                continue
            moves = trace.times[
                self._while_running(trace.times) | (cycles.holding(trace.times) >= 0)
            ]
            reads = cycles.holding(moves)
            levels = trace.at(moves)
            if not len(moves) or (reads < 0).any() or np.ptp(levels):
                continue
            since = (
                cycles.starts[reads]
                - began[np.searchsorted(began, cycles.starts[reads], "right") - 1]
            )
            if since.max() > scans:
                continue
            flags_move = cycles.is_mux and len(self._changes) > 1
            data = self._mimics(BITS if flags_move else DATA_LINES, channel)
            ruled_out = {
                "a pin that rises with the power": (one_card or since.min() > 0)
                and self._was_powered(reads),
                "COS": flags_move or not cycles.is_mux,
                "a data line that holds": not data or floats,
                "an address line": not self._address_mimics(channel),
            }
            yield Claim(channel, int(levels[0]) ^ 1, _standing(ruled_out))

    def _was_powered(self, reads: np.ndarray) -> bool:
        """Say whether the strobe's own pin had been up for a while before each of these pulses."""
        times = self._clean[self.cycles.name].times
        strays = times[~np.isin(times, np.concatenate([self.cycles.starts, self.cycles.ends]))]
        return bool((abs(self.cycles.starts[reads][:, None] - strays) > _POWER_SETTLES).all())

    def _strobe_rivals(self) -> list[str]:
        """A card answers a strobe: with its data on a mux bus, and with AK on either."""
        cycles, ak = self.cycles, self.proven("AK")
        tries_empty_slots = cycles.absent is not None
        is_answered = self._brings_data() if cycles.is_mux else ak and self._brings_ak(ak)
        return _standing(
            {
                "crosstalk": cycles.width > SHORTEST_STROBE,
                "ALE or PSEN": is_answered and self.lines(BITS),
                "AK": cycles.width < LONGEST_STROBE and (tries_empty_slots or ak),
                "a data line": self._is_no_data_line(),
                "an address line": self._is_no_address_line(),
                "the other bus's strobe": cycles.is_mux is False or self._is_no_write(),
            }
        )

    def _is_no_write(self) -> bool:
        """Say whether the bus is plainly a mux bus, and not a demux bus that is one scan behind."""
        cycles = self.cycles
        if not cycles.is_mux:
            return False
        if cycles.as_writes is None or cycles.absent is not None or self.proven("COS"):
            return True
        for channel in self.lines(BITS).values():
            trace = cycles.channels.raw[channel]
            read, written = (trace.at(cycles.read_at(c)) for c in (cycles.plain, cycles.as_writes))
            if _PLAINLY < np.mean(read == written) < 1 - _PLAINLY:
                return True
        return False

    def _brings_data(self) -> bool:
        """Say whether the data comes during these pulses, and is not merely there in them."""
        cycles, reads = self.cycles, self.first_reads()
        # Data that moves in the pulse's first sample may have moved before the pulse began.
        begun = cycles.starts[reads] + cycles.period / 2
        for channel in self.lines(BITS).values():
            trace = cycles.channels.raw[channel]
            came = trace.at(begun) != trace.at(cycles.read_at(reads))
            came &= self._clean[channel].at(begun) == trace.at(begun)
            if came.sum() >= FEWEST_MOVES:
                return True
        return False

    def _brings_ak(self, ak: Claim) -> bool:
        """Say whether AK answers these pulses, and not a WR that comes before or after them."""
        cycles, answers = self.cycles, self.answers(ak.channel)
        delay = float((answers.starts - cycles.starts[cycles.plain]).mean())
        if delay < cycles.width - max(cycles.slack, _OVERLAP * cycles.width):
            return delay > -_NO_TIME
        # An AK at the very end could follow an ALE, but ALE is high while the address changes.
        address = [self._clean[channel] for channel in self.lines(ADDRESS_LINES).values()]
        began, read = cycles.starts[cycles.plain] - _SKEW, cycles.read_at(cycles.plain)
        is_set_up = address and all(np.array_equal(t.at(began), t.at(read)) for t in address)
        if cycles.active or not is_set_up or delay > cycles.width + _AK_AT_THE_END:
            return False
        # And what seems to be AK could be WR, unless it is too long or outlasts the data.
        if (answers.ends - answers.starts).mean() > LONGEST_STROBE:
            return True
        traces = [self._clean[channel] for channel in self.lines(BITS).values()]
        late = answers.ends - PROMPT
        return any((trace.at(late) != trace.at(read)).sum() >= FEWEST_MOVES for trace in traces)

    def _is_no_data_line(self) -> bool:
        cycles = self.cycles
        # A data line's own bit could show on one other channel, by when its pulses end.
        if len(self.lines(BITS)) < 2:
            return False
        spread = abs(cycles.ends - cycles.starts - cycles.width)
        if np.mean(spread < 0.05 * cycles.width + cycles.period + cycles.slack) < _MOSTLY:
            return False
        if not self._mimics(DATA_LINES, cycles.name):
            return True
        # Only a line whose address bit moves can show whether the data lines carry the address.
        fellows = [
            channel
            for bit, channel in self.lines(BITS[:6]).items()
            if cycles.absent is not None or ADDRESS_LINES[bit] not in self._steady
        ]
        some = cycles.plain if cycles.absent is None else cycles.absent
        return self._stands_apart(some, fellows)

    def _is_no_address_line(self) -> bool:
        fellows = list(self.lines(ADDRESS_LINES).values())
        if not self._address_mimics(self.cycles.name):
            return True
        # A line that is put out late is still let go with its fellows.
        is_let_go = any(map(self._ends_with_the_strobe, fellows))
        return self._stands_apart(self.cycles.plain, fellows) and not is_let_go

    def _ends_with_the_strobe(self, line: str) -> bool:
        cycles = self.cycles
        ours, ends = cycles.ends[cycles.plain], self._clean[line].pulses(cycles.active)[1]
        near = _SKEW + cycles.slack
        after = np.append(ends, np.inf)[np.searchsorted(ends, ours - near)] - ours
        after = after[after < near]
        return len(after) >= FEWEST_MOVES and bool(abs(after.mean()) < _SKEW / 2)

    def _stands_apart(self, some: np.ndarray, fellows: Sequence[str]) -> bool:
        """Say whether there are such lines, and none of them pulses with these strobes."""
        pulses = Pulses(self.cycles.active, self.cycles.starts[some], self.cycles.ends[some])
        return bool(fellows) and not any(self._is_kin(pulses, line, 0) for line in fellows)

    def _is_kin(self, pulses: Pulses, line: str, least: float) -> bool:
        """Say whether a line has pulses that start with these, and are `least` as long or more."""
        trace: Trace = self.cycles.channels.raw[line]
        starts, ends = trace.pulses(pulses.active)
        near = _SKEW + self.cycles.slack
        if not len(starts):
            return False
        own = np.minimum(np.searchsorted(starts, pulses.starts - near), len(starts) - 1)
        ratio = (ends - starts)[own] / (pulses.ends - pulses.starts)
        alike = (abs(starts[own] - pulses.starts) < near) & (ratio > least) & (ratio < 2 * _SLOWER)
        return bool(alike.sum() >= FEWEST_MOVES)

    def _mimics(self, signals: Sequence[str], channel: str) -> list[str]:
        """Give those of these lines that no message moves, and that are not on another channel."""
        return [
            signal
            for signal in signals
            if signal in self._steady
            and self._elsewhere.get(signal, channel) == channel
            and not ((claim := self.proven(signal)) and claim.channel != channel)
        ]

    def _address_mimics(self, channel: str) -> list[str]:
        """A scan of the empty addresses moves every address line, and so leaves none."""
        return self._mimics(ADDRESS_LINES, channel) if self.cycles.absent is None else []

    def _unclaimed(self) -> list[str]:
        """Give the channels that follow no bit of the messages, and have no name so far."""
        twins = self.cycles.timings[0].twins
        taken = {channel for (channel, _), signals in twins.items() if signals - self._steady}
        taken |= {claim.channel for signal in self.claims if (claim := self.proven(signal))}
        taken |= {pin for signal, pin in self._elsewhere.items() if signal != "DATA7"}
        return [channel for channel in self.cycles.others if channel not in taken]

    def _between_cycles(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give how long each is after the end of one strobe, and before the start of the next."""
        following = np.searchsorted(self.cycles.starts, times)
        since = times - np.append(self.cycles.ends, -np.inf)[following - 1]
        return since, np.append(self.cycles.starts, np.inf)[following] - times

    def _while_running(self, times: np.ndarray) -> np.ndarray:
        return np.asarray(sum(self._between_cycles(times)) < _SILENCE)
