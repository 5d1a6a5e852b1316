"""The map of the role `tester`'s PIO state machines. `state_machines` explains how to read it.

The self-test is not in the map. It clears the chip before each check, and a check gives its
scopes whichever machines the drivers under test leave free.
"""

from sparecard_pico.state_machines import TICKER, UART

LINE_TRANSMITTER = 0  # which plays a far end on LINE_TXD
LINK_RECEIVER = 4  # the link's transmitter has UART
FIRST_RECORDER = 5  # of the edges on the line's first pair
SECOND_RECORDER = FIRST_RECORDER + 1

IN_USE = {
    "tester": (LINE_TRANSMITTER, UART, TICKER, LINK_RECEIVER, FIRST_RECORDER, SECOND_RECORDER),
}
