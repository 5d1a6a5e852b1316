"""A serial port or a tester that is opened again whenever it has gone and come back."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, Protocol

from sparecard.capture.background import LinePort
from sparecard.capture.blocks import Block, PairBlock, later
from sparecard.capture.port_problems import FAILURES
from sparecard.capture.recording import RecordingError
from sparecard.errors import InputError

_RETRY = 0.25  # seconds
_NOT_BACK: tuple[type[Exception], ...] = (InputError, *FAILURES)


class Record(Protocol):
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
    ) -> None:
        """`gaps` is what to give as the port goes: a GAP for each pair that it hears."""
        self.record: Record | None = None
        self.failure: InputError | None = None  # why it has gone, for as long as it has
        self._opener, self._gaps = opener, gaps
        self._stack = ExitStack()
        self._opened_at = 0.0  # the start of the port's own clock, on this one
        self._read_at = 0.0, time.monotonic()  # the last good read, on this clock and the host's
        self._outages = 0
        self._missed = 0.0  # seconds, in the outages that have ended
        self._news: list[str] = []
        self._losses = ""  # as the present port last described them
        self._earlier_losses: list[str] = []

    def __enter__(self) -> "ReopeningPort":
        self.port = self._stack.enter_context(self._opener())  # the latest, even if it has gone
        self._read_at = 0.0, time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def elapsed(self) -> float:
        if self.failure is None:
            return self._opened_at + self.port.elapsed
        own, hosts = self._read_at
        return own + time.monotonic() - hosts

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
        self._read_at = self.elapsed, time.monotonic()
        if (losses := self.port.describe_losses()) != self._losses:
            self._losses = losses
            self._news.append(losses)
        return [later(one, self._opened_at) for one in heard] if self._opened_at else heard

    def take_news(self) -> list[str]:
        """Give what has happened to the port since this was last called."""
        news, self._news = self._news, []
        return news

    def report(self, now: float) -> list[str]:
        """Say how much of the line had gone unheard by then, for want of the port."""
        if not self._outages:
            return []
        missed = self._missed + (now - self._read_at[0] if self.failure else 0)
        times = "once" if self._outages == 1 else f"{self._outages} times"
        return [
            f"The port was lost {times}, so {missed:.1f} s of the line went unheard.",
            *(f"Before it was lost: {losses}" for losses in self._earlier_losses),
        ]

    def _lose(self, error: InputError) -> None:
        self.failure = error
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
        self._read_at = self._opened_at, time.monotonic()
        self._missed += missed
        if self._losses:
            self._earlier_losses.append(self._losses)
        self._losses = ""
        self._news.append(f"the port is back, after {missed:.1f} s")
        if self.record:
            self.record.resume(self._opened_at)
