"""A word profile: all that the manual leaves unsaid about the line (201-644-112, 4.01).

    5.5 preparatory bits    start bit, 0    17 information bits    7 parity bits

A *layout* spells a word's information, bit 1 first. 0 and 1 are fixed, and x is sent as 0 and
ignored. Any other letter is a field. In capitals its highest bit is first, or else its lowest.
"""

from sparecard_core import ConfigError
from sparecard_core.native import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE_NAME = "profile.json"
FILE_KIND = "e2 profile"

INFORMATION_BITS = const(17)
PARITY_BITS = const(7)
HALF_BITS = 61  # in a word
BAD = -1  # in place of a word

NUMBERS = {
    "bit_rate": (50, 2400),
    "polynomial": (0x81, 0xFF),
    "inversion": (0, 0x7F),
    "first_address": (0, 224),
    "reply_ms": (20, 10_000),
    "closure_ms": (20, 60_000),
}
# The fields of each word. The first five begin an operation, and the next three follow one of them.
LAYOUTS = (
    ("poll", "s"),
    ("display", "s"),
    ("switch", "s"),
    ("transmit", "s"),
    ("turnaround", "s"),
    ("which_display", "d"),
    ("which_switch", "k"),
    ("pattern", "p"),
    ("alarms", "ar"),
    ("statuses", "v"),
    ("acknowledgement", ""),
    ("address", "scio"),
    ("data", "v"),
)
COMMANDS = 5
_WIDTHS = {"s": (5, 8), "d": (6, 16), "k": (1, 16), "p": (1, 16), "o": (1, 4), "a": (6, 6)}
_WIDTHS.update({"r": (1, 1), "c": (1, 1), "i": (1, 1), "v": (16, 16)})


@micropython.viper
def remainder(word: int, polynomial: int) -> int:
    """The cyclic code's parity bits, the first to be sent lowest."""
    register = 0
    for bit in range(INFORMATION_BITS):
        register <<= 1
        if (register >> PARITY_BITS ^ word >> bit) & 1:
            register ^= polynomial
    parity = 0
    for bit in range(PARITY_BITS):
        parity = parity << 1 | register >> bit & 1
    return parity


@micropython.viper
def _scatter(value: int, places: ptr8, count: int) -> int:
    word = 0
    for bit in range(count):
        word |= (value >> bit & 1) << places[bit]
    return word


@micropython.viper
def _gather(word: int, places: ptr8, count: int) -> int:
    value = 0
    for bit in range(count):
        value |= (word >> places[bit] & 1) << bit
    return value


class Layout:
    def __init__(self, name: str, spelling: str, letters: str) -> None:
        self.name = name
        spelling = spelling.replace(" ", "")
        if len(spelling) != INFORMATION_BITS:
            raise ConfigError(f"{name} has {len(spelling)} bits, and a word has 17")
        self.mask = self.bits = 0
        self.fields: dict[str, bytearray] = {letter: bytearray() for letter in letters}
        for place, letter in enumerate(spelling):
            if letter in "01":
                self.mask |= 1 << place
                self.bits |= int(letter) << place
            elif letter.lower() in self.fields:
                self.fields[letter.lower()].append(place)
            elif letter not in "xX":
                raise ConfigError(f"{name} may have only {', '.join('01x' + letters)}")
        for letter in letters:
            least, most = _WIDTHS[letter]
            if not least <= len(self.fields[letter]) <= most:
                wanted = least if least == most else f"{least} to {most}"
                raise ConfigError(f"{name} needs {wanted} of {letter}")
            if letter.upper() in spelling:
                if letter in spelling:
                    raise ConfigError(f"{name} has both {letter} and {letter.upper()}")
                self.fields[letter] = bytearray(sorted(self.fields[letter], reverse=True))

    def fits(self, word: int) -> bool:
        return word >= 0 and word & self.mask == self.bits

    def put(self, letter: str, value: int) -> int:
        """The word with that in one field. Those of several fields can be ORed."""
        places = self.fields[letter]
        return self.bits | _scatter(value, places, len(places))

    def get(self, letter: str, word: int) -> int:
        places = self.fields[letter]
        return _gather(word, places, len(places))

    def most(self, letter: str) -> int:
        return (1 << len(self.fields[letter])) - 1


class Profile:
    """A ConfigError's message begins with the name of the key that is at fault."""

    bit_rate: int
    polynomial: int
    inversion: int  # the parity bits that are inverted, the first to be sent lowest
    first_address: int  # what is sent for station 1
    reply_ms: int
    closure_ms: int
    poll: Layout
    display: Layout
    switch: Layout
    transmit: Layout
    turnaround: Layout
    which_display: Layout
    which_switch: Layout
    pattern: Layout
    alarms: Layout
    statuses: Layout
    acknowledgement: Layout
    address: Layout
    data: Layout

    def __init__(self, given: "dict[str, Any]") -> None:
        for name, (least, most) in NUMBERS.items():
            if not least <= given[name] <= most:
                raise ConfigError(f"{name} must be from {least} to {most}")
            setattr(self, name, given[name])
        if not self.polynomial & 1:
            raise ConfigError("polynomial must end in + 1")
        self.layouts = [Layout(name, given[name], letters) for name, letters in LAYOUTS]
        for layout in self.layouts:
            setattr(self, layout.name, layout)
        self.commands = self.layouts[:COMMANDS]
        self._check_that_words_differ()
        for layout in self.commands + [self.address]:
            if self.first_address + 31 > layout.most("s"):
                raise ConfigError(f"{layout.name} has too few of s for 32 stations")

        opening = given["preparatory"]
        if len(opening) != 6 or opening[0] != "1" or opening.strip("01"):
            raise ConfigError("preparatory must be 1 for the half bit, and then five of 0 or 1")
        self.opening = sum(int(level) << bit for bit, level in enumerate(opening))  # then the start
        # A receiver starts at the first space. It hears this many bits before the information.
        self.lead_bits = 6 - (opening + "0").index("0")
        self._lead = self.opening >> 7 - self.lead_bits
        self.word_us = HALF_BITS * 500_000 // self.bit_rate

    def encode(self, word: int) -> int:
        """The information and the parity."""
        return word | (remainder(word, self.polynomial) ^ self.inversion) << INFORMATION_BITS

    def decode(self, heard: int) -> int:
        """The word in all that follows the first space; or BAD."""
        word = heard >> self.lead_bits & (1 << INFORMATION_BITS) - 1
        return word if heard == self.encode(word) << self.lead_bits | self._lead else BAD

    def to(self, layout: Layout, station: int) -> int:
        return layout.put("s", station - 1 + self.first_address)

    def station(self, layout: Layout, word: int) -> int:
        return layout.get("s", word) + 1 - self.first_address

    def _check_that_words_differ(self) -> None:
        """A remote must tell a command from all else, and a second word from a callup's."""
        relayed, seconds = [self.address, self.data], self.layouts[COMMANDS : COMMANDS + 3]
        for place, one in enumerate(self.commands + seconds):
            others = self.commands[place + 1 :] + seconds * (place < COMMANDS) + relayed
            for other in others:
                if not (one.bits ^ other.bits) & one.mask & other.mask:
                    raise ConfigError(f"{one.name} must differ from {other.name} in a fixed bit")
