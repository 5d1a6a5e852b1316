"""The panel on a simulated GENISYS site."""

import shutil

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.panels import states, work
from sparecard.commands.panel import simulated_site
from sparecard.files import paths

DIAGRAM = "NORMAL", "REVERSE", "OCCUPIED", "PROCEED", "FAILED"


def loop(*steps):
    return work(simulated_site("loop", seed=0), 3, *steps)


def drawn(source, end):
    """Give the states of one end of the signaller's diagram, in the order of DIAGRAM."""
    marks = source.layout.bays[0]["parts"][0]["marks"]
    places = {mark["lamp"]["name"]: mark["lamp"]["lamp"] for mark in marks if "lamp" in mark}
    return "".join(source.layout.lamps()[places[f"office.{end}.{name}"]] for name in DIAGRAM)


@pytest.mark.parametrize(
    ("steps", "banner", "west", "east"),
    [
        ((), "1", "10000", "10000"),
        (("power office off",), "?", "?????", "?????"),
        (("power office off", "cut code", "power office on", 0.5), "?", "?????", "?????"),
        (("power office off", 1, "power office on", 2), "1", "10000", "10000"),
        (("set office.W.SIGNAL on", 2), "1", "10010", "10000"),
        (("set office.W.SIGNAL on", 2, "cut code.west", 5), "0", "?????", "10000"),
        (("power east off", 5), "0", "10000", "?????"),
    ],
)
def test_the_diagram_shows_only_what_the_office_knows(steps, banner, west, east):
    source = loop(*steps)
    assert states(source.layout)["CODE LINE OK"] == banner
    assert (drawn(source, "W"), drawn(source, "E")) == (west, east)


def test_a_serial_input_is_not_known_while_its_far_end_is_off_line():
    source = loop("set office.W.POINTS on", 4)
    names = "office.W.REVERSE.K", "west.REVERSE.Z", "west.CALL.REVERSE", "office.E.NORMAL.K"
    assert [states(source.layout)[name] for name in names] == ["1", "1", "1", "1"]
    work(source, "cut code.west", 7)
    assert [states(source.layout)[name] for name in names] == ["?", "?", "1", "1"]


def test_a_serial_input_is_not_known_until_it_has_come():
    source, seen = simulated_site("loop", seed=0), []
    for _ in range(200):
        shown = states(work(source, 0.01).layout)
        seen.append(shown["west.MASTER.ON"] + shown["west.REVERSE.Z"])
    assert list(dict.fromkeys(seen)) == ["0?", "1?", "10"]


def test_a_saved_scenario_fails_on_a_program_whose_outputs_differ(tmp_path):
    scenario = tmp_path / "saved.txt"
    scenario.write_text(loop("set office.W.POINTS on", 4).scenario())
    assert sparecard("sim", "loop", scenario).exit_code == 0

    shutil.copytree(paths.SITES / "genisys", tmp_path, dirs_exist_ok=True)
    program = tmp_path / "loop_end.gen"
    program.write_text(program.read_text().replace("WANT.REVERSE TO CALL", "USED TO CALL"))
    result = sparecard("sim", tmp_path / "loop.toml", scenario)
    assert (result.exit_code, "expected west.CALL.REVERSE on" in result.stdout) == (1, True)


def test_a_lone_programs_scenario_checks_what_it_would_send(tmp_path):
    program = paths.SITES / "genisys" / "loop_end.gen"
    saved = work(simulated_site(str(program)), 1, "set OCCUPIED on", 1).scenario()
    assert {"expect OCCUPIED.K on", "expect CALL.NORMAL on"} <= set(saved.splitlines())
    (tmp_path / "saved.txt").write_text(saved)
    assert sparecard("sim", program, tmp_path / "saved.txt").exit_code == 0
