"""A network capture shows each gap as it ends, so their starts may come in any order."""

import pytest

from sparecard.capture.coverage import Coverage
from sparecard.capture.silences import Silences


@pytest.mark.parametrize("gaps", [[(3, 5), (8, 9)], [(8, 9), (3, 5)]])
def test_a_gap_is_found_whatever_the_order(gaps):
    coverage = Coverage()
    for start, end in gaps:
        coverage.add_gap(start, end)
    spans = (0, 3), (2, 4), (5, 8), (7, 10), (9, 12)
    assert [coverage.has_gap(*span) for span in spans] == [False, True, False, True, False]
    assert coverage.unbroken(0, 12) == [(0, 3), (5, 8), (9, 12)]


@pytest.mark.parametrize("was_cut_short", [False, True])
def test_an_error_within_one_flows_gap_is_not_counted_after_it(was_cut_short):
    coverage = Coverage()
    silences = Silences(coverage)
    silences.hear(2.5)
    if was_cut_short:  # the first flow's last packet, which makes a gap of no length
        coverage.add_gap(3, 3)
    coverage.add_gap(8, 9)  # in the second flow
    silences.hear_error(10)
    silences.hear_error(11)
    coverage.add_gap(3, 20)  # in the first flow
    silences.hear_error(25)
    assert silences.hear(30) == [
        "not known for 17.5 s, from 2.500 s to 20.000 s: the capture has a gap there",
        "no good message for 10.0 s, from 20.000 s to 30.000 s, with 1 error",
    ]
