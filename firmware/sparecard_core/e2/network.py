"""A central's end of one network: it sends a request, and gathers the reply (4.06 to 4.09).

A request and its reply are an *exchange*. A reply does not say whom it is from, so it counts only
on a line where nothing else is going on. Anything else *spoils* the exchange, and then the line
must fall quiet for a time-out before the next request. A reply that has come complete and unspoilt
is *whole*. A *callup* is a remote's message for another remote, and has no fixed length.

    state            event                                      next state       `done` is told

    IDLE             `request`                                  SENDING

    SENDING          a good word, which is out of turn          SENDING_SPOILT
                     the request has gone                       GATHERING
    SENDING_SPOILT   the request has gone                       SPOILT
    either of them   it has gone, and expects no reply          IDLE             whole

    GATHERING        the last word that was expected            IDLE             whole
                     a bad word, or a gap within a callup       SPOILT
                     a time-out, after some words of a callup
                         whose carrier has gone                 IDLE             whole
                     any other time-out                         IDLE             not whole

    SPOILT           a time-out                                 IDLE             not whole

    IDLE             `reject`                                   SPOILT

Each word starts the time-out again, up to the length of the longest reply. So a remote that never
stops cannot hold the network. A carrier that is on as the central starts spoils the first exchange.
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

# The words in the longest reply, which is a full callup. To expect so many is to expect a callup.
ANY_LENGTH = 1 + TRANSFER_WORDS

# The counters in `Network.errors`.
_BAD_WORD = 0
_NO_REPLY = 1
_STRAY = 2
WRONG_REPLY = 3  # the central counts these, since only it knows what a reply should hold

# The states.
_IDLE = 0
_SENDING = 1
_SENDING_SPOILT = 2
_GATHERING = 3
_SPOILT = 4

# How an exchange ends.
_WHOLE = True
_NOT_WHOLE = False

_NO_DEADLINE_US = 1_000_000  # what `update` returns while no time-out is running


class Network:
    """One network as the central sees it: its stations, its port, and the exchange in hand."""

    def __init__(
        self,
        stations: "list[int]",
        profile: "Profile",
        settings: "Settings",
        done: "Callable[[Network, bool], None]",
    ) -> None:
        """Make a network that is idle until its first `request`.

        `done` is called as each exchange ends, with this network and whether the reply was whole.
        It must either make the next request or `reject` the reply.
        """
        self.stations = stations  # in the order in which they are polled
        self.port = WordPort(self, profile, settings, settings.constant_carrier)
        self.errors = Tally("bad words", "time-outs", "stray words", "wrong replies")
        self.reply = array("I", [0] * ANY_LENGTH)  # valid when `done` is told that it is whole
        self.length = 0  # of the reply so far, in words

        # The central keeps its place here. Nothing in this class depends on these five.
        self.job = 0  # what the exchange in hand is for
        self.station = 0  # whom it is with
        self.turn = -1  # where the station that was last polled is in `stations`
        self.retrying = False  # whether that poll was the repeat of one that failed
        self.failed = 0  # how many of the stations show station fail

        self._done = done
        self._state = _IDLE
        self._expected = 0  # the length of the reply, in words
        self._heard_at = 0  # when the time-out began: the end of the request, or of the last word
        self._is_first_update = True  # True until `update` has been called once
        # The profile's time-out runs to the start of a reply, but a word is heard only at its end.
        self._timeout_us = 1000 * profile.reply_ms + profile.word_us
        # If two words of a callup end further apart than this, one may have been lost between them.
        self._gap_us = profile.word_us * 3 // 2

    def request(self, job: int, station: int, words: int, expected: int) -> None:
        """Begin an exchange by sending the first `words` of `port.words`.

        The reply should have `expected` words. That is 0 for no reply, or ANY_LENGTH for a callup.
        """
        self.job = job
        self.station = station
        self._expected = expected
        self.length = 0
        self._state = _SENDING
        self.port.send(words)

    def sent(self, now: int) -> None:
        """Start the time-out as the request ends, or end the exchange if it expects no reply."""
        self._state = _SPOILT if self._state == _SENDING_SPOILT else _GATHERING
        self._heard_at = now
        if self._expected == 0:
            self._finish(_WHOLE)

    def hear(self, word: int, now: int) -> None:
        """Take a word from the port, and end the exchange if it completes the reply.

        A negative word is bad: it has failed its check.
        """
        is_bad = word < 0
        is_reply_due = self._state == _GATHERING or self._state == _SPOILT
        if not is_reply_due or self.length == ANY_LENGTH:
            self.errors.add(_STRAY)
            # A good word means that a remote is talking out of turn. A bad one is let pass, for it
            # may be only the noise of the last reply's carrier as that goes off.
            if not is_bad:
                self._spoil()
            return

        is_within_callup = self._expected == ANY_LENGTH and self.length > 0
        if is_bad or (is_within_callup and since(self._heard_at, now) > self._gap_us):
            self.errors.add(_BAD_WORD)
            self._state = _SPOILT
        if self._state == _GATHERING:
            self.reply[self.length] = word
        self.length += 1
        self._heard_at = now
        if self._state == _GATHERING and self.length == self._expected:
            self._finish(_WHOLE)

    def reject(self) -> None:
        """Take back a whole reply whose content is wrong. It then fails after a time-out."""
        self._state = _SPOILT

    def update(self, now: int, carrier: bool) -> int:
        """End the exchange if it has timed out, and return how soon to call again, in µs.

        `carrier` is whether any remote's tone is on the line.
        """
        if self._is_first_update:
            self._is_first_update = False
            if carrier:  # a remote may have been talking since before this central started
                self._spoil()
        if self._state != _GATHERING and self._state != _SPOILT:
            return _NO_DEADLINE_US
        left_us = self._timeout_us - since(self._heard_at, now)
        if left_us > 0:
            return left_us

        if self._state == _SPOILT:
            self._finish(_NOT_WHOLE)
        elif self._expected == ANY_LENGTH and self.length > 0 and not carrier:
            self._finish(_WHOLE)  # this is how a callup of less than the full length ends
        else:
            self.errors.add(_NO_REPLY)
            self._finish(_NOT_WHOLE)
        return _NO_DEADLINE_US

    def _spoil(self) -> None:
        """Make any exchange that is in hand fail, once the line has been quiet for a time-out."""
        if self._state == _SENDING:
            self._state = _SENDING_SPOILT
        elif self._state == _GATHERING:
            self._state = _SPOILT

    def _finish(self, whole: bool) -> None:
        """End the exchange and call `done`, which begins the next or rejects the reply."""
        self._state = _IDLE
        self._done(self, whole)
