"""An alarm reporting remote. It speaks only when the central has addressed it.

The second word of a command counts only straight after its first. So no run of lost words can join
one station's first word to another's second, and a bad word closes no contact.

An alarm that has been read as on is held until it has been reported. The central acknowledges
nothing, but polls again at once after a bad reply. So an alarm is let go only after a poll that is
not repeated. A network's only station is polled without a break, and sends each alarm twice.
"""

from array import array

from sparecard_core.e2.device import Device
from sparecard_core.e2.port import TRANSFER_WORDS, WordPort
from sparecard_core.native import micropython, ptr16
from sparecard_core.scheduler import Role
from sparecard_core.tally import Tally
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.e2.profile import Layout, Profile
    from sparecard_core.e2.settings import Settings

SILENCE_US = 5_000_000

_BAD_WORD, _UNFINISHED, _CALLUP_LOST = range(3)
_DISPLAY_WORDS = 4
_ALONE = 3  # polls in a row, which no repeat could explain


@micropython.viper
def _any_on(statuses: object, first: int, end: int) -> int:
    words = ptr16(statuses)
    for word in range(first, end):
        if words[word]:
            return 1
    return 0


class Remote(Role):
    def __init__(self, profile: "Profile", settings: "Settings", statuses: "array[int]") -> None:
        """It reads `statuses`, 16 to a word, at each request and each `update`."""
        self.station = settings.station
        self.contacts = self.outputs = array("H", [0] * settings.output_boards)
        self.contacts_moved = False  # for the caller to clear
        self.hears_central = False
        self.device = Device()
        self.port = WordPort(self, profile, settings, 0)
        self.errors = Tally("bad words", "unfinished commands", "callups lost")
        self._profile, self._statuses = profile, statuses
        self._groups = [
            (min(_DISPLAY_WORDS * first, len(statuses)), min(_DISPLAY_WORDS * end, len(statuses)))
            for first, end in settings.groups()
        ]
        self._alarms = 0  # a bit for each group that was in alarm at the last look
        self._unreported = 0  # the groups that have come on since the last poll
        self._reported = 0  # those that have been sent, and may not have arrived
        self._polls = 0  # to this station in a row, as far as _ALONE
        self._closed_at = [0] * 16 * settings.output_boards
        self._closed = 0  # how many
        self._begun: Layout | None = None  # the first word of a command for this station
        self._heard_at = self._commanded_at = 0
        self._gap_us = profile.word_us + 500 * profile.reply_ms

        self._among_data = False  # the words now on the line are no address words
        self._follows = False  # the latest word came straight after the one before
        self._callup = array("H", [0] * TRANSFER_WORDS)
        self._length = -1  # of a callup for this station that is coming in
        self._device = 0
        self._to_acknowledge = 0  # the length of one that has asked for an immediate reply
        self._wants_reply = False

    def alarms(self) -> int:
        alarms = 0
        for group in range(len(self._groups)):
            first, end = self._groups[group]
            alarms |= _any_on(self._statuses, first, end) << group
        return alarms

    def hear(self, word: int, now: int) -> None:
        self._expire(now)
        self._follows = since(self._heard_at, now) <= self._profile.word_us * 3 // 2
        begun, self._begun, self._heard_at = self._begun, None, now
        if begun and self._complete(begun, word, now):
            return
        for command in self._profile.commands:
            if command.fits(word):
                self._end_callup()
                self._among_data, self.hears_central, self._commanded_at = False, True, now
                ours = self._profile.station(command, word) == self.station
                if not (ours and command is self._profile.poll):
                    self._end_polls()
                if ours:
                    self._begin(command)
                return
        self._hear_callup(word)

    def sent(self, now: int) -> None:
        pass

    def update(self, now: int) -> int:
        """Returns how soon to call again, in µs."""
        self._expire(now)
        self._look_at_alarms()
        self.hears_central = self.hears_central and since(self._commanded_at, now) < SILENCE_US
        pause = self._gap_us if self._begun or self._among_data else SILENCE_US // 10
        return min(pause, self._open_contacts(now)) if self._closed else pause

    def _look_at_alarms(self) -> None:
        alarms = self.alarms()
        self._unreported |= alarms & ~self._alarms
        self._alarms = alarms

    def _answer_poll(self) -> None:
        self._look_at_alarms()
        groups = self._alarms | self._unreported | self._reported
        self._polls = min(self._polls + 1, _ALONE)
        if self._polls == _ALONE:
            self._reported = 0
        self._reported |= self._unreported
        self._unreported = 0
        reply = self._profile.alarms
        self.port.words[0] = reply.put("a", groups) | reply.put("r", self.device.sending)
        self.port.send(1)

    def _end_polls(self) -> None:
        if self._polls == 1:
            self._reported = 0
        self._polls = 0

    def _expire(self, now: int) -> None:
        if since(self._heard_at, now) >= self._gap_us:
            if self._begun:
                self.errors.add(_UNFINISHED)
            self._begun, self._among_data = None, False
            self._end_callup()

    def _begin(self, command: "Layout") -> None:
        profile = self._profile
        if self.port.has_work():
            return
        if command is profile.poll:
            self._answer_poll()
        elif command is profile.transmit:
            self._transmit()
        else:
            self._begun = command

    def _complete(self, command: "Layout", word: int, now: int) -> bool:
        profile, words, statuses = self._profile, self.port.words, self._statuses
        if command is profile.display and profile.which_display.fits(word):
            first = _DISPLAY_WORDS * profile.which_display.get("d", word)
            for at in range(_DISPLAY_WORDS):
                value = statuses[first + at] if first + at < len(statuses) else 0
                words[at] = profile.statuses.put("v", value)
            self.port.send(_DISPLAY_WORDS)
        elif command is profile.switch and profile.which_switch.fits(word):
            self._close(profile.which_switch.get("k", word), now)
            words[0] = profile.acknowledgement.bits
            self.port.send(1)
        elif command is profile.turnaround and profile.pattern.fits(word):
            self._send_one_word(0, profile.pattern.get("p", word))
        else:
            self.errors.add(_UNFINISHED)
            return False
        return True

    def _close(self, switch: int, now: int) -> None:
        if switch < len(self._closed_at):
            self._closed += not self.contacts[switch >> 4] >> (switch & 15) & 1
            self.contacts[switch >> 4] |= 1 << (switch & 15)
            self._closed_at[switch], self.contacts_moved = now, True

    def _open_contacts(self, now: int) -> int:
        contacts, closure = self.contacts, 1000 * self._profile.closure_ms
        pause = closure
        for word in range(len(contacts)):
            for bit in range(16 if contacts[word] else 0):
                if contacts[word] >> bit & 1:
                    left = closure - since(self._closed_at[16 * word + bit], now)
                    if left > 0:
                        pause = min(pause, left)
                    else:
                        contacts[word] ^= 1 << bit
                        self._closed -= 1
                        self.contacts_moved = True
        return pause

    def _transmit(self) -> None:
        profile, device, words = self._profile, self.device, self.port.words
        acknowledged, self._to_acknowledge = self._to_acknowledge, 0
        if not device.sending:
            if acknowledged:
                self._send_one_word(self._device, acknowledged)
            return
        address, count = profile.address, device.take()
        words[0] = profile.to(address, device.station) | address.put("o", device.number)
        words[0] |= address.put("c", 1) if device.sending else address.put("i", device.wants_reply)
        for at in range(count):
            words[1 + at] = profile.data.put("v", device.words[device.at - count + at])
        self.port.send(1 + count)

    def _send_one_word(self, device: int, value: int) -> None:
        """Under this station's own address, for the central to deal with."""
        profile, words = self._profile, self.port.words
        words[0] = profile.to(profile.address, self.station) | profile.address.put("o", device)
        words[1] = profile.data.put("v", value)
        self.port.send(2)

    def _hear_callup(self, word: int) -> None:
        profile, among_data = self._profile, self._among_data
        address = profile.address
        if word < 0:
            self.errors.add(_BAD_WORD)
        # A second word of another station's command is neither, and comes before neither.
        self._among_data = among_data or word < 0 or profile.data.fits(word) or address.fits(word)
        if self._length >= 0 and self._follows and profile.data.fits(word):
            self._callup[self._length] = profile.data.get("v", word)
            self._length += 1
            if self._length == TRANSFER_WORDS:
                self._end_callup()
        elif self._length >= 0:
            self._length = -1
            self.errors.add(_CALLUP_LOST)
        elif (
            not among_data and address.fits(word) and profile.station(address, word) == self.station
        ):
            self._length, self._device = 0, address.get("o", word)
            self._wants_reply, self._to_acknowledge = address.get("i", word) == 1, 0

    def _end_callup(self) -> None:
        if self._length > 0:
            self.device.deliver(self._device, self._callup, self._length)
            self._to_acknowledge = self._length * self._wants_reply
        self._length = -1
