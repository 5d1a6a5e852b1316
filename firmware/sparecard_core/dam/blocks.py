"""The DAM line: 11-bit blocks at 1200 baud, two to a message.

    address block   11cccccw    c is the card's identity, w picks its word
    data block      0ddddddd

A *frame* is a block as a UART shifts it, the first bit on the line lowest: start, eight bits,
parity, stop.
"""

BAUD = 1200
FRAME_BITS = 11
BLOCK_US = 9167
MESSAGE_US = 18333

ADDRESS_MARK = 0xC0
IDLE_FRAME = 0x7FF  # a block's time at mark

# What can go wrong with a received block. Each is negative, so none is mistaken for a block.
PARITY_ERROR = -1
FRAMING_ERROR = -2
BREAK = -3
FORMAT_ERROR = -4

_STOP = 0x400


def _odd_ones(bits: int) -> int:
    bits ^= bits >> 8
    bits ^= bits >> 4
    return 0x6996 >> (bits & 0xF) & 1


def encode(block: int, odd: bool) -> int:
    """The frame that carries a block."""
    return _STOP | (_odd_ones(block) ^ odd) << 9 | block << 1


def decode(frame: int, odd: bool) -> int:
    """The block in a frame, or its error."""
    if not frame & _STOP:
        return FRAMING_ERROR if frame else BREAK
    if _odd_ones(frame ^ _STOP) != odd:
        return PARITY_ERROR
    block = frame >> 1 & 0xFF
    return FORMAT_ERROR if block & ADDRESS_MARK == 0x80 else block
