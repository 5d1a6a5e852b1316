"""What an operator asks of a card. An *order* is one number, which can come over USB.

    bits 24 and up   its kind
    bits 16 to 23    the station that it concerns
    bits 0 to 15     a number, whose meaning depends on the kind

Each function is one expression, so that it can be written into its callers when an image is made.
"""

# The kinds that a central takes.
DISPLAY = 1  # show 64 of the station's statuses. The number is the display's.
SWITCH = 2  # close one of its contacts for a moment. The number is the switch's.
TURNAROUND = 3  # have it send a pattern back. The number is the pattern.

# The kinds that a remote takes. A message is FORGET, then a WORD for each word, and then CALLUP.
FORGET = 4  # empty the message
WORD = 5  # add the number to the message
CALLUP = 6  # send the message to the station. The number is that of its I/O device.

IMMEDIATE = 0x100  # ORed into the number of a CALLUP, to ask for an immediate reply


def order(kind: int, station: int = 0, number: int = 0) -> int:
    return (kind << 24) | (station << 16) | number


def kind_of(order: int) -> int:
    return order >> 24


def station_of(order: int) -> int:
    return (order >> 16) & 0xFF


def number_of(order: int) -> int:
    return order & 0xFFFF
