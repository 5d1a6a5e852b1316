"""Standard input, for a command that reads it in a thread while it does something else."""

import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from queue import SimpleQueue


def typed_lines() -> Iterator[str]:
    """Yield each line of standard input, until it ends or cannot be read.

    The lines come through a duplicate of the file, since Python cannot exit while a thread is
    waiting on `sys.stdin` itself.
    """
    with suppress(OSError, ValueError, AttributeError):  # it is unreadable, closed, or None
        try:
            descriptor = os.dup(sys.stdin.fileno())
        except io.UnsupportedOperation:  # a program has put its own text there
            yield from sys.stdin
        else:
            yield from open(descriptor, encoding="utf-8-sig", errors="replace")  # noqa: SIM115


def lines_as_typed() -> SimpleQueue[str | None]:
    """Start a thread that queues each line of standard input, and then None at its end."""
    lines: SimpleQueue[str | None] = SimpleQueue()

    def read() -> None:
        for line in typed_lines():
            lines.put(line)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    return lines
