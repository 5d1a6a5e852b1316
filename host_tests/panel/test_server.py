"""The panel's server, with no browser and no wall clock."""

import random
import socket
import threading
import tracemalloc
from contextlib import nullcontext

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.genisys import message
from host_tests.support.panels import lit, walk
from sparecard.api.roles import card_view
from sparecard.api.sites import every_bundled_site
from sparecard.capture.blocks import Block
from sparecard.commands.monitor import watch_for
from sparecard.commands.panel import simulated_site
from sparecard.genisys.live_view import GenisysLineView
from sparecard.panel.live import LiveCard
from sparecard.panel.server import make_app
from sparecard.sim.clock import MS, SECOND

HERE = "http://127.0.0.1:8123"


def client(source):
    return make_app(source, 8123).test_client()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:8123", "Origin": "http://localhost:8123"}, 200),
        ({"Host": "elsewhere.example:8123"}, 403),
        ({"Host": "127.0.0.1:8124"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:8124"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_only_its_own_page_is_served(headers, status):
    source = simulated_site("cathcart")
    web = client(source)
    assert web.get("/state", base_url=HERE, headers=headers).status_code == status
    assert (
        web.post("/act", base_url=HERE, headers=headers, json={"paused": True}).status_code
        == status
    )
    assert source.paused == (status == 200)


@pytest.mark.parametrize(
    "asked",
    [
        [],
        {"step": "wait 9h"},
        {"step": "cut controls\ncut indications"},
        {"step": "set x on"},
        {"step": 1},
        {"speed": 1e9},
        {"change": 0},
        {"drill": "finish"},
    ],
)
def test_a_bad_request_is_refused_and_does_nothing(asked):
    source = simulated_site("cathcart")
    answer = client(source).post("/act", base_url=HERE, json=asked)
    assert (answer.status_code, list(answer.json), source.site.clock.now) == (400, ["error"], 0)


@pytest.mark.parametrize("site", every_bundled_site())
def test_whatever_is_done_replays_in_sim(site, tmp_path):
    source, chance = simulated_site(site, seed=7), random.Random(0)
    parts = list(walk(source.layout.described()))
    steps = [part[way] for part in parts if "on" in part for way in ("on", "off")]
    steps += [step for part in parts for _, step, _ in part.get("options", ())]
    steps += [
        key.format(station=2, display=1, status=2, switch=3, to=1, device=0, word=7, **{"from": 3})
        for part in parts
        for _, key in part.get("keys", ())
    ]
    source.site.script.parse("\n".join(steps))
    for step in chance.sample([s for s in steps if not s.startswith("set")], 20) + chance.sample(
        steps, 20
    ):
        source.act({"step": step})
        source.site.advance(chance.randrange(600) * MS)
    (tmp_path / "a.txt").write_text(source.scenario())
    result = sparecard("sim", site, tmp_path / "a.txt", "--seed", 7)
    assert (result.exit_code, "expect" in source.scenario()) == (0, True), result.output


@pytest.mark.parametrize(
    ("site", "seed"),
    [
        *(("cathcart", n) for n in range(6)),
        ("craigendoran", 0),
        *(pytest.param("craigendoran", n, marks=pytest.mark.long) for n in range(1, 25)),
    ],
)
def test_a_drills_fault_is_hidden_and_changing_its_unit_cures_it(site, seed, tmp_path):
    source = simulated_site(site, seed=seed)
    untouched = [p["lamp"] for p in walk(source.layout.described()) if p.get("kind") == "switch"]
    source.plant()
    drill, state = source.drill, source.state(0, True)
    assert {state["lamps"][lamp] for lamp in untouched} == {"0"}
    assert state["events"] == []
    source.act({"change": drill.units.index(drill.suspect.unit)})
    source.site.advance(15 * SECOND)
    source.act({"drill": "finish"})
    assert (drill.outcome["cured"], "SYSTEM OK" in lit(source.layout)) == (True, True)
    (tmp_path / "a.txt").write_text(source.scenario())
    assert sparecard("sim", site, tmp_path / "a.txt", "--seed", seed).exit_code == 0


def test_a_drill_is_judged_by_the_state_that_the_site_is_left_in():
    source = simulated_site("cathcart", seed=0)
    source.plant()
    source.act({"step": "pull field.mux.2"})
    source.act({"step": "pull field.mux.3"})
    source.act({"change": source.described()["drill"]["cards"]["field.mux.3"]})
    source.act({"change": source.drill.units.index(source.drill.suspect.unit)})
    source.act({"drill": "finish"})
    assert (source.drill.outcome["cured"], source.drill.outcome["left"]) == (
        False,
        ["field.mux.2 is out"],
    )


def test_a_site_that_is_never_healthy_has_no_drill(tmp_path):
    (tmp_path / "a.toml").write_text(
        'controls.cards = 32\nindications.cards = 1\noriginals = ["office.mux"]'
    )
    source = simulated_site(str(tmp_path / "a.toml"))
    source.plant()
    assert (source.drill, "not healthy" in source.state(0, False)["events"][-1].text) == (
        None,
        True,
    )


def test_a_long_run_takes_no_more_memory():
    source = simulated_site("cathcart")
    source.site.do("chatter office.mux.0.A0 50ms")
    source.site.do("noise indications 0.01")
    tracemalloc.start()
    source.site.advance(12 * SECOND)
    before = tracemalloc.get_traced_memory()[0]
    source.site.advance(12 * SECOND)
    grown = tracemalloc.get_traced_memory()[0] - before
    tracemalloc.stop()
    assert grown < 20_000


def test_a_monitored_code_line():
    view = GenisysLineView(watch_for("genisys")[0], "", "")
    for byte in message(0xFC, 2, {0: 2}) + message(0xF2, 2, {3: 0x80}):
        view.watch.take(Block(byte, 1.0))
    assert lit(view.at(1.0)) == {"0.1", "3.7"}
    view.watch.tick(20)
    assert set(view.at(20).lamps()) == {"?"}
    for byte in message(0xFB, 2) + message(0xF1, 2) + message(0xFC, 2, {0: 2}):
        view.watch.take(Block(byte, 21.0))
    assert (lit(view.at(21)), view.at(21).lamps().count("?")) == ({"0.1"}, 8)


@pytest.mark.chip
@pytest.mark.parametrize(
    ("role", "lamp"),
    [
        *(
            pytest.param(*row, marks=pytest.mark.long)
            for row in (
                ("mux", "SCAN_OK"),
                ("control", "SD_OK"),
                ("lr", "RX1"),
                ("genisys", "output 1 bit 1"),
                ("e2-central", "central.1.ALARM1"),
                ("e2-remote", "SLAVE_PORT"),
            )
        ),
    ],
)
def test_a_real_card_is_shown_and_cannot_be_worked(role, lamp):
    from sparecard.api.emulated import example_files, in_a_rack
    from sparecard.kit.card import ConnectedCard

    card = ConnectedCard("chip", in_a_rack(role, example_files(role)))
    source = LiveCard("chip", lambda: nullcontext(card), card_view(None, None, None))
    source.read(card, threading.Event())
    assert (
        lamp in lit(source.layout)
        and f"This {role} card is in service" in source.layout.notes()[-1]
    )
    assert client(source).post("/act", base_url=HERE, json={"step": "reset x"}).status_code == 400
    card.stop()
    source.read(card, threading.Event())
    assert (set(source.state(0, False)["lamps"]), source.trouble) == (
        {"?"},
        "the card is out of service",
    )


def test_what_cannot_be_shown_is_explained(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, cause in (
            (
                ("cathcart", "--http-port", taken.getsockname()[1]),
                "choose another with --http-port",
            ),
            ((), "give a site"),
            (("--port", tmp_path / "absent"), "for a line, add --listen"),
            (("e2", "--baud", 300), "need --listen"),
        ):
            result = sparecard("panel", *options, "--no-browser")
            assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("site", "replies", "status", "said"),
    [
        ("cathcart", ["alarm", "field"], 200, "Look at"),
        ("cathcart", ["alarm", "field", "stop"], 200, "Suspect these"),
        ("cathcart", ["alarm", "the moon"], 400, "is no place here"),
        ("cathcart", [1], 400, "a list of replies"),
        ("loop", [], 400, "needs a simulated DAM site"),
    ],
)
def test_the_fault_finder_is_sent_every_reply_so_far(site, replies, status, said):
    answer = client(simulated_site(site)).post("/finder", base_url=HERE, json=replies)
    assert (answer.status_code, said in answer.text) == (status, True)
