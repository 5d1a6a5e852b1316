"""A central's indicators, as words of 16.

word 0         the lamps
words 1 to 4   the status display
words 5 on     a byte for each station: its six alarms, station fail, and whether it has answered
"""

from array import array

from sparecard_core.e2.settings import PANEL_WORDS

ERROR, BUSY = 1, 2
STATUS_AT, STATIONS_AT = 1, 5
FAIL, ANSWERED = 0x40, 0x80
INDICATORS = ("ALARM1", "ALARM2", "ALARM3", "ALARM4", "ALARM5", "ALARM6", "FAIL")


def place_of(station: int) -> "tuple[int, int]":
    """Its word, and its lowest bit."""
    return STATIONS_AT + (station - 1) // 2, (station - 1) % 2 * 8


class Panel:
    def __init__(self) -> None:
        self.words = array("H", [0] * PANEL_WORDS)
        self.moved = False  # for whoever shows them to clear

    def show(self, word: int, value: int) -> None:
        if self.words[word] != value:
            self.words[word] = value
            self.moved = True

    def station(self, station: int) -> int:
        return self.words[STATIONS_AT + (station - 1) // 2] >> (station - 1) % 2 * 8 & 0xFF

    def show_station(self, station: int, byte: int) -> None:
        word, lowest = STATIONS_AT + (station - 1) // 2, (station - 1) % 2 * 8
        self.show(word, self.words[word] & ~(0xFF << lowest) | byte << lowest)
