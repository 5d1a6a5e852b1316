"""A block, which is one character of a serial line, with its time and any error."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

# The errors that a block can have.
PARITY = "parity"
FRAMING = "framing"
BREAK = "break"
SPOILT = "parity or framing"  # all that a serial port can say


class Block(NamedTuple):
    """One character, as a port or a capture gave it. Whatever that cannot tell is None."""

    byte: int
    time: float | None = None  # in seconds, from the start of the capture
    error: str | None = None
    idle: float | None = None  # seconds before its start bit. Only edges can show this.
    bit_time: float | None = None  # in seconds, as measured from its edges
    is_roughly_timed: bool = False  # its time is only that of its line in a log


class PairBlock(NamedTuple):
    """A block from a listener that hears both pairs of a line."""

    pair: int  # its place in PAIRS
    block: Block


PAIRS = ("controls", "indications")
BYTES = [Block(byte) for byte in range(256)]  # made once, for captures that have no times

# Two markers travel among the blocks, and stand for no character.
GAP = Block(0, error="gap")  # the capture stops here, and starts again later
JOINED = Block(0, error="joined")  # the line was busy as listening began
JOINING = 0.05  # seconds: a block that begins so soon may be from the middle of a message


def untimed(data: Iterable[int]) -> Iterator[Block]:
    """Return bytes as blocks that have no time and no error, with no Python call for each."""
    return map(BYTES.__getitem__, data)


def later(heard: Block | PairBlock, seconds: float) -> Block | PairBlock:
    """Add seconds to a block's time, to move it from a port's clock to one that began earlier."""
    block = heard.block if isinstance(heard, PairBlock) else heard
    if block.time is not None:
        block = block._replace(time=block.time + seconds)
    return PairBlock(heard.pair, block) if isinstance(heard, PairBlock) else block
