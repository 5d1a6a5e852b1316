"""Between an end of a network and its transmitter and receiver: whole words, and carrier keying.

A word is 30.5 bits long, so the transmitter is given two levels for each bit.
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
        def hear(self, word: int, now: int) -> None: ...
        def sent(self, now: int) -> None: ...


LEVELS_PER_BIT = 2
TRANSFER_WORDS = 16  # the most data words after an address word

_PARTS = 4  # bursts for a word: its opening, and then eight bits at a time


@micropython.viper
def _doubled(bits: int) -> int:
    levels = 0
    for bit in range(8):
        levels |= (bits >> bit & 1) * 3 << 2 * bit
    return levels


class WordPort:
    def __init__(
        self, end: "WordEnd", profile: "Profile", settings: "Settings", constant: int
    ) -> None:
        """`constant` is whether RTS stays on."""
        self.baud = profile.bit_rate
        self.heard_bits = profile.lead_bits + INFORMATION_BITS + PARITY_BITS
        self.words = array("I", [0] * (1 + TRANSFER_WORDS))  # fill these, and then call `send`
        self._end, self._profile, self._constant = end, profile, constant
        self._key_on = 0 if constant else LEVELS_PER_BIT * settings.key_on_bits
        self._key_off = 0 if constant else LEVELS_PER_BIT * settings.key_off_bits
        self._opening = burst(_doubled(profile.opening) >> 1, 13) | RTS
        self._busy = False
        self._at = self._parts = self._delay = self._encoded = 0

    def send(self, count: int) -> None:
        self._busy, self._at, self._delay = True, 0, self._key_on
        self._parts = _PARTS * count

    def hear(self, frame: int, now: int) -> bool:
        self._end.hear(self._profile.decode(frame), now)
        return True

    def overrun(self, now: int) -> None:
        self._end.hear(BAD, now)

    def has_work(self) -> bool:
        return self._busy

    def next_burst(self, carrier: bool, now: int) -> int:
        if self._delay:
            count = min(self._delay, LONGEST)
            self._delay -= count
            return marks(count) | RTS
        at = self._at
        if at > self._parts or not self._busy:
            return NOTHING
        self._at = at + 1
        if at == self._parts:
            return marks(1) | LAST | self._constant
        if at + 1 == self._parts:
            self._delay = self._key_off
        if at % _PARTS:
            return burst(_doubled(self._encoded >> 8 * (at % _PARTS - 1)), 16) | RTS
        self._encoded = self._profile.encode(self.words[at // _PARTS])
        return self._opening

    def is_ending(self) -> bool:
        return self._at > self._parts

    def finished(self, now: int) -> None:
        self._busy = False
        self._end.sent(now)


Port = WordPort  # its name in earlier releases
