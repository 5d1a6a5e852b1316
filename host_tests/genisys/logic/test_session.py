"""Each command of 6300A 4.6.4, on a program with the same kinds of relay as its example."""

import pytest
from typer.testing import CliRunner

from sparecard.cli import app

SOURCE = """%$Q+\\ PROGRAM DEMO; INTERFACE LOCAL
OUTPUT WORD: BOTH, SPARE, IDLE, SLOW.UP, SLOW.DOWN;
INPUT WORD: A, B;
INPUT WORD: C;
VAR STICK, T1; TIMER T1: SET=1:SEC CLEAR=1:SEC; SLOW.UP: SET=1:SEC CLEAR=0:SEC;
SLOW.DOWN: SET=0:SEC CLEAR=500:MSEC;
BEGIN
ASSIGN A AND B TO BOTH;
ASSIGN C OR STICK AND NOT A TO STICK;
ASSIGN NOT T1 TO T1;
ASSIGN T1 TO SLOW.UP, SLOW.DOWN;
END
"""
TIMING = ("DI RE SLOW.UP SLOW.DOWN T1", "CL 4", "SE 4", "SE 5", "CL 5", "CL T1", "SE T1", "CL T1")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo.gen").write_text(SOURCE)

    def run(*commands, status=0):
        """Run commands, and return the lines that the last one prints, with single spaces."""
        result = CliRunner().invoke(
            app, ["logic", "sim", "demo"], "\n".join(commands), catch_exceptions=False
        )
        assert result.exit_code == status, result.stdout
        last = result.stdout.rpartition("Command> ")[2]
        return [" ".join(line.split()) for line in last.splitlines()[1:]]

    return run


def status(triggers, time, timers):
    return f"Trigger list: {triggers} System time: 00:00:{time} Timer list: {timers}"


def test_every_equation_is_queued_at_first_and_one_with_both_contacts_twice(run):
    assert run("DI TR") == ["Break list: 8 9 11", "Make list: 9 10", status(5, "00.000", 0)]


def test_display_io_and_input(run):
    screen = run("INP 1-2", "1", "0", "", "DIS IO")
    assert screen[:3] == ["bit Out 1 In 1 In 2", "1 ? set ?", "2 clr clr"]


def test_display_relays_and_remove(run):
    assert run("DI RE 1-3 A-C", "REM 2-3 B", "di re idle")[1:-1] == [
        "1 BOTH ?",
        "6 A ?",
        "8 C ?",
        "3 IDLE ?",
    ]
    assert run("DI RE 1", "NO") == [status(5, "00.000", 0)]


def test_set_clear_and_value(run):
    assert run("SE 1 A")[:2] == ["set relay 1 BOTH", "set relay 6 A"]
    assert run("SE 1 A", "CL A", "VA 1 6-7")[:3] == [
        "relay 1 BOTH set",
        "relay 6 A clr",
        "relay 7 B ?",
    ]
    assert "has no effect" in run("SE IDLE")[0]


def test_an_invalid_timer_is_cleared_then_set_then_cleared(run):
    shown = ("DI RE T1", "CL T1")
    assert run(*shown)[::2] == ["put relay 10 T1 on timer queue", "10 T1 ? 1000 clr"]
    said = run(*shown, "SE T1")
    assert (said[0], said[-2]) == ("remove relay 10 T1 from timer queue", "10 T1 set")
    assert run(*shown, "SE T1", "CL T1")[-2:] == ["10 T1 set 1000 clr", status(5, "00.000", 1)]


def test_a_timer_with_no_clear_delay(run):
    assert run("CL 4", "SE 4", "VA 4")[0] == "relay 4 SLOW.UP clr 1000 set"
    assert run("SE 4", "VA 4")[0] == "relay 4 SLOW.UP ? 1000 set"
    assert run("SE 4", "CL 4", "VA 4")[0] == "relay 4 SLOW.UP clr"


def test_increment_rounds_down_and_executes_nothing(run):
    rows = ["4 SLOW.UP clr 990 set", "5 SLOW.DOWN set 490 clr", "10 T1 set 990 clr"]
    assert run(*TIMING, "INC 19")[-4:] == [*rows, status(5, "00.010", 3)]
    rows = ["4 SLOW.UP clr 500 set", "10 T1 set 500 clr", status(5, "00.500", 2)]
    assert run(*TIMING, "INC 10", "INC 490", "DI TI")[1:] == rows


def test_execute_and_trace(run):
    assert run("CL A", "EX 1") == ["clear relay 1 BOTH", status(4, "00.000", 0)]
    assert run("CL A", "TR 2")[:3] == [
        "Line 8: ASSIGN A * B TO BOTH;",
        "clear relay 1 BOTH",
        "Line 9: ASSIGN C + STICK * ~A TO STICK;",
    ]
    assert run("EX")[-1] == status(0, "00.000", 1)


def test_run_for_a_time_or_to_the_next_timer(run):
    assert run("RU 100")[-1] == status(0, "00.100", 1)
    assert run("RU 100", "RU")[:2] == ["increment time 900 msec", "set relay 10 T1"]
    assert run("RU 2600", "VA 4-5 T1")[:3] == [
        "relay 4 SLOW.UP clr",
        "relay 5 SLOW.DOWN clr",
        "relay 10 T1 clr 400 set",
    ]


def test_reset_and_quit(run):
    assert run("SE A", "RU 1500", "RES", "VA A") == ["relay 6 A ?", status(5, "00.000", 0)]
    assert run("QU", "nonsense") == []


def test_read_pause_and_continue(run, tmp_path):
    (tmp_path / "START.GSI").write_bytes(b"SE A\r\nPAUSE\r\nEX\r\nVA BOTH\r\n\x1a")
    assert run("REA start", "SE B", "CON")[0] == "relay 1 BOTH set"
    (tmp_path / "loop.gsi").write_text("read loop\n")
    assert "without end" in run("READ loop", status=2)[0]


def test_print(run, tmp_path):
    run("PR demo")
    assert "Line 10: ASSIGN ~T1 TO T1;" in (tmp_path / "demo.GEQ").read_text()
    assert "no source is overwritten" in run("PR demo.gen", status=2)[0]


def test_help_color_and_mono(run):
    assert len(run("HE")) == 22
    assert "\x1b[32mset" in run("CO", "SE A", "VA A")[0]
    assert "\x1b" not in run("CO", "MO", "SE A", "VA A")[0]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("RE", "at least the capitals"),
        ("SE 1-99", "invalid range"),
        ("VA STIK", "did you mean STICK?"),
        ("INC -1", "not a whole number"),
        ("INP 3", "2 input boards"),
    ],
)
def test_a_bad_command_is_explained(run, command, cause):
    assert cause in run(command, status=2)[0]
