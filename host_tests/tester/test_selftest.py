"""`selftest` on a bare emulated Pico, sound and faulty."""

import json

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.served import emulate, mpremote
from host_tests.support.usb import on_its_port
from sparecard.chip import standalone
from sparecard.images import image
from sparecard.sim.clock import MS
from testbed import testers

pytestmark = pytest.mark.chip
FIGURES = {
    "contact to relay",
    "time to wake",
    "margin for a frame",
    "share awake",
    "cache hit rate",
    "start-up",
}
# One instruction of each program. `make tester-figures` tries them all.
PLANTED = {
    "edges.counter": "wait(0, pin, 0)",
    "keyed.loader": "mov(y, isr)",
    "keyed.receiver": "jmp(pin, 'carrier')",
    "keyed.transmitter": "set(pins, rts_off)",
    "keyed.word_clock": "out(pins, 1)",
    "master.reader": "pull()",
    "master.writer": "pull()",  # its driver then waits for ever on a full FIFO
    "routes.follower": "wait(1, pin, 0)",
    "routes.forcings": "set(pindirs, 0)",
    "routes.gatekeeper": "out(null, 1)",
    "shift.scanner": "irq(rel(0))",
    "slave.listener": "jmp(x_not_y, 'idle')",
    "slave.offers": "pull(noblock)",
    "slave.responder": "mov(y, x)",
    "slave.selector": "jmp(pin, 'odd')",
    "timers.stretcher": "jmp(x_dec, 'count')",
    "timers.ticker": "set(x, 9)",
    "uart.receiver": "jmp(pin, 'idle')",
    "uart.transmitter": "irq(rel(0))",
}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


def planted(program):
    faults = (fault for fault in testers.every_planted_fault() if fault.program == program)
    return next(fault for fault in faults if fault.instruction.endswith(PLANTED[program]))


def failed(record):
    return {check["name"]: check["faults"] for check in record["checks"] if check["faults"]}


@pytest.mark.long
def test_a_sound_pico_passes_with_its_wires_on_and_is_left_running(tmp_path):
    lead = testers.running_tester()
    testers.join(lead.pico, 0, lead.pico, 1)
    lead.pico.drive(17, 1)
    line_output = testers.edges_on(lead.pico, 16)
    status, said = on_its_port(lead, "selftest", "--record", "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (status, record["format"], record["verdict"]) == (0, 1, "passed"), said
    assert (record["role"], record["emulated"], record["stepping"]) == ("tester", True, "B2")
    assert lead.pico.restarts == 1
    assert {level for _, level in line_output} <= {None}
    assert "hears" in on_its_port(lead, "status")[1]

    figures = {check["name"]: check["figure"] for check in record["checks"] if "figure" in check}
    assert figures.keys() == FIGURES
    # A sample of six changes need not hold the worst, and a margin depends on where the heap is.
    for name, tolerance in zip(sorted(FIGURES), (0.2, 3, 25, 0.5, 10, 3), strict=True):
        assert figures[name]["measured"] == pytest.approx(figures[name]["emulator"], abs=tolerance)
        assert f"{figures[name]['bound']} {figures[name]['limit']}" in said


@pytest.mark.long
def test_it_passes_through_a_port_from_plain_mpremote_and_from_our_command(tmp_path):
    assert sparecard("image", "tester", "-o", "tester.uf2").exit_code == 0
    with emulate("tester.uf2") as served:
        status, said = mpremote("connect", served.url, "exec", "import selftest")
        assert (status, said.splitlines()[-1]) == (0, "Result: passed."), said
        assert mpremote("connect", served.url, "cp", ":selftest.json", ".")[0] == 0
        assert "unplug it" in sparecard("selftest", "--port", served.url).stderr
        served.type("reset pico")
        served.type("wait 500ms")
        result = sparecard("selftest", "--port", served.url, "--json")
    own, printed = json.loads((tmp_path / "selftest.json").read_text()), json.loads(result.stdout)
    assert (result.exit_code, own["verdict"], printed["verdict"]) == (0, "passed", "passed")
    assert [c["name"] for c in own["checks"]] == [c["name"] for c in printed["checks"]][1:]
    assert printed == json.loads(next(tmp_path.glob("selftest-*.json")).read_text())


def test_its_share_awake_and_its_hit_rate_are_what_the_emulator_itself_counts():
    card = testers.selftest_with(None)
    card.exec("silicon.prepare(); sequence.gc.threshold(-1); sequence.gc.collect()")
    lead = card._wire._wire
    pico, samples = lead.pico, []

    def sample():
        samples.append((pico.now, pico.busy, pico.cache_misses, pico._processor.accesses))
        lead.clock.after(10 * MS, sample)

    sample()
    awake, hits = card.eval("sequence.speed.load()")
    first, last = samples[-36], samples[-4]  # within the 400 ms that it timed
    time, busy, misses, accesses = (late - early for early, late in zip(first, last, strict=True))
    assert awake == pytest.approx(100 * busy / time, abs=1)
    assert hits == pytest.approx(100 - 100 * misses / accesses, abs=0.1)


@pytest.mark.long
def test_uneven_interrupts_fail_no_check():
    assert testers.false_faults(0) == {}


def test_a_wait_is_never_short_and_no_interrupt_is_lost_while_it_is_looked_for():
    card = testers.selftest_with(None)
    card.exec("""
import time
from sparecard_pico.probe import wait_ms
def waited(phase):
    time.sleep_us((phase - time.ticks_us()) % 1000)
    began = time.ticks_us()
    wait_ms(1)
    return time.ticks_us() - began
def ticks_seen():
    sequence.gc.threshold(-1); sequence.gc.collect()
    sequence.chip_checks.Service(None, 1003)
    seen, began = 0, time.ticks_us()
    while time.ticks_us() - began < 40_600:
        seen += sequence.fixture.take_interrupt(3)
    return seen
silicon.prepare()
""")
    assert card.eval("min(waited(phase) for phase in range(0, 1000, 50))") >= 1000
    assert card.eval("ticks_seen()") == 40


def test_every_pio_program_has_a_fault_planted_in_it():
    programs = {fault.program for fault in testers.every_planted_fault()}
    assert programs == PLANTED.keys() == testers.CHECKS_OF.keys()


@pytest.mark.long
@pytest.mark.parametrize("program", PLANTED)
def test_the_first_check_to_fail_names_the_part_with_the_fault(program):
    card = testers.selftest_with(planted(program))
    card.exec("results = sequence.results()")
    while not (result := card.eval("next(results)"))["faults"]:
        pass
    assert result["name"] in testers.CHECKS_OF[program]


@pytest.mark.long
def test_a_stalled_program_fails_the_command_and_spoils_no_other_check(tmp_path):
    lead = standalone.with_no_carrier(testers.files_of_a_tester(planted("master.writer")))
    status, said = on_its_port(lead, "selftest", "--record", "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (status, record["verdict"], "Result: failed" in said) == (1, "failed", True)
    assert [*failed(record)] == testers.CHECKS_OF["slave.listener"]


@pytest.mark.long
def test_a_pin_that_is_held_is_named_and_nothing_is_driven_against_it(tmp_path):
    lead = testers.running_tester()
    lead.pico.drive(3, 0)
    driven = testers.edges_on(lead.pico, 3)
    status, _ = on_its_port(lead, "selftest", "--record", "a.json")
    record = json.loads((tmp_path / "a.json").read_text())
    assert (status, "something holds GP3:" in failed(record)["bare pads"][0]) == (1, True)
    assert {level for _, level in driven} <= {None}


def test_a_pico_w_is_named():
    card = testers.selftest_with(None)
    card._wire._wire.pico._mcu.adc.channel_values[3] = 20
    card.exec("results = sequence.results(); next(results)")
    assert "Pico W" in card.eval("next(results)")["faults"][0]


def test_another_role_is_refused_and_so_is_the_bench_test_of_a_tester():
    status, said = on_its_port(standalone.with_no_carrier(image.card_files("mux", {})), "selftest")
    assert (status, "run `sparecard flash tester`" in said) == (2, True)
    result = sparecard("bench", "--port", "emulator:tester")
    assert (result.exit_code, "run `sparecard selftest`" in result.stderr) == (2, True)


@pytest.mark.long
def test_a_card_can_be_flashed_as_a_tester_and_back():
    assert "It is running" in sparecard("flash", "tester", "--port", "emulator:mux").stdout
    assert sparecard("status", "--port", "emulator").stdout.startswith(
        "This tester card is running."
    )
    assert sparecard("flash", "mux", "--port", "emulator").exit_code == 0
    assert standalone.kept_files().items() >= image.card_files("mux", {}).items()
