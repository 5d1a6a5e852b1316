"""The port test (6300A, 8.4.7), as docs/renewing.md has it under "Line up the modem"."""

import itertools

import pytest

from host_tests.support.genisys import message
from sparecard_core import bursts
from sparecard_core.genisys.pattern import Pattern

MARK, SPACE, ALTERNATE = 1, 2, 3


def levels(port_test):
    """Take several bursts, each of which must keep RTS on and leave more to come."""
    pattern, sent = Pattern(1200, port_test), []
    for turn in range(5):
        assert pattern.has_work()
        burst = pattern.next_burst(turn % 2 == 0, turn)
        assert burst & bursts.RTS and not burst & bursts.LAST and not pattern.is_ending()
        sent += bursts.levels_of(burst)
    return sent


@pytest.mark.parametrize(("port_test", "level"), [(MARK, True), (SPACE, False)])
def test_mark_and_space_are_steady(port_test, level):
    assert set(levels(port_test)) == {level}


def test_alternate_changes_at_every_bit_even_between_bursts():
    assert all(one != other for one, other in itertools.pairwise(levels(ALTERNATE)))


def test_it_runs_at_the_ports_rate_and_frames_characters_with_no_parity():
    pattern = Pattern(300, MARK)
    assert (pattern.baud, pattern.heard_bits) == (300, 8 + 1)


def test_nothing_that_it_hears_is_a_message_or_changes_what_it_sends():
    pattern = Pattern(1200, ALTERNATE)
    before = pattern.next_burst(False, 0)
    assert not any(pattern.hear(byte | 0x100, 0) for byte in message(0xFD, 1))
    pattern.overrun(0)
    pattern.finished(0)
    assert pattern.next_burst(False, 0) == before
