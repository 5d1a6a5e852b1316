"""One side of the Line Routeing card, against "Change-over" in docs/craigendoran.md."""

import random

import pytest

from host_tests.support.frames import BLOCK_US
from host_tests.support.wrapping import WRAP
from sparecard_core.dam.outlets import FIELD, LINK1, LINK2, LOCAL, TO_FIELD, TO_LINKS, Outlet

ONE, TWO, PANEL = 1 << LINK1, 1 << LINK2, 1 << LOCAL
ALL = 0b1111
REST_US = 2 * BLOCK_US
# An idle block, an address, a change's address and its data may all come first, and one is spare.
MESSAGE_ENDS_US = 5 * BLOCK_US


class Side:
    """An outlet, and gates that only note their orders."""

    def __init__(self, routes=TO_FIELD):
        self.now = WRAP - 30_000
        self.orders = []
        self.outlet = Outlet(self, routes, self.now)

    def throw(self, source, route):
        self.orders.append(("throw", source, route))

    def force(self, source, route):
        self.orders.append(("force", source, route))

    def after(self, microseconds, wanted, in_step=ALL, breaks=0):
        """Let time pass, and return the orders that one update then gives."""
        self.now += microseconds
        self.orders = []
        self.outlet.update(self.now % WRAP, wanted, in_step, breaks)
        return self.orders


def passing(sources):
    side = Side()
    side.after(REST_US, sources)
    assert side.outlet.passes(sources)
    return side


@pytest.mark.parametrize(
    ("routes", "source", "route"),
    [
        (TO_FIELD, LINK1, 1),
        (TO_FIELD, LINK2, 1),
        (TO_FIELD, LOCAL, 1),
        (TO_LINKS, LINK1, 2),
        (TO_LINKS, LINK2, 2),
        (TO_LINKS, FIELD, 1),
    ],
)
def test_from_power_up_the_line_rests_two_blocks_before_a_source_joins(routes, source, route):
    side = Side(routes)
    assert side.after(REST_US - 1, 1 << source) == []
    assert (side.outlet.chosen, side.outlet.leaving, side.outlet.passes(0)) == (0, 0, False)
    assert side.after(1, 1 << source) == [("throw", source, route)]
    assert side.outlet.chosen == 1 << source


def test_a_change_over_lets_messages_end_then_rests_and_then_connects():
    side = passing(ONE | TWO)
    assert side.after(1, PANEL) == [("throw", LINK1, 0), ("throw", LINK2, 0)]
    assert side.after(MESSAGE_ENDS_US - 1, PANEL) == []
    assert (side.outlet.connected, side.outlet.leaving) == (0, ONE | TWO)
    assert side.after(1, PANEL) == [("force", LINK1, 0), ("force", LINK2, 0)]
    assert side.after(REST_US - 1, PANEL) == []
    assert side.after(1, PANEL) == [("throw", LOCAL, 1)]
    assert side.outlet.passes(PANEL)


def test_a_second_link_joins_without_disturbing_the_first():
    assert passing(ONE).after(1, ONE | TWO) == [("throw", LINK2, 1)]


def test_a_faulty_link_is_cut_off_at_once_with_the_other_whose_led_stays_lit():
    side = passing(ONE | TWO)
    side.outlet.cut_off(side.now)
    assert side.after(0, TWO) == [("force", LINK1, 0), ("force", LINK2, 0)]
    assert (side.outlet.connected, side.outlet.chosen) == (0, TWO)
    assert side.after(REST_US, TWO) == [("throw", LINK2, 1)]


def test_a_source_that_is_not_in_step_within_250_ms_is_passed_on_as_it_is():
    side = Side()
    assert side.after(REST_US, ONE | TWO, in_step=0) == []
    assert side.after(100_000, ONE | TWO, in_step=ONE) == [("throw", LINK1, 1)]
    assert side.after(149_999, ONE | TWO, in_step=ONE) == []
    assert side.after(1, ONE | TWO, in_step=ONE) == [("force", LINK2, 1)]
    assert side.outlet.passes(ONE | TWO)


def test_each_source_that_joins_later_gets_its_own_250_ms():
    side = passing(ONE)
    assert side.after(10_000_000, ONE | TWO, in_step=ONE) == []
    assert side.after(249_999, ONE | TWO, in_step=ONE) == []
    assert side.after(1, ONE | TWO) == [("throw", LINK2, 1)]


def test_a_forced_break_starts_at_once_and_ends_as_a_change_over():
    side = passing(ONE)
    assert side.after(1, ONE, breaks=4) == []
    assert side.outlet.breaks == 4
    assert side.after(1, ONE) == [("throw", LINK1, 0)]
    assert side.outlet.breaks == 4
    assert side.after(MESSAGE_ENDS_US, ONE) == [("force", LINK1, 0)]
    assert side.outlet.breaks == 0
    assert side.after(REST_US, ONE) == [("throw", LINK1, 1)]


@pytest.mark.parametrize("seed", range(10))
def test_whatever_is_asked_no_source_joins_until_the_line_has_rested_since_one_left(seed):
    rng = random.Random(seed)
    side = Side()
    may_be_open, closing = set(), set()
    rests_until = side.now + REST_US
    wanted = breaks = 0
    for _ in range(300):
        if rng.random() < 0.2:
            wanted, breaks = rng.choice([0, ONE, TWO, ONE | TWO, PANEL]), rng.choice([0, 0, 1, 2])
        side.orders = []
        if rng.random() < 0.05:
            side.outlet.cut_off(side.now % WRAP)
        orders = side.orders
        orders += side.after(rng.choice([1, BLOCK_US, 20_000]), wanted, rng.randrange(16), breaks)
        for how, source, route in orders:
            if route:
                assert wanted >> source & 1 and not closing and side.now >= rests_until
                may_be_open.add(source)
            elif how == "throw":
                closing.add(source)
            else:
                closing.remove(source)
                may_be_open.remove(source)
                rests_until = side.now + REST_US
        assert side.outlet.connected == sum(1 << source for source in may_be_open - closing)
        assert side.outlet.leaving == sum(1 << source for source in closing)
        assert side.outlet.breaks & breaks == breaks
    for _ in range(20):
        side.after(20_000, wanted, in_step=0)
    assert side.outlet.passes(wanted)
