import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from host_tests.support.cli import sparecard
from sparecard.api.sites import load_site_of
from sparecard.cli import app
from sparecard.dam.description import DAM
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.questions import show
from sparecard.dam.diagnosis.trial import Trial
from sparecard.errors import InputError

FINDER = Finder(load_site_of(DAM, "craigendoran"))
QUESTIONS = FINDER.questions


def dialogue(*replies, options=()):
    typed = "".join(f"{reply}\n" for reply in replies)
    command = ["diagnose", "cathcart", *map(str, options)]
    return CliRunner().invoke(app, command, input=typed, catch_exceptions=False)


def from_file(tmp_path, text, *options, site="cathcart", encoding="utf-8"):
    path = tmp_path / "answers.txt"
    path.write_text(text, encoding=encoding)
    return sparecard("diagnose", site, "--answers", path, *options)


def first_suspect(result):
    return json.loads(result.stdout)["suspects"][0]["units"]


def test_it_asks_one_question_at_a_time_and_the_office_first():
    result = dialogue("down", "none", "on", "off", "off", "all", "on", "off", "on", "2")
    asked = [line for line in result.stdout.splitlines() if "? [" in line]
    assert asked[0].startswith("Is the SYSTEM OK relay up?")
    assert all("office" in line for line in asked[1:10])
    assert "1. office.mux.2 (a mux card): it does not answer to its address." in result.stdout
    assert "Next: Change the card for the spare." in result.stdout


def test_a_bad_reply_is_asked_again_and_back_changes_the_last(tmp_path):
    saved = tmp_path / "saved.txt"
    result = dialogue("maybe", "up", "back", "down", "?", "stop", options=["--save", saved])
    assert "'maybe' is no answer for office.SYSTEM_OK; write on or off" in result.stdout
    lines = [line.partition("#")[0].split() for line in saved.read_text().splitlines()]
    assert lines[:3] == [["format", "1"], ["office.SYSTEM_OK", "off"], ["office.supplies", "?"]]


def test_a_failed_bit_that_could_be_on_any_of_several_cards_is_given_no_place(tmp_path):
    result = from_file(tmp_path, "office.SYSTEM_OK on\n", "--json")
    suspects = json.loads(result.stdout)["suspects"]
    shared = [s for s in suspects if len(s["units"]) > 1 and s["causes"][0].startswith("a bit")]
    assert (result.exit_code, shared[0]["bits"]) == (0, [])


def test_a_contradiction_is_pointed_out_and_asked_again():
    result = dialogue("up", "none", "on", "down", "on")
    assert "do not go together: that FAULT turns off the alarm relay's drive" in result.stdout
    assert (result.exit_code, result.stdout.count("do not go together")) == (0, 1)
    result = dialogue("up", "none", "on", "up", "on")
    assert (result.exit_code, result.stdout.count("do not go together")) == (1, 2)


def test_with_no_answers_there_is_no_verdict():
    result = dialogue()
    assert (result.exit_code, "no question was answered" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("site", "text", "reason"),
    [
        ("craigendoran", "field.lr.RX1 on\nfield.lr.RX3 on", "never both connected"),
        ("craigendoran", "field.modem2.CD off\nfield.modem2.RXD flashing", "without a carrier"),
        ("full", "field.demux.control.SD_OK off\nfield.demux.SCAN_OK none", "no data coming"),
        ("full", "field.supplies mux\nfield.mux.control.SD_OK on", "runs from that supply"),
        ("full", "office.SYSTEM_OK on\noffice.RECEIVER_OK off", "fed over that bit's contact"),
        ("full", "office.supplies relays\nfield.supplies relays", "no single fault gives both"),
    ],
)
def test_contradictions_in_a_file(tmp_path, site, text, reason):
    result = from_file(tmp_path, text, "--json", site=site)
    assert result.exit_code == 1
    assert reason in json.loads(result.stdout)["contradictions"][0]


@pytest.fixture(scope="module")
def in_health():
    return Trial(load_site_of(DAM, "craigendoran")).show("wait 1s")


@pytest.mark.parametrize(
    ("seen", "first"),
    [
        ("office.modem.TXD dark, field.modem3.RXD dark", "office.modem.wiring"),
        (
            "office.modem.RTS off, field.modem3.CD off, field.modem3.RXD steady",
            "office.modem.wiring",
        ),
        ("yoker.LINK1_OK off, field.lr.RX1 off", "field.modem1.wiring field.lr"),
        ("yoker.LINK1_OK off, field.lr.RX1 off, field.lr.LED2 on", "field.modem1.wiring"),
        ("yoker.LINK2_OK off, yoker.modem2.TXD dark, field.modem2.RXD dark", "yoker.rrii"),
        ("field.lr.L1 on, field.lr.L2 off, field.lr.RX1 off", "field.lr"),
        ("controls.bits 0.A0 0.A1, field.demux.relays 3.A2", "field.demux.3"),
    ],
)
def test_the_appendixs_patterns_that_no_scenario_can_plant(in_health, seen, first):
    changed = (answer.split(maxsplit=1) for answer in seen.split(", "))
    verdict = FINDER.verdict(in_health | {key: QUESTIONS[key].read(said) for key, said in changed})
    assert verdict.one_fault_fits and not verdict.contradictions
    assert [finding.name for finding in verdict.findings][: len(first.split())] == first.split()


def test_on_is_no_answer_for_a_modems_data_led():
    with pytest.raises(InputError, match="dark, flickering or steady"):
        QUESTIONS["office.modem.RXD"].read("yes")


def test_too_few_answers_are_not_taken_for_health():
    result = dialogue("up", "none", "skip", "skip", "stop")
    assert result.stdout.count("? [") == 5
    assert "not enough to tell" in result.stdout


def test_both_links_cut_points_to_their_cable(tmp_path):
    steps = tmp_path / "steps.txt"
    steps.write_text("wait 6s\ncut link1\ncut link2\n")
    result = sparecard("diagnose", "craigendoran", "--scenario", steps, "--json")
    assert first_suspect(result) == ["yoker.cable"]


def test_a_scenarios_end_state_gives_what_its_saved_answers_give(tmp_path):
    steps, saved = tmp_path / "steps.txt", tmp_path / "saved.txt"
    steps.write_text("wait 2s\nfail field.demux.1 deaf\n")
    result = sparecard("diagnose", "cathcart", "--scenario", steps, "--save", saved, "--json")
    assert (result.exit_code, first_suspect(result)) == (0, ["field.demux.1"])
    assert sparecard("diagnose", "cathcart", "--answers", saved, "--json").stdout == result.stdout
    refused = sparecard("diagnose", "cathcart", "--scenario", steps, "--save", steps)
    assert "would overwrite" in refused.stderr


def test_two_faults_are_both_named(tmp_path):
    steps = tmp_path / "steps.txt"
    steps.write_text("wait 2s\npower office.relays off\nfail field.mux.3 deaf\n")
    result = sparecard("diagnose", "cathcart", "--scenario", steps)
    assert (result.exit_code, "No single fault fits" in result.stdout) == (1, True)
    assert "office.relays (a power supply)" in result.stdout
    assert "field.mux.3 (a mux card)" in result.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_type_it(tmp_path, encoding):
    text = "# café\r\nOFFICE.system_ok = Down\r\noffice.mux.SCAN_OK:\t1, 3\r\nfield.supplies ?\r\n"
    result = from_file(tmp_path, text, "--json", encoding=encoding)
    assert json.loads(result.stdout)["answers"] == {
        "office.SYSTEM_OK": "off",
        "office.mux.SCAN_OK": "1 3",
    }
    assert first_suspect(result) == ["office.mux"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("office.SYSTEM_KO off", "did you mean office.SYSTEM_OK?"),
        ("office.SYSTEM_OK on", "this contradicts line 1"),
        ("office.mux.SCAN_OK 4", "write none, all, or some of 0-3"),
        ("office.mux.SCAN_OK", "is no answer"),
        ("controls.bits 2.A7", "'2.a7' is no answer"),
        ("field.lr.RX1 on", "is not a question for this site"),
        ("format 2", "reads format 1"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    result = from_file(tmp_path, f"office.SYSTEM_OK off\n{line}\n")
    assert result.exit_code == 2
    assert "answers.txt:2: " in result.stderr and cause in result.stderr


@pytest.mark.parametrize(
    ("said", "first"),
    [("2.A3", "field.demux.2"), ("2", "field.demux.2"), ("A3", "office.mux")],
)
def test_wrong_bits_can_be_given_by_card_or_by_bit(tmp_path, said, first):
    text = f"office.SYSTEM_OK on\nfield.demux.control.RX_FAULT off\ncontrols.bits {said}\n"
    text += "".join(f"{bus}.SCAN_OK none\n" for bus in ("office.mux", "field.demux"))
    assert first_suspect(from_file(tmp_path, text + "field.supplies none", "--json")) == [first]


WORDS = st.sampled_from(
    ["0", "5", "17", "-", " ", ",", ".", "a3", "B6", "all", "none", "mux", "on"]
)


@given(st.sampled_from(sorted(QUESTIONS)), st.lists(WORDS | st.text(max_size=2)).map("".join))
def test_any_reply_is_refused_or_reads_back_as_itself(key, said):
    try:
        answer = QUESTIONS[key].read(said)
    except InputError:
        return
    assert QUESTIONS[key].read(show(answer)) == answer
