"""Between an end of a network and its transmitter and receiver: whole words, and carrier keying.

    end     a central's `Network`, or a `Remote`
    level   half a bit time on the line. A word is 30.5 bits long, so whole bits would not do.
    burst   a few levels for the transmitter, and RTS, in one number (`sparecard_core.bursts`)
    frame   the bits that the receiver took in after a word's first space
    keying  turning RTS, and so the modem's tone, on before the words and off after them

A transmission is the key-on delay at mark, four bursts for each word, the key-off delay at mark,
and a last burst that ends RTS. The port's driver asks for them one at a time.

    state     event                                             next state

    IDLE      `send`                                            SENDING
    SENDING   the driver takes the last burst                   ENDING
    ENDING    `finished`: the transmitter has reached it        IDLE
"""

from array import array

from sparecard_core.bursts import LAST, LONGEST, NOTHING, RTS, burst, marks
from sparecard_core.e2.profile import BAD, INFORMATION_BITS, PARITY_BITS
from sparecard_core.native import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from sparecard_core.e2.profile import Profile
    from sparecard_core.e2.settings import Settings

    class WordEnd(Protocol):
        """An end of a network, as its port sees it."""

        def hear(self, word: int, now: int) -> None:
            """Take a word that has just ended, or BAD."""

        def sent(self, now: int) -> None:
            """Note that a transmission has ended."""


LEVELS_PER_BIT = 2
TRANSFER_WORDS = 16  # the most data words after an address word

# The states.
_IDLE = 0
_SENDING = 1
_ENDING = 2

_BURSTS_PER_WORD = 4  # its opening, and then its 24 bits of information and parity in three bytes
_OPENING_LEVELS = 13  # 5.5 preparatory bits and the start bit
_BYTE_LEVELS = 8 * LEVELS_PER_BIT


@micropython.viper
def _doubled(bits: int) -> int:
    """Return the 16 levels of the lowest eight bits, which are each bit twice over."""
    levels = 0
    for bit in range(8):
        if (bits >> bit) & 1:
            levels |= 0b11 << (2 * bit)
    return levels


class WordPort:
    """Turns an end's words into bursts, and frames into its words.

    The end calls `send`. Every other method is for the port's driver.
    """

    def __init__(
        self, end: "WordEnd", profile: "Profile", settings: "Settings", constant: int
    ) -> None:
        """Make an idle port. With `constant`, RTS stays on and there are no keying delays."""
        self.baud = profile.bit_rate
        self.heard_bits = profile.lead_bits + INFORMATION_BITS + PARITY_BITS  # in a frame
        self.words = array("I", [0] * (1 + TRANSFER_WORDS))  # the end fills these before `send`
        self._end = end
        self._profile = profile
        self._resting_rts = RTS if constant else 0  # between transmissions
        self._key_on_levels = 0 if constant else LEVELS_PER_BIT * settings.key_on_bits
        self._key_off_levels = 0 if constant else LEVELS_PER_BIT * settings.key_off_bits
        # Every word begins with this burst. Its first bit is a half bit, so one level is dropped.
        self._opening = burst(_doubled(profile.opening) >> 1, _OPENING_LEVELS) | RTS

        self._state = _IDLE
        # These four are valid while SENDING.
        self._delay_levels = 0  # what is left of the keying delay in hand
        self._word_bursts = 0  # how many bursts the words take
        self._bursts_taken = 0  # how many of those the driver has had
        self._encoded = 0  # the information and parity of the word in hand

    def send(self, count: int) -> None:
        """Begin a transmission of the first `count` of `words`.

        Call it only while `has_work` is False, and leave `words` alone until it is False again.
        """
        self._state = _SENDING
        self._delay_levels = self._key_on_levels
        self._word_bursts = _BURSTS_PER_WORD * count
        self._bursts_taken = 0

    def hear(self, frame: int, now: int) -> bool:
        """Pass a frame to the end as a word or as BAD. Return True, as each may end a message."""
        self._end.hear(self._profile.decode(frame), now)
        return True

    def overrun(self, now: int) -> None:
        """Tell the end of a bad word, for the receiver has lost some frames."""
        self._end.hear(BAD, now)

    def has_work(self) -> bool:
        """Say whether a transmission has begun and not yet finished."""
        return self._state != _IDLE

    def next_burst(self, carrier: bool, now: int) -> int:
        """Return the next burst for the transmitter, or NOTHING if there is none to send.

        The driver gives every kind of port `carrier` and `now`, but this kind needs neither.
        """
        if self._state != _SENDING:
            return NOTHING
        if self._delay_levels > 0:
            count = min(self._delay_levels, LONGEST)
            self._delay_levels -= count
            return marks(count) | RTS
        at = self._bursts_taken
        if at == self._word_bursts:
            self._state = _ENDING
            return marks(1) | LAST | self._resting_rts

        self._bursts_taken = at + 1
        if self._bursts_taken == self._word_bursts:
            self._delay_levels = self._key_off_levels  # which follow this last burst
        part = at % _BURSTS_PER_WORD
        if part == 0:
            self._encoded = self._profile.encode(self.words[at // _BURSTS_PER_WORD])
            return self._opening
        bits = self._encoded >> (8 * (part - 1))
        return burst(_doubled(bits), _BYTE_LEVELS) | RTS

    def is_ending(self) -> bool:
        """Say whether the driver has had every burst of the transmission in hand."""
        return self._state == _ENDING

    def finished(self, now: int) -> None:
        """Tell the end that its transmission has left the transmitter."""
        self._state = _IDLE
        self._end.sent(now)


# Kept for programs written for earlier releases.
Port = WordPort
