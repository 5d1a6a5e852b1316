"""A central's end of one network: it sends a request, and gathers the reply (4.06 to 4.09).

A reply does not say whom it is from. So an exchange counts only on a line where nothing else is
going on: a bad word, a word out of turn or a gap spoils it, and then the line must fall quiet for a
time-out before the next request. A callup has no fixed length. It is whole if its carrier has gone,
and no more of it comes within a time-out.
"""

from array import array

from sparecard_core.e2.port import TRANSFER_WORDS, WordPort
from sparecard_core.tally import Tally
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from sparecard_core.e2.profile import Profile
    from sparecard_core.e2.settings import Settings

ANY_LENGTH = 1 + TRANSFER_WORDS
WRONG_REPLY = 3

_BAD_WORD, _NO_REPLY, _STRAY = range(3)
_IDLE_US = 1_000_000


class Network:
    def __init__(
        self,
        stations: "list[int]",
        profile: "Profile",
        settings: "Settings",
        done: "Callable[[Network, bool], None]",
    ) -> None:
        """`done` hears whether each reply was whole, and must make the next request."""
        self.stations = stations
        self.port = WordPort(self, profile, settings, settings.constant_carrier)
        self.errors = Tally("bad words", "time-outs", "stray words", "wrong replies")
        self.reply = array("I", [0] * ANY_LENGTH)
        self.length = 0

        # For the central to keep its place with.
        self.job = self.station = self.failed = 0
        self.turn = -1
        self.retrying = False

        self._done = done
        self._expected = 0
        self._listening = self._spoilt = False
        self._heard_at = 0
        self._timeout_us = 1000 * profile.reply_ms + profile.word_us
        self._gap_us = profile.word_us * 3 // 2
        self._is_first = True

    def request(self, job: int, station: int, words: int, expected: int) -> None:
        """Send so many of the port's words."""
        self.job, self.station, self._expected = job, station, expected
        self.length, self._spoilt = 0, False
        self.port.send(words)

    def sent(self, now: int) -> None:
        self._listening, self._heard_at = True, now
        if not self._expected:
            self._finish(True)

    def hear(self, word: int, now: int) -> None:
        if not self._listening or self.length == ANY_LENGTH:
            self.errors.add(_STRAY)
            self._spoilt |= word >= 0  # a carrier that ends can make a bad one
            return
        is_callup = self._expected == ANY_LENGTH
        if word < 0 or (is_callup and self.length and since(self._heard_at, now) > self._gap_us):
            self.errors.add(_BAD_WORD)
            self._spoilt = True
        elif not self._spoilt:
            self.reply[self.length] = word
        self.length += 1
        self._heard_at = now
        if self.length == self._expected and not self._spoilt:
            self._finish(True)

    def reject(self) -> None:
        """The reply that seemed whole is wrong. `done` will hear so after a time-out."""
        self._listening = self._spoilt = True

    def update(self, now: int, carrier: bool) -> int:
        """Returns how soon to call again, in µs."""
        if self._is_first:  # a remote may have been talking since before this central started
            self._is_first = False
            self._spoilt |= carrier
        if not self._listening:
            return _IDLE_US
        left = self._timeout_us - since(self._heard_at, now)
        if left > 0:
            return left
        whole = self._expected == ANY_LENGTH and self.length > 0 and not (self._spoilt or carrier)
        if not (whole or self._spoilt):
            self.errors.add(_NO_REPLY)
        self._finish(whole)
        return _IDLE_US

    def _finish(self, whole: bool) -> None:
        self._listening = False
        self._done(self, whole)
