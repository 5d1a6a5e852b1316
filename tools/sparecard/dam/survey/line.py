"""The serial line in a capture: which channel it is, and which of its messages can be relied on."""

import itertools
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sparecard.capture.traces import Capture, Trace
from sparecard.dam.line.framing import Reading, blocks_in, score
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard_core.dam.blocks import BAUD, FRAME_BITS

BIT = 1 / BAUD
BLOCK = FRAME_BITS * BIT

_GOOD, _TRIED_ON = 0.5, 1000  # the share of good messages, in so many edges
_FEWEST_EDGES = 40
_GLITCH = 2e-6
_SEVERAL_SCANS = 12  # as the messages of one card
_SPOILT_EITHER_SIDE = 2  # messages, by a change


def is_a_clock(trace: Trace) -> bool:
    """One that is divided from the bit rate could keep step with the messages."""
    periods = trace.times[2:] - trace.times[:-2]
    if len(periods) < 100:
        return False
    usual = np.median(periods)
    is_square = np.diff(trace.times).min() > usual / 20 or usual < 1e-3
    return bool(usual < 0.017 and is_square and np.mean(abs(periods - usual) < usual / 20) > 0.98)


def readings(capture: Capture, clocks: Collection[str] = ()) -> list[Reading]:
    """One for each channel that reads as DAM."""
    found = []
    for name, trace in capture.traces.items():
        trace = trace.steadied(_GLITCH)
        if len(trace.times) < _FEWEST_EDGES or name in clocks:
            continue
        gaps = np.diff(trace.times)
        if np.count_nonzero((gaps > BIT / 2) & (gaps < BLOCK)) > _GOOD * len(gaps):
            edges = list(itertools.islice(trace.edges(capture.end), _TRIED_ON))
            scores = {
                (mark, odd): score(edges, mark, odd) for mark in (0, 1) for odd in (False, True)
            }
            (best, most), (_, next_most) = Counter(scores).most_common(2)
            if most > _GOOD and most > next_most:
                found.append(Reading(name, *best))
    return found


@dataclass
class Messages:
    """Each field has an entry for every good message."""

    starts: np.ndarray
    data_starts: np.ndarray
    addresses: np.ndarray
    data: np.ndarray
    changed: np.ndarray  # the bits in which it differs from its word's last
    plain: np.ndarray  # it is the scan's, in its turn, with nothing unusual near it

    def cards(self) -> frozenset[int]:
        """Give the cards that are heard. One that is heard once in several scans was noise."""
        cards, counts = np.unique(self.addresses >> 1, return_counts=True)
        return frozenset(cards[(counts > 1) | (counts.max() < _SEVERAL_SCANS)].tolist())

    def steady_signals(self) -> set[str]:
        """The lines that are the same in every plain message. The flag is always one."""
        fields = (ADDRESS_LINES, self.addresses[self.plain]), (DATA_LINES, self.data[self.plain])
        return {
            line
            for lines, values in fields
            for bit, line in enumerate(lines)
            if not np.ptp(values >> bit & 1)
        }

    @classmethod
    def on(cls, capture: Capture, reading: Reading) -> "Messages":
        edges = capture.traces[reading.channel].steadied(_GLITCH).edges(capture.end)
        blocks = list(blocks_in(edges, reading.mark, reading.odd))
        rows, latest, last_used = [], dict[int, int](), -9
        for number, (one, other) in enumerate(itertools.pairwise(blocks)):
            is_pair = one.byte >= 0xC0 and other.byte < 0x80 and (other.idle or 0) < BLOCK
            if is_pair and not (one.error or other.error):
                address = one.byte & 0x3F
                follows = number == last_used + 2 and (one.idle or 0) < 4 * BLOCK
                changed = other.byte ^ latest.get(address, other.byte)
                rows.append(
                    (one.time, other.time, address, other.byte, changed, follows, address in latest)
                )
                latest[address], last_used = other.byte, number
        table = np.array(rows, float).reshape(-1, 7).T
        addresses, data, changed, follows, known = table[2:].astype(int)
        turns = list(itertools.pairwise(addresses.tolist()))
        usual: dict[int, int] = {}
        for (one, other), count in Counter(turns).most_common():
            usual.setdefault(one, other if count > 1 else -1)
        in_turn = np.array([False, *(usual[one] == other for one, other in turns)])[: len(rows)]
        # A word that is heard for the first time may be a change, and have had a rapid scan.
        quiet = np.concatenate(
            [
                [0] * _SPOILT_EITHER_SIDE,
                in_turn & (follows == 1) & (known == 1) & (changed == 0),
                [0] * _SPOILT_EITHER_SIDE,
            ]
        )
        plain = np.ones(len(rows), bool)
        for shift in range(2 * _SPOILT_EITHER_SIDE + 1):
            plain &= quiet[shift : shift + len(rows)] == 1
        return cls(table[0], table[1], addresses, data, changed, plain)
