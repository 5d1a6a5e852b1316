"""The running of a code line's ends in real time, on a laptop's ports.

    end          the firmware's own master or slave, which speaks the protocol
    transport    the serial port or the socket that carries an end's bytes
    operator     the unit or test master that owns the ends, and takes typed commands

The firmware is called from the main thread alone. Other threads only move bytes and typed lines,
and hand each to the main thread as a *job*, which is a function for it to call.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Protocol

from sparecard.capture.blocks import Block
from sparecard.errors import InputError
from sparecard.genisys.line.seeds import FoundSeeds, SeedWatch
from sparecard.genisys.line.transports import Transport
from sparecard_core import ticks
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.messages import SPOILT
from sparecard_core.genisys.slave import Slave

_LONGEST_PAUSE = 0.1  # seconds between updates, so that the end of the run is seen in time


class Interactive(Protocol):
    """An operator, as the loop needs it."""

    def update(self, now: int) -> int:
        """Do whatever is due, and return how soon to call again, in µs."""

    def obey(self, line: str) -> None:
        """Carry out a typed command, or raise InputError."""


def now() -> int:
    """Return the time in µs as a tick, which wraps round as a Pico's does."""
    return (time.monotonic_ns() // 1000) & ticks.MASK


def pending(end: Master | Slave) -> Iterator[int]:
    """Yield the bytes of the message that an end has ready, and so take them from it."""
    while end.writer.busy:
        yield end.writer.next_byte()


class RealTimeLoop:
    """The event loop that joins an operator to the keyboard, and its ends to their transports."""

    def __init__(
        self,
        operator: Interactive,
        ends: list[tuple[Master | Slave, Transport]],
        seeds: Mapping[Master | Slave, FoundSeeds | SeedWatch] | None = None,
    ) -> None:
        self._operator = operator
        self._ends = ends
        self._seeds = seeds or {}  # by end, what tells the user of the far end's CRC seed
        self._jobs: SimpleQueue[Callable[[], object]] = SimpleQueue()  # for the main thread
        self._sending: set[Master | Slave] = set()  # the ends with a message on its way out
        self._stopped = threading.Event()

    def run(self, typed: Iterable[str], seconds: float) -> None:
        """Run until `quit` is typed, or until `seconds` have passed."""
        threading.Thread(target=self._read_keyboard, args=(typed,), daemon=True).start()
        stop_at = time.monotonic() + seconds
        # Each end has a thread to listen and one to send. A pool needs one even with no ends.
        threads = max(2 * len(self._ends), 1)
        with ThreadPoolExecutor(threads) as pool:
            try:
                for end, transport in self._ends:
                    pool.submit(self._forwarding_errors, partial(self._listen, end, transport))
                while not self._stopped.is_set() and time.monotonic() < stop_at:
                    pause = self._operator.update(now()) / 1e6
                    self._start_sending(pool)
                    with suppress(Empty):
                        job = self._jobs.get(timeout=min(pause, _LONGEST_PAUSE))
                        job()
            finally:
                self._stopped.set()

    # These run in the main thread.

    def _start_sending(self, pool: ThreadPoolExecutor) -> None:
        """Hand each message that is ready to a thread, which will write it to its transport."""
        for end, transport in self._ends:
            if end.may_send() and end not in self._sending:
                self._sending.add(end)
                message = bytes(pending(end))
                if end in self._seeds:
                    message = self._seeds[end].to_send(message)
                pool.submit(self._forwarding_errors, partial(self._send, end, transport, message))

    def _sent(self, end: Master | Slave) -> None:
        """Tell an end that its message has gone."""
        self._sending.remove(end)
        end.sent(now())

    def _hear(self, end: Master | Slave, block: Block) -> None:
        """Give a character to an end, and then to the watcher of its CRC seed."""
        byte = SPOILT if block.error else block.byte
        end.hear(byte, now())
        if end in self._seeds:
            self._seeds[end].hear(byte)

    def _obey(self, line: str) -> None:
        """Give the operator a typed line. A mistake in it is printed, and does not end the run."""
        try:
            self._operator.obey(line)
        except InputError as error:
            print(f"error: {error}", flush=True)

    # These run in other threads.

    def _forwarding_errors(self, work: Callable[[], None]) -> None:
        """Do some work, and have the main thread raise any exception, which the pool would hide."""
        try:
            work()
        except Exception as error:
            self._jobs.put(partial(_raise, error))

    def _read_keyboard(self, typed: Iterable[str]) -> None:
        """Make a job of each typed line."""
        for line in typed:
            if line.strip().lower() == "quit":
                self._jobs.put(self._stopped.set)
            else:
                self._jobs.put(partial(self._obey, line))

    def _listen(self, end: Master | Slave, transport: Transport) -> None:
        """Make a job of each character that comes, until the loop stops."""
        while not self._stopped.is_set():
            for block in transport.read():
                self._jobs.put(partial(self._hear, end, block))

    def _send(self, end: Master | Slave, transport: Transport, message: bytes) -> None:
        """Write a message, which takes as long as it would on the line, and report it gone."""
        transport.write(message)
        self._jobs.put(partial(self._sent, end))


def _raise(error: Exception) -> None:
    raise error
