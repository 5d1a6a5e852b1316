"""One block, as some listener heard it."""

from typing import NamedTuple

PARITY, FRAMING, BREAK = "parity", "framing", "break"
SPOILT = "parity or framing"  # all that a serial port can say


class Block(NamedTuple):
    byte: int
    time: float | None = None  # in seconds, from the start of the capture
    error: str | None = None
    idle: float | None = None  # before its start bit. Only a logic analyser can tell.
    bit_time: float | None = None  # likewise
    is_roughly_timed: bool = False  # its time is only that of its line in a log


class PairBlock(NamedTuple):
    """A block from a listener that hears both pairs of a line."""

    pair: int  # its place in PAIRS
    block: Block


PAIRS = ("controls", "indications")
BYTES = [Block(byte) for byte in range(256)]
GAP = Block(0, error="gap")  # no block at all: the capture stops here, and starts again later
JOINED = Block(0, error="joined")  # nor is this: the line was busy as listening began
JOINING = 0.05  # seconds: a block that begins so soon may be from the middle of a message


def later(heard: Block | PairBlock, seconds: float) -> Block | PairBlock:
    """Move a block's time, from a port's own clock to one that began earlier."""
    block = heard.block if isinstance(heard, PairBlock) else heard
    if block.time is not None:
        block = block._replace(time=block.time + seconds)
    return PairBlock(heard.pair, block) if isinstance(heard, PairBlock) else block
