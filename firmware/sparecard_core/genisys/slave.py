"""The slave's end of a code line, which speaks only to answer the master (6300A, 7.1.2 to 7.2.4).

    FA, FB, F1    the headers of an acknowledgement, a poll, and a reply of "no change"
    news          changed indications, or a changed mode byte, that the master has yet to confirm
    short poll    a poll with no CRC; a message that has one is *secure*
    checkback     a mode in which controls are echoed, and acted on only at the execute (FE)
    seed          the value that a CRC starts from; a master may use either of two

News is sent in each reply until the master acknowledges it, and later changes wait behind it.
Messages have no sequence numbers, so an FA that follows an FA may acknowledge the reply to the
first, or be a repeat because that reply was spoilt. The reply to an FA is therefore F1, and the
next change waits for the next poll. The exception is a master that uses FA as its poll.

Not every master acknowledges, so the slave works out which kind it has. It starts with NO_FA.
Unless the kind is ACKNOWLEDGES, news is repeated a set number of times and then taken as confirmed.

    kind             event                                         next kind
    NO_FA            a good FA, to any station                     ACKNOWLEDGES
    ACKNOWLEDGES     news has gone 16 times with no FA             NO_FA
    ACKNOWLEDGES     a 17th FA in a row, to this station           POLLS_WITH_FA
    POLLS_WITH_FA    an FB, to this station                        ACKNOWLEDGES

A short poll may have been meant for another station. If new changes go in reply to one while the
last reply still awaits its FA, that FA may be for the last, so they are sent once more.

The slave finds the seed from good secure messages, starting in SEARCHING. A master that uses the
first seed at all may be trying each in turn, so the other must then come twice. That keeps a line
in one seed. A message that is refused counts as a CRC error, and gets no reply.

    state            message                                       next state
    SEARCHING        the first seed, to another station            FIRST_HEARD
    SEARCHING        either seed, to this station                  LOCKED
    FIRST_HEARD      the first seed, to this station               LOCKED
    FIRST_HEARD      the other seed, to this station: refused      OTHER_REFUSED
    OTHER_REFUSED    either seed, to this station                  LOCKED
    LOCKED           the wrong seed, to this station: refused      LOCKED
    LOCKED           the wrong seed, 3 or more in a row and        LOCKED, to that seed
                     over 30 s: the master has been replaced

Until it is LOCKED, news that is sent again goes in each seed by turns. If the settings give the
seed, the reader knows no other, and every good message has the first.
"""

from sparecard_core.genisys import messages as m
from sparecard_core.tally import Tally
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.buffers import Inbox, Outbox
    from sparecard_core.genisys.settings import Settings
    from sparecard_core.genisys.table import Station

# The kinds of master.
_NO_FA = 0
_ACKNOWLEDGES = 1
_POLLS_WITH_FA = 2

# The states of the search for the seed.
_SEARCHING = 0
_FIRST_HEARD = 1
_OTHER_REFUSED = 2
_LOCKED = 3

# More repeats than this are not retries, for a master would have put the station off line by then.
_MOST_RETRIES = 16
_RESEED_MESSAGES = 3  # in a row with the wrong seed, before the slave changes to that seed
_RESEED_US = 30_000_000  # the least time that those must span
_STALE_US = 300_000_000  # if this station is not asked for so long, its queued presses are dropped
_COMMON_BYTES = 2  # a common control reaches only bytes 0 and 1
_MODE_BITS = 0xF  # those of a mode byte that have a meaning
_NO_CHECKBACK = -1  # in place of a length
_EVERY_STATION = 0  # as the address of a common control

# The form of a reply of "no change".
_NO_BODY = 0
_WITHOUT_CRC = False


class Slave(m.End):
    """The end of a code line that is polled. Every `now` is a tick, in µs."""

    def __init__(
        self, own: "Station", inbox: "Inbox", outbox: "Outbox", settings: "Settings"
    ) -> None:
        self.address = own.address or settings.station  # a program's 0 leaves it to the settings
        self.master_on = False  # MASTER.ON: up from a message to this station, until a silence
        self.mute = False  # set while the indications cannot be trusted, so that no reply begins
        self.seeds = bytearray(1)  # the master's seed, which is NOT_FOUND until it is LOCKED
        self.errors = Tally(*m.FAULTS)
        self.reader = m.Reader(settings.crc_seed, self._on_message)
        self.reader.other_seed = settings.other_seed
        self.writer = m.Writer(settings)
        self._own = own  # this station's bytes of the inbox and the outbox
        self._inbox = inbox
        self._outbox = outbox
        self._awaits_logic = False  # see `End`
        self._timeout_us = 1000 * settings.master_timeout_ms
        self._repeats = settings.repeats

        # The modes. A station that takes no controls always has a complete database.
        self._fixed_mode = 0 if own.inputs else m.COMPLETE  # bits that the master cannot clear
        self._mode = self._fixed_mode  # the mode byte in force
        self._mode_is_news = own.inputs > 0  # so a slave that needs controls says so unasked
        self._checkback_length = _NO_CHECKBACK  # bytes in the writer that await their execute

        # The delivery of news.
        self._master_kind = _NO_FA
        self._acknowledgements = 0  # FAs in a row to this station, up to _MOST_RETRIES
        self._times_sent = 0  # of the present news; it is 0 if no news awaits confirmation
        self._fa_is_ambiguous = False  # the next FA may be for the news before the present
        self._is_stale = True  # the queue is to be emptied before the next reply

        # The search for the seed.
        self._seed_state = _SEARCHING
        self._wrong_seeds = 0  # messages in a row to this station, up to _RESEED_MESSAGES
        self._wrong_seed_at = 0  # when the first of those came

        self._heard_at = 0  # when the latest byte came, which is the present in `_on_message`
        self._active_at = 0  # when a good message to any station, or our own reply, last ended
        self._asked_at = 0  # when this station was last asked something that it answered

    def hear(self, byte: int, now: int) -> None:
        """Take a byte from the line, or SPOILT. Drop our reply if the master has moved on."""
        self._heard_at = now
        self.reader.hear(byte)
        if self.writer.busy and self.reader.open and self.reader.header >= m.COMMON:
            self.give_up(now)

    def give_up(self, now: int) -> None:
        """Abandon a reply that cannot be finished. Its news does not count as sent."""
        if self.writer.busy and self.writer.header == m.INDICATIONS and self._times_sent > 0:
            self._times_sent -= 1
        self.writer.busy = False

    def sent(self, now: int) -> None:
        """Note that the port has finished a reply. The master's silence is timed from here."""
        self._active_at = now

    def update(self, now: int) -> int:
        """Time out a stalled message, and drop MASTER.ON if the master has fallen silent.

        Return how soon to call again, in µs.
        """
        pause = self._timeout_us
        if self.reader.open:
            pause = m.GAP_US - since(self._heard_at, now)
            if pause <= 0:
                pause = m.GAP_US
                self.reader.abandon()
        if self.master_on and not self.writer.busy:
            left = self._timeout_us - since(self._active_at, now)
            pause = min(pause, max(left, 1))
            self.master_on = left > 0
        if not self.master_on or since(self._asked_at, now) >= _STALE_US:
            self._is_stale = True
        return pause

    def _on_message(self, fault: int) -> None:
        """Act on the message that is in the reader. `fault` is GOOD if it has none."""
        reader = self.reader
        header = reader.header
        if 0 < header < m.COMMON:  # a lone F6 has 0 for its header, and goes on to be counted
            return  # another slave's reply, or our own echo
        is_for_all = header == m.COMMON and reader.station == _EVERY_STATION
        is_ours = reader.station == self.address or is_for_all
        checkback_length = self._checkback_length
        if is_ours:  # checked-back controls last only until this station's next message
            self._checkback_length = _NO_CHECKBACK
        if fault == m.GOOD and reader.secure and not self._follow_seed(is_ours):
            fault = m.BAD_CRC
        if fault != m.GOOD:
            self.errors.add(fault)
            return

        self._active_at = self._heard_at  # the master is there, whomever it is talking to
        if header == m.ACKNOWLEDGE and self._master_kind == _NO_FA:
            self._master_kind = _ACKNOWLEDGES
        if not is_ours:
            return
        if header == m.COMMON:
            if self._mode & m.ALLOW_COMMON:
                count = min(self._own.inputs, _COMMON_BYTES)
                self._take_controls(reader.body, reader.length, count)
        elif self._modes_allow(header) and not self.mute:
            if self._is_stale:
                self._forget_news()
                self._is_stale = False
            self.master_on = True
            self._asked_at = self._heard_at
            self._answer(header, checkback_length)

    def _follow_seed(self, is_ours: bool) -> bool:
        """Move the search for the seed on, by the module's table, and set the seed of our replies.

        Return False if the secure message in the reader is refused for its seed. One to another
        station never is. Until our seed is found, such a message gives the best guess of it for a
        reply to a short poll.
        """
        reader = self.reader
        state = self._seed_state
        is_first = reader.fitted == m.FIRST_SEED
        if state == _LOCKED:
            if not is_ours:
                return True
            if reader.fitted != self.seeds[0] and not self._count_wrong_seed():
                return False
        elif state == _SEARCHING and is_first:
            self._seed_state = _FIRST_HEARD
        elif state == _FIRST_HEARD and is_ours and not is_first:
            self._seed_state = _OTHER_REFUSED
            return False

        self.writer.seed = reader.seed if is_first else reader.other_seed
        if is_ours:
            self._seed_state = _LOCKED
            self.seeds[0] = reader.fitted
            self._wrong_seeds = 0
        return True

    def _count_wrong_seed(self) -> bool:
        """Count a message with the wrong seed, and return True if the master has been replaced.

        That is once there have been too many, over too long a time, for noise to be the cause.
        """
        if self._wrong_seeds == 0:
            self._wrong_seed_at = self._heard_at
        self._wrong_seeds = min(self._wrong_seeds + 1, _RESEED_MESSAGES)
        lasted_us = since(self._wrong_seed_at, self._heard_at)
        return self._wrong_seeds == _RESEED_MESSAGES and lasted_us >= _RESEED_US

    def _modes_allow(self, header: int) -> bool:
        """Say whether the modes in force allow the request that is in the reader."""
        if header == m.EXECUTE:
            return bool(self._mode & m.USE_CHECKBACK)
        return self.reader.secure or not self._mode & m.SECURE_ONLY

    def _answer(self, header: int, checkback_length: int) -> None:
        """Obey a good request to this station, and begin the reply.

        `checkback_length` is that of any controls that the previous reply echoed.
        """
        reader = self.reader
        writer = self.writer
        self._learn_polling(header)
        if header == m.CONTROLS and self._mode & m.USE_CHECKBACK:
            writer.body, reader.body = reader.body, writer.body  # an echo, with no copying
            self._checkback_length = reader.length
            writer.begin(m.CHECKBACK, self.address, reader.length)
            return
        if header == m.ACKNOWLEDGE and self._master_kind != _POLLS_WITH_FA:
            if not self._fa_is_ambiguous:
                self._confirm_news()
            writer.begin(m.NO_CHANGE, self.address, _NO_BODY, _WITHOUT_CRC)
            return
        if self._times_sent > 0:
            self._limit_repeats()

        if header == m.CONTROLS:
            self._take_controls(reader.body, reader.length, self._own.inputs)
        elif header == m.EXECUTE and checkback_length != _NO_CHECKBACK:
            self._take_controls(writer.body, checkback_length, self._own.inputs)
        self._report(header == m.RECALL)

    def _learn_polling(self, header: int) -> None:
        """Learn from a request to this station whether the master polls with FA or with FB."""
        if header != m.ACKNOWLEDGE:
            self._acknowledgements = 0
        elif self._acknowledgements < _MOST_RETRIES:
            self._acknowledgements += 1
        else:
            self._master_kind = _POLLS_WITH_FA
        if header == m.POLL and self._master_kind == _POLLS_WITH_FA:
            self._master_kind = _ACKNOWLEDGES

    def _limit_repeats(self) -> None:
        """Stop repeating news whose FA will not come."""
        if self._master_kind != _ACKNOWLEDGES:
            repeats = self._repeats
            if self._seed_state != _LOCKED:
                repeats = max(repeats, 1)  # so that it goes in both seeds
            if self._times_sent > repeats:
                self._confirm_news()
        elif self._times_sent >= _MOST_RETRIES:  # the master cannot hear us, or has been replaced
            self._master_kind = _NO_FA
            self._forget_news()

    def _report(self, is_recall: bool) -> None:
        """Begin the reply that gives the oldest news, and for a recall every other byte too."""
        writer = self.writer
        own = self._own
        self._fa_is_ambiguous = False
        if self._outbox.advance(own.first_output, own.outputs):  # there are new changes
            is_owed_an_fa = self._master_kind != _NO_FA and self._times_sent > 0
            self._fa_is_ambiguous = is_owed_an_fa and not self.reader.secure
            self._times_sent = 0
        length = self._outbox.write_pairs(own.first_output, own.outputs, writer.body, is_recall)
        if self._mode_is_news or (is_recall and self._mode != m.COMPLETE):
            writer.body[length] = m.MODE_BYTE
            writer.body[length + 1] = self._mode
            length += 2
        if length > 0 or is_recall:
            if self._times_sent > 0 and self._seed_state != _LOCKED:
                # The master may have refused the last copy for its seed, so swap to the other one.
                writer.seed ^= self.reader.seed ^ self.reader.other_seed
            self._times_sent += 1
            writer.begin(m.INDICATIONS, self.address, length)
        else:
            writer.begin(m.NO_CHANGE, self.address, _NO_BODY, _WITHOUT_CRC)

    def _confirm_news(self) -> None:
        """Take the news that has been sent as delivered, so that the next changes may follow."""
        if self._times_sent > 0:
            self._outbox.confirm(self._own.first_output, self._own.outputs)
            self._mode_is_news = False
            self._times_sent = 0

    def _forget_news(self) -> None:
        """Begin again from the present state, so that no press arrives long after its time."""
        self._outbox.forget(self._own.first_output, self._own.outputs)
        self._outbox.advance(self._own.first_output, self._own.outputs)
        self._times_sent = 0

    def _take_controls(self, body: bytearray, length: int, count: int) -> None:
        """Give the inbox those of a body's bytes that are numbered below `count`.

        If the body has a mode byte, adopt it. A change of mode is news for the master.
        """
        asked_mode = self._inbox.take_pairs(self._own.first_input, count, body, length)
        self._awaits_logic = True
        if asked_mode < 0:  # the body had no mode byte
            return
        mode = (asked_mode & _MODE_BITS) | self._fixed_mode
        if mode != self._mode:
            self._mode = mode
            self._mode_is_news = True
            self._times_sent = 0
            self.reader.short_polls = not mode & m.SECURE_ONLY


# Kept for programs written for earlier releases. A slave goes by its settings.
SILENCE_US = 5_000_000  # the manual's time-out for MASTER.ON
