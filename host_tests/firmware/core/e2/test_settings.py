"""An E2 card's settings are those of the table in docs/e2.md."""

import pytest

from sparecard_core import ConfigError
from sparecard_core.e2.settings import Settings

# Each has its default, its least value and its greatest.
DOCUMENTED = {
    "key_on_bits": (0, 0, 60),
    "key_off_bits": (0, 0, 24),
    "station": (1, 1, 32),
    "input_boards": (24, 0, 256),
    "output_boards": (1, 0, 16),
    **{f"alarm{group}_to": (group - 1, 0, 63) for group in range(1, 7)},
    "network1": (15, 0, 2**32 - 1),
    "network2": (0, 0, 2**32 - 1),
    "constant_carrier": (0, 0, 1),
    "panel_boards": (0, 0, 21),
}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_setting_has_its_default_and_takes_its_whole_range_and_no_more(name):
    default, least, most = DOCUMENTED[name]
    assert getattr(Settings(), name) == default
    for value in (least, most):
        assert getattr(Settings({name: value}), name) == value
    for value in (least - 1, most + 1):
        with pytest.raises(ConfigError, match=f"^{name} must be"):
            Settings({name: value})


@pytest.mark.parametrize("name", ["alarm0_to", "alarm7_to"])
def test_there_are_only_six_alarm_groups(name):
    with pytest.raises(ConfigError, match="no setting"):
        Settings({name: 1})


def test_a_network_has_a_bit_for_each_station_with_station_1_lowest():
    assert Settings().networks() == [[1, 2, 3, 4], []]
    assert Settings({"network1": 0x8000_0001, "network2": 0x14}).networks() == [[1, 32], [3, 5]]


def test_each_alarm_group_begins_after_the_one_before_and_may_be_empty():
    settings = Settings({"alarm1_to": 2, "alarm3_to": 9, "alarm5_to": 10, "alarm6_to": 63})
    displays = [list(range(*group)) for group in settings.groups()]
    assert displays == [[0, 1, 2], [], [*range(3, 10)], [], [10], [*range(11, 64)]]
