"""Runs a real program against an emulated Pico, through a pseudo-terminal."""

import os
import pty
import select
import subprocess
import sys
import tempfile
import tty

from sparecard.sim.clock import MS


def through_a_terminal(lead, *arguments, typed="", pull_after=None):
    """`python -m ARGUMENTS`, where PORT stands for the terminal. Gives its status and its output.

    The cable is pulled once the program has sent `pull_after`.
    """
    far, near = pty.openpty()
    tty.setraw(near)
    command = [os.ttyname(near) if word == "PORT" else str(word) for word in arguments]
    lead.pico.console.clear()
    with tempfile.TemporaryFile("w+") as said, open(far, "r+b", buffering=0) as line:
        pipes = {"stdin": subprocess.PIPE, "stdout": said, "stderr": said, "text": True}
        with subprocess.Popen([sys.executable, "-m", *command], **pipes) as program:
            program.stdin.write(typed)
            program.stdin.close()
            sent = b""
            while program.poll() is None and not line.closed:
                if select.select([line], [], [], 0 if sent else 0.05)[0]:
                    sent += (more := line.read(4096))
                    lead.write(more)
                if sent:
                    lead.clock.run_until(lead.clock.now + MS)
                    line.write(lead.pico.console)
                    lead.pico.console.clear()
                if pull_after and pull_after in sent:
                    line.close()
        os.close(near)
        said.seek(0)
        return program.returncode, said.read()
