"""Ways to run a command against an emulated Pico that a test has set up."""

import os
import pty
import select
import subprocess
import tempfile
import tty
from unittest import mock

import serial
from typer.testing import CliRunner

from host_tests.support.untimed import untimed
from sparecard.cli import app
from sparecard.sim.clock import MS


def on_its_port(lead, *arguments, typed="", pull_after=None, port_name="lead"):
    """`sparecard ARGUMENTS`, with the lead as its port. Gives its status and its output.

    The cable is pulled in the middle of the write that has `pull_after`.
    """

    def write(data):
        if pull_after and pull_after in data:
            lead.write(data[: len(data) // 2])
            raise serial.SerialException("write failed")
        return lead.write(data)

    own = {"write": write, "close": lambda: None, "slowness": lead.slowness}
    port = mock.NonCallableMock(wraps=lead, monotonic=lead.monotonic, sleep=lead.sleep, **own)
    real = serial.serial_for_url
    with mock.patch(
        "serial.serial_for_url", lambda n, *a, **k: port if n == "lead" else real(n, *a, **k)
    ):
        result = CliRunner().invoke(
            app, [*map(str, arguments), "--port", port_name], typed, catch_exceptions=False
        )
    return result.exit_code, result.output


def through_a_terminal(lead, *arguments):
    """`python -m ARGUMENTS`, where PORT stands for a pseudo-terminal. Gives the same."""
    far, near = pty.openpty()
    tty.setraw(near)
    command = [os.ttyname(near) if word == "PORT" else str(word) for word in arguments]
    lead.pico.console.clear()
    with tempfile.TemporaryFile("w+") as said, open(far, "r+b", buffering=0) as line:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": said, "stderr": said, "text": True}
        with subprocess.Popen(untimed(*command), **pipes) as program:
            sent = b""
            while program.poll() is None:
                if select.select([line], [], [], 0 if sent else 0.05)[0]:
                    sent += (more := line.read(4096))
                    lead.write(more)
                if sent:
                    lead.clock.run_until(lead.clock.now + MS)
                    line.write(lead.pico.console)
                    lead.pico.console.clear()
        os.close(near)
        said.seek(0)
        return program.returncode, said.read()
