"""A serial port or a tester that is opened again whenever it has gone and come back."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import Any, NamedTuple, Protocol

from sparecard.capture.blocks import JOINED, JOINING, Block, PairBlock, later
from sparecard.capture.line_port import LinePort
from sparecard.capture.port_problems import FAILURES
from sparecard.capture.recording import RecordingError
from sparecard.capture.silences import USUAL_SILENCE
from sparecard.errors import InputError

_RETRY = 0.25  # seconds between tries to open a port that has gone
_NOT_BACK: tuple[type[Exception], ...] = (InputError, *FAILURES)


def _hosts_clock() -> float:
    """Return monotonic seconds that, unlike Python's on Linux and macOS, go on through a sleep."""
    asleep = 0.0
    if sys.platform == "linux":
        asleep = time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)
    elif sys.platform == "darwin":
        awake = time.clock_gettime(time.CLOCK_UPTIME_RAW)
        asleep = time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - awake
    return time.monotonic() + asleep


def _how_often(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


class _Moment(NamedTuple):
    """One instant, in seconds on each of two clocks."""

    elapsed: float  # as ReopeningPort.elapsed gives it
    host: float  # as _hosts_clock gives it


class GapRecorder(Protocol):
    """A recording, which must tell a port that had gone from a line that was silent."""

    def lose(self, now: float) -> None:
        """Note that the port has gone."""

    def resume(self, now: float) -> None:
        """Note that the port is back."""

    def keep_time(self, now: float) -> None:
        """Note that the recording has gone on until now."""


class ReopeningPort:
    """A port that is opened again when it is lost, with one clock through all its openings.

    Use it in a `with`, at whose start the port must open. Times are in seconds from then.

    state      held as            event                        next state  `read` returns
    listening  `failure` is None  a read fails                 away        the markers
                                  an adapter goes long unread  listening   those, and blocks
    away       `failure` is set   the port opens again         listening   nothing
    """

    def __init__(
        self,
        opener: Callable[[], AbstractContextManager[LinePort[Any]]],
        gap_markers: Sequence[Block | PairBlock],
        is_adapter: bool = False,
    ) -> None:
        """Prepare to open a port with `opener`, as often as need be.

        `gap_markers` is what to give as the port goes: a GAP for each pair that it hears. An
        adapter, unlike a tester, neither times its blocks nor tells of those that it drops.
        """
        self.listening_since = -math.inf  # the end of the last gap. It is infinite during one.
        self.record: GapRecorder | None = None  # the recording to tell of gaps, if there is one
        self.failure: InputError | None = None  # why it has gone, for as long as it has
        self._opener = opener
        self._gap_markers = gap_markers
        self._is_adapter = is_adapter
        self._may_join = is_adapter  # JOINED may be due. Cleared by the first block.
        self._hold_ups: list[float] = []  # the seconds of each time that the port went long unread
        self._stack = ExitStack()  # closes the present opening
        self._opened_at = 0.0  # the start of the port's own clock, on this one
        self._read_at = _Moment(0.0, _hosts_clock())  # the last good read
        self._outages = 0  # how many times the port has been lost
        self._missed = 0.0  # seconds, in the outages that have ended
        self._news: list[str] = []  # what `take_news` has yet to give
        self._losses = ""  # as the present port last described them
        self._earlier_losses: list[str] = []  # as each earlier opening last described them

    def __enter__(self) -> "ReopeningPort":
        self.port = self._stack.enter_context(self._opener())  # the latest, even if it has gone
        self._read_at = _Moment(0.0, _hosts_clock())
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def elapsed(self) -> float:
        """The seconds since the first opening, by the host's clock while the port is away."""
        if self.failure is None:
            return self._opened_at + self.port.elapsed
        last_read = self._read_at
        return last_read.elapsed + _hosts_clock() - last_read.host

    def read(self) -> list[Any]:
        """Return the blocks that have come, after a short wait for them or for the port."""
        if self.failure:
            self._try_again()
            return []
        try:
            heard = self.port.read()
        except RecordingError:
            raise
        except InputError as error:
            self._lose(error)
            return list(self._gap_markers)
        markers: list[Block | PairBlock] = []
        if self._is_adapter:
            markers += self._note_hold_up()
            markers += self._note_joining(heard)
        self._read_at = _Moment(self.elapsed, _hosts_clock())
        losses = self.port.describe_losses()
        if losses != self._losses:
            self._losses = losses
            self._news.append(losses)
        if self._opened_at:
            heard = [later(block, self._opened_at) for block in heard]
        return [*markers, *heard]

    def take_news(self) -> list[str]:
        """Return a line of text for each thing that has happened to the port since last asked."""
        news = self._news
        self._news = []
        return news

    def report(self, now: float) -> list[str]:
        """Say how much of the line had gone unheard by the time `now`."""
        lines = []
        if self._outages:
            missed = self._missed
            if self.failure:
                missed += now - self._read_at.elapsed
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
        """Return [JOINED] if the first blocks came as soon as the port opened, or else []."""
        if not (heard and self._may_join):
            return []
        self._may_join = False
        # The time is rounded as a recording has it, so that decoding one gives the same counts.
        time_recorded = round(self._opened_at + (heard[0].time or 0), 3)
        return [JOINED] if time_recorded < JOINING else []

    def _note_hold_up(self) -> Sequence[Block | PairBlock]:
        """Return the gap markers if the port went unread long enough to seem silent, or else []."""
        since = self._read_at.elapsed
        seconds = _hosts_clock() - self._read_at.host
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
        return self._gap_markers

    def _lose(self, error: InputError) -> None:
        """Close a port that has failed, and start a gap at its last good read."""
        self.failure = error
        self.listening_since = math.inf
        self._outages += 1
        self._news.append(f"not listening, until the port is back: {error.cause}")
        self._stack.close()
        if self.record:
            self.record.lose(self._read_at.elapsed)

    def _try_again(self) -> None:
        """Wait a little and try to open the port. If it opens, end the gap."""
        time.sleep(_RETRY)
        try:
            self.port = self._stack.enter_context(self._opener())
        except _NOT_BACK:
            return
        self._opened_at = self.elapsed
        missed = self._opened_at - self._read_at.elapsed
        self.failure = None
        self.listening_since = self._opened_at
        self._read_at = _Moment(self._opened_at, _hosts_clock())
        self._missed += missed
        if self._losses:
            self._earlier_losses.append(self._losses)
        self._losses = ""
        self._news.append(f"the port is back, after {missed:.1f} s")
        if self.record:
            self.record.resume(self._opened_at)
