"""Brief changes on a noisy line, with peers that share no code with ours."""

import pytest

from testbed.bad_line import faults
from testbed.genisys_lines import OurMaster, OurSlaves

OFFICES = {
    "plain": {},
    "no FA": {"acknowledges": False},
    "patient": {"retries": 8, "escape_crc": False},
    "late FA": {"late_acknowledge": True, "short_polls": True, "retries": 3},
    "checkback": {"checkback": True},
}


@pytest.mark.parametrize("seed", [0, 0xFFFF])
@pytest.mark.parametrize("office", OFFICES)
def test_on_a_clean_line_every_indication_arrives(office, seed):
    counts = OurSlaves(1, 0, 3, seed=seed, **OFFICES[office]).run(40)
    assert list(counts) == ["indications delivered"]


@pytest.mark.parametrize("rate", [3e-3, 1e-2])
@pytest.mark.parametrize("office", OFFICES)
def test_on_a_bad_one_none_is_lost_in_silence(office, rate):
    counts = OurSlaves(2, rate, 3, **OFFICES[office]).run(100)
    assert (faults(counts), counts["indications delivered"] > 50) == ({}, True)


def test_on_a_clean_line_our_master_passes_every_change_each_way():
    assert set(OurMaster(1, 0, 4).run(100)) == {"indications delivered", "controls delivered"}


@pytest.mark.parametrize("rate", [1e-3, 3e-3, 1e-2])
def test_on_a_bad_one_it_loses_none_in_silence(rate):
    counts = OurMaster(2, rate, 3).run(100)
    assert (faults(counts), counts["indications delivered"] >= 100) == ({}, True)


def test_the_trial_finds_out_a_slave_that_sends_each_change_once(monkeypatch):
    monkeypatch.setattr("sparecard_core.genisys.settings.Settings.repeats", 0)
    assert "indications lost" in faults(OurSlaves(2, 3e-3, 3, acknowledges=False).run(100))
