"""The guided search: from what was reported, in few prompts, to the card and its bit."""

import functools
import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from sparecard.api.sites import load_site_of
from sparecard.cli import app
from sparecard.dam.book import load_book
from sparecard.dam.description import DAM
from sparecard.dam.diagnosis import simulated_instruments
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide
from sparecard.dam.diagnosis.looks import looks
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.replies import Replies
from sparecard.dam.diagnosis.trial import Trial
from sparecard.dam.rack.link import Link
from sparecard.dam.steps.script import Script
from sparecard.errors import InputError
from sparecard.files import paths
from sparecard.scenario.runner import Runner

BOOK = paths.SITES / "example-book.csv"


@functools.cache
def chooser(name):
    site = load_site_of(DAM, name)
    return Chooser(Finder(site, load_book(site, BOOK)))


def searched(name, step):
    return Trial(load_site_of(DAM, name)).search(chooser(name), step)


def look(name):
    return next(one for one in looks(load_site_of(DAM, "craigendoran"), False) if one.name == name)


def dialogue(replies, *options):
    command = ["diagnose", "cathcart", "--book", *map(str, (BOOK, *options))]
    typed = "".join(f"{reply}\n" for reply in replies)
    return CliRunner().invoke(app, command, input=typed, catch_exceptions=False)


def test_a_dead_demux_card_at_craigendoran_takes_one_journey():
    result = searched("craigendoran", "fail field.demux.3 deaf")
    places = [prompt.look.place for prompt, _ in result.prompts if prompt.look]
    assert (result.place, result.verdict.findings[0].name) == (0, "field.demux.3")
    assert result.asked <= 8 and "yoker" not in places


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("cathcart", 5),
        *(pytest.param(n, 20, marks=pytest.mark.long) for n in ("full", "craigendoran")),
    ],
)
def test_any_fault_is_listed_within_fifteen_prompts(name, count):
    faults = Trial(load_site_of(DAM, name)).faults()
    others = [step for step in faults if ".A" not in step and ".B" not in step]
    for step in random.Random(1).sample(others, count):
        result = searched(name, step)
        assert result.place is not None and result.asked <= 15, step


@pytest.mark.parametrize(
    ("said", "key", "place"),
    [
        ("points 101 NORMAL", "controls.reported", "1.A0"),
        ('"Signal 12 off"', "indications.reported", "0.A2"),
        ("control 3.b6", "controls.reported", "3.B6"),
        ("office.demux.7.A1", "indications.reported", "7.A1"),
        ("7.A1", "indications.reported", "7.A1"),  # the controls have no card 7
    ],
)
def test_a_report_names_a_bit(said, key, place):
    assert Guide(chooser("cathcart"), said).answers == {key: frozenset([place])}


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("1.A0", "both a control and an indication"),
        ("Points 101 nromal", "Points 101 normal"),
        ("controls 9.A0", "no control or indication"),
        ("link 1", "no control or indication"),
    ],
)
def test_a_report_that_names_nothing_is_refused(said, cause):
    with pytest.raises(InputError, match=cause):
        Guide(chooser("cathcart"), said)


@pytest.mark.parametrize("at", ["office", "field"])
def test_it_begins_where_the_technician_stands(at):
    assert Guide(chooser("cathcart"), "alarm", at).prompt.look.place == at


@pytest.mark.parametrize(
    ("said", "fault", "sd_ok", "out"),
    [
        ("all normal", "off", "on", ()),
        ("Rx FAULT off, FAULT on", "on", "on", ()),
        ("fault is lit and sd ok out, the rest normal", "on", "off", ()),
        ("fault on, and scan ok out on card 1; scan ok 3 out", "on", "on", (1, 3)),
        ("SCAN OK 1, 3", "off", "on", (1, 3)),
        ("FAULT ?", None, "on", ()),
        ("all dark", "off", "off", range(6)),
    ],
)
def test_a_reply_names_only_what_differs(said, fault, sd_ok, out):
    questions = chooser("craigendoran").finder.every_question
    read = Replies(look("office.mux"), questions).read(said)
    assert read.get("office.mux.control.FAULT") == fault
    assert (read["office.mux.control.SD_OK"], read["office.mux.control.RX_FAULT"]) == (sd_ok, "off")
    assert read["office.mux.SCAN_OK"] == frozenset(map(str, out))


def taken(name, said):
    replies = Replies(look(name), chooser("craigendoran").finder.every_question, "1.A0")
    return replies.in_words(replies.read(said)).removesuffix(", and the rest normal")


@pytest.mark.parametrize(
    ("name", "said", "meant"),
    [
        ("office.demux", "fault and rx fault on", "FAULT on, Rx FAULT on"),
        ("field.lr", "rx1 and rx2 off, LED 1 on", "RX1 off, RX2 off, LED1 on"),
        ("signaller", "both links failed", "link 1 off, link 2 off"),
        ("field.modems", "modem 1 dtr off", "modem 1 RTS off"),
        ("field.supplies", "relay and transmission", "dark modem relays"),
        ("field.supplies", "mux logic is off", "dark mux"),
        ("field.supplies", "none", "all normal"),
        ("office.meter", "feed 0v, relay drive open", "feed off, RELAY DRIVE off"),
        ("controls.bits", "contacts no", "contacts 1.A0"),
        ("controls.bits", "LEDs 2 A3, Route 12A", "LEDs 0.A2 2.A3"),
        ("office.mux.inputs", "no", "LEDs 1.A0"),
    ],
)
def test_a_technicians_own_words(name, said, meant):
    assert taken(name, said) == meant


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("office.demux", "fault on, sd ok, scan ok 3"),
        ("office.demux", "receiver ok"),
        ("office.demux", "none"),
        ("office.demux", "fault on, scan ok none"),
        ("office.demux", "fault on, scan ok off"),
        ("office.demux", "fault on, fault off"),
        ("field.lr", "rx2"),
        ("field.lr", "rx2 lit"),
        ("field.modem1.earpiece", "none"),
        ("controls.bits", "all dark"),
        ("field.supplies", ""),
    ],
)
def test_a_reply_that_could_mean_two_things_is_refused(name, said):
    with pytest.raises(InputError, match="name what differs"):
        taken(name, said)


def test_nothing_that_moves_a_relay_is_asked_without_the_signaller():
    finder = chooser("craigendoran").finder
    said = {one.title for one in looks(finder.site, False)}
    said |= {suspect.check for suspect, _ in finder.pictures if suspect}
    risky = [text for text in said if "Short " in text or "Switch off" in text]
    assert risky and all("agree it with the signaller" in text for text in risky)


def test_a_bit_that_is_carried_rightly_ends_the_search():
    result = dialogue(["all normal"] * 15, "--reported", "Route 12A", "--at", "office")
    assert "carries Route 12A (0.A2) rightly" in result.stdout
    assert result.stdout.count("Taken as: all normal.") <= 6 and "Switch off" not in result.stdout


@pytest.mark.parametrize("rxd", ["steady", "off"])
def test_a_modem_with_no_tone_may_show_either_rxd(rxd):
    answers = {"field.modem1.CD": "off", "field.modem1.RXD": rxd, "field.modem1.RTS": "on"}
    verdict = chooser("craigendoran").finder.verdict(answers)
    assert verdict.one_fault_fits and verdict.findings[0].name == "link1.controls"


def test_the_verdict_does_not_ask_again_for_the_earpiece(tmp_path):
    (answers := tmp_path / "a.txt").write_text("controls.sent data\ncontrols.heard silence\n")
    first = json.loads(dialogue([], "--json", "--answers", answers).stdout)["suspects"][0]
    assert (first["units"], "earpiece" in first["check"]) == (["controls"], False)


@pytest.mark.parametrize("name", ["cathcart", "craigendoran"])
def test_every_prompts_example_is_a_reply_to_it(name):
    finder = chooser(name).finder
    for one in (one for one in looks(finder.site, False) if not one.name.endswith("swapped")):
        read = (replies := Replies(one, finder.every_question)).read(replies.example())
        assert read != {item.key: item.normal for item in one.items}, one.name


WORDS = "FAULT|SCAN OK|SD OK|on|off|?|,|all|normal|back|2|1.A0|LEDs|field|alarm|dark|no|\u0130"


@settings(max_examples=25)
@given(st.lists(st.lists(st.sampled_from(WORDS.split("|")), max_size=3).map(" ".join), max_size=8))
def test_a_reply_is_taken_or_refused_and_a_refusal_loses_nothing(replies):
    guide = Guide(chooser("cathcart"), "alarm", "office")
    for reply in replies:
        before = guide.prompt, guide.answers, guide.asked
        try:
            guide.reply(reply)
        except InputError:
            assert (guide.prompt, guide.answers, guide.asked) == before


def test_back_undoes_a_reply():
    guide = Guide(chooser("cathcart"), "alarm", "office")
    before = guide.prompt, guide.answers
    guide.reply("FAULT on")
    guide.reply("back")
    assert (guide.prompt, guide.answers) == before


def test_the_verdict_gives_the_failed_bit_by_name_and_is_saved(tmp_path):
    result = searched("cathcart", "fail field.demux.1.A0 dead")
    replies, saved = [reply for _, reply in result.prompts], tmp_path / "a.txt"
    assert replies[0] == "control Points 101 normal"
    assert "The failed bit is Points 101 normal (1.A0)." in dialogue(replies).stdout
    first = json.loads(dialogue(replies, "--json", "--save", saved).stdout)
    assert (first["asked"], first["suspects"][0]["units"]) == (len(replies), ["field.demux.1"])
    assert json.loads(dialogue([], "--json", "--answers", saved).stdout) == first


def test_a_scenario_counts_the_prompts_that_would_have_been_put(tmp_path):
    (steps := tmp_path / "a.txt").write_text("wait 3s\nfail office.mux.2 deaf\n")
    asked = [
        json.loads(dialogue([], "--json", "--scenario", steps, *given).stdout)["asked"]
        for given in ((), ("--reported", "alarm", "--at", "office"))
    ]
    assert 3 <= asked[0] == asked[1] + 2 <= 8


@pytest.mark.parametrize(
    ("step", "sent", "heard"),
    [
        ("wait 1ms", "data", "data"),
        ("cut controls", "data", "silence"),
        ("fail office.modem mute", "silence", "silence"),
        ("pull office.mux.control", "tone", "tone"),
        ("noise controls 0.01", "data", "noise"),
    ],
)
def test_the_earpiece(step, sent, heard):
    script = Script(Link(load_site_of(DAM, "cathcart"), 0))
    Runner(script.link).run(script.parse(f"wait 1s\n{step}\nwait 1s"))
    ends = [
        simulated_instruments.test(script.names, f"controls.{end}") for end in ("sent", "heard")
    ]
    assert ends == [sent, heard]


@pytest.mark.parametrize(
    ("card", "cured"), [("field.demux.2", "on"), ("office.mux.2", "off"), ("field.modem", "off")]
)
def test_only_the_right_swap_cures(card, cured):
    script = Script(Link(load_site_of(DAM, "cathcart"), 0))
    Runner(script.link).run(script.parse("wait 1s\nfail field.demux.2 deaf\nwait 12s"))
    assert simulated_instruments.test(script.names, f"{card}.swapped") == cured
