"""The bundled loop's field program, through power cuts."""

import random

import pytest

from host_tests.support.genisys import Running
from sparecard.api.sites import load_any_site


def lying(lie):
    run = Running(load_any_site("loop"))
    lever = "on" if lie == "REVERSE" else "off"
    run.play(f"set west.{lie} on", f"set office.W.POINTS {lever}")
    run.play(f"expect west.CALL.{lie} on within 2s")
    return run


@pytest.mark.parametrize("lock", ["OCCUPIED", "PROCEED"])
@pytest.mark.parametrize("lever", ["on", "off"])
@pytest.mark.parametrize(("lie", "other"), [("NORMAL", "REVERSE"), ("REVERSE", "NORMAL")])
def test_a_power_cut_does_not_move_locked_points(lie, other, lever, lock):
    run = lying(lie)
    run.play(f"set west.{lock} on", "wait 200ms", "power west off", f"set office.W.POINTS {lever}")
    calls = run.edges(f"west.CALL.{other}")
    run.play("wait 1s", "power west on", "expect west.FAILED off for 10s")
    assert calls == []
    wanted = "REVERSE" if lever == "on" else "NORMAL"
    run.play(f"set west.{lock} off", f"expect west.CALL.{wanted} off for 1900ms")
    run.play(f"expect west.CALL.{wanted} on within 500ms")


def test_free_points_wait_for_the_office_after_a_power_cut():
    run = lying("REVERSE")
    calls = run.edges("west.CALL.NORMAL")
    run.play("cut code.west", "reset west", "wait 5s", "restore code.west")
    run.play("expect west.CALL.REVERSE on within 5s")
    assert calls == []


def test_points_that_do_not_go_as_called_are_failed():
    run = lying("NORMAL")
    run.play("set office.W.POINTS on", "expect west.FAILED off for 8s")
    run.play("expect west.FAILED on within 1s")


def test_whatever_is_done_no_call_picks_under_a_train_and_never_both():
    run, rng = lying("NORMAL"), random.Random(1)
    calls = [run.names.signal(f"west.CALL.{lie}") for lie in ("NORMAL", "REVERSE")]
    edges = [run.edges(call) for call in calls]
    steps = "set office.W.POINTS on", "set office.W.POINTS off", "reset west", "reset office"
    for _ in range(8):
        run.play("set west.OCCUPIED on", "wait 200ms")
        for seen in edges:
            seen.clear()
        for step in rng.sample(steps, 4):
            run.play(step, f"wait {rng.randrange(1, 900)}ms")
        assert [time for seen in edges for time, on in seen if on] == []
        run.play("set west.OCCUPIED off", "wait 5s")
        assert sorted(call.on for call in calls) == [False, True]
