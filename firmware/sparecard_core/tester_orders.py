"""What a laptop can tell a tester to do, and how the tester replies.

An order goes to the console as `#sparecard do ORDER`. Its top four bits are its verb, and the
other 24 are its argument. Each order has one reply, made of little-endian words of 32 bits:

    MARK, the tester's state, and its clock in microseconds
    for each of the two pairs: the number of its first edge here, and how many edges there are
    the time of each edge of the first pair, and then of the second

Only the reply to FETCH has edges. A pair's edges are numbered from 0 when listening begins, so
any that were dropped leave a gap in the numbers. An even edge takes the line to its idle level,
mark, and an odd one to space. The word MARK has nothing to do with that level.
"""

FORMAT = 1  # the version of the orders and replies, which a tester gives in its status
MARK = 0x02A55A01  # the first word of every reply
PAIRS = 2  # of wires in a line, one for each direction
# Where the parts of a reply are, in words.
STATE_AT = 1
CLOCK_AT = 2
SPANS_AT = 3  # a pair's span is the number of its first edge, and then its count of edges
HEAD_WORDS = SPANS_AT + 2 * PAIRS  # all that comes before the edges
MOST_EDGES = 3584  # of each pair, in one reply

# The states. Only LINK puts anything on TXD, and only SENDING puts anything on LINE_TXD.
#
#     any state  --BE_A_LINK-->  LINK
#     any state  --LISTEN----->  LISTENING
#     any state  --PREPARE---->  PREPARED  --TRANSMIT-->  SENDING  --no order for LEASE_US-->  LINK
LINK, LISTENING, PREPARED, SENDING = range(4)
LEASE_US = 2_000_000  # so that a tester stops sending if its laptop goes away

# The verbs that a tester takes in any state.
BE_A_LINK = 0  # be one end of a link, as at power-up
LISTEN = 1  # start to record the edges on both pairs
PREPARE = 2  # its argument has ODD, and a bit for each of SENT_SETTINGS from bit 1
REPLY = 3  # only reply; like any order, this keeps a tester SENDING for another LEASE_US
STALL = 4  # stop serving, as a hang would, so that the watchdog must restart the Pico
# While LISTENING.
FETCH = 5  # reply with the edges that have come since the last FETCH
# While PREPARED or SENDING.
FIT = 6  # its argument is (identity << 1) | whether the card is fitted
SET_INPUTS = 7  # (identity << INPUT_BITS) | the card's contacts
SPOIL = 8  # (count << 3) | (whether it is addresses that are spoilt << 2) | how
GAP = 9  # microseconds from the end of each address to the start of its data
TRANSMIT = 10  # start to send what has been prepared

# The parts of the arguments.
ODD = 1  # the bit of PREPARE that asks for odd parity
SENT_SETTINGS = ("word_a_bit", "closed_bit", "confirm")
INPUT_BITS = 14  # one for each contact of a card
LONGEST_GAP_US = 25_000  # a longer GAP is cut to this

_ARGUMENT_BITS = 24


def order(verb: int, argument: int) -> int:
    """Pack a verb and its argument into the number that is sent as an order."""
    return (verb << _ARGUMENT_BITS) | argument


def verb_of(order: int) -> int:
    return order >> _ARGUMENT_BITS


def argument_of(order: int) -> int:
    return order & ((1 << _ARGUMENT_BITS) - 1)
