import pytest

from host_tests.support.frames import frame_of
from sparecard_core.dam import blocks


def test_a_frame_is_start_then_the_least_significant_bit_then_parity_and_stop():
    assert f"{blocks.encode(0xC1, odd=True):011b}"[::-1] == "0" + "10000011" + "0" + "1"
    assert f"{blocks.encode(0xC1, odd=False):011b}"[::-1] == "0" + "10000011" + "1" + "1"


@pytest.mark.parametrize("odd", [True, False])
def test_every_block(odd):
    for byte in range(256):
        frame = frame_of(byte, odd)
        assert blocks.encode(byte, odd) == frame
        assert blocks.decode(frame, odd) == (blocks.FORMAT_ERROR if byte >> 6 == 2 else byte)
        assert blocks.decode(frame, not odd) == blocks.PARITY_ERROR
        for bit in range(1, 10):
            assert blocks.decode(frame ^ 1 << bit, odd) == blocks.PARITY_ERROR


def test_no_stop_bit_is_a_framing_error_and_all_spaces_a_break():
    assert blocks.decode(frame_of(1, True, stop=0), True) == blocks.FRAMING_ERROR
    assert blocks.decode(0, True) == blocks.decode(0, False) == blocks.BREAK


def test_the_line_has_the_timing_of_the_manual():
    assert (blocks.BAUD, blocks.FRAME_BITS) == (1200, 11)
    assert round(11e6 / 1200) == blocks.BLOCK_US
    assert round(22e6 / 1200) == blocks.MESSAGE_US
    assert f"{blocks.IDLE_FRAME:b}" == "1" * 11


def test_no_error_can_be_taken_for_a_block_or_for_another_error():
    errors = {blocks.PARITY_ERROR, blocks.FRAMING_ERROR, blocks.BREAK, blocks.FORMAT_ERROR}
    assert len(errors) == 4
    assert max(errors) < 0
