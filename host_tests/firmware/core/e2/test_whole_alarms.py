"""An alarm goes from one of our remotes to the panel of our central."""

import pytest

from host_tests.support.e2_core import ANSWERED, Site


@pytest.mark.parametrize("delay", range(6))
def test_an_alarm_that_is_briefer_than_a_poll_cycle_shows_for_one_cycle(delay):
    site, shown = Site((1, 2, 3)), []
    site.run(delay)
    site.statuses[2][8] = 1
    site.run(1)
    site.statuses[2][8] = 0
    for _ in range(18):
        shown.append(site.central.panel.station(2) & ~ANSWERED)
        site.run(1)
    assert [byte for byte in shown if byte] == [0b100] * 6  # three polls and their replies
