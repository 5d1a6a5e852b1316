"""Finds the ways in which one channel's pulses could be the bus cycles behind the line's messages.

A demux bus is written just after a message. A mux bus is read before one, in a burst of cycles that
ends at its word, and a UART that holds blocks in hand can put that burst whole messages early. Each
of those is tried, with each order of the scan, and only what holds under all that are left is
believed.

- A *plain* message is one of the scan's, in its turn and with nothing unusual near it.
- A *burst* is a run of pulses that come close together. Its last pulse is a message's own.
- A *timing* is one way of giving each plain message its pulse.
- An *absent* pulse is one at an empty address, which a control card tries on its way to a word.
- A channel *follows*, or *matches*, a signal if it has that signal's bit, or the inverse, in each
  of those pulses. The signals that one channel follows are *twins*, for it could be any of them.

A pulse is given by its index among the channel's pulses, and a burst likewise. Times are in
seconds.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparecard.capture.traces import Trace
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.survey.arrays import bit_of
from sparecard.dam.survey.line import BIT, BLOCK, Messages
from sparecard.dam.survey.pulses import SPIKE, Channels
from sparecard.dam.survey.scans import Scan, scans

DATA0_TO_6 = DATA_LINES[:7]  # the data lines that a message carries; the eighth flags a change
FEWEST_MOVES = 3  # of a signal, before a channel that follows it can be believed

_MOST_IN_HAND = 2  # messages that may come between a read and its own message
_LONGEST_READ_TO_MESSAGE = 5 * BLOCK  # from a burst's start to the message that goes next
_LONGEST_MESSAGE_TO_WRITE = BLOCK
_TO_THE_END_OF_THE_DATA = 9 * BIT  # from the start of a block: its start bit and eight more
_QUICK_LOOKS = 40  # about so many pulses are looked at, to pass over a channel that follows nothing

Match = tuple[str, int]  # a channel, and 1 if it has the inverse of the signal's bit


@dataclass
class Timing:
    """One way to pair the plain messages with pulses, and what the other channels then follow."""

    is_mux: bool  # whether the pulses are reads of a mux bus, and not writes of a demux bus
    plain: np.ndarray  # by plain message, its pulse
    early: float = 0  # how long before a pulse's end the data is read
    absent: np.ndarray | None = None  # the absent pulses; None unless the bursts count them out
    empty_addresses: np.ndarray | None = None  # by absent pulse, its address
    # Whether a data line shows each change just after its message. None if no change shows that,
    # and on a mux bus.
    follows_changes: bool | None = None
    matches: dict[str, list[Match]] = field(default_factory=dict)  # for each signal that moves
    twins: dict[Match, set[str]] = field(default_factory=dict)  # the signals that each follows

    @property
    def explains(self) -> set[str]:
        """The channels that follow some signal under this timing."""
        return {channel for channel, _ in self.twins}

    @property
    def finds_data(self) -> bool:
        """True if some channel follows a data line under this timing."""
        return any(self.matches.get(line) for line in DATA0_TO_6)


class _Pairing(NamedTuple):
    """One way to give each plain message a burst. Both arrays are indexed by plain message."""

    is_mux: bool
    bursts: np.ndarray
    waits: np.ndarray  # between the burst's start and the line; negative if in the wrong order


class TimingSearch:
    """Tries every timing of the channel `name`, which has a pulse or more per plain message."""

    def __init__(self, name: str, channels: Channels, messages: Messages) -> None:
        self._channels = channels
        self._messages = messages
        self._others = [other for other in channels.raw if other != name]  # which may follow bits
        self._pulses = channels.pulses[name]
        # By burst, its first pulse and its last.
        self._burst_firsts, self._burst_lasts = self._pulses.bursts()
        self._burst_times = self._pulses.starts[self._burst_firsts]  # by burst, when it starts
        self._plain_messages = np.flatnonzero(messages.plain)  # their indexes among all messages
        self._addresses = messages.addresses[messages.plain]  # by plain message

    def timings(self) -> Iterator[Timing]:
        """Yield each timing that is plausible, once for each order of the scan that suits it.

        Every plain message must have a burst of its own in good time, with a pulse of like length.
        """
        pulse_widths = self._pulses.widths
        for is_mux, bursts, waits in self._pairings():
            longest_wait = _LONGEST_READ_TO_MESSAGE if is_mux else _LONGEST_MESSAGE_TO_WRITE
            are_in_time = waits.min() >= 0 and waits.max() < longest_wait
            widths = pulse_widths[self._burst_lasts[bursts]]
            are_alike = np.ptp(widths) < 0.1 * widths.mean() + 2 * self._channels.slack + SPIKE
            are_distinct = np.diff(bursts).min() > 0
            if not (are_in_time and are_alike and are_distinct):
                continue
            possible_scans = self._scans(bursts) if is_mux else []
            if not possible_scans:
                yield self._timing(is_mux, bursts, widths.mean(), scan=None)
            for scan in possible_scans:
                yield self._timing(is_mux, bursts, widths.mean(), scan)

    def _pairings(self) -> Iterator[_Pairing]:
        """Yield the pairing for a demux bus and then those for a mux bus, plausible or not."""
        burst_times = self._burst_times
        heard_at = self._messages.data_starts[self._plain_messages] + _TO_THE_END_OF_THE_DATA
        after = np.minimum(np.searchsorted(burst_times, heard_at), len(burst_times) - 1)
        yield _Pairing(is_mux=False, bursts=after, waits=burst_times[after] - heard_at)
        for in_hand in range(_MOST_IN_HAND + 1):
            sent_at = self._messages.starts[self._plain_messages - in_hand]
            before = np.searchsorted(burst_times, sent_at) - 1
            yield _Pairing(is_mux=True, bursts=before, waits=sent_at - burst_times[before])

    def _scans(self, bursts: np.ndarray) -> list[Scan]:
        """Return the address of every pulse in the plain messages' bursts, by each likely order."""
        previous_addresses = self._messages.addresses[self._plain_messages - 1]
        firsts = self._burst_firsts[bursts]
        lengths = self._burst_lasts[bursts] - firsts + 1
        return list(scans(previous_addresses, self._addresses, firsts, lengths))

    def _timing(self, is_mux: bool, bursts: np.ndarray, width: float, scan: Scan | None) -> Timing:
        """Find what the other channels follow, if each plain message has its burst of `bursts`.

        `width` is the mean length of their pulses, and `scan` has the bursts' addresses if known.
        """
        ends = self._pulses.ends
        timing = Timing(is_mux, self._burst_lasts[bursts])
        # Ringing can make a strobe seem to end late, so the lines are read this long before then.
        margin = min(max(1.5 * self._channels.period, 60e-9), width / 3)
        timing.early, data_matches = self._data_matches(ends[timing.plain], margin)
        address_matches = self._address_matches(self._addresses, ends[timing.plain] - margin)

        # A data line is in doubt if an address line has its bit in every message, scan or no scan.
        data_channels = {channel for matches in data_matches.values() for channel, _ in matches}
        twins_of_data = {
            signal: [(channel, inverse) for channel, inverse in matches if channel in data_channels]
            for signal, matches in address_matches.items()
        }
        if scan:
            is_empty = ~np.isin(scan.addresses, self._messages.addresses)
            timing.absent = scan.pulses[is_empty]
            timing.empty_addresses = scan.addresses[is_empty]
            address_matches = self._address_matches(scan.addresses, ends[scan.pulses] - margin)

        timing.matches = data_matches | address_matches
        for signal, matches in (*timing.matches.items(), *twins_of_data.items()):
            for match in matches:
                timing.twins.setdefault(match, set()).add(signal)
        if not is_mux:
            timing.follows_changes = self._follows_changes(timing)
        return timing

    def _data_matches(
        self, ends: np.ndarray, margin: float
    ) -> tuple[float, dict[str, list[Match]]]:
        """Return how long before a pulse's end the data is best read, and each line's matches.

        `ends` has the end of each plain message's pulse. A slow card's data comes at the very end,
        so the last sample is tried as well as `margin`. The one that gives more matches is kept.
        """
        bits = _bits_by_line(DATA0_TO_6, self._messages.data[self._plain_messages])
        tried = {
            early: self._matches(bits, self._channels.raw, ends - early)
            for early in (margin, self._channels.period / 2)
        }
        best = max(tried, key=lambda early: sum(map(len, tried[early].values())))
        return best, tried[best]

    def _address_matches(self, addresses: np.ndarray, times: np.ndarray) -> dict[str, list[Match]]:
        """Return each address line's matches, given the address on the bus at each of `times`."""
        return self._matches(_bits_by_line(ADDRESS_LINES, addresses), self._channels.clean, times)

    def _matches(
        self, expected: Mapping[str, np.ndarray], traces: Mapping[str, Trace], times: np.ndarray
    ) -> dict[str, list[Match]]:
        """Return the channels that have each signal's bit, or its inverse, at all of `times`.

        `expected` has each signal's bit at each time. A signal that seldom moves is left out.
        """
        moving = {
            signal: bits
            for signal, bits in expected.items()
            if np.count_nonzero(np.diff(bits)) >= FEWEST_MOVES
        }
        patterns = {signal: _pattern(bits) for signal, bits in moving.items()}
        # Most channels follow nothing, and a few of the times are enough to show that. The step is
        # odd, so that it meets both words of the cards.
        step = max(len(times) // _QUICK_LOOKS, 1) | 1
        quick_patterns = {_pattern(bits[::step]) for bits in moving.values()}
        matches: dict[str, list[Match]] = {signal: [] for signal in moving}
        for channel in self._others:
            if _pattern(traces[channel].at(times[::step])) not in quick_patterns:
                continue
            levels = traces[channel].at(times)
            pattern = _pattern(levels)
            for signal, bits in moving.items():
                if patterns[signal] == pattern:
                    inverse = int(levels[0] ^ bits[0])
                    matches[signal].append((channel, inverse))
        return matches

    def _follows_changes(self, timing: Timing) -> bool | None:
        """Say whether each change reaches the data lines just after its message, as on a demux bus.

        A mux bus has the change before its message. Return None if no data line that a channel
        follows has changed twice.
        """
        messages = self._messages
        # These arrays are indexed by message, plain or not.
        heard_at = messages.data_starts + _TO_THE_END_OF_THE_DATA
        next_bursts = np.searchsorted(self._burst_times, heard_at)
        next_pulses = self._burst_lasts[np.minimum(next_bursts, len(self._burst_lasts) - 1)]
        waits = self._pulses.starts[next_pulses] - heard_at
        scan_has_begun = np.cumsum(messages.plain) > 0
        is_written = (waits > 0) & (waits < _LONGEST_MESSAGE_TO_WRITE) & scan_has_begun

        read_at = self._pulses.ends[next_pulses[is_written]] - timing.early
        changed = _bits_by_line(DATA0_TO_6, messages.changed[is_written])
        verdicts = []  # one for each line that changes, and that some channel follows
        for line, bits in _bits_by_line(DATA0_TO_6, messages.data[is_written]).items():
            matches = timing.matches.get(line)
            if matches and np.count_nonzero(changed[line]) > 1:
                # Of two channels that are alike in the plain messages, only one is this line.
                seen = (self._channels.raw[name].at(read_at) ^ inverse for name, inverse in matches)
                verdicts.append(any(np.array_equal(levels, bits) for levels in seen))
        return all(verdicts) if verdicts else None


def _bits_by_line(lines: Sequence[str], values: np.ndarray) -> dict[str, np.ndarray]:
    """Split an array of addresses or data into an array of bits for each line, the lowest first."""
    return {line: bit_of(values, bit) for bit, line in enumerate(lines)}


def _pattern(levels: np.ndarray) -> bytes:
    """Return a key that is the same for an array of levels and for its inverse."""
    return np.packbits(levels != levels[0]).tobytes()


def believable(timings: list[Timing]) -> list[Timing]:
    """Return the timings that nothing in the capture rules out.

    Only a scan of the empty addresses or a worked contact tells a mux bus from a demux bus, if
    both timings find data. Within one kind, the true timing explains all that any other does.
    """
    surely_reads = [timing for timing in timings if timing.absent is not None]
    surely_writes = [timing for timing in timings if timing.follows_changes]
    undecided = [timing for timing in timings if timing.follows_changes is None]
    remaining = surely_reads or surely_writes or undecided
    if any(timing.finds_data for timing in remaining):
        remaining = [timing for timing in remaining if timing.finds_data]
    explained: dict[bool, set[str]] = {False: set(), True: set()}  # channels, by `is_mux`
    for timing in remaining:
        explained[timing.is_mux] |= timing.explains
    return [timing for timing in remaining if timing.explains == explained[timing.is_mux]]
