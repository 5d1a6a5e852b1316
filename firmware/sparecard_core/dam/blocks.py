"""The DAM line: 11-bit blocks at 1200 baud, two to a message.

    address block   11cccccw    c is the card's identity, w picks its word
    data block      0ddddddd

A *frame* is a block as a UART shifts it, the first bit on the line lowest: start, eight bits,
parity, stop. A 1 is mark, which is the level of an idle line, and a 0 is space.
"""

from sparecard_core.native import const, micropython

BAUD = 1200
FRAME_BITS = 11
BLOCK_US = 9167  # FRAME_BITS at BAUD
MESSAGE_US = 18333  # an address block and a data block

ADDRESS_MARK = const(0xC0)  # the top two bits, which mark a block out as an address
IDLE_FRAME = 0x7FF  # a block's time at mark

# What can go wrong with a received block. Each is negative, so none is mistaken for a block.
PARITY_ERROR = const(-1)
FRAMING_ERROR = const(-2)  # the stop bit is space
BREAK = const(-3)  # every bit is space, as when the pair is cut
FORMAT_ERROR = const(-4)  # 10xxxxxx, which is neither an address nor data

_BAD_FORMAT = const(0x80)  # the top two bits of such a block
_PARITY_AT = const(9)  # in a frame
_STOP = const(0x400)
# Bit n is 1 if the number n has an odd count of ones. A byte has the parity of the exclusive-or of
# its two halves, so this gives a block's parity with no loop and no call.
_ODD_ONES = const(0x6996)


@micropython.viper
def encode(block: int, odd: bool) -> int:
    """Return the frame that carries a block, with odd parity if `odd` and otherwise even."""
    halves = (block ^ (block >> 4)) & 0xF
    parity = ((_ODD_ONES >> halves) & 1) ^ int(odd)
    return _STOP | (parity << _PARITY_AT) | (block << 1)


@micropython.viper
def decode(frame: int, odd: bool) -> int:
    """Return the block in a frame, or one of the negative errors if the frame is bad."""
    if not frame & _STOP:
        return FRAMING_ERROR if frame else BREAK
    block = (frame >> 1) & 0xFF
    halves = (block ^ (block >> 4)) & 0xF
    # Take the parity of the block and its parity bit together. The start bit is included too, so
    # that a frame in which that is not 0 fails the check.
    parity = ((_ODD_ONES >> halves) ^ (frame >> _PARITY_AT) ^ frame) & 1
    if parity != int(odd):
        return PARITY_ERROR
    if (block & ADDRESS_MARK) == _BAD_FORMAT:
        return FORMAT_ERROR
    return block
