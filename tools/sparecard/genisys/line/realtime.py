"""Runs the core's ends of a code line in real time, on a laptop's ports.

Threads only move bytes and typed lines. The core is called from one thread alone.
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

_LONGEST_PAUSE = 0.1


class Interactive(Protocol):
    def update(self, now: int) -> int:
        """Returns how soon to call again, in µs."""

    def obey(self, line: str) -> None: ...


def now() -> int:
    return time.monotonic_ns() // 1000 & ticks.MASK


def pending(end: Master | Slave) -> Iterator[int]:
    while end.writer.busy:
        yield end.writer.next_byte()


class RealTimeLoop:
    def __init__(
        self,
        operator: Interactive,
        ends: list[tuple[Master | Slave, Transport]],
        seeds: Mapping[Master | Slave, FoundSeeds | SeedWatch] | None = None,
    ) -> None:
        self._operator, self._ends, self._seeds = operator, ends, seeds or {}
        self._jobs: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._sending: set[Master | Slave] = set()
        self._over = threading.Event()

    def run(self, typed: Iterable[str], seconds: float) -> None:
        """Until `quit` is typed, or for so long."""
        threading.Thread(target=self._read_keyboard, args=(typed,), daemon=True).start()
        end_at = time.monotonic() + seconds
        with ThreadPoolExecutor(2 * len(self._ends) or 1) as pool:
            try:
                for end, transport in self._ends:
                    pool.submit(self._guarded, partial(self._listen, end, transport))
                while not self._over.is_set() and time.monotonic() < end_at:
                    pause = self._operator.update(now()) / 1e6
                    for end, transport in self._ends:
                        if end.may_send() and end not in self._sending:
                            self._sending.add(end)
                            send = partial(self._send, end, transport, self._message(end))
                            pool.submit(self._guarded, send)
                    with suppress(Empty):
                        self._jobs.get(timeout=min(pause, _LONGEST_PAUSE))()
            finally:
                self._over.set()

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self._jobs.put(partial(_raise, error))

    def _read_keyboard(self, typed: Iterable[str]) -> None:
        for line in typed:
            leaving = line.strip().lower() == "quit"
            self._jobs.put(self._over.set if leaving else partial(self._obey, line))

    def _obey(self, line: str) -> None:
        try:
            self._operator.obey(line)
        except InputError as error:
            print(f"error: {error}", flush=True)

    def _listen(self, end: Master | Slave, transport: Transport) -> None:
        while not self._over.is_set():
            for block in transport.read():
                self._jobs.put(partial(self._hear, end, block))

    def _hear(self, end: Master | Slave, block: Block) -> None:
        byte = SPOILT if block.error else block.byte
        end.hear(byte, now())
        if end in self._seeds:
            self._seeds[end].hear(byte)

    def _message(self, end: Master | Slave) -> bytes:
        message = bytes(pending(end))
        return self._seeds[end].to_send(message) if end in self._seeds else message

    def _send(self, end: Master | Slave, transport: Transport, data: bytes) -> None:
        transport.write(data)
        self._jobs.put(partial(self._sent, end))

    def _sent(self, end: Master | Slave) -> None:
        self._sending.remove(end)
        end.sent(now())


def _raise(error: Exception) -> None:
    raise error
