"""What `flash`, `bench`, `status` and `stop` say when there is no card to be had."""

import errno
import itertools
import os
import pty
import threading
import types

import pytest
import serial
from serial.tools import list_ports

from host_tests.support.cli import sparecard
from sparecard.kit import card, wire

COMMANDS = [("flash", "mux"), ("bench",), ("status",), ("stop",)]
pytestmark = pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])


def refusal(command, *options):
    result = sparecard(*command, *options)
    assert result.exit_code == 2
    return result.stderr


def ports(monkeypatch, **vendors):
    found = [
        types.SimpleNamespace(device=n, vid=v >> 16, pid=v & 0xFFFF, serial_number=n[-1])
        for n, v in vendors.items()
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: found)


@pytest.fixture
def terminal():
    far, near = pty.openpty()
    with open(far, "r+b", buffering=0) as line, open(near, "rb", buffering=0):
        yield line, os.ttyname(near)


def test_no_port(command, monkeypatch, tmp_path):
    ports(monkeypatch, adapter=0x0403_6001, probe=0x2E8A_000C)  # either may be on a rack's line
    assert "no such Pico is plugged in: the ports are adapter" in refusal(command)
    assert "A Pico 2, whose drive is RP2350, ignores it" in refusal(command)
    assert "no such Pico" in refusal(command, "--port", "id:7")
    assert "this USB port is not a Pico's" in refusal(command, "--port", "adapter")
    assert "there is no such port" in refusal(command, "--port", "port:adapter")
    assert "there is no such port" in refusal(command, "--port", tmp_path / "absent")
    ports(monkeypatch, pico1=0x2E8A_0005, pico2=0x2E8A_0005)
    assert "there are Picos on pico1, pico2; choose one" in refusal(command)
    assert refusal(command, "--port", "id:2").startswith("pico2: ")


def test_a_busy_port(command, terminal):
    with serial.Serial(terminal[1], exclusive=True):
        assert "another program is using" in refusal(command, "--port", terminal[1])


def test_no_permission(command, monkeypatch, terminal):
    def denied(port):
        raise serial.SerialException(errno.EACCES, "Permission denied")

    monkeypatch.setattr(serial.Serial, "open", denied)
    assert "no permission" in refusal(command, "--port", terminal[1])


def test_a_pulled_cable(command, terminal, monkeypatch):
    monkeypatch.setattr(wire, "time", types.SimpleNamespace(monotonic=lambda: 0))  # however late
    line, name = terminal
    puller = threading.Thread(target=lambda: (line.read(1), line.close()))
    puller.start()
    assert "is its cable in?" in refusal(command, "--port", name)
    puller.join()


def test_a_real_port_is_given_up_by_this_computers_clock(command, monkeypatch, terminal):
    monkeypatch.setattr(card, "_READ_TIMEOUT", 0.001)
    monkeypatch.setattr(wire, "time", types.SimpleNamespace(monotonic=itertools.count().__next__))
    assert "nothing answers" in refusal(command, "--port", terminal[1])
