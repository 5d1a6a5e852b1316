"""Whole units in virtual time, on lines that are modelled bit by bit."""

import json
import random
import shutil

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import Running
from host_tests.support.links import long
from sparecard.api.roles import plan_card
from sparecard.api.sites import load_any_site
from sparecard.files import paths
from sparecard.genisys.logic.compiler import compile_text, load_program
from sparecard.genisys.site import CodeLine, GenisysSite, UnitPlan, lone_site
from sparecard.sim.clock import MS, SECOND
from testbed.largest_unit import end

SIDING = """PROGRAM SIDING; INTERFACE
LOCAL OUTPUT WORD: LAMP, SPARE, FLASH; INPUT WORD: PLUNGER, TRACK;
SLAVE ADDRESS: 7 OUTPUT: CALL.K; INPUT: CANCEL, SLOT;
VAR CALL, PULSE; TIMER PULSE: SET=500:MSEC CLEAR=2:MIN;
BEGIN ASSIGN (PLUNGER OR CALL) AND NOT CANCEL TO CALL; ASSIGN CALL TO LAMP, CALL.K;
ASSIGN SLOT AND NOT TRACK TO SLOT; ASSIGN NOT PULSE TO PULSE; ASSIGN PULSE AND TRACK TO FLASH; END
"""


def pair(seed=0, **settings):
    units = {"m": end("MASTER", 1, 16, 16), "s": end("SLAVE", 1, 16, 16)}
    plans = {name: UnitPlan(compile_text(text), settings) for name, text in units.items()}
    return Running(GenisysSite("pair", plans, {"code": CodeLine(master="m", slaves=["s"])}), seed)


@pytest.fixture
def loop(tmp_path):
    return shutil.copytree(paths.SITES / "genisys", tmp_path / "site") / "loop.toml"


def sim(tmp_path, site, steps, *options):
    (tmp_path / "siding.gen").write_text(SIDING)
    (tmp_path / "steps.txt").write_text(steps)
    return sparecard("sim", site or tmp_path / "SIDING", tmp_path / "steps.txt", *options)


def test_the_bundled_loop_has_a_tour_and_no_problems():
    result = sparecard("sim", "loop", "--json")
    assert (result.exit_code, len(json.loads(result.stdout)["checks"])) == (0, 11)
    assert sparecard("check", "loop").stdout.endswith("no problems\n")


def test_a_program_is_a_site_whose_serial_inputs_are_worked_by_hand(tmp_path):
    steps = """set plunger on\nwait 40ms\nset PLUNGER off\nexpect LAMP on for 1s\nexpect CALL.K on
        set CANCEL on\nexpect CALL off\nset SLOT on\nexpect SLOT on\nset TRACK on\nwait 40ms
        expect SLOT off\nset SLOT on\nexpect SLOT off\nset TRACK off\nwait 40ms\nset SLOT on
        expect SLOT on for 1s\nset TRACK on\nwait 40ms
        expect FLASH on for 118339ms\nexpect FLASH off within 2ms"""
    assert sim(tmp_path, None, steps).exit_code == 0
    assert sparecard("sim", tmp_path / "siding.gen").exit_code == 0


@pytest.mark.parametrize(
    ("site", "step", "cause"),
    [
        (None, "set LAMP on", "only local inputs"),
        (None, "expect LAMPS on", "is not a relay of this site"),
        (None, "cut code", "this site has none"),
        ("loop", "set west.SIGNAL.Z on", "worked by the logic or by a line"),
        ("loop", "fail west dead", "is not a step"),
    ],
)
def test_a_bad_step_is_explained(tmp_path, site, step, cause):
    result = sim(tmp_path, site, step)
    assert (result.exit_code, "steps.txt:1: " in result.stderr, cause in result.stderr) == (2, 1, 1)


def test_logic_that_never_rests_fails_the_scenario(tmp_path):
    (tmp_path / "a.gen").write_text(
        SIDING.replace("NOT PULSE TO PULSE", "TRACK * ~PULSE TO PULSE").replace(
            "TIMER PULSE", "TIMER FLASH"
        )
    )
    result = sim(tmp_path, tmp_path / "a.gen", "wait 1s\nset TRACK on\nwait 1s")
    assert (result.exit_code, "will not come to rest" in result.stdout) == (1, True)


def test_a_restless_slave_holds_its_outputs_goes_off_line_and_recovers():
    run = pair()
    source = end("SLAVE", 1, 16, 16).replace("BEGIN", "VAR X; BEGIN ASSIGN I0 * ~X TO X;")
    run.network.site.units["s"].compiled = compile_text(source)
    run = Running(run.network.site)
    run.play("set m.I1 on", "expect s.O1 on within 1s")
    run.names.input("s.I0").set(True)
    run.names.input("m.I1").set(False)
    run.clock.run_until(run.clock.now + 40 * MS)
    run.network.violations.clear()
    run.play("expect s.card.FAULT on", "expect m.SLAVE.ON.1 off within 1s", "expect s.O1 on")
    run.play("set s.I0 off", "expect s.O1 off within 1s", "expect s.card.FAULT off")


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("station = 2", "station = 1", "west and east are both station 1"),
        ("station = 2", "station = 3", "east is station 3, which office never polls"),
        ("station = 2", "station = 2, slave_baud = 300", "east runs at 300 baud"),
        ("key_on_bits = 4", "half_duplex = 1\nconstant_carrier = 1", "west is half duplex"),
        ("station = 2", "station = 2, master_timeout_ms = 900", "east's master_timeout_ms runs"),
        ("station = 2", "station = 2, crc_seed = 0x1D0F", "differ in crc_seed"),
        (
            'program = "loop_end.gen"',
            'program = "stock"',
            "office sends 2 bits to west, which lists 96",
        ),
    ],
)
def test_check_finds_ends_that_disagree(loop, right, wrong, said):
    loop.write_text(loop.read_text().replace(right, wrong))
    result = sparecard("check", loop)
    assert (result.exit_code, said in result.stdout) == (1, True)


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        (
            '"east"]',
            '"eastt"]',
            ":22: lines.code.slaves: there is no unit 'eastt'; did you mean east?",
        ),
        ('"east"]', '"west"]', "is on a line already"),
        ('master = "office"', 'master = "west"', "the program of west has no MASTER section"),
        (
            "station = 2",
            "station = 256",
            ":18: units.east.settings.station: must be a whole number",
        ),
        ("station = 2", "absent_inputs = 2", "units.east: absent_inputs is more than the 1 words"),
        ("office.gen", "absent.gen", "absent.gen: cannot read it"),
        ("format = 1", "format = 2", "install a newer sparecard"),
        ('"genisys"', '"genesis"', "system: must be one of dam, genisys"),
    ],
)
def test_a_bad_site_file_is_explained(loop, right, wrong, said):
    loop.write_text(loop.read_text().replace(right, wrong))
    result = sparecard("sim", loop)
    assert (result.exit_code, said in result.stderr) == (2, True), result.stderr


def test_a_dam_command_says_what_it_was_given():
    assert (
        "this is a GENISYS site"
        in sparecard("image", "mux", "-o", "a.uf2", "--site", "loop").stderr
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"parity": 1, "checkback": 1},
        {"parity": 2, "constant_carrier": 1, "crc_seed": 0},
        {"stop_bits": 2, "escape_crc": 0},
        {"key_on_bits": 60, "key_off_bits": 60, "half_duplex": 1},
    ],
)
def test_every_way_of_setting_a_line_carries_bits_both_ways(settings):
    run = pair(**settings)
    run.play("set m.I15 on", "set s.I3 on", "wait 1s", "expect s.O15 on", "expect m.O3 on")
    assert sum(run.network.cards["m"].unit.master.errors.counts) == 0


def test_rts_leads_and_lags_by_the_key_delays():
    run = pair(key_on_bits=47, key_off_bits=5)
    tap = run.network.slots["m"].taps["MASTER"]
    rts, txd = run.edges(tap.rts), run.edges(tap.txd)
    run.play("wait 12ms")
    rts.insert(0, (0, True))
    bits = [round((time - rts[0][0]) * 9600 / SECOND, 1) for time, _ in (txd[0], rts[1])]
    assert bits == [47, 47 + 50 + 5]


@pytest.mark.parametrize("checkback", [0, 1])
@pytest.mark.parametrize("rate", [0.001, 0.01, 0.1])
def test_noise_moves_no_output_wrongly_and_all_is_right_afterwards(rate, checkback):
    run, chance = pair(checkback=checkback), random.Random(rate)
    routes = [(f"{a}.I{n}", f"{b}.O{n}") for a, b in ("ms", "sm") for n in range(16)]
    steady = chance.sample(routes, 16)
    run.play(*(f"set {near} on" for near, _ in steady[:8]), "wait 1s", f"noise code {rate}")
    edges = [run.edges(far) for _, far in steady]
    for _ in range(100):
        near = chance.choice([near for near, far in routes if (near, far) not in steady])
        run.play(f"set {near} {chance.choice(['on', 'off'])}", "wait 50ms")
    run.play("noise code 0", "wait 600ms")
    assert (sum(run.network.cards["m"].unit.master.errors.counts) > 5, any(edges)) == (True, False)
    assert all(run.names.signal(near).on == run.names.signal(far).on for near, far in routes)


def test_a_unit_that_is_reset_has_its_outputs_off_until_they_are_valid_again():
    run = pair()
    run.play("set m.I0 on", "wait 1s", "cut code", "reset s", "expect s.O0 off for 1s")
    run.play("restore code", "expect s.O0 on within 500ms")


@pytest.mark.parametrize("chips", [(), *long(("unit",))])
def test_an_input_counts_after_two_scans_and_those_that_move_together_count_together(chips):
    source = """PROGRAM P; INTERFACE LOCAL OUTPUT WORD: HELD, RACE; INPUT WORD: A, B, C;
        BEGIN ASSIGN A + HELD TO HELD; ASSIGN B * ~C + RACE TO RACE; END"""
    run = Running(lone_site(compile_text(source)), chips=chips)
    run.play("wait 700ms", "set A on", "wait 5ms", "set A off", "expect HELD off for 100ms")
    run.play("set B on", "set C on", "expect RACE off for 100ms")
    run.play("set A on", "expect HELD off for 15ms", "expect HELD on within 35ms")


@pytest.mark.parametrize("end", ["office", "east"])
@pytest.mark.parametrize("seed", [0, 0xFFFF])
def test_a_site_works_if_only_one_end_has_its_seed_set(end, seed):
    site = load_any_site("loop")
    site.units[end].settings = site.units[end].settings | {"crc_seed": seed}
    Running(site).play("set east.NORMAL on", "expect office.E.NORMAL on within 5s")


@pytest.mark.parametrize("late_ms", [600, *range(2000, 4400, 300)])
def test_a_unit_that_starts_late_takes_the_seed_of_the_rest_of_its_line(late_ms):
    run = Running(load_any_site("loop"))
    run.play("power east off", f"wait {late_ms}ms", "power east on", "set east.NORMAL on")
    run.play("expect office.E.NORMAL on within 6s")
    assert len(set(run.network.cards["office"].unit.master.seeds)) == 1


def test_a_first_station_that_is_slow_to_start_is_on_line_at_the_retry():
    run = Running(load_any_site("loop"))
    run.play("power west off", "wait 600ms", "power west on")
    run.play("expect office.card.MASTER_PORT on within 1s")


def test_a_line_of_both_seeds_decodes_with_no_error(loop, tmp_path):
    loop.write_text(loop.read_text().replace("station = 2", "station = 2, crc_seed = 0"))
    assert sim(tmp_path, loop, "wait 5s", "--vcd", tmp_path / "a.vcd").exit_code == 0
    said = sparecard("decode", "genisys", tmp_path / "a.vcd").output
    assert ("bad CRC" in said, "seed 0x0000" in said, "seed 0xFFFF" in said) == (False, True, True)
    assert "channel code.controls" in said


def test_an_automatic_seed_is_left_out_of_a_cards_settings():
    plan = plan_card("genisys", program="stock", assignments=["crc_seed=auto"])
    assert plan.settings({"crc_seed": 0, "station": 3}) == {"station": 3}


def test_a_pulsed_word_is_delivered_for_its_time_at_each_change():
    run = Running(lone_site(compile_text(SIDING), {"pulsed_words": 1, "delivery_ms": 250}))
    lamp = run.edges("LAMP")
    run.play("wait 1s", "set PLUNGER on", "wait 1s", "expect CALL on")
    assert lamp == [(1040 * MS, True), (1290 * MS, False)]  # after two scans


def test_the_stock_program_with_some_boards_absent():
    result = sparecard("logic", "size", "stock")
    assert "words      16 of 16" in result.stdout
    run = Running(lone_site(load_program("stock"), {"absent_outputs": 5, "absent_inputs": 8}))
    run.play("set CTL.1.16 on", "expect OUT.1.16 on", "set IN.2.1 on", "expect IND.2.1 on")
    assert list(run.network.cards["unit"].unit.outbox.valid) == [1] * 16 + [0] * 16  # 4.2.5.4
