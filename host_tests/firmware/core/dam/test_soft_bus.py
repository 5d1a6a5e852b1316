"""The buses in memory, against those of `support.dam_buses`."""

import random

import pytest

from host_tests.support.dam_buses import MuxBus
from sparecard_core.dam.settings import Settings
from sparecard_core.dam.soft_bus import SoftDemuxBus, SoftMuxBus


@pytest.mark.parametrize("a", [0, 1])
@pytest.mark.parametrize("seed", range(5))
def test_a_mux_bus_answers_any_reads_as_its_cards_would(seed, a):
    rng = random.Random(seed)
    bus, model = SoftMuxBus(Settings({"word_a_bit": a})), MuxBus([])
    assert (bus.cos, bus.seek(0), bus.find_flag(0)) == (False, -1, -1)
    cards = [0, 31, *rng.sample(range(1, 31), 2)]
    for card in cards:
        bus.fit(card, True)
        model.fit(card)
    for _ in range(300):
        card = rng.choice(cards)
        if rng.random() < 0.2:
            word_a, word_b = rng.choices([0, 0, 1, 0x7F], k=2)
            bus.set_inputs(card, word_a + 128 * word_b)
            model.words.update({2 * card + a: word_a, 2 * card + 1 - a: word_b})
        start = rng.choice([2 * card, 2 * card + 1, rng.randrange(64)])
        assert bus.cos == model.cos
        assert bus.find_flag(start) == model.find_flag(start)
        assert bus.seek(start) == model.seek(start)


def test_a_card_answers_and_holds_cos_only_while_it_is_fitted():
    bus = SoftMuxBus(Settings())
    bus.set_inputs(5, 1 + 128 * 2)
    for fitted in (True, False, True):
        bus.fit(5, fitted)
        assert bus.cos == fitted
        assert [bus.find_flag(0), bus.find_flag(1)] == ([10, 11] if fitted else [-1, -1])
    bus.fit(5, False)
    assert bus.seek(0) == -1


def test_a_full_bus_answers_at_every_address():
    bus = SoftMuxBus(Settings())
    for card in range(32):
        bus.fit(card, True)
    assert [bus.seek(address) for address in range(64)] == [128 * n for n in range(64)]


@pytest.mark.parametrize("seed", range(4))
def test_a_demux_bus_gives_its_card_only_the_writes_to_its_identity(seed):
    rng = random.Random(seed)
    identity = rng.randrange(32)
    bus = SoftDemuxBus(identity, Settings())
    bus.clear(list(range(64)))
    assert (bus.card.relays, bus.card.unwritten, bus.card.update(0)) == (0, 0, 1_000_000)
    words = [0] * 64
    for _ in range(200):
        address = (2 * identity + rng.randint(-2, 3)) % 64
        words[address] = rng.randrange(128)
        bus.write(address, words[address])
        assert bus.card.relays == words[2 * identity] + 128 * words[2 * identity + 1]
    bus.now = 5_000_000
    bus.write(2 * identity, 0)
    assert bus.card.update(5_400_000) == 600_000
