"""A control card in demux mode, with the test as the far end of its line."""

import pytest

from host_tests.support.chips import message, send, shared_rig
from host_tests.support.frames import bits_of
from host_tests.support.links import BLOCK, Bench, site
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.silicon import Silicon

pytestmark = shared_rig("receiving")
IDLE = [1] * 12
CARD = "field.demux.control"


@pytest.fixture(scope="module")
def booted():
    bench = Bench(site(2), chips=[CARD])
    bus = bench.link.buses["field.demux"]
    bench.slot, bench.writes = bench.link.controls["field.demux"], []
    bench.supply = bench.edges(bench.slot.relay_supply)
    set_strobe = bus.set_strobe

    def spy(on):
        if on:
            bench.writes.append((bench.clock.now, bus.address, bus.data))
        set_strobe(on)

    bus.set_strobe = spy
    bench.play("pull office.mux.control", "wait 300ms")
    bench.clearing = bench.writes[:]
    return bench


@pytest.fixture
def field(booted):
    """In step, and with Rx FAULT out."""
    send(booted, IDLE + IDLE + message(0, 0) + [1] * 3)
    assert not booted.slot.rx_fault.on
    booted.writes.clear()
    return booted


def written(bench):
    send(bench, [1] * 3)
    return [write[1:] for write in bench.writes]


def test_every_address_is_cleared_in_one_burst_before_the_relay_supply_is_let_on(booted):
    assert [write[1:] for write in booted.clearing] == [(address, 0) for address in range(64)]
    first, last = booted.clearing[0][0], booted.clearing[-1][0]
    assert last - first < 2 * MS
    assert booted.supply[0][0] > last and booted.supply[0][1]


@pytest.mark.parametrize(("flash_cache", "most_ms"), [(False, 100), (True, 133)])
def test_the_bus_is_cleared_in_time(flash_cache, most_ms):
    bench = Bench(site(2), chips=[CARD], silicon=Silicon(flash_cache=flash_cache))
    supply = bench.edges(bench.link.controls["field.demux"].relay_supply)
    bench.run(most_ms * MS)
    assert [on for _, on in supply] == [True]


@pytest.mark.parametrize("speed", [0.98, 1, 1.02])
def test_messages_end_to_end_from_a_sender_that_is_slow_or_fast(field, speed):
    messages = [(0, 0x7F), (63, 0x00), (21, 0x55), (42, 0x2A), (1, 0x01)]
    faults = field.edges(field.slot.rx_fault)
    send(field, [bit for sent in messages for bit in message(*sent)], speed)
    assert (written(field), faults) == (messages, [])


@pytest.mark.parametrize(
    "bad",
    [
        pytest.param(bits_of(0x11, True, parity_wrong=True), id="parity"),
        pytest.param([*bits_of(0x11, True, stop=0), 1], id="framing"),
        pytest.param(bits_of(0x91, True), id="format"),
        pytest.param([0] * 30 + [1], id="break"),
    ],
)
def test_a_line_error_lights_rx_fault_and_two_messages_must_pass(field, bad):
    send(field, bits_of(0xC1, True) + bad + bits_of(0x22, True))
    assert field.slot.rx_fault.on
    send(field, message(2, 2) + message(3, 3))
    assert not field.slot.rx_fault.on
    send(field, message(0, 4))
    assert written(field) == [(0, 4)]


def test_an_idle_block_from_a_fast_sender_puts_the_receiver_back_in_step(field):
    send(field, bits_of(0, False) + [1] * 11 + message(2, 2), speed=1.02)
    assert written(field) == [(2, 2)]


def test_an_overrun_lights_rx_fault_and_drops_what_was_waiting(field):
    pico = field.link.cards[CARD].pico
    pico.freeze(True)
    send(field, message(1, 1) + message(2, 2) + bits_of(0xC3, True))
    pico.freeze(False)
    send(field, bits_of(0x33, True))
    assert field.slot.rx_fault.on
    assert written(field) == []


@pytest.mark.parametrize(("gap", "expected"), [(5, [(1, 9)]), (6, []), (11, [])])
def test_data_counts_only_within_half_a_block_of_its_address(field, gap, expected):
    send(field, bits_of(0xC1, True) + [1] * gap + bits_of(9, True))
    assert written(field) == expected
    assert not field.slot.rx_fault.on


def test_a_second_address_replaces_the_first(field):
    send(field, bits_of(0xC1, True) + message(2, 7) + bits_of(8, True))
    assert written(field) == [(2, 7)]


def test_sd_ok_goes_out_10_ms_after_the_last_block(field):
    send(field, message(0, 0))
    lamp, ended = field.edges(field.slot.sd_ok), field.clock.now
    field.run(2 * BLOCK)
    assert len(lamp) == 1
    assert 9.5 * MS < lamp[0][0] - ended < 11.5 * MS  # the LEDs are on a shift register
    assert not field.slot.rx_fault.on


@pytest.mark.long
def test_fault_comes_5_s_after_a_cut_and_goes_with_it(field):
    # Every card must be written just before, or SF would have started the delay already.
    send(field, message(2, 0) + message(0, 0) + message(0, 0))
    fault, began = field.edges(field.slot.fault), field.clock.now
    field.play(
        "cut controls", "wait 5.05s", f"expect {CARD}.RX_FAULT on", f"expect {CARD}.SD_OK off"
    )
    assert [on for _, on in fault] == [True]
    assert 5 * SECOND <= fault[0][0] - began <= 5.03 * SECOND
    assert (field.slot.rok_toff.on, field.slot.relay_drive.on) == (True, False)
    field.play("restore controls")
    send(field, IDLE + message(0, 0) + message(2, 0) + bits_of(0xC0, True))
    assert (field.slot.fault.on, field.slot.relay_drive.on) == (False, True)
