"""`sparecard emulate` as a program of its own, and plain mpremote to reach it."""

import re
import signal
import subprocess
import sys
from contextlib import contextmanager

from testbed import HANG_LIMIT


class Served:
    def __init__(self, process):
        self.process = process
        self.url = self.line()
        assert re.fullmatch(r"socket://127\.0\.0\.1:\d+", self.url), self.url

    def line(self):
        """Return the next line that the process prints, on either stream."""
        line = self.process.stdout.readline()
        assert line, "it has ended"
        return line.rstrip("\n")

    def type(self, step):
        """Type one step, and give the line that answers it."""
        self.process.stdin.write(f"{step}\n")
        self.process.stdin.flush()
        while not (line := self.line()).startswith(("done", "not done", "FAILED")):
            pass
        return line

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(HANG_LIMIT)


@contextmanager
def emulate(*arguments):
    """Run `sparecard emulate` on any free port, and yield it as a `Served`."""
    command = [sys.executable, "-m", "sparecard", "emulate", *map(str, arguments), "--listen", "0"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield Served(process)
        finally:
            process.terminate()


def mpremote(*arguments):
    """Its exit status and its output."""
    command = [sys.executable, "-m", "mpremote", *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(command, text=True, timeout=HANG_LIMIT, **pipes)
    return done.returncode, done.stdout
