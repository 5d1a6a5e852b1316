"""The search for a code line in a logic analyser's capture: its channels, rate and format.

An *edge* is a time in seconds and the level that follows it. A *block* is one character. *Mark* is
the level of an idle line.
"""

import heapq
import itertools
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from sparecard.capture import logic
from sparecard.capture.blocks import Block
from sparecard.capture.edges import Edge, edges_of, first_edges, only_channels
from sparecard.capture.source import Source
from sparecard.capture.uart import characters_in
from sparecard.genisys.line.listener import bytes_in_messages
from sparecard_core.genisys.settings import BAUD_RATES

_LEAST_SHARE = 0.6  # of a channel's characters that must be in good messages
# A rate is tried only if a channel's short pulses are between these lengths at it, in bits.
_LEAST_PULSE_BITS = 0.5
_MOST_PULSE_BITS = 2.5


class LineFormat(NamedTuple):
    """One way to read a channel as a serial line."""

    channel: str
    mark: int  # the idle level: 1 or 0
    odd: bool | None  # whether the parity is odd, or None if there is none
    baud: int

    def __str__(self) -> str:
        parity = {None: "no", True: "odd", False: "even"}[self.odd]
        mark = "high" if self.mark else "low"
        return f"channel {self.channel}, {self.baud} baud, mark is {mark}, {parity} parity"

    def blocks(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Return the characters that a channel's edges make in this format."""
        return characters_in(edges, self.mark, self.odd, self.baud)


def _likely_rates(edges: list[Edge]) -> list[int]:
    """List the baud rates at which a channel's short pulses would be about one bit long."""
    times = [time for time, _ in edges[1:-1]]  # the other two may be only the capture's ends
    pulses = sorted(late - early for early, late in itertools.pairwise(times))
    if not pulses:
        return []
    short_s = pulses[len(pulses) // 10]  # not the very shortest, which may be a glitch
    return [baud for baud in BAUD_RATES if _LEAST_PULSE_BITS < short_s * baud < _MOST_PULSE_BITS]


def _best_format(channel: str, edges: list[Edge]) -> LineFormat | None:
    """Return the format that puts most characters in good messages, or None if none will do."""
    best = None
    best_count = 0
    for mark, odd, baud in itertools.product((1, 0), (None, True, False), _likely_rates(edges)):
        candidate = LineFormat(channel, mark, odd, baud)
        blocks = list(candidate.blocks(edges))
        count = bytes_in_messages(blocks, any_crc=False)
        if count > best_count and count > _LEAST_SHARE * len(blocks):
            best = candidate
            best_count = count
    return best


def line_blocks(
    source: Source, kind: str, channels: Collection[str]
) -> Iterator[tuple[str, Block]]:
    """Return the characters of every channel that reads as GENISYS, in order of time.

    Each comes after its channel's name. The formats are found from the start of the capture.
    """
    read = logic.reader(kind)
    samples = only_channels(first_edges(read(source)), channels, source)
    candidates = (_best_format(channel, edges) for channel, edges in samples.items())
    formats = [line_format for line_format in candidates if line_format]
    if not formats:
        tried = ", ".join(samples) or "any channel"
        raise source.refusal(f"no GENISYS messages are on {tried} at its start")

    def read_channel(line_format: LineFormat) -> Iterator[tuple[str, Block]]:
        source.remark(str(line_format))
        for block in line_format.blocks(edges_of(read(source), line_format.channel)):
            yield line_format.channel, block

    return heapq.merge(*map(read_channel, formats), key=lambda heard: heard[1].time or 0)
