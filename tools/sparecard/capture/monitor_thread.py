"""Reads, records and counts a live line in a thread that never waits for any output.

Whoever shows the line takes its events from here, and may stall for as long as it likes.
"""

import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from rich.console import RenderableType

from sparecard.capture.recording import Recorder
from sparecard.capture.reopening_port import ReopeningPort
from sparecard.capture.watch import Watch

MOST_WAITING = 100_000  # events, beyond which the oldest are dropped


class Monitoring:
    """The thread that follows a port, and its queue of events, which are lines of text to show."""

    def __init__(self, port: ReopeningPort, watch: Watch, recorder: Recorder | None) -> None:
        """Prepare to follow a port. `recorder` is for a serial port: a tester records itself."""
        self.has_ended = threading.Event()  # set when the thread stops, for whatever reason
        self._port = port
        self._watch = watch
        self._recorder = recorder
        watch.set_clock(port.elapsed)
        self._lock = threading.Lock()  # guards the watch and all below. No output is made under it.
        self.now = 0.0  # the port's time, as far as the watch has got
        self._waiting: deque[str] = deque()  # events that have yet to be shown
        self._skipped = 0  # events that have been dropped since one was last shown

    @contextmanager
    def running(self, seconds: float) -> Iterator[None]:
        """Follow the line for `seconds` at most. Any failure is raised as the `with` ends."""
        stop = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            follower = pool.submit(self._follow, seconds, stop)
            try:
                yield
            finally:
                stop.set()
                follower.result()  # even after Ctrl-C, for it may have failed during a stall

    def next_event(self) -> str | None:
        """Remove and return the oldest event that has not been shown, or None if none waits."""
        with self._lock:
            if self._skipped:
                skipped = self._skipped
                self._skipped = 0
                return f"The output stalled, so {skipped} lines are left out here. All are counted."
            return self._waiting.popleft() if self._waiting else None

    def draw(self) -> RenderableType:
        """Return the display, and empty the queue, since the display has the latest events."""
        with self._lock:
            self._waiting.clear()
            self._skipped = 0
            return self._watch.draw(self.now)

    def _follow(self, seconds: float, stop: threading.Event) -> None:
        try:
            while self._port.elapsed < seconds and not stop.is_set():
                self._step()
        finally:
            self.has_ended.set()

    def _step(self) -> None:
        """Read the port once, record what came, and queue the events that it brings."""
        port = self._port
        watch = self._watch
        heard = port.read()
        now = port.elapsed
        if self._recorder and not port.failure:
            self._recorder.write(heard)
        with self._lock:
            self.now = now
            watch.listen_from(port.listening_since)
            self._waiting += watch.logged(port.take_news(), now)
            self._waiting += watch.take_all(heard)
            self._waiting += watch.tick(now)
            while len(self._waiting) > MOST_WAITING:
                self._waiting.popleft()
                self._skipped += 1
        if port.record:
            port.record.keep_time(now)
