"""Finds a code line in a logic analyser's capture: its channels, rate, polarity and parity."""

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

_GOOD = 0.6  # the share of the characters that are in messages
_LONGEST_SHORTEST_PULSE = 2.5  # bits


class LineFormat(NamedTuple):
    channel: str
    mark: int
    odd: bool | None
    baud: int

    def __str__(self) -> str:
        parity = {None: "no", True: "odd", False: "even"}[self.odd]
        mark = ("low", "high")[self.mark]
        return f"channel {self.channel}, {self.baud} baud, mark is {mark}, {parity} parity"

    def blocks(self, edges: Iterable[Edge]) -> Iterator[Block]:
        return characters_in(edges, self.mark, self.odd, self.baud)


def _best_reading(channel: str, edges: list[Edge]) -> LineFormat | None:
    pulses = sorted(late[0] - early[0] for early, late in itertools.pairwise(edges[1:-1]))
    shortest = pulses[len(pulses) // 10] if pulses else 0
    rates = [baud for baud in BAUD_RATES if 0.5 < shortest * baud < _LONGEST_SHORTEST_PULSE]
    best, most = None, 0
    for mark, odd, baud in itertools.product((1, 0), (None, True, False), rates):
        blocks = list((reading := LineFormat(channel, mark, odd, baud)).blocks(edges))
        if (count := bytes_in_messages(blocks, any_crc=False)) > max(most, _GOOD * len(blocks)):
            best, most = reading, count
    return best


def line_blocks(
    source: Source, kind: str, channels: Collection[str]
) -> Iterator[tuple[str, Block]]:
    """Of every channel that reads as GENISYS, in order of time."""
    read = logic.reader(kind)
    seen = only_channels(first_edges(read(source)), channels, source)
    readings = [found for name, edges in seen.items() if (found := _best_reading(name, edges))]
    if not readings:
        raise source.refusal(
            f"no GENISYS messages are on {', '.join(seen) or 'any channel'} at its start"
        )

    def of(reading: LineFormat) -> Iterator[tuple[str, Block]]:
        source.remark(str(reading))
        for block in reading.blocks(edges_of(read(source), reading.channel)):
            yield reading.channel, block

    return heapq.merge(*map(of, readings), key=lambda heard: heard[1].time or 0)
