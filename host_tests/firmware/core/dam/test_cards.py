"""The mux card and the demux card."""

import random

import pytest
from hypothesis import given

from host_tests.support.wrapping import WRAP, near_the_wrap, starts
from sparecard_core.dam.cards import FLAG, DemuxCard, MuxCard
from sparecard_core.dam.settings import Settings


@given(starts)
def test_scan_ok_lasts_a_second_and_does_not_come_back_with_the_ticks(start):
    card = MuxCard(Settings())
    card.update(start)
    assert not card.scan_ok
    card.read(1, start)
    for later, ok in [(999_999, True), (1_000_000, False), (WRAP + 1, False)]:
        card.update((start + later) % WRAP)
        assert card.scan_ok == ok


@pytest.mark.parametrize("a", [0, 1])
def test_a_read_flags_a_changed_word_once(a):
    card = MuxCard(Settings({"word_a_bit": a}))
    card.inputs = 0x05
    assert (card.changed(a), card.changed(1 - a)) == (True, False)
    assert [card.read(a, 0), card.read(a, 0), card.read(1 - a, 0)] == [FLAG | 5, 5, 0]
    assert not card.changed(a)


def test_a_change_during_a_read_is_still_a_change():
    card = MuxCard(Settings())
    card.inputs = 3
    card.latched(0, 1, 0)
    assert card.changed(0)


@pytest.mark.parametrize("first", [0, 1])
def test_no_relay_picks_until_both_words_are_written(first):
    card = DemuxCard(Settings())
    card.write(first, 0x7F, 0)
    card.write(first, 0x7F, 0)
    assert card.relays == 0
    card.write(1 - first, 0, 0)
    assert card.relays == 0x7F << 7 * first


def check_scan_ok(card, served_at, now):
    pause = card.update(now % WRAP)
    left = served_at + 1_000_000 - now
    assert (card.scan_ok, pause) == ((True, left) if left > 0 else (False, 1_000_000))


@pytest.mark.parametrize("a", [0, 1])
@pytest.mark.parametrize("seed", range(5))
def test_a_mux_card_flags_whatever_differs_from_its_last_read(seed, a):
    rng = random.Random(seed)
    card = MuxCard(Settings({"word_a_bit": a}))
    now, read_at = near_the_wrap(rng), 0
    words, latches = [0, 0], [0, 0]
    for _ in range(100):
        select = rng.randrange(2)
        if rng.random() < 0.5:
            flag = 0x80 if words[select] != latches[select] else 0
            assert card.read(select, now % WRAP) == words[select] + flag
            latches[select], read_at = words[select], now
        else:
            words[select] = rng.choice([latches[select], rng.randrange(128)])
            card.inputs = words[a] + 128 * words[1 - a]
        assert [card.word(0), card.word(1)] == words
        assert card.changed(select) == (words[select] != latches[select])
        now += rng.choice([1, 500_000, 999_999])
        check_scan_ok(card, read_at, now)


@pytest.mark.parametrize("a", [0, 1])
@pytest.mark.parametrize("seed", range(5))
def test_a_demux_card_holds_the_last_of_any_writes_once_it_has_both_words(seed, a):
    rng = random.Random(seed)
    card = DemuxCard(Settings({"word_a_bit": a}))
    now, written_at = near_the_wrap(rng), 0
    words = {}
    for _ in range(100):
        unwritten = 0x7F * (a not in words) + 0x3F80 * (1 - a not in words)
        assert card.unwritten == unwritten
        assert card.relays == (0 if unwritten else words[a] + 128 * words[1 - a])
        check_scan_ok(card, written_at, now)
        if rng.random() < 0.5:
            select = rng.randrange(2)
            words[select], written_at = rng.randrange(128), now
            card.write(select, words[select], now % WRAP)
        now += rng.choice([1, 500_000, 999_999])
