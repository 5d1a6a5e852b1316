"""A serial port or a tester that is opened again whenever it has gone and come back."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, Protocol

from sparecard.capture.blocks import JOINED, JOINING, Block, PairBlock, later
from sparecard.capture.line_port import LinePort
from sparecard.capture.port_problems import FAILURES
from sparecard.capture.recording import RecordingError
from sparecard.capture.silences import USUAL_SILENCE
from sparecard.errors import InputError

_RETRY = 0.25  # seconds
_NOT_BACK: tuple[type[Exception], ...] = (InputError, *FAILURES)


def _hosts_clock() -> float:
    """Give steady seconds that, unlike Python's on Linux and macOS, go on through a sleep."""
    asleep = 0.0
    if sys.platform == "linux":
        asleep = time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
    elif sys.platform == "darwin":
        awake = time.clock_gettime(time.CLOCK_UPTIME_RAW)
        asleep = time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - awake
    return time.monotonic() + asleep


def _how_often(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


class GapRecorder(Protocol):
    """A recording, which must tell a port that had gone from a line that was silent."""

    def lose(self, now: float) -> None:
        """Note that the port has gone."""

    def resume(self, now: float) -> None:
        """Note that the port is back."""

    def keep_time(self, now: float) -> None:
        """Note that the recording has gone on until now."""


class ReopeningPort:
    """One clock runs through every opening. Use it in a `with`, at whose start it must open."""

    def __init__(
        self,
        opener: Callable[[], AbstractContextManager[LinePort[Any]]],
        gaps: Sequence[Block | PairBlock],
        is_adapter: bool = False,
    ) -> None:
        """`gaps` is what to give as the port goes: a GAP for each pair that it hears.

        An adapter, unlike a tester, neither times its blocks nor tells of those that it drops.
        """
        self.listening_since = -math.inf  # the end of the last gap. It is infinite during one.
        self.record: GapRecorder | None = None
        self.failure: InputError | None = None  # why it has gone, for as long as it has
        self._opener, self._gaps = opener, gaps
        self._is_adapter = is_adapter
        self._may_join = is_adapter  # until its first block
        self._hold_ups: list[float] = []  # the seconds of each
        self._stack = ExitStack()
        self._opened_at = 0.0  # the start of the port's own clock, on this one
        self._read_at = 0.0, _hosts_clock()  # the last good read, on this clock and the host's
        self._outages = 0
        self._missed = 0.0  # seconds, in the outages that have ended
        self._news: list[str] = []
        self._losses = ""  # as the present port last described them
        self._earlier_losses: list[str] = []

    def __enter__(self) -> "ReopeningPort":
        self.port = self._stack.enter_context(self._opener())  # the latest, even if it has gone
        self._read_at = 0.0, _hosts_clock()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def elapsed(self) -> float:
        if self.failure is None:
            return self._opened_at + self.port.elapsed
        own, hosts = self._read_at
        return own + _hosts_clock() - hosts

    def read(self) -> list[Any]:
        """Give whatever has come, after a short wait for it or for the port."""
        if self.failure:
            self._try_again()
            return []
        try:
            heard = self.port.read()
        except RecordingError:
            raise
        except InputError as error:
            self._lose(error)
            return list(self._gaps)
        marks = [*self._note_hold_up(), *self._note_joining(heard)] if self._is_adapter else []
        self._read_at = self.elapsed, _hosts_clock()
        if (losses := self.port.describe_losses()) != self._losses:
            self._losses = losses
            self._news.append(losses)
        if self._opened_at:
            heard = [later(one, self._opened_at) for one in heard]
        return [*marks, *heard]

    def take_news(self) -> list[str]:
        """Give what has happened to the port since this was last called."""
        news, self._news = self._news, []
        return news

    def report(self, now: float) -> list[str]:
        """Say how much of the line had gone unheard by then."""
        lines = []
        if self._outages:
            missed = self._missed + (now - self._read_at[0] if self.failure else 0)
            times = _how_often(self._outages)
            lines.append(f"The port was lost {times}, so {missed:.1f} s of the line went unheard.")
            lines += [f"Before it was lost: {losses}" for losses in self._earlier_losses]
        if self._hold_ups:
            lines.append(
                f"Listening was held up {_how_often(len(self._hold_ups))},"
                f" so {sum(self._hold_ups):.1f} s of the line may have gone unheard."
            )
        return lines

    def _note_joining(self, heard: Sequence[Block]) -> list[Block]:
        """Give JOINED if these are the first blocks, and the line was busy as the port opened."""
        if not (heard and self._may_join):
            return []
        self._may_join = False
        time_recorded = round(self._opened_at + (heard[0].time or 0), 3)
        return [JOINED] if time_recorded < JOINING else []

    def _note_hold_up(self) -> Sequence[Block | PairBlock]:
        """Give a gap if the port went unread for so long that the line would seem silent."""
        since, hosts = self._read_at
        seconds = _hosts_clock() - hosts
        if seconds < USUAL_SILENCE:
            return []
        self.listening_since = since + seconds
        self._opened_at = self.listening_since - self.port.elapsed  # whose clock stops in a sleep
        self._hold_ups.append(seconds)
        self._news.append(
            f"listening was held up for {seconds:.1f} s, as by Ctrl-Z or a sleep;"
            " whatever the port has kept is timed from now"
        )
        if self.record:
            self.record.lose(since)
            self.record.resume(self.listening_since)
        return self._gaps

    def _lose(self, error: InputError) -> None:
        self.failure = error
        self.listening_since = math.inf
        self._outages += 1
        self._news.append(f"not listening, until the port is back: {error.cause}")
        self._stack.close()
        if self.record:
            self.record.lose(self._read_at[0])

    def _try_again(self) -> None:
        time.sleep(_RETRY)
        try:
            self.port = self._stack.enter_context(self._opener())
        except _NOT_BACK:
            return
        self._opened_at = self.elapsed
        missed = self._opened_at - self._read_at[0]
        self.failure = None
        self.listening_since = self._opened_at
        self._read_at = self._opened_at, _hosts_clock()
        self._missed += missed
        if self._losses:
            self._earlier_losses.append(self._losses)
        self._losses = ""
        self._news.append(f"the port is back, after {missed:.1f} s")
        if self.record:
            self.record.resume(self._opened_at)
