"""Runs a program with its clock stopped, so that a busy computer cannot make it time out."""

import runpy
import signal
import sys
import time
from functools import partial


def untimed(module, *arguments):
    """Return a command that runs `python -m MODULE ARGUMENTS` with its monotonic clock stopped."""
    from testbed import HANG_LIMIT  # here, since the program itself cannot import it

    return [sys.executable, "-P", __file__, str(HANG_LIMIT), module, *map(str, arguments)]


if __name__ == "__main__":
    signal.alarm(int(sys.argv.pop(1)))
    stopped_at = time.monotonic_ns()
    # Like the real ones, these do not become methods in a class, where pyserial keeps one.
    time.monotonic_ns, time.monotonic = partial(int, stopped_at), partial(float, stopped_at / 1e9)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
