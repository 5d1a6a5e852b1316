from unittest.mock import Mock

import pytest

from sparecard_core import ConfigError
from sparecard_core.dam.settings import Settings
from sparecard_core.dam.startup import clear_relays, read_straps


@pytest.mark.parametrize(
    ("mux", "at_the_office", "odd"),
    [(True, True, True), (False, False, True), (True, False, False), (False, True, False)],
)
def test_controls_have_odd_parity_and_indications_even(mux, at_the_office, odd):
    assert read_straps(mux, not mux, at_the_office) == (mux, odd)


@pytest.mark.parametrize("looped", [True, False])
def test_both_mode_straps_or_neither_is_refused(looped):
    with pytest.raises(ConfigError, match=r"^Lc13 must be looped to one of Lc12 \(mux\) and Lc14"):
        read_straps(looped, looped, True)


@pytest.mark.parametrize("a", [0, 1])
def test_the_clearing_write_is_one_burst_of_a_and_then_b_for_each_card(a):
    bus = Mock()
    clear_relays(bus, Settings({"word_a_bit": a}))
    addresses = [2 * card + word for card in range(32) for word in (a, 1 - a)]
    bus.clear.assert_called_once_with(addresses)
