"""Brief alarms and manual operations on a noisy line, with peers that share no code with ours."""

import pytest

from testbed.bad_line import faults
from testbed.e2_lines import OurCentral, OurRemotes


@pytest.mark.parametrize("stations", [1, 8])
def test_on_a_clean_line_every_brief_alarm_is_reported(stations):
    assert set(OurRemotes(1, 0, stations).run(60)) == {"alarms delivered", "switches delivered"}


@pytest.mark.parametrize("rate", [3e-3, 1e-2])
def test_on_a_bad_one_none_is_lost_unless_its_station_is_shown_as_failed(rate):
    counts = OurRemotes(2, rate, 4).run(150)
    assert (faults(counts), counts["alarms delivered"] > 100) == ({}, True)


def test_on_a_clean_line_every_operation_of_our_central_succeeds():
    assert set(OurCentral(1, 0, 5).run(60)) == {"displays delivered", "switches delivered"}


@pytest.mark.parametrize("rate", [3e-3, 1e-2, 5e-2])
def test_on_a_bad_one_each_is_right_or_lights_the_error_lamp(rate):
    counts = OurCentral(2, rate, 4).run(150)
    assert (faults(counts), counts["displays shown as errors"] > 0) == ({}, True)
