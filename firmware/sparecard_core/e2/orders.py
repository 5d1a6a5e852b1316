"""What an operator asks of a card. An *order* is one number, which can come over USB."""

# Of a central.
DISPLAY, SWITCH, TURNAROUND = 1, 2, 3
# Of a remote. A callup is FORGET, then a WORD for each, and then CALLUP.
FORGET, WORD, CALLUP = 4, 5, 6
IMMEDIATE = 0x100  # with the device, in the number of a CALLUP


def order(kind: int, station: int = 0, number: int = 0) -> int:
    return kind << 24 | station << 16 | number


def kind_of(order: int) -> int:
    return order >> 24


def station_of(order: int) -> int:
    return order >> 16 & 0xFF


def number_of(order: int) -> int:
    return order & 0xFFFF
