"""A short run of each part of `make campaign`, and proof that it can fail."""

import re

import pytest

from host_tests.support.cli import sparecard
from host_tests.support.links import long
from sparecard.sim.clock import SECOND
from testbed.campaign import confirm, lines, noise, readers, upsets
from testbed.campaign.trial import Failed, Trial, dam_site


@pytest.mark.parametrize("seed", [1, 3])
def test_cuts_and_joins(seed):
    assert lines.cuts(seed, 300).total() == 300


@pytest.mark.parametrize("seed", range(22))
def test_every_lost_block_and_every_single_error_outside_a_start_bit(seed):
    assert lines.single_errors(seed, 3).total() in (24, 26)


def test_a_flipped_start_bit_can_move_a_relay_but_not_with_confirm():
    counts = lines.start_bits(0, 32)
    assert counts["wrong relays from those"] > 0 == counts["wrong relays from those, with confirm"]


def test_nor_can_it_misframe_both_copies_of_a_change():
    assert lines.start_bits_before_a_change(5, 150).total() == 150


def test_confirm_is_far_safer_on_a_noisy_line():
    manual, ours, confirmed = noise.wrong_relays(0, 200_000, 1e-3)
    assert manual >= ours > 10 and confirmed == 0


@pytest.mark.long
def test_the_quick_model_of_noise_agrees_with_the_simulator():
    simulated = 0
    for seed in range(4):
        trial = Trial(dam_site(32), seed)
        trial.mix()
        trial.strict = False
        trial.do("noise controls 0.01", "wait 300s")
        simulated += trial.wrong
    messages = round(300 * 1200 / 22 * 128 / 129)
    modelled = sum(noise.wrong_relays(seed, messages, 0.01)[1] for seed in range(16)) / 4
    assert simulated == pytest.approx(modelled, rel=0.25)


def test_confirm_costs_three_blocks_or_with_an_original_a_scan():
    worst = [ms for name, ms in confirm.latencies(0, 15).items() if "worst" in name]
    assert worst[0] <= 27 < worst[1] <= 55 < worst[2] <= 27 + 165


@pytest.mark.parametrize("seed", [0, 2])
def test_resets(seed):
    assert upsets.resets(seed, 12).total() == 12


@pytest.mark.chip
@pytest.mark.parametrize("seed", long(*range(4)))
def test_resets_of_a_chip(seed):
    assert upsets.chip_resets(seed, 2).total() == 2


@pytest.mark.parametrize("seed", [1, *long(0)])
def test_floods_and_chatter(seed):
    assert upsets.floods(seed, 1).total() == 1


@pytest.mark.parametrize("seed", range(3))
def test_the_tick_wrap(seed):
    assert upsets.wraps(seed, 1).total() == 1


@pytest.mark.parametrize("seed", range(len(readers.READERS)), ids=list(readers.READERS))
def test_damaged_files(seed):
    assert readers.fuzz(seed, 12).total() == 12


def test_a_failure_is_printed_as_a_scenario_that_fails_the_same_way(tmp_path):
    trial = Trial(dam_site(2), 5)
    trial.mix()
    trial.do("noise controls 0.03")
    with pytest.raises(Failed) as failure:
        trial.wait(60 * SECOND)
    text = str(failure.value)
    (tmp_path / "a.txt").write_text(text)
    (tmp_path / "a.toml").write_text("\n".join(re.findall(r"^# (\S+ = .*)", text, re.MULTILINE)))
    result = sparecard("sim", tmp_path / "a.toml", tmp_path / "a.txt", "--seed", 5)
    relay = re.match(r"# FAILED: (\S+) moved wrongly", text)[1]
    assert (result.exit_code, f"expected {relay} " in result.stdout) == (1, True)
