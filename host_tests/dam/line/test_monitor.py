"""`monitor` runs as a program of its own, on a pseudo-terminal that stands for the line."""

import contextlib
import errno
import fcntl
import functools
import os
import pty
import select
import signal
import socket
import subprocess
import termios
import threading

import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from host_tests.support.cli import sparecard
from host_tests.support.untimed import untimed
from sparecard.capture.blocks import Block
from sparecard.capture.port import Port, Unmarker
from sparecard.dam.book import Book
from sparecard.dam.line.display import Display
from sparecard.dam.line.words import Words
from sparecard_core.dam.settings import Settings

QUIET = "no message for 2 s"
# Among these are the bytes that a terminal would take for Ctrl-C, XOFF, return and delete.
SENT = bytes([0xC0, 0x03, 0xC1, 0x13, 0xFF, 0x0D, 0xC2, 0x7F, 0xC0, 0x07])


@pytest.fixture
def terminal():
    far, near = pty.openpty()
    with open(far, "r+b", buffering=0) as line, open(near, "rb", buffering=0) as port:
        yield line, port, os.ttyname(near)


@pytest.fixture
def monitor(terminal, tmp_path):
    (tmp_path / "book.csv").write_text("Direction,Card,Bit,Name\nC,0,A2,[bold]Route 12A\n")
    command = untimed("sparecard", "monitor", "--port", terminal[2])
    command += ["--book", tmp_path / "book.csv", "--record", tmp_path / "line.rec"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A job in the background would hand on its deafness to Ctrl-C.
    hearing = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, preexec_fn=hearing, **pipes) as process:
        assert process.stdout.readline() == "Listening to the controls, with odd parity.\n"
        assert "does not report parity errors" in process.stdout.readline()
        terminal[0].write(SENT)
        assert any(line.endswith("  [bold]Route 12A on\n") for line in process.stdout)
        yield process
        process.kill()


def recorded(tmp_path):
    lines = sparecard("decode", "dam", tmp_path / "line.rec").stdout.splitlines()
    return [" ".join(line.split()[1:3]) for line in lines]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_it_shows_and_records_a_line_and_sends_nothing(terminal, monitor, tmp_path, ending):
    line, port, _ = terminal
    wanted = termios.INPCK | termios.PARMRK
    assert termios.tcgetattr(port)[0] & (wanted | termios.IGNPAR | termios.IXOFF) == wanted
    monitor.send_signal(ending)
    said = monitor.communicate()[0]
    assert (monitor.returncode, "5 messages; errors: none" in said) == (0, True)
    assert recorded(tmp_path) == ["0.A 03", "0.B 13", "31.B 0D", "1.A 7F", "0.A 07"]
    assert select.select([line], [], [], 0)[0] == []


def test_a_pulled_cable_keeps_the_recording(terminal, monitor, tmp_path):
    terminal[0].close()
    assert any("not listening" in line for line in monitor.stdout)
    monitor.terminate()
    said, complaint = monitor.communicate()
    assert (monitor.returncode, "the port has gone" in complaint) == (2, True)
    assert ("5 messages" in said, len(recorded(tmp_path))) == (True, 5)


def test_the_recording_goes_on_when_the_output_is_closed(terminal, monitor, tmp_path):
    monitor.stdout.close()
    terminal[0].write(bytes([0xC0, 0x00]))
    assert "but the recording goes on" in monitor.stderr.readline()
    terminal[0].write(bytes([0xC0, 0x11]))
    while "11\n" not in (tmp_path / "line.rec").read_text():
        assert monitor.poll() is None
    monitor.terminate()
    assert ("7 messages; errors: none" in monitor.stderr.read(), monitor.wait()) == (True, 2)


def test_a_terminal_that_is_closed_leaves_a_report_and_no_traceback(terminal):
    screen, output = pty.openpty()
    command = untimed("sparecard", "monitor", "--port", terminal[2])
    options = {"stderr": subprocess.PIPE, "text": True, "env": {**os.environ, "TERM": "xterm"}}
    with subprocess.Popen(command, stdout=output, **options) as process:
        os.close(output)
        shown = os.read(screen, 100)
        terminal[0].write(SENT)
        while b"5 messages" not in shown:
            shown += os.read(screen, 1000)
        os.close(screen)
        *report, last = process.communicate()[1].splitlines()
    assert (process.returncode, "5 messages; errors: none" in report) == (2, True)
    assert last.startswith("standard output: cannot write it")


def test_a_url(monkeypatch):
    def read(port):
        arrived.extend(blocks := real_read(port))
        return blocks

    # The port's time is that of the blocks that have come, at 1200 baud.
    arrived, real_read = [], Port.read
    monkeypatch.setattr(Port, "read", read)
    monkeypatch.setattr(Port, "elapsed", property(lambda _: len(arrived) * 11 / 1200))

    def serve():
        with server.accept()[0] as connection:
            connection.settimeout(0.05)
            while not finished.is_set():
                with contextlib.suppress(OSError):
                    connection.sendall(SENT[:-2])
                    heard.append(connection.recv(1))

    finished, heard = threading.Event(), []
    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        result = sparecard("monitor", "--port", url, "--for", "1s", "--line", "indications")
        finished.set()
        thread.join()
    assert "with even parity" in result.stdout and "words: 4, on cards 0, 1, 31" in result.stdout
    assert not any(heard)


def test_a_port_that_cannot_be_used_says_why_and_records_nothing(terminal, tmp_path, monkeypatch):
    def complaint(*options):
        result = sparecard("monitor", "--record", tmp_path / "a.rec", "--for", "1s", *options)
        assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
        return result.stderr

    assert "give --port" in complaint()
    assert "there is no such port" in complaint("--port", tmp_path / "ttyUSB9")
    assert "cannot open it as a serial port" in complaint("--port", __file__)
    fcntl.flock(terminal[1], fcntl.LOCK_EX)
    assert "another program is using this port" in complaint("--port", terminal[2])

    def refuse(_):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial.Serial, "open", refuse)  # since root is refused nothing
    assert "no permission" in complaint("--port", terminal[2])


def test_a_recording_is_never_overwritten(terminal, tmp_path):
    (tmp_path / "a.rec").write_text("Monday")
    result = sparecard("monitor", "--port", terminal[2], "--record", tmp_path / "a.rec")
    assert ("there already" in result.stderr, (tmp_path / "a.rec").read_text()) == (True, "Monday")


@given(st.lists(st.tuples(st.sampled_from([0, 5, 255]), st.booleans())), st.integers(1, 4))
def test_marked_errors_are_read_however_the_bytes_arrive(sent, at_a_time):
    marked = b"".join(
        bytes([255, 0, byte] if bad else [255, 255] if byte == 255 else [byte])
        for byte, bad in sent
    )
    unmarker, pieces = Unmarker(), range(0, len(marked), at_a_time)
    blocks = [b for at in pieces for b in unmarker.blocks(marked[at : at + at_a_time], 0)]
    assert [(block.byte, bool(block.error)) for block in blocks] == sent


def test_a_word_that_stops_coming_does_not_look_live():
    display, console = Display(Words(Book(), None, Settings())), Console(width=80)
    for time, byte in [(0, 0xC0), (0, 0x05), (3, 0xC1), (3, 0x40), (3.1, 0xC1), (3.1, 0x41)]:
        display.take(Block(byte, time))
    with console.capture() as shown:
        console.print(display.draw(3.2))
    status, _, row, change = (line.split() for line in shown.get().splitlines())
    assert (status[-2:], change[1:]) == (["100", "ms"], ["0.B0", "on"])
    assert row == ["0", "silent", "1.....1", "0.B0,", "0.B6"]
    assert [[e[14:] for e in display.tick(now)] for now in (5, 6, 7)] == [[], [QUIET], []]


def test_32_cards_and_their_changes_fit_an_80_by_24_terminal():
    display, console = Display(Words(Book(), None, Settings())), Console(width=80)
    for data in (0, 0x7F):
        for byte in (byte for address in range(64) for byte in (0xC0 | address, data)):
            display.take(Block(byte, 1))
    with console.capture() as shown:
        console.print(display.draw(1))
    assert (shown.get().count("\n"), shown.get().count("1111111")) == (24, 64)
