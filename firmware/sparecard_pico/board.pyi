# The pin table. Each image has its own board.mpy, generated from its carrier in boards/.

ROLE: str
FIRMWARE: str  # its version
PINS: dict[str, tuple[int, int, int]]  # first GPIO, width, the level that is on
SHIFT_BITS: int
SHIFT_IN: dict[str, tuple[int, int, int]]  # lowest bit, width, the level that is on
SHIFT_OUT: dict[str, tuple[int, int, int]]
CHECK_MASK: int  # the input bits that the carrier ties high or low
CHECK_BITS: int
CHECK_OUT: int  # output bits that never change, for a carrier that reads them back
WORD_CHECK: int  # on a carrier with word boards: the fixed byte of each input board
WORD_CLOSED: int  # and the level of a closed contact
