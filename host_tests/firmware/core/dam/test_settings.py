"""The settings, against the tables of assumptions in docs/dam.md and docs/craigendoran.md."""

import pytest

from sparecard_core import ConfigError
from sparecard_core.dam.settings import RANGES, Settings, inversion

SWITCHES = {
    "word_a_bit": 0,
    "closed_bit": 1,
    "mux_closed_level": 0,
    "flag_level": 0,
    "demux_on_level": 1,
    "ak_after_rd": 0,
    "stray_lights_rx_fault": 0,
    "fault_latches": 0,
    "toff_stops_uart": 0,
    "break_needs_proof": 1,
    "confirm": 0,
}
NUMBERS = {
    "window_us": 4583,
    "strobe_ns": 2000,
    "mux_ak_us": 40,
    "demux_ak_us": 10,
    "rx_fault_messages": 1,
    "quiet_link_ms": 0,
}
# Cards in service have files with any of these values, so a range may not shrink.
RELEASED_RANGES = {
    "window_us": (1000, 8000),
    "strobe_ns": (800, 10_000),
    "mux_ak_us": (2, 200),
    "demux_ak_us": (2, 200),
    "rx_fault_messages": (1, 100),
    "quiet_link_ms": (0, 60_000),
} | dict.fromkeys(SWITCHES, (0, 1))


def test_the_defaults_are_the_assumed_values():
    assert {name: getattr(Settings(), name) for name in RANGES} == SWITCHES | NUMBERS


def test_every_setting_has_a_default_within_its_range():
    defaults = {name: value for name, value in vars(Settings).items() if name[0] != "_"}
    assert defaults.keys() == RANGES.keys()
    assert vars(Settings(defaults)) == defaults


@pytest.mark.parametrize("name", RELEASED_RANGES)
def test_a_setting_takes_the_ends_of_its_range_and_nothing_beyond(name):
    least, greatest = RELEASED_RANGES[name]
    for value in (least, greatest):
        assert getattr(Settings({name: value}), name) == value
    for value in (least - 1, greatest + 1, str(least), float(least), None):
        with pytest.raises(ConfigError) as refusal:
            Settings({name: value})
        assert str(refusal.value) == f"{name} must be a whole number from {least} to {greatest}"


def test_a_yes_is_kept_as_1():
    assert repr(Settings({"confirm": True}).confirm) == "1"


def test_an_unknown_setting_is_named():
    with pytest.raises(ConfigError, match="there is no setting colour"):
        Settings({"colour": 1})


def test_a_word_is_inverted_only_where_on_travels_as_0():
    assert (inversion(1), inversion(0)) == (0, 0b1111111)
