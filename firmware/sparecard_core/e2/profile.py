"""A word profile: all that the manual leaves unsaid about the line (201-644-112, 4.01).

On the line, where 1 is mark and 0 is space, a word is:

    5.5 preparatory bits    start bit, 0    17 information bits    7 parity bits

A *layout* spells the information of one kind of word, bit 1 first. 0 and 1 are fixed, and x is sent
as 0 and ignored. Any other letter is a bit of a *field*, and `_WIDTHS` says what each field holds.
In capitals a field's highest bit is first, or else its lowest.
"""

from sparecard_core import ConfigError
from sparecard_core.native import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FILE_NAME = "profile.json"  # on a card
FILE_KIND = "e2 profile"  # what that file says that it is

INFORMATION_BITS = const(17)
PARITY_BITS = const(7)
HALF_BITS = 61  # in a word
BAD = -1  # in place of a word that has failed its check

_INFORMATION_MASK = const((1 << INFORMATION_BITS) - 1)
_PREPARATORY_BITS = 6  # with the half bit counted as one
_OPENING_BITS = _PREPARATORY_BITS + 1  # and the start bit
_STATIONS = 32  # that a station field must have room for
_HALF_BIT_US = 500_000  # at 1 bit/s

# The least and the most that each of a profile's numbers may be.
NUMBERS = {
    "bit_rate": (50, 2400),
    "polynomial": (0x81, 0xFF),
    "inversion": (0, 0x7F),
    "first_address": (0, 224),
    "reply_ms": (20, 10_000),
    "closure_ms": (20, 60_000),
}
# Each kind of word, and the letters of its fields.
LAYOUTS = (
    # The first words of the commands.
    ("poll", "s"),
    ("display", "s"),
    ("switch", "s"),
    ("transmit", "s"),
    ("turnaround", "s"),
    # The second words of a display, a switch and a turnaround.
    ("which_display", "d"),
    ("which_switch", "k"),
    ("pattern", "p"),
    # The replies to a poll, a display and a switch.
    ("alarms", "ar"),
    ("statuses", "v"),
    ("acknowledgement", ""),
    # The words of a callup, which is a message from one remote to another.
    ("address", "scio"),
    ("data", "v"),
)
COMMANDS = 5  # how many of LAYOUTS are first words
_SECOND_WORDS = 3  # and how many after those are second words

# The fewest and the most bits that each field may have.
_WIDTHS = {
    "s": (5, 8),  # station
    "d": (6, 16),  # display
    "k": (1, 16),  # switch
    "p": (1, 16),  # turnaround pattern
    "o": (1, 4),  # I/O device
    "a": (6, 6),  # alarm groups
    "r": (1, 1),  # callup request
    "c": (1, 1),  # continue
    "i": (1, 1),  # immediate reply
    "v": (16, 16),  # statuses, or data
}


@micropython.viper
def remainder(word: int, polynomial: int) -> int:
    """Return the cyclic code's parity bits for a word, with the first to be sent lowest."""
    register = 0
    for bit in range(INFORMATION_BITS):  # long division, in the order in which the bits are sent
        register <<= 1
        if ((register >> PARITY_BITS) ^ (word >> bit)) & 1:
            register ^= polynomial
    parity = 0
    for bit in range(PARITY_BITS):  # the register's highest bit is sent first, so reverse it
        parity = (parity << 1) | ((register >> bit) & 1)
    return parity


@micropython.viper
def _scatter(value: int, places: ptr8, count: int) -> int:
    """Return a word in which bit n of `value` is at `places[n]`, for each n below `count`."""
    word = 0
    for bit in range(count):
        word |= ((value >> bit) & 1) << places[bit]
    return word


@micropython.viper
def _gather(word: int, places: ptr8, count: int) -> int:
    """Return the value whose bit n is at `places[n]` in a word, for each n below `count`."""
    value = 0
    for bit in range(count):
        value |= ((word >> places[bit]) & 1) << bit
    return value


class Layout:
    """One kind of word: the fixed bits by which it is known, and where its fields are."""

    def __init__(self, name: str, spelling: str, letters: str) -> None:
        """Read a spelling, and raise ConfigError unless it has just the fields in `letters`."""
        self.name = name
        self.mask = 0  # a 1 for each fixed bit
        self.bits = 0  # the values of the fixed bits
        # By letter: the place in the word of each bit of the field, with its lowest bit first.
        self.fields: dict[str, bytearray] = {letter: bytearray() for letter in letters}

        spelling = spelling.replace(" ", "")
        if len(spelling) != INFORMATION_BITS:
            raise ConfigError(f"{name} has {len(spelling)} bits, and a word has 17")
        for place, letter in enumerate(spelling):
            if letter in "01":
                self.mask |= 1 << place
                self.bits |= int(letter) << place
            elif letter.lower() in self.fields:
                self.fields[letter.lower()].append(place)
            elif letter not in "xX":
                raise ConfigError(f"{name} may have only {', '.join('01x' + letters)}")
        for letter in letters:
            self._check_field(letter, spelling)
            if letter.upper() in spelling:  # its highest bit is sent first
                self.fields[letter] = bytearray(sorted(self.fields[letter], reverse=True))

    def fits(self, word: int) -> bool:
        """Say whether a word has this layout's fixed bits. BAD fits no layout."""
        return word >= 0 and (word & self.mask) == self.bits

    def put(self, letter: str, value: int) -> int:
        """Return a word of this kind with a value in one field. OR such words to fill several."""
        places = self.fields[letter]
        return self.bits | _scatter(value, places, len(places))

    def get(self, letter: str, word: int) -> int:
        """Return the value that a word has in one field."""
        places = self.fields[letter]
        return _gather(word, places, len(places))

    def most(self, letter: str) -> int:
        """Return the largest value that a field can hold."""
        return (1 << len(self.fields[letter])) - 1

    def _check_field(self, letter: str, spelling: str) -> None:
        """Raise ConfigError if a field has too few bits or too many, or is spelt in both cases."""
        least, most = _WIDTHS[letter]
        if not least <= len(self.fields[letter]) <= most:
            wanted = least if least == most else f"{least} to {most}"
            raise ConfigError(f"{self.name} needs {wanted} of {letter}")
        if letter in spelling and letter.upper() in spelling:
            raise ConfigError(f"{self.name} has both {letter} and {letter.upper()}")


class Profile:
    """The rate, the parity code, the times and the word layouts that a site's cards share."""

    # There is an attribute for each of NUMBERS.
    bit_rate: int  # in bit/s
    polynomial: int  # of the cyclic code, with bit n for the term in x^n
    inversion: int  # the parity bits that are inverted, the first to be sent lowest
    first_address: int  # what is sent for station 1
    reply_ms: int  # the central's time-out, to the start of a reply
    closure_ms: int  # how long a remote's contact stays closed

    # And there is one for each of LAYOUTS.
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
        """Take a value for each of NUMBERS, and a spelling for each of LAYOUTS and `preparatory`.

        The message of any ConfigError begins with the name of the key that is at fault.
        """
        for name, (least, most) in NUMBERS.items():
            if not least <= given[name] <= most:
                raise ConfigError(f"{name} must be from {least} to {most}")
            setattr(self, name, given[name])
        if not self.polynomial & 1:
            raise ConfigError("polynomial must end in + 1")
        self.word_us = HALF_BITS * _HALF_BIT_US // self.bit_rate  # the time of a word on the line

        self.layouts = [Layout(name, given[name], letters) for name, letters in LAYOUTS]
        for layout in self.layouts:
            setattr(self, layout.name, layout)
        self.commands = self.layouts[:COMMANDS]  # those of the commands' first words
        self._check_that_words_differ()
        last_address = self.first_address + _STATIONS - 1
        for layout in self.commands + [self.address]:
            if last_address > layout.most("s"):
                raise ConfigError(f"{layout.name} has too few of s for 32 stations")

        preparatory = given["preparatory"]
        is_binary = not preparatory.strip("01")
        if len(preparatory) != _PREPARATORY_BITS or preparatory[0] != "1" or not is_binary:
            raise ConfigError("preparatory must be 1 for the half bit, and then five of 0 or 1")
        # The preparatory bits and the start bit, with the first to be sent lowest.
        self.opening = sum(int(level) << bit for bit, level in enumerate(preparatory))
        # A receiver starts at the first space, which is the start bit at the latest. The *lead* is
        # the rest of the opening, which it takes in ahead of the information.
        first_space = (preparatory + "0").index("0")
        self.lead_bits = _OPENING_BITS - (first_space + 1)
        self._lead = self.opening >> (first_space + 1)

    def encode(self, word: int) -> int:
        """Return a word with its parity bits above its information."""
        parity = remainder(word, self.polynomial) ^ self.inversion
        return word | (parity << INFORMATION_BITS)

    def decode(self, heard: int) -> int:
        """Return the word in the bits that followed a first space, or BAD if any bit is wrong."""
        word = (heard >> self.lead_bits) & _INFORMATION_MASK
        expected = (self.encode(word) << self.lead_bits) | self._lead
        return word if heard == expected else BAD

    def to(self, layout: Layout, station: int) -> int:
        """Return a word of this layout that is addressed to a station."""
        return layout.put("s", station - 1 + self.first_address)

    def station(self, layout: Layout, word: int) -> int:
        """Return the station to which a word of this layout is addressed. It may not exist."""
        return layout.get("s", word) + 1 - self.first_address

    def _check_that_words_differ(self) -> None:
        """Raise ConfigError if a remote could take one kind of word for another.

        It must tell a command's first word from all else, and a second word from a callup's words.
        """
        second_words = self.layouts[COMMANDS : COMMANDS + _SECOND_WORDS]
        callup_words = [self.address, self.data]
        for place, command in enumerate(self.commands):
            later_commands = self.commands[place + 1 :]
            _check_differs(command, later_commands + second_words + callup_words)
        for second_word in second_words:
            _check_differs(second_word, callup_words)


def _check_differs(layout: Layout, others: "list[Layout]") -> None:
    """Raise ConfigError if any word could fit both a layout and one of the others."""
    for other in others:
        fixed_in_both = layout.mask & other.mask
        if not (layout.bits ^ other.bits) & fixed_in_both:
            raise ConfigError(f"{layout.name} must differ from {other.name} in a fixed bit")
