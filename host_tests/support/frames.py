"""DAM frames, built with nothing from the product."""

BLOCK_US = 9167
MESSAGE_US = 18333


def bits_of(byte, odd, parity_wrong=False, stop=1):
    """Return a block's 11 bits in line order, from the manual's "Message Format"."""
    eight = [byte >> n & 1 for n in range(8)]
    return [0, *eight, (sum(eight) + odd + parity_wrong) % 2, stop]


def frame_of(byte, odd, **faults):
    return sum(bit << n for n, bit in enumerate(bits_of(byte, odd, **faults)))


def address_frame(address, odd):
    return frame_of(0xC0 + address, odd)


def byte_in(frame, odd):
    """Read a frame that must be well formed."""
    byte = frame >> 1 & 0xFF
    assert frame == frame_of(byte, odd)
    return byte
