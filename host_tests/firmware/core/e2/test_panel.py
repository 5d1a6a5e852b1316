"""A central's panel has two lamps, four words of status display, and a byte for each station."""

import random
import struct

from sparecard_core.e2 import panel
from sparecard_core.e2.panel import Panel, place_of


def test_each_station_has_its_own_byte_after_the_lamps_and_the_status_display():
    rng, shown, expected = random.Random(1), Panel(), bytearray(2 * 21)
    for station in rng.sample(4 * list(range(1, 33)), 128):
        expected[9 + station] = byte = rng.getrandbits(8)
        shown.show_station(station, byte)
        assert struct.pack("<21H", *shown.words) == expected
        assert [shown.station(each) for each in range(1, 33)] == list(expected[10:])
        word, lowest = place_of(station)
        assert shown.words[word] >> lowest & 0xFF == byte


def test_the_bits_of_a_station_are_named_as_scenarios_name_them():
    assert list(panel.INDICATORS) == [*(f"ALARM{group}" for group in range(1, 7)), "FAIL"]
    assert 1 << panel.INDICATORS.index("FAIL") == panel.FAIL


def test_the_panel_says_that_it_has_moved_only_when_a_word_changes():
    shown = Panel()
    shown.show(2, 0)
    shown.show_station(3, 0)
    assert shown.moved is False
    shown.show(2, 0xFFFF)
    assert (shown.moved, shown.words[2]) == (True, 0xFFFF)
