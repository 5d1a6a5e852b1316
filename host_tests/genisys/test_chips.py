"""The role `genisys`, at its pins."""

import itertools

import pytest

from host_tests.support.chips import shared_rig
from host_tests.support.cli import sparecard
from host_tests.support.genisys import OfficePort, Running
from host_tests.support.usb import on_its_port
from sparecard.api.sites import load_any_site
from sparecard.chip import standalone
from sparecard.genisys.logic.compiler import compile_text, load_program
from sparecard.genisys.logic.generator import MOST_BYTES
from sparecard.genisys.site import CodeLine, GenisysSite, UnitPlan, lone_site
from sparecard.images import image, runtime
from testbed.heap import LOCK_THE_HEAP
from testbed.largest_unit import THREE, Rig, heap_free, largest, refit
from testbed.peers.genisys_office import Office

pytestmark = shared_rig("genisys")

SMALL = """PROGRAM P; INTERFACE LOCAL OUTPUT WORD: A, B; INPUT WORD: I, J; VAR X;
BEGIN ASSIGN NOT I TO A; ASSIGN I TO B; ASSIGN J AND NOT X TO X; END"""
OTHER_OFFICES = (0, False), (0xFFFF, True), (0xFFFF, False)


@pytest.fixture(scope="module")
def rig():
    return Rig(LOCK_THE_HEAP)


def test_1000_equations_of_six_contacts_take_under_45_ms(rig):
    assert max(rig.logic_ms() for _ in range(2)) < 45


def test_a_poll_is_answered_within_5_ms(rig):
    replies = rig.replies_ms(200)
    assert len(replies) > 3 and max(replies) < 5


@pytest.mark.long
def test_timers_are_within_10_ms(rig):
    assert max(map(abs, rig.timer_errors_ms(8))) < 10


def test_nothing_is_lost_at_9600_baud_with_both_ports_busy(rig):
    errors = rig.errors()
    made, came = rig.traffic(200)
    assert (made > 30, came, rig.errors(), rig.chip.pico.restarts) == (True, made, errors, 0)


@pytest.mark.long
def test_a_unit_that_is_that_busy_can_still_be_read(rig):
    assert rig.own_errors() == 0


@pytest.mark.long
def test_half_the_heap_is_free_with_1450_bits():
    assert heap_free(largest(THREE)) >= 0.5


@pytest.mark.long
@pytest.mark.parametrize(
    ("equation", "longer"),
    [
        ("KICK * ({0} + ~{1}) + {2} * {3} * ~{4}" + " * {0} * {1} * {2} * {3}" * 3, 530),
        ("KICK *" + " {0} *" * 23 + " {0}", 200),
    ],
    ids=["many uses", "long code"],
)
def test_the_largest_table_that_the_compiler_allows_can_be_loaded(equation, longer):
    source = largest(equation).replace("ASSIGN KICK *", "ASSIGN RUN * KICK *", longer)
    assert len(compile_text(source).content) > 0.99 * MOST_BYTES
    assert heap_free(source) > 0.25


@pytest.mark.long
def test_the_loop_works_with_two_chips_on_one_line():
    run = Running(load_any_site("loop"), chips=["office", "west"])
    run.play("set west.NORMAL on", "expect office.W.NORMAL on within 2s", "set office.W.POINTS on")
    run.play("expect west.CALL.REVERSE on within 1s", "expect office.card.MASTER_PORT on")
    run.play("expect west.card.SLAVE_PORT on", "expect west.card.FAULT off", "cut code.west")
    run.play("expect office.W.NORMAL off within 3s", "expect west.CALL.REVERSE on")


@pytest.mark.parametrize(
    ("seed", "acknowledges"),
    [(0, True), *(pytest.param(*kind, marks=pytest.mark.long) for kind in OTHER_OFFICES)],
)
def test_an_office_of_any_kind_is_served_with_default_settings(seed, acknowledges):
    source = """PROGRAM S; INTERFACE LOCAL OUTPUT WORD: LAMP; INPUT WORD: TRACK;
        SLAVE ADDRESS: 1 OUTPUT: TRACK.K; INPUT: LAMP.Z;
        BEGIN ASSIGN TRACK TO TRACK.K; ASSIGN LAMP.Z TO LAMP; END"""
    run = Running(lone_site(compile_text(source)), chips=["unit"])
    pico = refit(run.network, "unit", None).pico
    office, seen = Office({1: 1}, seed, acknowledges), []
    office.recall_every = 0
    office.on_indications = lambda _: seen.append(office.indications[1][0])
    office.set_control(1, 0, 1)
    port = OfficePort(run.clock, run.network.slots["unit"].taps["SLAVE"], office)
    run.play("wait 600ms")
    for _ in range(5):
        port.exchange()
    run.play("expect LAMP on", "set TRACK on", "wait 60ms", "set TRACK off", "wait 60ms")
    port.exchange(spoil=True)
    replies = [port.exchange() for _ in range(8)]
    assert ([state for state, _ in itertools.groupby(seen)], replies[-1][0]) == ([0, 1, 0], 0xF1)
    said = on_its_port(standalone.Lead(run.clock, pico), "status")[1]
    assert f"slave: seed 0x{seed:04X}, as found" in said


@pytest.mark.long
def test_50_baud_with_parity_and_key_delays():
    settings = {
        "slave_baud": 50,
        "parity": 1,
        "key_on_bits": 3,
        "key_off_bits": 2,
        "half_duplex": 1,
    }
    master = """%$M0\\ PROGRAM M; INTERFACE MASTER ADDRESS: 1 INPUT: K; VAR Z;
        BEGIN ASSIGN K TO Z; END"""
    slave = "PROGRAM S; INTERFACE SLAVE ADDRESS: 1 OUTPUT: K; VAR Z; BEGIN ASSIGN ~Z TO K; END"
    units = {n: UnitPlan(compile_text(text), settings) for n, text in (("m", master), ("s", slave))}
    site = GenisysSite("slow", units, {"code": CodeLine(master="m", slaves=["s"])})
    run = Running(site, chips=["s"])
    rts = run.edges(run.network.slots["s"].taps["SLAVE"].rts)
    run.play("expect m.K on within 8s", "wait 100ms")
    assert (rts[1][0] - rts[0][0]) / 20e6 == pytest.approx(3 + 7 * 11 + 2, abs=0.05)


def test_a_damaged_or_missing_table_or_the_wrong_boards_leave_the_outputs_off():
    run = Running(lone_site(compile_text(SMALL)), chips=["unit"])
    table, relays = run.network.site.units["unit"].compiled.content, run.edges("A")
    other = compile_text(SMALL.replace("A, B;", "A; OUTPUT WORD: B;")).content
    for own, cause in (
        ({"logic.gtb": table[:-9] + bytes(9)}, b"the logic table is damaged"),
        ({}, b"it has no program"),
        ({"logic.gtb": other}, b"the word boards are not 2 output and then 1 input"),
    ):
        pico = refit(run.network, "unit", None).pico
        run.play("pull unit")
        pico.flash = image.flash_contents(runtime.load(), image.card_files("genisys", {}, own))
        pico.console.clear()
        run.play("insert unit", "expect card.FAULT on for 450ms")
        assert (cause in pico.console, relays) == (True, [])


@pytest.mark.long
def test_restless_logic_and_a_broken_chain_show_a_fault():
    run = Running(lone_site(compile_text(SMALL)), chips=["unit"])
    chip, wrong = refit(run.network, "unit", LOCK_THE_HEAP), run.edges("B")
    run.play("expect card.FAULT off within 600ms", "expect A on")
    run.play("set I on", "wait 5ms", "set I off", "expect A on for 100ms")
    run.play("set J on", "expect card.FAULT on within 300ms", "set I on", "expect A on for 400ms")
    run.play("set I off", "set J off", "expect card.FAULT off within 300ms")
    chip.boards.stuck = 0
    run.play("expect A off within 150ms", "wait 5ms", "expect card.FAULT on for 900ms")
    assert (wrong, chip.pico.restarts) == ([], 1)


@pytest.mark.long
def test_a_stock_program_is_flashed_and_read(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    options = ("--program", "stock-2", "--set", "station=9", "--set", "absent_inputs=13")
    result = sparecard("flash", "genisys", "--port", "emulator:genisys", *options)
    assert (result.exit_code, standalone.kept_files()["logic.gtb"]) == (
        0,
        load_program("stock-2").content,
    )
    result = sparecard("status", "--port", "emulator")
    assert (result.exit_code, "station 9, at 1200 baud" in result.stdout) == (0, True), (
        result.stdout
    )
    assert "STOCK.2.14" in result.stdout and "input 1   all off" in result.stdout


@pytest.mark.long
def test_status_tells_of_words_and_stations():
    run = Running(load_any_site("loop"), chips=["office"])
    pico = refit(run.network, "office", None).pico
    run.play("power east off", "set office.E.POINTS on", "set west.REVERSE on", "wait 1200ms")
    status, said = on_its_port(standalone.Lead(run.clock, pico), "status")
    for line in ("off line: 2", "output 1  2", "input 1: bit 3 on", "station 1 on line"):
        assert line in said
    assert status == 1
