from hypothesis import given
from hypothesis import strategies as st

from host_tests.support.wrapping import WRAP, starts
from sparecard_core import ticks


@given(starts, st.integers(0, WRAP - 1))
def test_tick_arithmetic(tick, span):
    assert ticks.after(tick, span) == (tick + span) % WRAP
    assert ticks.since(tick, ticks.after(tick, span)) == span
    assert ticks.before(ticks.after(tick, span), span) == tick
