"""Listens to both pairs of a line through a tester.

The tester gives only the time of each edge. The characters are found here, by the same code that
`decode` uses on a logic analyser's capture.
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


class BlockFinder(Protocol):
    """Whatever finds blocks in the edges of one pair, on which mark is 1."""

    def take(self, edges: Iterable[Edge]) -> Iterator[Block]: ...


class _Pair:
    """One pair's edges, from the tester's numbering and clock to levels and microseconds."""

    def __init__(self, make_framer: Callable[[], BlockFinder]) -> None:
        self.dropped = 0  # edges, in all
        self._make_framer = make_framer
        self._framer = make_framer()
        self._next_number = 0
        self._level = UNKNOWN  # after the last edge that has been given out
        self._moved_at_us = 0  # that edge's time
        self._is_first_block = True
        self._early: list[tuple[int, int]] = []  # edges that came after their reply's own time

    def changes(
        self, run: EdgeRun, clock: int, since_us: int, now_us: int
    ) -> list[tuple[int, int]]:
        """List each time and level up to `now_us`, which is when the tester's clock was read."""
        changes = self._early
        if missed := (run.first - self._next_number) % WRAP:
            self.dropped += missed
            changes.append((changes[-1][0] if changes else since_us, UNKNOWN))
        for number, time in enumerate(run.times, run.first):
            ahead = (time - clock + WRAP // 2) % WRAP - WRAP // 2
            changes.append((max(now_us + ahead, since_us), 1 - number % 2))
        self._next_number = (run.first + len(run.times)) % WRAP
        self._early = [change for change in changes if change[0] > now_us]
        return changes[: len(changes) - len(self._early)]

    def blocks(self, changes: list[tuple[int, int]], now_us: int) -> Iterator[tuple[float, Block]]:
        """Give each block that has ended by now, with its time."""
        edges: list[Edge] = []
        for time_us, level in changes:
            self._level, self._moved_at_us = level, time_us
            if level != UNKNOWN:
                edges.append((time_us * _MICROSECOND, level))
                continue
            yield from self._framed(edges)
            yield time_us * _MICROSECOND, GAP
            edges, self._framer = [], self._make_framer()
        if self._level != UNKNOWN:
            edges.append((now_us * _MICROSECOND, self._level))
        yield from self._framed(edges)

    def _framed(self, edges: list[Edge]) -> Iterator[tuple[float, Block]]:
        for block in self._framer.take(edges):
            time = block.time or 0
            if self._is_first_block and time < JOINING:
                yield time, JOINED
            self._is_first_block = False
            yield time, block

    def is_held_at_space(self, now_us: int) -> bool:
        """A pair that has been at space from the start has given no edge, and so has no level."""
        return self._level != 1 and now_us - self._moved_at_us > _LONGEST_BREAK_US


class TesterTap:
    """A tester that is listening, as a port that gives the blocks of two pairs."""

    __test__ = False  # for pytest
    checks_parity = True

    def __init__(
        self,
        tester: ConnectedTester,
        framers: Sequence[Callable[[], BlockFinder]],
        recording: EdgeRecording | None = None,
    ) -> None:
        """`framers` has what makes one for each pair."""
        self._tester, self._recording = tester, recording
        self._pairs = [_Pair(make_framer) for make_framer in framers]
        self._clock = tester.order(orders.LISTEN).clock  # the tester's, at its last reply
        self._now_us = 0  # since the first

    @property
    def elapsed(self) -> float:
        """Give the seconds since it began, on the tester's own clock."""
        return self._now_us * _MICROSECOND

    @property
    def dropped(self) -> dict[str, int]:
        """Count the edges of each pair that the tester had no room for."""
        return {name: pair.dropped for name, pair in zip(PAIRS, self._pairs, strict=True)}

    def describe_losses(self) -> str:
        counts = [f"{count} edges of the {name}" for name, count in self.dropped.items() if count]
        return f"The tester has had to drop {' and '.join(counts)}." if counts else ""

    def report(self) -> Iterator[str]:
        """Say what the tester knows that the messages do not show."""
        for name, pair in zip(PAIRS, self._pairs, strict=True):
            if pair.is_held_at_space(self._now_us):
                yield f"The {name} are held at space. The pair may be cut, or the module unpowered."
        yield self.describe_losses() or "The tester dropped nothing."

    def read(self) -> list[PairBlock]:
        """Fetch whatever has come, and give it in order of time."""
        reply, since_us = self._fetch(), self._now_us
        self._now_us += (reply.clock - self._clock) % WRAP
        self._clock = reply.clock
        changes = [
            pair.changes(run, reply.clock, since_us, self._now_us)
            for pair, run in zip(self._pairs, reply.pairs, strict=True)
        ]
        if self._recording:
            self._recording.write(changes, self._now_us)
        heard = [
            [(time, PairBlock(place, one)) for time, one in pair.blocks(own, self._now_us)]
            for place, (pair, own) in enumerate(zip(self._pairs, changes, strict=True))
        ]
        return [block for _, block in heapq.merge(*heard, key=lambda timed: timed[0])]

    def _fetch(self) -> Reply:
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
    """Have a tester listen, and then make it an end of a link again."""
    try:
        yield TesterTap(tester, framers, recording)
    finally:
        with suppress(InputError):  # a first failure is the one to report
            tester.give([(orders.BE_A_LINK, 0)])
