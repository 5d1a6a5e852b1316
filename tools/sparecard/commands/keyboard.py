"""Standard input, for a command that reads it in a thread while it does something else."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress


def typed_lines() -> Iterator[str]:
    """They come through a file of their own: Python cannot exit while a thread holds sys.stdin."""
    with suppress(OSError, ValueError, AttributeError):
        yield from open(os.dup(sys.stdin.fileno()), encoding="utf-8-sig", errors="replace")  # noqa: SIM115
