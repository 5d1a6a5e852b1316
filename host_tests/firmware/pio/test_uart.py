import itertools

import pytest

from host_tests.support.frames import bits_of, frame_of
from host_tests.support.links import BIT, BLOCK, blocks_in
from host_tests.support.pio import Block, programs

uart = programs("uart")
HZ = 1200 * uart.CYCLES_PER_BIT


def transmitter():
    block = Block()
    block.start(0, uart.transmitter(1), HZ, out=0)
    return block


def test_frames_go_end_to_end_at_1200_baud():
    block, sent = transmitter(), [0xC1, 0x55, 0xFF, 0x00, 0xEA, 0x7F]
    waiting = [frame_of(byte, odd=True) for byte in [*sent, 0, 0]]
    while waiting:
        block.run(BIT / 4)
        if block.got(0):
            block.put(0, waiting.pop(0))
    block.run(2 * BLOCK)
    blocks = blocks_in(block.edges(0), odd=True)
    assert [byte for _, byte in blocks[:6]] == sent
    for (first, _), (second, _) in itertools.pairwise(blocks):
        assert second - first == pytest.approx(BLOCK, abs=200)


def test_the_next_frame_is_asked_for_half_way_through_the_stop_bit_and_no_sooner():
    block = transmitter()
    block.run(BIT)
    assert block.got(0) and block.interrupts()
    block.put(0, frame_of(0, odd=False))
    block.run(10.4 * BIT)
    assert not block.got(0)
    block.run(BIT / 4)
    assert block.got(0) and block.interrupts()
    block.run(3 * BLOCK)
    assert [level for _, level in block.edges(0)] == [0, 1]  # and then it rests at mark


def receiver():
    block = Block()
    block.drive(0, 1)
    block.start(0, uart.receiver(), HZ, inputs=0, jmp=0)
    block.run(2 * BLOCK)
    return block


def play(block, bits, bit_time=BIT):
    """(frame, idle before it in bits) for each frame received."""
    heard = []
    for bit in bits:
        block.drive(0, bit)
        block.run(bit_time)
        for word in block.got(0):
            cycles = 2 * (uart.IDLE_COUNT - (word >> 14 & 0xFF)) - uart.IDLE_LEAD_CYCLES
            heard.append((word >> 22 << 1, cycles / uart.CYCLES_PER_BIT))
    return heard


@pytest.mark.parametrize("speed", [0.97, 0.98, 1, 1.02, 1.025])
def test_every_byte_is_received_end_to_end(speed):
    bits = [bit for byte in range(256) for bit in bits_of(byte, odd=True)]
    heard = play(receiver(), [*bits, 1], BIT / speed)
    assert [frame for frame, _ in heard] == [frame_of(byte, odd=True) for byte in range(256)]


@pytest.mark.parametrize("idle", [0, 1, 5, 6, 11, 14])
def test_idle_time_is_measured_to_a_tenth_of_a_bit(idle):
    heard = play(receiver(), bits_of(0xC0, True) + [1] * idle + bits_of(1, True))
    assert heard[1][1] == pytest.approx(idle, abs=0.1)


def test_a_long_idle_reads_as_more_than_a_block():
    assert play(receiver(), [1] * 500 + bits_of(1, True))[0][1] > 11


def test_a_break_is_one_frame_of_spaces_however_long_it_lasts():
    heard = play(receiver(), [0] * 100 + [1] * 3 + bits_of(0x2A, True))
    assert [frame for frame, _ in heard] == [0, frame_of(0x2A, True)]
    assert heard[1][1] < 3


def test_a_space_shorter_than_half_a_bit_starts_nothing():
    assert play(receiver(), [0] + [1] * 40, BIT * 0.4) == []


@pytest.mark.parametrize("into_the_stop_bit", range(32))
def test_a_break_is_heard_wherever_it_begins(into_the_stop_bit):
    block = receiver()
    heard = play(block, bits_of(0x55, True)[:-1])
    heard += play(block, [1], BIT * into_the_stop_bit / 32) + play(block, [0] * 40)
    assert [frame >> 10 for frame, _ in heard] in ([0], [0, 0], [1, 0])


def test_a_line_that_is_broken_from_the_start_is_a_break():
    block = Block()
    block.start(0, uart.receiver(), HZ, inputs=0, jmp=0)
    assert [frame for frame, _ in play(block, [0] * 40)] == [0]
