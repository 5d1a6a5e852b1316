"""SD OK and FAULT, against the table of signals in docs/dam.md."""

import random

import pytest
from hypothesis import given

from host_tests.support.wrapping import WRAP, near_the_wrap, starts
from sparecard_core.dam.alarms import Alarms


@given(starts)
def test_sd_ok_lasts_10_ms_and_fault_comes_5_s_later(start):
    alarms = Alarms(latching=False)

    def at(microseconds):
        pause = alarms.update((start + microseconds) % WRAP, False, False)
        return alarms.sd_ok, alarms.fault, pause

    alarms.block_passed(start)
    assert at(9_999) == (True, False, 1)
    assert at(10_000) == (False, False, 5_000_000)
    assert at(5_009_999) == (False, False, 1)
    assert at(5_010_000)[:2] == (False, True)
    # Long after, the ticks come round to where they were.
    assert [at(time)[:2] for time in (WRAP // 2, WRAP + 5_000, WRAP + 20_000)] == [
        (False, True)
    ] * 3


def fault_after(alarms, *spells):
    """Each spell is seconds of blocks flowing, and whether there is trouble meanwhile."""
    now = 0
    for seconds, trouble in spells:
        for _ in range(round(seconds * 200)):
            now += 5000
            alarms.block_passed(now)
            alarms.update(now, trouble, False)
    return alarms.fault


def test_the_delay_starts_again_after_any_let_up():
    assert not fault_after(Alarms(False), (4.9, True), (0.005, False), (4.9, True))


@pytest.mark.parametrize("latching", [False, True])
def test_fault_is_latched_only_if_it_is_set_to_be(latching):
    assert fault_after(Alarms(latching), (5.1, True), (1, False)) == latching


def test_rok_overrides_the_delay():
    alarms = Alarms(False)
    alarms.update(0, False, True)
    assert alarms.fault
    alarms.update(1, False, False)
    assert not alarms.fault


def test_a_new_card_shows_neither_sd_ok_nor_fault():
    alarms = Alarms(False)
    assert (alarms.sd_ok, alarms.fault) == (False, False)


@pytest.mark.parametrize("latching", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_the_alarms_follow_any_blocks_trouble_and_rok(seed, latching):
    rng = random.Random(seed)
    alarms = Alarms(latching)
    now = near_the_wrap(rng)
    sd_ok_ends = 0
    fault_due = None
    latched = False
    for _ in range(100):
        now += rng.choice([1, 5000, 9999, 10_000, 2_495_000, 4_995_000, 4_999_999])
        if rng.random() < 0.7:
            alarms.block_passed(now % WRAP)
            sd_ok_ends = now + 10_000
        trouble = rng.random() < 0.4
        rok_low = rng.random() < 0.1
        pause = alarms.update(now % WRAP, trouble, rok_low)

        sd_ok = now < sd_ok_ends
        if sd_ok and not trouble:
            fault_due = None
        elif fault_due is None:
            fault_due = now + 5_000_000
        overdue = fault_due is not None and now >= fault_due
        latched = latched or (latching and overdue)
        assert (alarms.sd_ok, alarms.fault) == (sd_ok, overdue or latched or rok_low)

        deadlines = [now + 5_000_000, sd_ok_ends]
        if fault_due and not latched:
            deadlines.append(fault_due)
        assert now + pause == min(time for time in deadlines if time > now)
