"""A central's indicators, in words of 16, as its output boards have them.

word 0         the lamps ERROR and BUSY
words 1 to 4   the status display
words 5 on     a byte for each station, with station 1 in the low byte of word 5
"""

from array import array

from sparecard_core.e2.settings import PANEL_WORDS

# The first word of each part.
LAMPS_AT = 0
STATUS_AT = 1
STATIONS_AT = 5

# The lamps.
ERROR = 1  # the last manual operation failed
BUSY = 2  # a manual operation is unfinished

# A station's byte has its six alarm groups, and then these.
FAIL = 0x40  # station fail: its latest poll failed, and so did the repeat
ANSWERED = 0x80  # it has answered since the central started
INDICATORS = ("ALARM1", "ALARM2", "ALARM3", "ALARM4", "ALARM5", "ALARM6", "FAIL")  # from bit 0


def place_of(station: int) -> "tuple[int, int]":
    """Return the word that has a station's byte, and the lowest bit of that byte in the word."""
    word = STATIONS_AT + (station - 1) // 2
    lowest = 8 * ((station - 1) % 2)
    return word, lowest


class Panel:
    """The state of every indicator.

    The methods work out a station's place for themselves, since `place_of` allocates its tuple.
    """

    def __init__(self) -> None:
        self.words = array("H", [0] * PANEL_WORDS)

        # Kept for programs written for earlier releases. No firmware reads it.
        self.moved = False  # set at each change, for the program to clear

    def show(self, word: int, value: int) -> None:
        """Set the 16 indicators of `words[word]`."""
        if self.words[word] != value:
            self.words[word] = value
            self.moved = True

    def station(self, station: int) -> int:
        """Return a station's byte of indicators."""
        word = STATIONS_AT + (station - 1) // 2
        lowest = 8 * ((station - 1) % 2)
        return (self.words[word] >> lowest) & 0xFF

    def show_station(self, station: int, byte: int) -> None:
        """Set a station's byte of indicators."""
        word = STATIONS_AT + (station - 1) // 2
        lowest = 8 * ((station - 1) % 2)
        other_station = self.words[word] & ~(0xFF << lowest)
        self.show(word, other_station | (byte << lowest))
