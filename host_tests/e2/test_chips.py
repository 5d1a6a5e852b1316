"""The roles `e2-central` and `e2-remote`, at their pins and their USB ports."""

import pytest

from host_tests.support.chips import shared_rig
from host_tests.support.cli import sparecard
from host_tests.support.e2 import OTHER, Running, site
from host_tests.support.usb import on_its_port
from sparecard.chip import standalone
from sparecard.images import image, runtime
from sparecard.sim.clock import MS
from testbed.e2_chips import chips, measure
from testbed.heap import LOCK_THE_HEAP

pytestmark = shared_rig("e2")


def refit(run, card, **files):
    pico = run.system.cards[card].pico
    run.play(f"pull {card}")
    pico.flash = image.flash_contents(runtime.load(), image.files_in(pico.flash) | files)
    run.play(f"insert {card}")
    return pico


@pytest.fixture(scope="module")
def run():
    run = Running(site((1,), (2,)), chips=["central", "remote.1"])
    picos = [refit(run, card, **{"main.py": LOCK_THE_HEAP}) for card in ("central", "remote.1")]
    run.play("set remote.1.display.5.63 on", "expect central.1.ALARM6 on within 1.2s")
    yield run
    assert [pico.restarts for pico in picos] == [0, 0]


def test_a_display_and_a_switch(run):
    run.play(
        "display 1 5", "expect central.status.63 on within 600ms", "expect central.status.62 off"
    )
    run.play("switch 1 9", "expect remote.1.switch.9 on within 400ms")
    run.play("expect remote.1.switch.9 on for 290ms", "expect remote.1.switch.9 off within 20ms")
    run.play("expect central.ERROR off", "expect central.BUSY off")


@pytest.mark.long
def test_turnaround_callups_and_failures(run):
    run.play("turnaround 1", "expect central.BUSY off within 500ms", "expect central.ERROR off")
    words = " ".join(map(str, range(18)))
    run.play(
        f"callup 1 2 immediate {words}", f"received 2 {words} within 4s", "received 1 2 within 2s"
    )
    run.play("callup 2 1 immediate 0xABCD", "received 2 1 within 2s", "received 1 0xABCD within 2s")
    run.play("cut network1", "switch 1 0", "expect central.ERROR on within 1.5s")
    run.play("expect central.1.FAIL on within 1s", "restore network1")
    run.play("expect central.1.FAIL off within 500ms", "expect remote.1.switch.0 off")


@pytest.mark.long
def test_the_central_is_operated_from_a_laptop(run):
    lead = standalone.Lead(run.clock, run.system.cards["central"].pico)
    run.play("set remote.2.display.1.5 on", "power remote.2 on")
    status, said = on_its_port(lead, "e2", "display", 2, 1, "--site", "e2")
    assert (status, "1.5 is on  Fuse blown" in said) == (0, True)
    closed = run.edges("remote.2.switch.1")
    assert on_its_port(lead, "e2", "switch", 2, "stop engine", "--site", "e2")[0] == 0
    assert (
        "station 2 (Hilltop relay): ALARM2" in on_its_port(lead, "e2", "alarms", "--site", "e2")[1]
    )
    assert "neither of its networks" in on_its_port(lead, "e2", "turnaround", 9)[1]
    assert "needs an e2-remote" in on_its_port(lead, "e2", "callup", 1, 1)[1]
    run.play("power remote.2 off")
    assert (on_its_port(lead, "e2", "turnaround", 2)[0], closed[0][1], len(closed)) == (1, True, 2)
    assert "station 2: ALARM2 on" in on_its_port(lead, "status")[1]
    run.play("power remote.2 on")


@pytest.mark.long
@pytest.mark.parametrize(("bit_rate", "boards"), [(600, 256), (1200, 24)])
def test_words_and_poll_cycles_are_as_long_as_they_should_be(bit_rate, boards):
    system = chips(bit_rate, boards, 1)
    system.clock.run_until(1100 * MS)
    words, cycles = measure(system, 600)
    assert words == pytest.approx([30.5] * len(words), abs=0.02)
    assert len(cycles) > 3 and max(cycles) <= 1.1


@pytest.mark.long
def test_another_profile_and_a_damaged_one(tmp_path):
    (tmp_path / "other.toml").write_text(OTHER)
    run = Running(site((5,), profile=tmp_path / "other.toml"), chips=["remote.5"])
    run.play("set remote.5.display.1.0 on", "expect central.5.ALARM2 on within 1s", "switch 5 3")
    run.play("expect remote.5.switch.3 on within 200ms")
    damaged = run.system.site.profile.for_a_card().replace(b"1200", b"1201")
    pico = refit(run, "remote.5", **{"profile.json": damaged})
    run.play("expect remote.5.card.FAULT on for 600ms")
    assert b"profile.json is missing or damaged" in pico.console


@pytest.mark.long
def test_a_user_with_no_hardware_can_try_both_roles(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    assert "0.5 is on" in sparecard("e2", "display", 3, 0, "--port", "emulator").stdout
    assert (
        sparecard(
            "flash", "e2-remote", "--set", "station=9", "--port", "emulator:e2-remote"
        ).exit_code
        == 0
    )
    assert "station 9\nstatus  0.0 0.5" in sparecard("status", "--port", "emulator").stdout
    assert sparecard("e2", "callup", 1, "0x12", "--port", "emulator").exit_code == 0


@pytest.mark.long
def test_a_remote_on_its_boards_is_polled_displayed_and_switched(tmp_path):
    (tmp_path / "site.toml").write_text(
        'system = "e2"\nnetwork1 = [1]\n[settings]\ninput_boards = 1\noutput_boards = 1\n'
    )
    steps = [
        *("set remote.1.display.0.9 on", "expect central.1.ALARM1 on within 2s", "display 1 0"),
        *("expect central.status.9 on within 600ms", "expect central.status.8 off", "switch 1 12"),
        *("expect remote.1.switch.12 on within 400ms", "expect remote.1.switch.12 on for 280ms"),
        *("expect remote.1.switch.12 off within 50ms", "expect central.ERROR off"),
        *("pull remote.1.board2", "expect remote.1.card.FAULT on within 200ms"),
    ]
    (tmp_path / "steps.txt").write_text("\n".join(steps))
    result = sparecard("sim", tmp_path / "site.toml", tmp_path / "steps.txt", "--board", "remote.1")
    assert result.exit_code == 0, result.stdout + result.stderr
