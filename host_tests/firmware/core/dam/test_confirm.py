"""A demux-mode control card with `confirm` set, against "Confirming" in docs/dam.md."""

import random

import pytest

from host_tests.support.dam_buses import DemuxBus
from host_tests.support.frames import BLOCK_US, address_frame, frame_of
from sparecard_core.dam.control import DemuxControl
from sparecard_core.dam.settings import Settings


class Card:
    def __init__(self, **settings):
        self.bus = DemuxBus()
        self.control = DemuxControl(self.bus, True, Settings({"confirm": 1, **settings}))

    def message(self, address, data):
        """Send a message after an idle block, and return the value that is written for it."""
        self.bus.writes.clear()
        self.control.hear(address_frame(address, True), BLOCK_US, 0)
        self.control.hear(frame_of(data, True), 0, 0)
        [(written_to, value)] = self.bus.writes
        assert written_to == address
        return value

    def noise(self, frame):
        self.bus.writes.clear()
        self.control.hear(frame, 0, 0)
        assert self.bus.writes == []


@pytest.mark.parametrize("address", [0, 1, 63])
def test_a_first_hearing_writes_all_off_and_a_second_writes_the_word(address):
    card = Card()
    assert [card.message(address, 0x55) for _ in range(3)] == [0, 0x55, 0x55]


def test_a_change_that_is_heard_once_leaves_the_word_as_it_was():
    card = Card()
    assert [card.message(5, data) for data in (3, 3, 9, 3, 9, 9)] == [0, 3, 3, 3, 3, 9]


def test_all_off_is_not_inverted_where_a_closed_contact_travels_as_0():
    card = Card(closed_bit=0)
    assert [card.message(5, data) for data in (0x7E, 0x7E, 0)] == [0, 1, 1]


@pytest.mark.parametrize("trouble", [0, frame_of(1, odd=False), frame_of(0x7F, odd=True)])
def test_a_first_hearing_that_is_followed_by_trouble_does_not_count(trouble):
    card = Card()
    card.message(5, 9)
    card.noise(trouble)
    assert [card.message(5, 9), card.message(5, 9)] == [0, 9]


@pytest.mark.parametrize("seed", range(10))
def test_on_any_line_a_word_changes_only_when_it_is_heard_twice_alike(seed):
    rng = random.Random(seed)
    card = Card()
    hearings = {address: [] for address in (0, 1, 2, 63)}
    relays = dict.fromkeys(hearings, 0)
    for _ in range(200):
        address, data = rng.choice(list(hearings)), rng.choice([0, 1, 0x7F])
        is_repeat = hearings[address][-1:] == [data]
        hearings[address].append(data)
        if is_repeat:
            relays[address] = data
        assert card.message(address, data) == relays[address]
        for _ in range(rng.choice([0, 0, 0, 1, 2])):
            card.noise(rng.choice([0, frame_of(data, odd=False), frame_of(data, odd=True)]))
            if not is_repeat:
                hearings[address].clear()
