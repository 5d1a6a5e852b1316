"""Listens to both pairs of a line through a tester.

The tester gives only the time of each edge. The characters are found here, by the same code that
`decode` uses on a logic analyser's capture.

tester       a Pico on no carrier, which times edges on a 32-bit clock of microseconds
pair         the two wires that carry one direction of a line
mark, space  a pair's levels: 1, at which it rests, and 0
block        one character, with its time and any error
framer       whatever finds the blocks in a pair's edges

A name that ends in `_us` is in microseconds since listening began, and does not wrap.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Protocol

from sparecard.capture.blocks import GAP, JOINED, JOINING, PAIRS, Block, PairBlock
from sparecard.capture.edge_recording import UNKNOWN, EdgeRecording
from sparecard.capture.edges import Edge
from sparecard.errors import InputError
from sparecard.kit.tester import WRAP, ConnectedTester, EdgeRun, Reply
from sparecard_core import tester_orders as orders

_MICROSECOND = 1e-6
_LONGEST_BREAK_US = 250_000  # a longer space is no character at any rate that is in use
_MARK_LEVEL = 1
_HALF_WRAP = WRAP // 2

_Change = tuple[int, int]  # a time since listening began, in µs, and the level from then on


class BlockFinder(Protocol):
    """A framer, which finds blocks in the edges of one pair, on which mark is 1."""

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]:
        """Take the pair's next edges, and yield each block that they complete."""


class _Pair:
    """Turns the tester's numbered edges of one pair into levels, and the levels into blocks."""

    def __init__(self, make_framer: Callable[[], BlockFinder]) -> None:
        self.dropped = 0  # edges that the tester has had no room for, in all
        self._make_framer = make_framer
        self._framer = make_framer()  # it is made afresh wherever edges have been dropped
        self._next_number = 0  # that of the next edge, unless some are dropped
        self._level = UNKNOWN  # after the last change that `blocks` has taken
        self._moved_at_us = 0  # that change's time
        self._is_first_block = True  # until the framer has given one
        self._held_back: list[_Change] = []  # those that were later than their reply's own time

    def changes(self, run: EdgeRun, clock: int, since_us: int, now_us: int) -> list[_Change]:
        """Return the pair's changes of level up to `now_us`, given its edges in one reply.

        `clock` is the tester's clock in that reply, and `now_us` is the same moment. `since_us` is
        the moment of the reply before. Where edges were dropped, the level changes to UNKNOWN.
        """
        changes = self._held_back
        missed = (run.first - self._next_number) % WRAP
        if missed:
            self.dropped += missed
            last_known_us = changes[-1][0] if changes else since_us
            changes.append((last_known_us, UNKNOWN))
        for number, edge_clock in enumerate(run.times, run.first):
            # This is the signed difference of two readings of a clock that wraps.
            after_reply = ((edge_clock - clock + _HALF_WRAP) % WRAP) - _HALF_WRAP
            level = 1 - (number % 2)  # the even edges go to mark
            # Levels up to `since_us` have been passed on already, so no change can go before that.
            changes.append((max(now_us + after_reply, since_us), level))
        self._next_number = (run.first + len(run.times)) % WRAP
        self._held_back = [(time_us, level) for time_us, level in changes if time_us > now_us]
        due_count = len(changes) - len(self._held_back)  # the changes are in order of time
        return changes[:due_count]

    def blocks(self, changes: list[_Change], now_us: int) -> Iterator[tuple[float, Block]]:
        """Yield each block that has ended by `now_us`, after its time in seconds.

        The marker GAP stands wherever edges were dropped.
        """
        edges: list[Edge] = []
        for time_us, level in changes:
            self._level = level
            self._moved_at_us = time_us
            if level == UNKNOWN:
                yield from self._framed(edges)
                yield time_us * _MICROSECOND, GAP
                edges = []
                self._framer = self._make_framer()
            else:
                edges.append((time_us * _MICROSECOND, level))
        if self._level != UNKNOWN:
            # Tell the framer that the level has lasted until now, for that may complete a block.
            edges.append((now_us * _MICROSECOND, self._level))
        yield from self._framed(edges)

    def _framed(self, edges: list[Edge]) -> Iterator[tuple[float, Block]]:
        """Yield each block that the framer finds, after its time in seconds.

        The marker JOINED goes before a first block that is early enough to be in mid-message.
        """
        for block in self._framer.take(edges):
            time = block.time or 0
            if self._is_first_block and time < JOINING:
                yield time, JOINED
            self._is_first_block = False
            yield time, block

    def is_held_at_space(self, now_us: int) -> bool:
        """Say whether the pair has been at space for longer than any character lasts.

        An unknown level counts, for a pair that has been at space from the start gives no edge.
        """
        return self._level != _MARK_LEVEL and now_us - self._moved_at_us > _LONGEST_BREAK_US


class TesterTap:
    """A tester that is listening, as a port that gives the blocks of two pairs."""

    __test__ = False  # or pytest would take the name for that of a test class
    checks_parity = True  # which some serial ports do not

    def __init__(
        self,
        tester: ConnectedTester,
        framers: Sequence[Callable[[], BlockFinder]],
        recording: EdgeRecording | None = None,
    ) -> None:
        """Have the tester begin to listen. `framers` has, for each pair, what makes its framer."""
        self._tester = tester
        self._recording = recording  # where every change of level is written too, if anywhere
        self._pairs = [_Pair(make_framer) for make_framer in framers]
        self._clock = tester.order(orders.LISTEN).clock  # the tester's clock, at its last reply
        self._now_us = 0  # the time of that reply

    @property
    def elapsed(self) -> float:
        """The seconds from when listening began to the last reply, on the tester's own clock."""
        return self._now_us * _MICROSECOND

    @property
    def dropped(self) -> dict[str, int]:
        """The number of edges that the tester has had no room for, by the name of their pair."""
        return {name: pair.dropped for name, pair in zip(PAIRS, self._pairs, strict=True)}

    def describe_losses(self) -> str:
        """Return a sentence on how many edges have been dropped, or "" if none has."""
        counts = [f"{count} edges of the {name}" for name, count in self.dropped.items() if count]
        return f"The tester has had to drop {' and '.join(counts)}." if counts else ""

    def report(self) -> Iterator[str]:
        """Yield sentences on what the messages cannot show: a pair held at space, and losses."""
        for name, pair in zip(PAIRS, self._pairs, strict=True):
            if pair.is_held_at_space(self._now_us):
                yield f"The {name} are held at space. The pair may be cut, or the module unpowered."
        yield self.describe_losses() or "The tester dropped nothing."

    def read(self) -> list[PairBlock]:
        """Fetch the tester's new edges, and return the blocks of both pairs in order of time."""
        reply = self._fetch()
        since_us = self._now_us
        self._now_us += (reply.clock - self._clock) % WRAP
        self._clock = reply.clock
        changes_by_pair = [
            pair.changes(run, reply.clock, since_us, self._now_us)
            for pair, run in zip(self._pairs, reply.pairs, strict=True)
        ]
        if self._recording:
            self._recording.write(changes_by_pair, self._now_us)
        blocks_by_pair = []
        for index, (pair, changes) in enumerate(zip(self._pairs, changes_by_pair, strict=True)):
            blocks = pair.blocks(changes, self._now_us)
            blocks_by_pair.append([(time, PairBlock(index, block)) for time, block in blocks])
        merged = heapq.merge(*blocks_by_pair, key=lambda time_and_block: time_and_block[0])
        return [block for _, block in merged]

    def _fetch(self) -> Reply:
        """Return a reply with the tester's new edges. Raise InputError if it is not listening."""
        reply = self._tester.order(orders.FETCH)
        if reply.state != orders.LISTENING:
            raise InputError("the tester has been restarted", self._tester.card.name)
        return reply


@contextmanager
def tapping(
    tester: ConnectedTester,
    framers: Sequence[Callable[[], BlockFinder]],
    recording: EdgeRecording | None = None,
) -> Iterator[TesterTap]:
    """Have a tester listen during the block, and then go back to its usual job as a link's end."""
    try:
        yield TesterTap(tester, framers, recording)
    finally:
        with suppress(InputError):  # a first failure is the one to report
            tester.give([(orders.BE_A_LINK, 0)])
