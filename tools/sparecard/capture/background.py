"""Reads a serial port or a tester, and records it, while another thread shows what has come."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Protocol, TypeVar

from sparecard.capture.blocks import Block

Heard = TypeVar("Heard")
Batch = tuple[float, list[Block]]


class LinePort(Protocol[Heard]):
    """Whatever hears a live line: a serial port, or a tester."""

    checks_parity: bool

    @property
    def elapsed(self) -> float:
        """Give the seconds since it began to listen, on the clock that times its blocks."""

    def read(self) -> list[Heard]:
        """Give whatever has come, after a short wait for it."""

    def describe_losses(self) -> str:
        """Say how much of the line it knows that it has missed, or nothing if that is none."""


class Keeper(Protocol[Heard]):
    """Whatever records what a port reads."""

    def write(self, heard: list[Heard], /) -> None: ...


@contextmanager
def reading(
    port: LinePort[Heard], recorder: Keeper[Heard] | None, seconds: float
) -> Iterator[Iterator[tuple[float, list[Heard]]]]:
    """Read and record in a thread, so that a terminal that is paused loses nothing."""
    batches: SimpleQueue[tuple[float, list[Heard]] | None] = SimpleQueue()
    stop = threading.Event()

    def read() -> None:
        try:
            while port.elapsed < seconds and not stop.is_set():
                blocks = port.read()
                if recorder:
                    recorder.write(blocks)
                batches.put((port.elapsed, blocks))
        finally:
            batches.put(None)

    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(read)
        try:
            yield iter(batches.get, None)
        finally:
            stop.set()
        reader.result()
