"""`monitor` counts and records whatever becomes of its output, and reopens a port."""

import itertools
import re
import socket
import threading
from contextlib import contextmanager

import pytest
import typer

from host_tests.support.cli import sparecard
from host_tests.support.genisys import message
from sparecard.capture import monitor_thread, port, reopening_port
from sparecard.capture.blocks import SPOILT, Block, PairBlock
from sparecard.capture.recording import RecordingError
from sparecard.commands import monitor
from sparecard.e2.profiles import load_profile
from sparecard.errors import InputError
from testbed import HANG_LIMIT

GONE = InputError("the port has gone", "COM3")


def dam(count):
    return [Block(0xC0), Block(count % 2)]


def genisys(count):
    return list(map(Block, message(0xF2, 1, {0: count % 2})))


class Line:
    """A port that gives a script of reads, 10 ms apart. None stands for an opening that fails."""

    checks_parity = True
    pause = 1e5  # seconds, after the script. It ends any --for.

    def __init__(self, monkeypatch, script):
        self.is_spent = threading.Event()
        self._script, self.elapsed = list(script), 0.0
        monkeypatch.setattr(monitor, "listening", self.open)
        monkeypatch.setattr(monitor, "listening_through", self.open)
        monkeypatch.setattr(reopening_port, "_RETRY", 0)
        self._hosts_clock = 0.0  # which only a failed opening or a number in the script moves
        monkeypatch.setattr(reopening_port, "_hosts_clock", lambda: self._hosts_clock)

    @contextmanager
    def open(self, *_):
        if self._script[0] is None:
            del self._script[0]
            self._hosts_clock += 1
            raise GONE
        self.elapsed = 0.0
        yield self

    def read(self):
        self.elapsed += 0.01
        if not self._script:
            self.is_spent.set()
            self.elapsed += self.pause
            return []
        step = self._script.pop(0)
        if isinstance(step, int):  # the computer sleeps for so many seconds
            self._hosts_clock += step
            step = self._script.pop(0)
        if isinstance(step, RecordingError):
            self.is_spent.set()
        if isinstance(step, Exception):
            raise step
        return [self.timed(one) for one in step]

    def timed(self, one):
        if isinstance(one, PairBlock):
            return PairBlock(one.pair, self.timed(one.block))
        return one._replace(time=self.elapsed)

    def describe_losses(self):
        return ""


def watched(*options):
    return sparecard("monitor", "--port", "COM3", "--for", "60min", *options)


def stall(monkeypatch, line, then=None):
    """Have the first output wait until the whole line has gone by."""
    calls, echo = itertools.count(), typer.echo

    def stalling(text, **options):
        if not next(calls):
            assert line.is_spent.wait(HANG_LIMIT)
            if then:
                raise then
        echo(text, **options)

    monkeypatch.setattr(typer, "echo", stalling)


@pytest.mark.parametrize(
    ("system", "good", "bad", "counts"),
    [
        ("dam", dam, [Block(5, error=SPOILT)], "3000 messages; errors: 10 parity or framing"),
        ("genisys", genisys, [Block(0xF6)], "3000 good messages, 10 bad"),
    ],
    ids=["dam", "genisys"],
)
def test_ctrl_c_after_a_stall_counts_all_that_was_recorded(
    monkeypatch, tmp_path, system, good, bad, counts
):
    line = Line(monkeypatch, [good(n) + bad * (n % 300 == 299) for n in range(3000)])
    stall(monkeypatch, line, then=KeyboardInterrupt)
    said = watched("--system", system, "--record", tmp_path / "a.rec").stdout
    assert (counts in said, said.count("error: ")) == (True, 10)
    assert counts in sparecard("decode", system, tmp_path / "a.rec").stderr


def test_so_does_it_on_an_e2_network(monkeypatch):
    word = load_profile(None).core.encode(0)
    good, bad = (PairBlock(0, Block(bits)) for bits in (word, word ^ 0x10))
    line = Line(monkeypatch, [[bad if n % 100 == 99 else good] for n in range(1000)])
    monkeypatch.setattr(monitor, "is_a_picos_port", lambda _: True)
    stall(monkeypatch, line, then=KeyboardInterrupt)
    assert "990 good words, and 10 bad" in watched("--system", "e2").stdout


def test_a_long_stall_leaves_out_lines_and_says_so(monkeypatch):
    monkeypatch.setattr(monitor_thread, "MOST_WAITING", 50)
    stall(monkeypatch, Line(monkeypatch, map(dam, range(201))))
    said = watched().stdout
    left_out = int(re.search(r"so (\d+) lines are left out", said)[1])
    assert (left_out + len(re.findall(r"  0\.A0 o(n|ff)\n", said)), "201 messages" in said) == (
        200,
        True,
    )


@pytest.mark.parametrize(
    ("system", "good", "counts"),
    [
        ("dam", dam, "20 messages; errors: none"),
        ("genisys", genisys, "20 good messages, with gaps"),
    ],
    ids=["dam", "genisys"],
)
def test_a_port_that_comes_back_is_reopened(monkeypatch, tmp_path, system, good, counts):
    ten = [good(n) for n in range(10)]
    Line(monkeypatch, [*ten, good(0)[:1], GONE, None, None, good(1)[1:], *ten])
    result = watched("--system", system, "--record", tmp_path / "a.rec")
    told = r"not listening.*the port has gone\n.*the port is back(.|\n)*The port was lost once"
    assert (result.exit_code, counts in result.stdout) == (0, True)
    assert re.search(told, result.stdout)
    decoded = sparecard("decode", system, tmp_path / "a.rec")
    assert (decoded.exit_code, counts in decoded.stderr) == (0, True)
    assert "the port was lost" in decoded.stderr


def test_a_recording_that_fails_during_a_stall_is_reported(monkeypatch):
    line = Line(monkeypatch, [dam(0), RecordingError("cannot go on recording")])
    stall(monkeypatch, line, then=KeyboardInterrupt)
    result = watched()
    assert (result.exit_code, "cannot go on recording" in result.stderr) == (2, True)


def test_a_recording_that_fails_is_not_taken_for_a_lost_port(monkeypatch):
    Line(monkeypatch, [dam(0), RecordingError("cannot go on recording"), dam(1)])
    result = watched()
    assert (result.exit_code, "1 messages" in result.stdout) == (2, True)
    assert "cannot go on recording" in result.stderr


def test_a_recording_shows_that_the_line_was_silent_at_its_end(monkeypatch, tmp_path):
    Line(monkeypatch, [dam(0)]).pause = 3600
    watched("--record", tmp_path / "a.rec")
    assert "silent for 3600.0 s" in sparecard("decode", "dam", tmp_path / "a.rec").stdout


def e2(count):
    profile = load_profile(None).core
    words = profile.to(profile.poll, 7), profile.alarms.put("a", count % 2)
    return [PairBlock(pair, Block(profile.encode(word))) for pair, word in enumerate(words)]


@pytest.mark.parametrize("good", [dam, genisys, e2])
def test_a_missing_port_is_not_a_silent_line(monkeypatch, good):
    Line(monkeypatch, [good(0), good(1), GONE, *[None] * 40])
    monkeypatch.setattr(monitor, "is_a_picos_port", lambda _: good is e2)
    result = sparecard("monitor", "--port", "COM3", "--for", "30s", "--system", good.__name__)
    assert (result.exit_code, "not known" in result.stdout) == (2, True)
    assert not re.search("silent|no message|no good message", result.stdout)


@pytest.mark.parametrize("good", [dam, genisys, e2])
def test_the_report_counts_a_silence_after_the_port_is_back(monkeypatch, good):
    Line(monkeypatch, [good(0), GONE, None, good(1)])
    monkeypatch.setattr(monitor, "is_a_picos_port", lambda _: good is e2)
    assert "or more with no good message: 1\n" in watched("--system", good.__name__).stdout


@pytest.mark.parametrize("good", [dam, genisys])
def test_a_sleep_is_not_known_and_leaves_the_clock_right(monkeypatch, tmp_path, good):
    Line(monkeypatch, [good(0), 600, good(1), good(0)])
    said = watched("--system", good.__name__, "--record", tmp_path / "a.rec").stdout
    assert re.search(r"\n3 (good )?messages", said) and "held up once, so 600.0 s" in said
    listed = sparecard("decode", good.__name__, tmp_path / "a.rec").stdout.splitlines()
    assert listed[1].startswith("-- not known for 600.0 s")
    assert float(listed[2].split()[0]) == pytest.approx(600.01)


@pytest.mark.parametrize(
    ("good", "clean"), [(dam, "2 messages; errors: none"), (genisys, "2 good messages, none bad")]
)
@pytest.mark.parametrize("was_busy", [True, False])
def test_listening_may_start_and_stop_in_mid_message(monkeypatch, tmp_path, good, clean, was_busy):
    quiet = [] if was_busy else [[]] * 20
    script = [*quiet, good(0)[1:], good(1), good(0), good(1)[:-1]]
    Line(monkeypatch, script)
    options = "--system", good.__name__, "--record", tmp_path / "a.rec"
    said = sparecard("monitor", "--port", "COM3", "--for", f"{len(script) * 10 - 5}ms", *options)
    decoded = sparecard("decode", good.__name__, tmp_path / "a.rec")
    assert (clean in said.stdout, clean in decoded.stderr) == (was_busy, was_busy)


def test_a_pipe_that_is_closed_does_not_lose_the_report(monkeypatch):
    stall(monkeypatch, Line(monkeypatch, [dam(0), dam(1)]), then=BrokenPipeError())
    assert "2 messages; errors: none" in watched().stderr


def test_a_pipe_gets_each_change_even_if_colour_is_forced(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    Line(monkeypatch, map(dam, range(21)))
    assert len(re.findall(r"  0\.A0 o(n|ff)\n", watched().stdout)) == 20


def test_a_network_port_is_probed_so_that_its_loss_is_seen():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with port.opening(url, 1200, "N") as opened:
            assert opened._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
