"""Sections 3 to 5 of 201-644-112, with 32 remotes on two networks."""

import itertools
import json
from pathlib import Path

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.e2 import OTHER, Running, site
from sparecard.e2.profiles import ASSUMED, load_profile
from sparecard.sim.clock import SECOND

SCENARIOS = sorted((Path(__file__).parents[1] / "scenarios" / "e2").glob("*.txt"))
SITE = f"""system = "e2"
network1 = {list(range(1, 17))}
network2 = {list(range(17, 33))}
settings = {{ input_boards = 256, output_boards = 16 }}
remotes.3.settings.output_boards = 1
"""


def polls(*stations):
    return " ".join(f"poll{station}" for station in stations)


def full():
    return Running(site(range(1, 17), range(17, 33)))


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: path.stem)
def test_scenario(scenario, tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    result = sparecard("sim", tmp_path / "site.toml", scenario)
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("phase_ms", range(0, 400, 70))
@pytest.mark.parametrize("is_cut", [False, True])
def test_an_alarm_of_50_ms_is_held_until_it_is_reported(phase_ms, is_cut, tmp_path):
    steps = [f"wait {1000 + phase_ms}ms", *["cut network1.2.indications"] * is_cut]
    steps += ["set remote.2.display.1.5 on", "wait 50ms", "set remote.2.display.1.5 off"]
    steps += ["wait 3s", "restore network1.2.indications"] * is_cut
    steps += ["expect central.2.ALARM2 on within 1s", "expect central.2.ALARM2 off within 1s"]
    (tmp_path / "a.txt").write_text("\n".join(steps))
    result = sparecard("sim", "e2", tmp_path / "a.txt")
    assert result.exit_code == 0, result.output


def test_3_02_polling_goes_up_and_repeats_with_one_more_poll_for_a_failure():
    run = full()
    first, second = run.requests(), run.requests("SLAVE")
    run.play("power remote.3 off", "noise network2.18.indications 0.5", "wait 3.6s")
    assert polls(2, 3, 3, *range(4, 17), 1, 2, 3, 3, 4) in first()
    assert polls(18, 18, *range(19, 33), 17, 18, 18, 19) in second()


def test_3_02_one_lost_reply_is_no_failure():
    run = full()
    said, fail = run.requests(), run.edges("central.3.FAIL")
    run.play("cut network1.3", "wait 400ms", "restore network1.3", "wait 1s")
    assert (polls(2, 3, 3, 4) in said(), fail) == (True, [])


def test_4_10_a_manual_operation_waits_for_the_poll_and_its_retry():
    run = full()
    said = run.requests()
    run.play("power remote.3 off", "wait 220ms", "display 9 0", "switch 10 0", "wait 2s")
    assert "poll3 poll3 display9 poll4 switch10 poll5" in said()


def test_4_10_every_station_is_polled_once_between_continued_transfers():
    run, times = Running(site((1, 2), range(3, 33))), []
    run.system.inboxes[1].watchers.append(lambda: times.append(run.clock.now))
    run.play("callup 2 1 " + " ".join(map(str, range(48))), "received 1 46 47 within 12s")
    assert run.system.inboxes[1].words == list(range(48))
    # The far network takes 3 s to poll, and each transfer is 0.9 s in coming in.
    assert [(b - a) / SECOND for a, b in itertools.pairwise(times)] == pytest.approx(
        [4, 4], abs=0.2
    )


def test_5_04_the_far_remote_may_reply_with_a_transmission_of_its_own():
    run = full()
    said = run.requests()
    run.play(
        "callup 2 15 immediate 1",
        "callup 15 7 immediate 2 3",
        "received 7 2 3 within 1.6s",
        "wait 1s",
    )
    assert "poll2 transmit2 transmit15 poll3" in said()
    assert [n for n, inbox in run.system.inboxes.items() if inbox.words] == [7, 15]


@pytest.mark.parametrize(
    "fault", ["cut network1.1", "noise network1.1.indications 0.5", "noise network1.2.controls 0.5"]
)
def test_a_spoilt_callup_delivers_nothing_and_the_next_is_whole(fault):
    run = full()
    wait = "wait 700ms" if fault.endswith("controls 0.5") else "wait 320ms"
    run.play("callup 1 2 1 2 3 4 5 6", wait, fault, "wait 100ms")
    run.play(*(f"restore network1.{n}\nnoise network1.{n} 0" for n in (1, 2)))
    run.play("wait 1s", "callup 1 2 9", "received 2 9 within 3s")
    assert run.system.inboxes[2].words == [9]


@pytest.mark.parametrize(
    "fault",
    [
        "cut network1.1\nwait 51ms\nrestore network1.1",
        "cut network1.1\nwait 150ms\nrestore network1.1",
        "reset central",
    ],
)
def test_a_broken_callup_is_neither_delivered_nor_taken_for_alarms(fault):
    for moment in range(230, 800, 13):
        run = Running(site((1, 2, 3)))
        wrong = [run.edges(f"central.{n}.ALARM{group}") for n in (1, 2, 3) for group in (1, 2)]
        run.play(
            "power remote.2 off",
            "callup 1 3" + " 0xC000" * 16,
            f"wait {moment}ms",
            fault,
            "wait 2.5s",
        )
        assert (any(wrong), run.system.inboxes[3].words) == (False, []), moment


def test_a_network_that_keeps_calling_cannot_starve_the_other():
    run = Running(site((1,), (2, 3, 4)))
    run.play(*["callup 1 3" + " 1" * 16] * 20, "wait 1s", "callup 2 4 9", "received 4 9 within 5s")


@pytest.mark.parametrize("opening", ["111111", "101010", "110000", "100000", "101111"])
@pytest.mark.parametrize("rate", [50, 600, 2400])
def test_the_rate_is_recovered_whatever_the_preparatory_bits(tmp_path, opening, rate):
    text = ASSUMED.read_text().replace('"111111"', f'"{opening}"').replace("= 600", f"= {rate}")
    (tmp_path / "p.toml").write_text(text)
    (tmp_path / "site.toml").write_text('profile = "p.toml"\nnetwork1 = [1, 2, 3]')
    words = " ".join(str(7**n % 65536) for n in range(16))
    (tmp_path / "a.txt").write_text(f"display 2 1\ncallup 1 2 {words}\nwait {2400 / rate}s")
    sparecard("sim", tmp_path / "site.toml", tmp_path / "a.txt", "--vcd", tmp_path / "a.vcd")
    said = sparecard("decode", "e2", tmp_path / "a.vcd", "--learn", tmp_path / "new.toml").stderr
    assert "network1.indications" in said and "network1.controls" in said, said
    assert (
        load_profile(tmp_path / "new.toml").core.__dict__.items()
        >= {"bit_rate": rate, "polynomial": 0xC5, "opening": int(opening[::-1], 2)}.items()
    )


def test_every_remote_can_call_at_once():
    run = full()
    run.play(*(f"callup {n} {n % 32 + 1} {n}" for n in range(1, 33)), "wait 20s")
    assert [inbox.words for inbox in run.system.inboxes.values()] == [
        [32],
        *([n] for n in range(1, 32)),
    ]


def test_4_01_a_word_is_30_and_a_half_bits_and_the_key_delays_add_to_it():
    for delays, bits in (({}, 30.5), ({"key_on_bits": 60, "key_off_bits": 24}, 114.5)):
        run = Running(site(**delays))
        rts = run.edges(run.system.remotes[1].taps["SLAVE"].rts)
        run.play("wait 5s", "expect central.card.MASTER_PORT on")
        keyed = [
            (end - start) * 600 / SECOND for (start, on), (end, _) in itertools.pairwise(rts) if on
        ]
        assert keyed == pytest.approx([bits] * len(keyed), abs=0.01) and keyed


@pytest.mark.parametrize("rate", [0.003, 0.03])
def test_noise_closes_no_contact_and_raises_no_alarm(rate):
    run = Running(site())
    moved = [run.edges(f"central.{n}.ALARM{g}") for n in (1, 2, 3, 4) for g in (1, 6)]
    moved += [
        run.edges(f"remote.{n}.switch.{k}")
        for n in (1, 2, 3, 4)
        for k in range(16)
        if (n, k) != (2, 5)
    ]
    asked = run.edges("remote.2.switch.5")
    run.play(f"noise network1 {rate}", *["switch 2 5\nwait 1.5s"] * 60)
    assert (any(moved), bool(asked)) == (False, True)


@pytest.mark.parametrize("settings", ["", "settings.constant_carrier = 1"])
def test_another_profile_needs_no_change_of_code(tmp_path, settings):
    (tmp_path / "other.toml").write_text(OTHER)
    (tmp_path / "site.toml").write_text(
        f'profile = "other.toml"\nnetwork1 = [1]\nnetwork2 = [7, 32]\n{settings}'
    )
    assert sparecard("sim", tmp_path / "site.toml").exit_code == 0
    (tmp_path / "a.txt").write_text(
        "turnaround 32\nwait 1s\nexpect central.ERROR off\n"
        "callup 7 1 immediate 4 4\nreceived 7 2 within 1s"
    )
    assert sparecard("sim", tmp_path / "site.toml", tmp_path / "a.txt").exit_code == 0


def test_the_bundled_site_has_a_tour_and_an_index(tmp_path):
    assert len(json.loads(sparecard("sim", "e2", "--json").stdout)["checks"]) == 11
    assert sparecard("check", "e2").stdout.endswith("no problems\n")
    steps = """set "fuse blown" on\nset "remote.3.Mains fail" on\nexpect remote.2.display.1.5 on
        expect central.3.ALARM1 on within 500ms
        switch 2 "Stop engine"\nexpect remote.2.switch.1 on within 1s"""
    (tmp_path / "a.txt").write_text(steps)
    assert sparecard("sim", "e2", tmp_path / "a.txt").exit_code == 0


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ('set "Mains fail" on', "several remotes have"),
        ("set remote.1.switch.0 on", "is an output"),
        ("set remote.5.display.0.0 on", "its remotes are 1, 2, 3, 4"),
        ("set remote.1.display.0.64 on", "64 to a display"),
        ("display 1 64", "the display must be from 0 to 63"),
        ("switch 1 256", "the switch must be from 0 to 255"),
        ("callup 1 2 65536", "is not a data word"),
        ("callup 1 2", "a word is missing"),
        ("turnaround 1 0x4000", "at most 0x3FFF"),
    ],
)
def test_a_bad_step_is_explained(tmp_path, step, cause):
    (tmp_path / "a.txt").write_text(step)
    result = sparecard("sim", "e2", tmp_path / "a.txt")
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("network1 = []", "must list its stations"),
        ("network1 = [33]", "from 1 to 32"),
        ("network1 = [1]\nnetwork2 = [1]", ":2: network2: station 1 is given twice"),
        ("network1 = [1]\nremotes.2.name = 'a'", "on no network"),
        ("network1 = [1]\nremotes.1.statuses.6.0 = 'a'", "6.0 is beyond its 24 input_boards"),
        ("network1 = [1]\nremotes.1.switches = { 0 = 'a', 1 = 'A' }", "a name of its own"),
        ("network1 = [1]\nprofile = 'absent.toml'", "absent.toml: cannot read it"),
    ],
)
def test_a_bad_site_is_explained(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    result = sparecard("check", tmp_path / "a.toml")
    assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize("seed", range(8))
def test_noise_on_a_full_callup_loses_at_most_that_callup(seed):
    run, words = Running(site(), seed), " ".join(map(str, range(16)))
    run.play(f"callup 1 3 {words}", "noise network1.1.indications 0.05", "wait 20s")
    run.play("noise network1.1.indications 0", "wait 3s", "expect central.1.FAIL off")
    run.play("callup 1 3 7 8 9", "received 3 7 8 9 within 3s")
