import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tests.support.cli import sparecard
from host_tests.support.links import Bench
from sparecard.errors import InputError
from sparecard.sim.clock import MS

GOOD = "# café\nwait 3s\nset office.mux.0.A3 on\nexpect field.demux.0.A3 on within 30ms\n"


@pytest.fixture
def run(tmp_path):
    def run(content, site="cathcart"):
        path = tmp_path / "steps.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return sparecard("sim", site, path)

    return run


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_are_read_as_people_save_them(run, encoding, line_end):
    text = GOOD.upper().replace("\n", line_end)
    assert "1 expectation in 3.0" in run(text.encode(encoding)).stdout
    assert "steps.txt:5: " in run((text + "oops").encode(encoding)).stderr


@pytest.mark.parametrize(
    ("duration", "nanoseconds"),
    [
        ("250us", 250e3),
        ("2.5µs", 2500),
        ("0.1ms", 1e5),
        (".5s", 5e8),
        ("3 S", 3e9),
        ("0.01min", 6e8),
        ("0.0001h", 3.6e8),
    ],
)
def test_durations(duration, nanoseconds):
    bench = Bench("cathcart")
    bench.play(f"wait {duration}")
    assert bench.clock.now == nanoseconds


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("wiat 3s", "'wiat' is not a step; did you mean wait?"),
        ("wait", "the duration is missing; write `wait DURATION`"),
        ("wait 3", "'3' is not a duration; write a number and us, ms, s, min or h"),
        ("wait -1s", "'-1s' is not a duration"),
        ("wait 1,5s", "'1,5s' is not a duration"),
        ("wait 1s 2s", "'2s' is one word too many"),
        ("set office.mux.4.A0 on", "the cards on office.mux are 0 to 3"),
        ("set office.mux.0.A7 on", "a card's bits are A0 to A6 and B0 to B6"),
        ("set office.mux.0.A0 maybe", "expected on or off, not 'maybe'"),
        ("set field.demux.0.A0 on", "is an output; only inputs and switches can be worked"),
        ("expect office.SYSTEMOK on", "did you mean office.SYSTEM_OK?"),
        ("expect office.SYSTEM_OK on until 1s", "expected within or for, not 'until'"),
        ("cut control", "write one of controls, indications"),
        ("noise controls 1.5", "'1.5' is not a bit error rate"),
        ("noise controls nan", "'nan' is not a bit error rate"),
        ("crosstalk controls controls", "two different lines"),
        ("chatter office.mux.0.A0 0ms", "the interval must be at least"),
        ("pull office.mux", "is not a card of this site"),
        ("power field off", "is not a bus or a supply"),
        ("fail office.mux.0 dead", "expected deaf, answers or identity"),
        ("fail office.mux.0 answers 32", "'32' is not a card's identity"),
        ("format 2", "this sparecard reads format 1"),
        ("\x00\x01", "this is not text"),
    ],
)
def test_a_bad_step_exits_2_with_file_line_and_cause_before_anything_runs(run, step, cause):
    result = run(f"expect office.mux.0.A0 on\n\n{step}\n")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "steps.txt:3: " in result.stderr
    assert cause in result.stderr


def test_receiver_ok_is_not_the_scenarios_to_set(run):
    assert "is Receiver OK" in run("set field.mux.31.B6 on", "full").stderr


def test_a_scenario_with_no_steps_does_not_pass(run):
    assert run("# nothing\n").exit_code == 2


def test_a_scenario_over_16_mb_is_refused(run):
    assert "larger than the limit of 16 MB" in run(b"#" * (16 * 1024 * 1024 + 1)).stderr


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ("expect field.demux.0.A0 on", "at 1 s: expected field.demux.0.A0 on, and it is off"),
        (
            "expect field.demux.0.A0 on within 2ms",
            "at 1.002 s: expected field.demux.0.A0 on within 2 ms, and it is still off",
        ),
        ("expect field.demux.0.A0 off for 1s", "off for 1 s, and it was on after 2"),
        (
            "expect field.demux.0.A0 on for 1s",
            "at 1 s: expected field.demux.0.A0 on for 1 s, and it was off after 0 ms",
        ),
    ],
)
def test_a_failed_expectation_exits_1_with_its_line_the_time_and_what_was_seen(run, step, said):
    result = run(f"wait 1s\nset office.mux.0.A0 on\n{step}\nwait 1s")
    assert result.exit_code == 1
    assert "steps.txt:3: " in result.stdout
    assert said in result.stdout


def test_only_wait_within_and_for_advance_time():
    bench = Bench("cathcart")
    bench.play("cut controls", "expect office.SYSTEM_OK on", "expect office.SYSTEM_OK on within 1s")
    assert bench.clock.now == 0
    bench.play("expect office.SYSTEM_OK on for 7ms")
    assert bench.clock.now == 7 * MS


def test_chatter_toggles_until_the_next_set():
    bench = Bench("cathcart")
    edges = bench.edges("office.mux.0.A0")
    bench.play("chatter office.mux.0.A0 5ms", "wait 12ms", "set office.mux.0.A0 on", "wait 1s")
    assert edges == [(0, True), (5 * MS, False), (10 * MS, True)]


VOCABULARY = """wait set expect chatter cut restore noise crosstalk pull insert reset power fail
mend on off within for 1ms 0.5 3 controls indications office.mux office.mux.0 office.mux.0.A0
deaf dead answers low field.demux.control field.demux.AK office.SYSTEM_OK field.modem"""
SCRIPT = Bench("cathcart").script


@given(st.lists(st.sampled_from(VOCABULARY.split()) | st.text(max_size=5), max_size=5))
def test_any_words_make_a_step_or_a_clear_error(words):
    try:
        SCRIPT.parse(" ".join(words))
    except InputError as error:
        assert error.line and str(error).isprintable()
