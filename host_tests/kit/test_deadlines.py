"""No board can hold a command up for ever. mpremote's own code runs here, on a wire's own clock."""

import itertools

import pytest
import serial

from host_tests.support.cli import sparecard
from host_tests.support.fake_wires import Printing, Repl, Silent
from sparecard.errors import InputError
from sparecard.kit.card import ConnectedCard, talking
from sparecard.kit.report import Report

COMMANDS = ["flash mux", "bench", "status", "stop", "e2 alarms"]
NOISE = {"silence": (0, b""), "a trickle": (0.2, b"."), "a flood": (0, b"21.5\r\n" * 100)}


@pytest.fixture
def refusal(monkeypatch):
    def refusal(command, wire):
        monkeypatch.setattr(
            serial, "serial_for_url", lambda n, *a, **k: wire if n == "fake" else real(n, *a, **k)
        )
        result = sparecard(*command.split(), "--port", "port:fake")
        assert result.exit_code == 2
        return result.stderr

    real = serial.serial_for_url
    return refusal


@pytest.mark.parametrize("command", COMMANDS)
def test_a_port_where_nothing_answers(command, refusal):
    said = refusal(command, wire := Silent())
    assert "nothing answers on this port. Close any other program" in said
    assert 4 <= wire.seconds < 15


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("noise", ["a trickle", "a flood"])
def test_a_program_that_keeps_printing_is_not_listened_to_for_ever(command, noise, refusal):
    said = refusal(command, wire := Printing(*NOISE[noise]))
    assert "nothing answers" in said and "BOOTSEL" in said
    assert ("keeps printing" in said) == (command in ("flash mux", "bench"))
    assert wire.seconds < 21 and wire.given < 300_000


@pytest.mark.parametrize("noise", [*NOISE.values(), (0.2, b"\x01")], ids=[*NOISE, "flow control"])
def test_a_board_may_go_wrong_after_any_write(noise):
    for writes in itertools.count():
        wire = Repl(writes, *noise, answer=b"42\r\n")
        try:
            with talking(ConnectedCard("fake", wire)) as card:
                card.enter()
                answer = card.eval("6 * 7")
            break
        except InputError as error:
            assert "BOOTSEL" in error.cause or "unplug it" in error.cause
            assert wire.seconds < 21 and wire.given < 300_000
    assert (answer, writes) == (42, 6)


def test_each_exchange_has_the_whole_of_its_limits():
    card = ConnectedCard("fake", wire := Repl(1000, answer=b"'%s'" % (b"x" * 100_000)))
    card.enter()
    for _ in range(3):
        wire.pass_time(100)  # as while a technician looks at the LEDs
        assert len(card.eval("text")) == 100_000


@pytest.mark.parametrize(
    ("answer", "error", "said"),
    [
        (b"tick\r\n42\r\n", b"", "something other than its answer"),
        (b"(42\r\n", b"", "something other than its answer"),
        (b"\xff", b"", "something other than its answer"),
        (b"", b"\xff", "something other than its answer"),
        (b"", b"\r\n", "the Pico failed"),
        (b"", b"OSError: 28\r\n", "its flash is full"),
    ],
)
def test_a_spoilt_answer_is_explained(answer, error, said, refusal):
    assert said in refusal("flash mux", Repl(1000, answer=answer, error=error))


def test_a_card_that_goes_on_printing_when_told_to_stop():
    with pytest.raises(InputError, match="has not stopped"):
        ConnectedCard("fake", wire := Printing(0.2)).stop()
    assert 10 <= wire.seconds < 11


def test_an_e2_card_that_is_busy_for_ever_and_whose_clock_has_stopped(refusal, monkeypatch):
    def report(_):
        wire.pass_time(1)
        facts = {"role": "e2-central", "networks": [[1]], "last_pattern": 255}
        return Report(facts, 5.0, {"BUSY": True}, {}, b"", [])

    monkeypatch.setattr(ConnectedCard, "report", report)
    wire = Silent()
    assert "it has not finished" in refusal("e2 turnaround 1", wire)
    assert 120 <= wire.seconds < 125
