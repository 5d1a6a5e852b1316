"""The bursts in which a message is given to a keyed transmitter, which is one that works RTS.

A *burst* is a short run of bits for the line, packed into one number. From its lowest bit it has:

    1 bit    RTS, for as long as the burst lasts
    1 bit    LAST: the transmission is over as this burst begins
    5 bits   how many bit times it lasts, less one
    ...      the level for each, the first lowest; 1 is mark
"""

from sparecard_core.native import const, micropython

# The flags, which the caller ORs into a burst.
RTS = 1
LAST = 2

LONGEST = 20  # bit times in a burst, which keeps it too small a number to allocate
NOTHING = -1  # in place of a burst, when there is none to send

_COUNT_AT = const(2)
_COUNT_MASK = const(0x1F)
_LEVELS_AT = const(7)
_ALL_MARKS = const(-1)  # as levels: every bit of -1 is set


@micropython.viper
def burst(levels: int, count: int) -> int:
    """Return the burst that sends the lowest `count` bits of `levels`, with neither flag set.

    `count` must be from 1 to LONGEST, which nothing checks.
    """
    levels &= (1 << count) - 1
    return (levels << _LEVELS_AT) | ((count - 1) << _COUNT_AT)


def marks(count: int) -> int:
    """Return the burst that holds the line at mark for `count` bit times."""
    return burst(_ALL_MARKS, count)


def levels_of(word: int) -> "list[bool]":
    """Return the level of each bit time in the burst `word`, with True for mark.

    It allocates, and is for the simulator.
    """
    count = ((word >> _COUNT_AT) & _COUNT_MASK) + 1
    levels = word >> _LEVELS_AT
    return [bool((levels >> bit) & 1) for bit in range(count)]
