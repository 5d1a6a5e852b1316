"""Reads a serial port, and records it, while another thread shows what has come."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue

from sparecard.capture.line_port import Batch
from sparecard.capture.port import Port
from sparecard.capture.recording import Recorder


@contextmanager
def reading(port: Port, recorder: Recorder | None, seconds: float) -> Iterator[Iterator[Batch]]:
    """Read and record a port in a thread, so that a terminal that is paused loses nothing.

    This yields the batches, each of which is the seconds elapsed and the blocks of one read. They
    end after `seconds`. An error in the thread is raised when the `with` block ends.
    """
    batches: SimpleQueue[Batch | None] = SimpleQueue()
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
