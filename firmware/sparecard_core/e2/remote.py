"""An alarm reporting remote. It speaks only when the central has addressed it.

    word      17 bits on the line, which can carry the 16 statuses of one input board
    status    an input. There are 16 to a board, and 64 to a *display*.
    group     a run of displays, which is in *alarm* while any of their statuses is on
    switch    the number of an output contact, which a command closes for a moment
    command   a poll or "transmit", of one word; or a display, switch or turnaround, of two
    callup    a message from one remote to another: an address word, and up to 16 data words

A letter in quotes names a field of a word: "a" alarms, "r" callup request, "d" display, "k" switch,
"p" pattern, "v" statuses or data, "o" I/O device, "c" continue, and "i" immediate reply.

A remote hears all that the central sends, to any station, and follows it with these states.

    state        event                                              next state

    any          the first of two words of a command for us         IN_COMMAND
                 any other first word of a command                  IDLE
                 a quiet line, for half the central's time-out      IDLE

    IN_COMMAND   the right second word, which is obeyed             IDLE
                 any other word                                     as from IDLE

    IDLE         the address word of a callup for us                IN_CALLUP
                 another address word, a data word or a bad word    SKIPPING

    IN_CALLUP    a data word that follows with no gap               IN_CALLUP
                 the 16th of those                                  SKIPPING
                 any other word, which loses the callup             SKIPPING

A callup that is not lost is delivered as IN_CALLUP ends. SKIPPING is needed because a data word can
look like an address word. The second word of a command counts only straight after its first. So no
run of lost words can join one station's first word to another's second, and a bad word closes no
contact.

An alarm that has been read as on is held until it has been reported. The central acknowledges
nothing, but polls again at once after a bad reply. So an alarm is let go after a poll that is not
repeated. The exception is a network's only station, which is polled without a break and cannot tell
a repeat. It sends each alarm twice, and then lets it go.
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

SILENCE_US = 5_000_000  # with no command for so long, `hears_central` goes off

# The states.
_IDLE = 0
_IN_COMMAND = 1
_IN_CALLUP = 2
_SKIPPING = 3

# The counters in `Remote.errors`.
_BAD_WORD = 0
_UNFINISHED = 1
_CALLUP_LOST = 2

_IDLE_PAUSE_US = SILENCE_US // 10  # the longest between updates
_BOARD_BITS = 16  # statuses or contacts on one board
_DISPLAY_WORDS = 4  # and so input boards, in one display
_SHORT_REPLY_WORDS = 1  # the alarms, or an acknowledgement
_ADDRESSED_REPLY_WORDS = 2  # an address word and a data word
_TURNAROUND_DEVICE = 0  # a turnaround is for no I/O device, but its address word must name one
# A central repeats a poll only once, so this many in a row show that we are its only station.
_POLLS_WHEN_ALONE = 3


@micropython.viper
def _any_on(statuses: object, first: int, end: int) -> int:
    """Return 1 if any status is on in the boards from `first` to just before `end`, or else 0."""
    boards = ptr16(statuses)
    for board in range(first, end):
        if boards[board]:
            return 1
    return 0


class Remote(Role):
    """One station: it answers the central, holds alarms, works contacts and passes callups."""

    def __init__(self, profile: "Profile", settings: "Settings", statuses: "array[int]") -> None:
        """Make a remote that reads `statuses`, which the caller keeps up to date."""
        self.station = settings.station
        self.contacts = array("H", [0] * settings.output_boards)  # a bit for each; 1 is closed
        self.outputs = self.contacts  # the scheduler's name for them
        self.hears_central = False  # whether it has lately heard a command, for any station
        self.device = Device()
        self.port = WordPort(self, profile, settings, constant=0)
        self.errors = Tally("bad words", "unfinished commands", "callups lost")
        self._profile = profile
        self._statuses = statuses

        self._state = _IDLE
        self._command: Layout | None = None  # in IN_COMMAND, the layout of its first word
        self._heard_at = 0  # when the last word ended
        self._commanded_at = 0  # when the first word of the latest command ended
        # Two words that end no further apart than this have no room for a lost one between them.
        self._no_gap_us = profile.word_us * 3 // 2
        # Half the central's time-out, and the time of the word that might then have begun.
        self._quiet_us = 500 * profile.reply_ms + profile.word_us

        # For each group, its first board in `statuses` and the one after its last.
        self._groups = [
            (min(_DISPLAY_WORDS * first, len(statuses)), min(_DISPLAY_WORDS * end, len(statuses)))
            for first, end in settings.groups()
        ]
        # These three have a bit for each group.
        self._alarms = 0  # in alarm at the last reading
        self._unreported = 0  # come on since the last poll
        self._unconfirmed = 0  # sent in a reply that may not have arrived
        self._polls_in_a_row = 0  # of this station, counted as far as _POLLS_WHEN_ALONE

        self._closed_at = [0] * (_BOARD_BITS * settings.output_boards)  # by switch, while closed
        self._closed_count = 0  # how many switches are closed

        # These four describe the callup for this station that is coming in, or that last did.
        self._callup = array("H", [0] * TRANSFER_WORDS)  # the values of its data words
        self._callup_length = 0  # in data words
        self._callup_device = 0  # the number of the I/O device that it is for
        self._wants_reply = False  # its immediate reply bit
        # The length of a delivered callup whose immediate reply is still to be sent, or else 0.
        self._to_acknowledge = 0

        # Kept for programs written for earlier releases. No firmware reads it.
        self.contacts_moved = False  # set at each change of `contacts`, for the program to clear

    def alarms(self) -> int:
        """Return a bit for each group that is in alarm at this moment, with group 1 lowest."""
        alarms = 0
        for group in range(len(self._groups)):
            first, end = self._groups[group]
            alarms |= _any_on(self._statuses, first, end) << group
        return alarms

    def hear(self, word: int, now: int) -> None:
        """Take a word from the port, and act on it: that may begin a reply, or close a contact.

        A negative word is bad: it has failed its check.
        """
        self._end_if_quiet(now)
        follows_at_once = since(self._heard_at, now) <= self._no_gap_us
        self._heard_at = now
        if self._state == _IN_COMMAND:
            self._state = _IDLE
            if self._obey_second_word(word, now):
                return
            self.errors.add(_UNFINISHED)
        for command in self._profile.commands:
            if command.fits(word):
                self._hear_command(command, word, now)
                return
        if word < 0:
            self.errors.add(_BAD_WORD)
        if self._state == _IN_CALLUP:
            self._add_to_callup(word, follows_at_once)
        elif self._state == _IDLE:
            self._look_for_callup(word)

    def sent(self, now: int) -> None:
        """Do nothing when the port has sent a reply, for the central does not answer one."""

    def update(self, now: int) -> int:
        """Read the alarms, time the line's silence, and open each contact whose time is up.

        Return how soon to call again, in µs.
        """
        self._end_if_quiet(now)
        self._read_alarms()
        if self.hears_central and since(self._commanded_at, now) >= SILENCE_US:
            self.hears_central = False
        pause_us = _IDLE_PAUSE_US if self._state == _IDLE else self._quiet_us
        if self._closed_count > 0:
            pause_us = min(pause_us, self._open_due_contacts(now))
        return pause_us

    def _end_if_quiet(self, now: int) -> None:
        """Go back to IDLE if the line is quiet: drop half a command, or deliver a callup."""
        if since(self._heard_at, now) < self._quiet_us:
            return
        if self._state == _IN_COMMAND:
            self.errors.add(_UNFINISHED)
        elif self._state == _IN_CALLUP:
            self._deliver_callup()
        self._state = _IDLE

    # Commands.

    def _hear_command(self, command: "Layout", word: int, now: int) -> None:
        """Act on the first word of a command, which may be for any station."""
        if self._state == _IN_CALLUP:
            self._deliver_callup()
        self._state = _IDLE
        self.hears_central = True
        self._commanded_at = now

        profile = self._profile
        is_ours = profile.station(command, word) == self.station
        if not (is_ours and command is profile.poll):
            self._end_run_of_polls()
        if not is_ours or self.port.has_work():  # the last reply may still be going out
            return
        if command is profile.poll:
            self._answer_poll()
        elif command is profile.transmit:
            self._answer_transmit()
        else:
            self._command = command
            self._state = _IN_COMMAND

    def _obey_second_word(self, word: int, now: int) -> bool:
        """Carry out a command of two words, or return False if this is not its second."""
        profile = self._profile
        if self._command is profile.display and profile.which_display.fits(word):
            self._send_display(profile.which_display.get("d", word))
        elif self._command is profile.switch and profile.which_switch.fits(word):
            self._close_contact(profile.which_switch.get("k", word), now)
            self.port.words[0] = profile.acknowledgement.bits
            self.port.send(_SHORT_REPLY_WORDS)
        elif self._command is profile.turnaround and profile.pattern.fits(word):
            self._send_under_own_address(_TURNAROUND_DEVICE, profile.pattern.get("p", word))
        else:
            return False
        return True

    def _send_display(self, display: int) -> None:
        """Reply with a display's 64 statuses. Any that has no input board is sent as off."""
        statuses = self._statuses
        first = _DISPLAY_WORDS * display
        for at in range(_DISPLAY_WORDS):
            value = statuses[first + at] if first + at < len(statuses) else 0
            self.port.words[at] = self._profile.statuses.put("v", value)
        self.port.send(_DISPLAY_WORDS)

    def _send_under_own_address(self, device: int, value: int) -> None:
        """Reply with this station's own address word, and one data word.

        After a turnaround, the central checks that address. After an immediate reply, the central
        puts the caller's address in its place.
        """
        profile = self._profile
        words = self.port.words
        words[0] = profile.to(profile.address, self.station) | profile.address.put("o", device)
        words[1] = profile.data.put("v", value)
        self.port.send(_ADDRESSED_REPLY_WORDS)

    # Alarms.

    def _read_alarms(self) -> None:
        """Read the groups, and hold each that has come on until it can be reported."""
        alarms = self.alarms()
        self._unreported |= alarms & ~self._alarms
        self._alarms = alarms

    def _answer_poll(self) -> None:
        """Reply with the groups that are in alarm or held, and whether a callup is waiting."""
        self._read_alarms()
        groups = self._alarms | self._unreported | self._unconfirmed
        self._polls_in_a_row = min(self._polls_in_a_row + 1, _POLLS_WHEN_ALONE)
        if self._polls_in_a_row == _POLLS_WHEN_ALONE:
            # A lone station gets no confirmation, so let go of the alarms that go a second time.
            self._unconfirmed = 0
        self._unconfirmed |= self._unreported
        self._unreported = 0
        layout = self._profile.alarms
        self.port.words[0] = layout.put("a", groups) | layout.put("r", self.device.sending)
        self.port.send(_SHORT_REPLY_WORDS)

    def _end_run_of_polls(self) -> None:
        """Let go of the alarms that were sent, if the central moved on after a single poll.

        After a repeated poll they stay held, since both of the replies may have been lost.
        """
        if self._polls_in_a_row == 1:
            self._unconfirmed = 0
        self._polls_in_a_row = 0

    # Contacts.

    def _close_contact(self, switch: int, now: int) -> None:
        """Close a contact, or start its time again if it is closed. Ignore one with no board."""
        if switch >= len(self._closed_at):
            return
        board = switch // _BOARD_BITS
        mask = 1 << (switch % _BOARD_BITS)
        if not self.contacts[board] & mask:
            self._closed_count += 1
        self.contacts[board] |= mask
        self._closed_at[switch] = now
        self.contacts_moved = True

    def _open_due_contacts(self, now: int) -> int:
        """Open each contact whose time is up, and return how soon the next may be, in µs."""
        contacts = self.contacts
        closure_us = 1000 * self._profile.closure_ms
        pause_us = closure_us
        for board in range(len(contacts)):
            if not contacts[board]:
                continue
            for bit in range(_BOARD_BITS):
                if not (contacts[board] >> bit) & 1:
                    continue
                left_us = closure_us - since(self._closed_at[_BOARD_BITS * board + bit], now)
                if left_us > 0:
                    pause_us = min(pause_us, left_us)
                else:
                    contacts[board] &= ~(1 << bit)
                    self._closed_count -= 1
                    self.contacts_moved = True
        return pause_us

    # Callups.

    def _answer_transmit(self) -> None:
        """Reply with the device's next callup, or else with an immediate reply if one is owed."""
        if self.device.sending:
            self._send_callup()
        elif self._to_acknowledge > 0:  # an immediate reply's data is the length that was received
            self._send_under_own_address(self._callup_device, self._to_acknowledge)
        self._to_acknowledge = 0

    def _send_callup(self) -> None:
        """Send the next piece of the device's message, with the continue bit unless it is last."""
        profile = self._profile
        layout = profile.address
        device = self.device
        words = self.port.words
        count = device.take()
        words[0] = profile.to(layout, device.station) | layout.put("o", device.number)
        if device.sending:  # `take` has left more of the message for another callup
            words[0] |= layout.put("c", 1)
        elif device.wants_reply:
            words[0] |= layout.put("i", 1)
        first = device.at - count
        for at in range(count):
            words[1 + at] = profile.data.put("v", device.words[first + at])
        self.port.send(1 + count)

    def _look_for_callup(self, word: int) -> None:
        """Leave IDLE if this word begins a callup for us, or may be part of another station's.

        The second word of another station's command is neither, and changes nothing.
        """
        profile = self._profile
        layout = profile.address
        if layout.fits(word) and profile.station(layout, word) == self.station:
            self._state = _IN_CALLUP
            self._callup_length = 0
            self._callup_device = layout.get("o", word)
            self._wants_reply = layout.get("i", word) == 1
            self._to_acknowledge = 0
        elif word < 0 or layout.fits(word) or profile.data.fits(word):
            self._state = _SKIPPING

    def _add_to_callup(self, word: int, follows_at_once: bool) -> None:
        """Keep the next data word of a callup. Any other word, or a gap, loses the whole callup."""
        layout = self._profile.data
        if not (follows_at_once and layout.fits(word)):
            self.errors.add(_CALLUP_LOST)
            self._state = _SKIPPING
            return
        self._callup[self._callup_length] = layout.get("v", word)
        self._callup_length += 1
        if self._callup_length == TRANSFER_WORDS:
            self._deliver_callup()
            self._state = _SKIPPING

    def _deliver_callup(self) -> None:
        """Hand the callup that has come in to the device, unless it has no data words."""
        if self._callup_length > 0:
            self.device.deliver(self._callup_device, self._callup, self._callup_length)
            self._to_acknowledge = self._callup_length if self._wants_reply else 0
