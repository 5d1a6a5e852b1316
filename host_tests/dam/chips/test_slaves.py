"""Mux and demux cards, with the test as a bus master that uses 400 ns strobes."""

import pytest

from host_tests.support.chips import shared_rig
from host_tests.support.links import Bench, site
from sparecard.dam.chips.referee import CARRIER_DELAY
from sparecard.sim.clock import MS, US

pytestmark = shared_rig("slaves")
A, B = 42, 43  # card 21


def alone(card):
    bus = card.rpartition(".")[0]
    bench = Bench(site([21]), chips=[card])
    bench.bus, bench.card = bench.link.buses[bus], bench.link.cards[card]
    bench.play(f"pull {bus}.control")
    return bench


@pytest.fixture(scope="module")
def mux():
    bench = alone("office.mux.21")
    bench.play("wait 50ms")
    bench.while_booting = (bench.bus.read(A), bench.bus.cos.on, bench.bus.sf.on)
    bench.play("wait 200ms")
    return bench


def read(bench, address):
    """Return the word at an address and its flag, or None if there is no AK.

    The bus carries both inverted, and they are returned upright.
    """
    assert bench.bus.await_ak()
    acknowledged, levels = bench.bus.read(address)
    assert bench.link.violations == []
    return (~levels & 0x7F, not levels >> 7) if acknowledged else None


def test_a_mux_card_that_is_booting_is_off_the_bus_and_pulls_sf(mux):
    assert mux.while_booting == ((False, 0xFF), False, True)


def test_a_mux_card_answers_to_its_identity_alone(mux):
    assert [address for address in range(64) if read(mux, address)] == [A, B]


def test_each_input_has_its_own_bit_and_raises_cos_until_it_is_read(mux):
    for address, word in ((A, "A"), (B, "B")):
        for bit in range(7):
            mux.play(f"set office.mux.21.{word}{bit} on", "wait 2ms")
            assert mux.bus.cos.on
            assert read(mux, address ^ 1) == (0, False)
            assert mux.bus.cos.on
            assert [read(mux, address), read(mux, address)] == [(1 << bit, True), (1 << bit, False)]
            assert not mux.bus.cos.on
            mux.play(f"set office.mux.21.{word}{bit} off", "wait 2ms")
            assert read(mux, address) == (0, True)


def test_cos_ends_if_an_input_goes_back_before_it_is_read(mux):
    mux.play("set office.mux.21.A0 on", "wait 2ms", "set office.mux.21.A0 off", "wait 2ms")
    assert not mux.bus.cos.on
    assert read(mux, A) == (0, False)


def test_an_input_that_changes_among_reads_is_flagged_exactly_once(mux):
    # Reads come end to end, with no wait for AK, all through the card's handling of the change.
    for trial in range(6):
        mux.play(f"set office.mux.21.B3 {'off' if trial % 2 else 'on'}", f"wait {trial * 71}us")
        seen = []
        for _ in range(450):
            seen.append(mux.bus.read(B)[1] ^ 0xFF)
        mux.play("wait 3ms")
        cos, last = mux.bus.cos.on, mux.bus.read(B)[1] ^ 0xFF
        old, new = (8, 0) if trial % 2 else (0, 8)
        flagged = [*seen, last].index(new | 0x80)
        assert [*seen, last] == [old] * flagged + [new | 0x80] + [new] * (450 - flagged)
        assert cos == (flagged == 450)
        mux.play("wait 2ms")
        assert not mux.bus.cos.on


def test_data_comes_and_goes_within_the_budget_and_ak_lasts_40_us(mux):
    mux.play("wait 1ms")
    ak = mux.edges(mux.bus.ak)
    read(mux, A)
    mux.play("wait 1ms")
    assert 40 * US <= ak[1][0] - ak[0][0] < 41 * US
    assert 0 < mux.bus.referee.data_valid <= 200 - CARRIER_DELAY
    assert 0 < mux.bus.referee.data_released <= 100 - CARRIER_DELAY


@pytest.mark.long
def test_scan_ok_lasts_a_second_and_then_the_card_pulls_sf(mux):
    read(mux, A)
    mux.play("wait 1ms", "expect office.mux.21.SCAN_OK on for 998ms")
    assert not mux.bus.sf.on
    mux.play("expect office.mux.21.SCAN_OK off within 60ms")
    assert mux.bus.sf.on


@pytest.fixture(scope="module")
def demux():
    bench = alone("field.demux.21")
    bench.moved = bench.relay_edges()
    while bench.clock.now < 200 * MS:  # a live bus, but only word B is written
        bench.bus.write(B, 0x7F)
        bench.play("wait 5ms")
    return bench


def relays(bench):
    bench.play("wait 2ms")
    return sum(on << bit for bit, on in enumerate(bench.relays()[0]))


def test_no_relay_picks_until_both_words_are_written_on_a_live_bus(demux):
    demux.play("expect field.demux.21.SCAN_OK on")
    assert demux.moved == []
    demux.bus.write(A, 0x01)
    assert relays(demux) == 0x3F81


def test_each_bit_has_its_own_relay_and_no_other_moves(demux):
    demux.bus.write(A, 0)
    demux.bus.write(B, 0)
    assert relays(demux) == 0
    for bit in range(14):
        demux.moved.clear()
        demux.bus.write(A + bit // 7, 1 << bit % 7)
        assert relays(demux) == 1 << bit
        demux.bus.write(A + bit // 7, 0)
        assert relays(demux) == 0
        assert len(demux.moved) == 2


def test_a_demux_card_takes_and_acknowledges_its_own_writes_alone(demux):
    ak = demux.edges(demux.bus.ak)
    for address in range(64):
        demux.bus.write(address, address)
    assert relays(demux) == B << 7 | A
    assert len(ak) == 2  # the two pulses run together
    assert 10 * US <= ak[1][0] - ak[0][0] < 14 * US


def test_the_relays_hold_when_writes_stop(demux):
    demux.bus.write(A, 0x55)
    before = relays(demux)
    demux.play("expect field.demux.21.SCAN_OK off within 1.06s")
    assert demux.bus.sf.on
    assert relays(demux) == before
