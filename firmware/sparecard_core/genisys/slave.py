"""The slave port: it answers the master, and says nothing else (6300A, 7.1.2 to 7.2.4).

A change is sent in each reply until the master acknowledges it, and later changes wait behind it.
Messages have no sequence numbers, so an FA that follows an FA may acknowledge the reply to the
first, or be a repeat because that reply was spoilt. The reply to an FA is therefore F1, and the
next change waits for the next poll. Two kinds of master need otherwise:

    one that never sends FA     gets each change a set number of times
    one that polls with FA      is treated likewise, once no retry could explain its FAs

A poll with no CRC may have been meant for another station. If new changes go in reply to one while
the last reply still awaits its FA, that FA may be for the last, so they are sent once more.

Unless the settings give the CRC's seed, it is that of the first secure message to this station.
Until then, a change that is sent again goes in the other seed.
"""

from sparecard_core.genisys import messages as m
from sparecard_core.tally import Tally
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.buffers import Inbox, Outbox
    from sparecard_core.genisys.settings import Settings
    from sparecard_core.genisys.table import Station

SILENCE_US = 5_000_000  # the manual's time-out for MASTER.ON, which a setting can change

_MOST_RETRIES = 16  # no master sends one message so often to a station that it holds to be on line
# A new master is followed to the other seed after so many messages in a row, over so long.
_RESEED_MESSAGES = 3
_RESEED_US = 30_000_000
_STALE_US = 300_000_000  # with no message to this station, after which no press is worth sending


class Slave(m.End):
    """The end of a code line that is polled."""

    def __init__(
        self, own: "Station", inbox: "Inbox", outbox: "Outbox", settings: "Settings"
    ) -> None:
        self.address = own.address or settings.station
        self.master_on = False
        self.mute = False  # for a unit whose indications cannot be trusted
        self.seeds = bytearray(1)
        self.errors = Tally(*m.FAULTS)
        self.reader = m.Reader(settings.crc_seed, self._message)
        self.reader.other_seed = settings.other_seed
        self.writer = m.Writer(settings)
        self._own, self._inbox, self._outbox = own, inbox, outbox
        self._timeout_us = 1000 * settings.master_timeout_ms
        self._repeats = settings.repeats
        self._mode = self._usual_mode = 0 if own.inputs else m.COMPLETE
        self._mode_is_news = own.inputs > 0  # so a slave that needs controls says so unasked
        self._unread = False
        self._checked = -1  # the length of the controls in the writer that await their execute
        self._master_acknowledges = False  # it has been heard to send FA, to any station
        self._sends = 0  # how often the news that awaits an FA has been sent
        self._acknowledgements = 0  # FAs in a row, to this station
        self._polls_with_fa = False  # more came than retries could explain, and no FB since
        self._may_be_stray = False  # the news went for a poll with no CRC, while an FA was owed
        self._strangers = 0  # messages in a row to this station that had the seed it does not hold
        self._has_heard_first_seed = False  # in a message to any station
        self._is_stale = True  # the queue is to be emptied before the next reply
        self._now = self._heard_at = self._busy_at = self._asked_at = self._first_stranger_at = 0

    def hear(self, byte: int, now: int) -> None:
        self._now = self._heard_at = now
        self.reader.hear(byte)
        if self.writer.busy and self.reader.open and self.reader.header >= m.COMMON:
            self.give_up(now)

    def give_up(self, now: int) -> None:
        """Abandon a reply that cannot be finished. No change is lost with it."""
        if self.writer.busy and self.writer.header == m.INDICATIONS and self._sends:
            self._sends -= 1
        self.writer.busy = False

    def sent(self, now: int) -> None:
        self._busy_at = now

    def update(self, now: int) -> int:
        """Keep the time-outs, and return how soon to call again, in µs."""
        pause = self._timeout_us
        if self.reader.open:
            pause = m.GAP_US - since(self._heard_at, now)
            if pause <= 0:
                pause = m.GAP_US
                self.reader.abandon()
        if self.master_on and not self.writer.busy:
            left = self._timeout_us - since(self._busy_at, now)
            pause = min(pause, max(left, 1))
            self.master_on = left > 0
        if not self.master_on or since(self._asked_at, now) >= _STALE_US:
            self._is_stale = True
        return pause

    def _message(self, fault: int) -> None:
        reader = self.reader
        header = reader.header
        if 0 < header < m.COMMON:
            return  # another slave's reply, or our own echo
        checked = self._checked
        ours = reader.station == self.address or (header == m.COMMON and not reader.station)
        if ours:
            self._checked = -1
        if fault == m.GOOD and reader.secure and not self._accepts_seed(ours):
            fault = m.BAD_CRC
        if fault != m.GOOD:
            self.errors.add(fault)
            return
        self._busy_at = self._now  # the master is there, whomever it is talking to
        if header == m.ACKNOWLEDGE:
            self._master_acknowledges = True
        if not ours:
            return
        if header == m.COMMON:
            if self._mode & m.ALLOW_COMMON:
                self._take(reader.body, reader.length, min(self._own.inputs, 2))
        elif self._is_allowed(header) and not self.mute:
            if self._is_stale:
                self._forget_news()
            self.master_on, self._is_stale, self._asked_at = True, False, self._now
            self._answer(header, checked)

    def _accepts_seed(self, ours: bool) -> bool:
        """Judge the seed of a secure message, and learn from it.

        Other stations may have either seed. Until ours is found, theirs is the best guess for a
        reply to a poll that has no CRC. A master that uses the first seed at all may be trying
        each in turn, so the other must then come twice running. That keeps a line in one seed.
        """
        reader, held = self.reader, self.seeds[0]
        if reader.fitted == m.FIRST_SEED:
            self._has_heard_first_seed = True
        elif ours and self._has_heard_first_seed and not (held or self._strangers):
            self._strangers = 1
            return False
        if held and not ours:
            return True
        if held and reader.fitted != held and not self._has_a_new_master():
            return False
        self.writer.seed = reader.seed if reader.fitted == m.FIRST_SEED else reader.other_seed
        if ours:
            self.seeds[0] = reader.fitted
            self._strangers = 0
        return True

    def _has_a_new_master(self) -> bool:
        """Count a message with the other seed, and tell whether noise can no longer be why."""
        if not self._strangers:
            self._first_stranger_at = self._now
        self._strangers = min(self._strangers + 1, _RESEED_MESSAGES)
        lasted = since(self._first_stranger_at, self._now)
        return self._strangers == _RESEED_MESSAGES and lasted >= _RESEED_US

    def _is_allowed(self, header: int) -> bool:
        if header == m.EXECUTE:
            return bool(self._mode & m.USE_CHECKBACK)
        return self.reader.secure or not self._mode & m.SECURE_ONLY

    def _answer(self, header: int, checked: int) -> None:
        reader, writer, own = self.reader, self.writer, self._own
        self._note_polling(header)
        if header == m.CONTROLS and self._mode & m.USE_CHECKBACK:
            writer.body, reader.body = reader.body, writer.body
            self._checked = reader.length
            writer.begin(m.CHECKBACK, self.address, reader.length)
            return
        if header == m.ACKNOWLEDGE and not self._polls_with_fa:
            if not self._may_be_stray:
                self._confirm_news()
            writer.begin(m.NO_CHANGE, self.address, 0, False)
            return
        if self._sends:
            self._limit_repeats()

        if header == m.CONTROLS:
            self._take(reader.body, reader.length, own.inputs)
        elif header == m.EXECUTE and checked >= 0:
            self._take(writer.body, checked, own.inputs)
        self._report(header == m.RECALL)

    def _note_polling(self, header: int) -> None:
        if header != m.ACKNOWLEDGE:
            self._acknowledgements = 0
        elif self._acknowledgements < _MOST_RETRIES:
            self._acknowledgements += 1
        else:
            self._polls_with_fa = True
        if header == m.POLL:
            self._polls_with_fa = False

    def _limit_repeats(self) -> None:
        """Stop waiting for an FA that will not come."""
        if self._polls_with_fa or not self._master_acknowledges:
            if self._sends > (self._repeats if self.seeds[0] else max(self._repeats, 1)):
                self._confirm_news()
        elif self._sends >= _MOST_RETRIES:  # it cannot hear us, or is another master
            self._master_acknowledges = False
            self._forget_news()

    def _report(self, recall: bool) -> None:
        """Begin the reply that gives the oldest news, and for a recall every other byte too."""
        writer, own, outbox = self.writer, self._own, self._outbox
        self._may_be_stray = False
        if outbox.advance(own.first_output, own.outputs):
            is_owed_an_fa = self._master_acknowledges and self._sends > 0
            self._may_be_stray = is_owed_an_fa and not self.reader.secure
            self._sends = 0
        length = outbox.write_pairs(own.first_output, own.outputs, writer.body, recall)
        if self._mode_is_news or (recall and self._mode != m.COMPLETE):
            writer.body[length] = m.MODE_BYTE
            writer.body[length + 1] = self._mode
            length += 2
        if length or recall:
            if self._sends and not self.seeds[0]:
                writer.seed ^= self.reader.seed ^ self.reader.other_seed
            self._sends += 1
            writer.begin(m.INDICATIONS, self.address, length)
        else:
            writer.begin(m.NO_CHANGE, self.address, 0, False)

    def _confirm_news(self) -> None:
        if self._sends:
            self._outbox.confirm(self._own.first_output, self._own.outputs)
            self._mode_is_news = False
            self._sends = 0

    def _forget_news(self) -> None:
        """Begin again from the present state, so that no press arrives long after its time."""
        self._outbox.forget(self._own.first_output, self._own.outputs)
        self._outbox.advance(self._own.first_output, self._own.outputs)
        self._sends = 0

    def _take(self, body: bytearray, length: int, count: int) -> None:
        asked = self._inbox.take_pairs(self._own.first_input, count, body, length)
        self._unread = True
        mode = asked & 0xF | self._usual_mode
        if asked >= 0 and mode != self._mode:
            self._mode, self._mode_is_news, self._sends = mode, True, 0
            self.reader.short_polls = not mode & m.SECURE_ONLY
