"""The map of each DAM role's PIO state machines. `state_machines` explains how to read it."""

from sparecard_pico.state_machines import SHIFT_SCANNER, TICKER, UART

# The role `control`. It has the readers in mux mode, and the writer in demux mode.
AK_READER = 0
FLAG_READER = AK_READER + 1
LATE_AK_UART = 5  # a late AK needs a second reader program, which leaves the first block no room
BUS_WRITER = 0

# The roles `mux` and `demux`. The selector's program wakes machine 0 or 1 by the word's address
# bit, so the responders can have no others.
RESPONDER_0 = 0
RESPONDER_1 = RESPONDER_0 + 1
SELECTOR = 2
WRITE_LISTENER = 2
AK_STRETCHER = 5

# The role `lr`. Each source's follower comes next after its receiver. No machine is left for a
# ticker or a scanner, so this role uses a timer and shifts its registers from Python.
L1RX_RECEIVER = 0
L1RX_FOLLOWER = L1RX_RECEIVER + 1
L2RX_RECEIVER = 2
L2RX_FOLLOWER = L2RX_RECEIVER + 1
L3RX_RECEIVER = 4
L3RX_FOLLOWER = L3RX_RECEIVER + 1
TXRR_RECEIVER = 6
TXRR_FOLLOWER = TXRR_RECEIVER + 1

IN_USE = {
    "control, in mux mode": (AK_READER, FLAG_READER, UART, TICKER, SHIFT_SCANNER),
    "control, with a late AK": (AK_READER, FLAG_READER, TICKER, SHIFT_SCANNER, LATE_AK_UART),
    "control, in demux mode": (BUS_WRITER, UART, TICKER, SHIFT_SCANNER),
    "mux": (RESPONDER_0, RESPONDER_1, SELECTOR, TICKER, SHIFT_SCANNER, AK_STRETCHER),
    "demux": (WRITE_LISTENER, TICKER, SHIFT_SCANNER, AK_STRETCHER),
    "lr": (
        L1RX_RECEIVER,
        L1RX_FOLLOWER,
        L2RX_RECEIVER,
        L2RX_FOLLOWER,
        L3RX_RECEIVER,
        L3RX_FOLLOWER,
        TXRR_RECEIVER,
        TXRR_FOLLOWER,
    ),
}
