"""The master's end of a code line, which gives each station a turn (6300A, 7.1.2 and 7.1.3).

    place         a station's position in the program's list, from 0; it is not its address
    exchange      one request, and its reply
    turn          a recall (FD), controls (FC) or a poll (FB), and then an acknowledgement (FA) for
                  each reply that has indications
    cycle         a turn for each station, in the program's order
    short poll    a poll with no CRC; a message that has one is *secure*
    checkback     a mode in which a slave echoes controls, and acts only on the execute (FE)
    common        a control (F9) that may be for every station, and gets no reply
    seed          the value that a CRC starts from; a station may use either of two

In the background each station in turn is *refreshed*, with a recall and then all its controls.
Otherwise it gets the controls that have changed, or a poll if none has.

    cycle       station 1    station 2    ...
    1, 2        FD, FC       FD, FC       every station starts so
    3, 4        FD, FC       FB, FB       then each is refreshed in turn, for ever
    5, 6        FB, FB       FD, FC

The master is in one of four states.

    state             event                                         next state
    IDLE              `update`, with a common control waiting       SENDING_COMMON
    IDLE              any other `update`, which begins a turn       SENDING
    SENDING_COMMON    `sent` or `give_up`                           IDLE
    SENDING           `sent` or `give_up`                           AWAITING_REPLY
    AWAITING_REPLY    a right checkback: send FE                    SENDING
    AWAITING_REPLY    indications: send FA, up to 8 in a turn       SENDING
    AWAITING_REPLY    any other good reply                          IDLE
    AWAITING_REPLY    a bad reply or none: retry                    SENDING
    AWAITING_REPLY    the same, if the last exchange with that      IDLE
                      station failed too: it is off line

A reply also counts in SENDING, once the port has taken the request's last byte. A station that is
off line gets one recall a cycle, and is on line again at its first good reply.

Unless the settings give the seed, each station is asked twice in the likelier, and then in both by
turns until it answers. A reply counts only in the seed of its request, so trying two does not
weaken the check.
"""

from sparecard_core.genisys import messages as m
from sparecard_core.genisys.buffers import same
from sparecard_core.tally import Tally
from sparecard_core.ticks import since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from sparecard_core.genisys.buffers import Inbox, Outbox
    from sparecard_core.genisys.settings import Settings
    from sparecard_core.genisys.table import Station

# The master's states.
_IDLE = 0
_SENDING_COMMON = 1
_SENDING = 2
_AWAITING_REPLY = 3

# What a station may be owed, as a bit for each.
_OWED_RECALL = 1
_OWED_ALL_CONTROLS = 2
_RECALL_IS_OVERDUE = 4  # the recall has given way to controls once, and must go next

# The master's own faults, which are counted after those that a reader finds.
_NO_REPLY = len(m.FAULTS)
_WRONG_REPLY = len(m.FAULTS) + 1

_MOST_ACKNOWLEDGEMENTS = 8  # in a turn, so that a chattering contact cannot hold the line
_MOST_FALSE_STARTS = 3  # messages that may be cut short before the real reply begins
_SECURE_AFTER_ERROR = 1000  # good exchanges after any error, in which every poll has a CRC
# After how many failures in a row a station is asked once in the less likely seed.
_RESEED_EVERY = 16  # if it has answered before, in case it has been replaced
_RESEED_UNKNOWN_EVERY = 2  # if it never has
_BEFORE_FIRST_CYCLE = -3  # as a refresh step: step 0 comes in the third cycle

# A common control is packed into one number: its address, its byte's number, and 8 bits of value.
_NO_COMMON = -1
_ADDRESS_SHIFT = 9
_NUMBER_SHIFT = 8
_EVERY_STATION = 0  # as its address
_PAIR_BYTES = 2  # a byte's number and its value, which are all of its body


def _ignore(_: int) -> None:
    """Do nothing, as the `on_change` of a master whose owner has set none."""


class Master(m.End):
    """The end of a code line that polls. Every `now` is a tick, in µs."""

    def __init__(
        self,
        stations: "Sequence[Station]",
        inbox: "Inbox",
        outbox: "Outbox",
        settings: "Settings",
        timeout_ms: int = 1000,
        secure: bool = False,
    ) -> None:
        """Start with every station off line. If `secure` is set, every poll has a CRC."""
        count = len(stations)
        self.stations = stations
        self.on = bytearray(count)  # by place, 1 while a station is on line: its SLAVE.ON
        self.off_line = count  # how many stations are off line
        self.on_change: Callable[[int], None] = _ignore  # gets a place whose `on` has changed
        self.has_no_database = False  # set for a test set, which sends only what it is told to
        # Set while the outbox cannot be trusted, so that no controls are taken from it. Those that
        # have been taken are still retried and executed, and a common control still goes.
        self.mute = False
        self.seeds = bytearray(count)  # by place, the seed of the last good reply, or NOT_FOUND
        self.errors = Tally(*(m.FAULTS + ("time-outs", "wrong replies")))
        self.reader = m.Reader(settings.crc_seed, self._on_message)
        self.writer = m.Writer(settings)
        self._inbox = inbox
        self._outbox = outbox
        self._awaits_logic = False  # see `End`
        self._timeout_us = 1000 * timeout_ms  # for a reply to begin
        self._seed_values = settings.crc_seed, settings.other_seed
        self._mode = m.SECURE_ONLY if secure else 0  # the modes that every station is asked for
        if settings.checkback:
            self._mode |= m.USE_CHECKBACK
        if settings.common_control:
            self._mode |= m.ALLOW_COMMON

        # Each station's state, by its place.
        self._owed = bytearray([_OWED_RECALL | _OWED_ALL_CONTROLS] * count)
        self._failures = bytearray(count)  # in a row; the count wraps from _RESEED_EVERY to 1
        self._short_polls = bytearray(count)  # 1 once it has been told that polls may be short

        # The line's state.
        self._state = _IDLE
        self._turn = -1  # the place of the station whose turn it is
        self._refresh_step = _BEFORE_FIRST_CYCLE  # place n has steps 2n (FD) and 2n + 1 (FC)
        self._last_step = 2 * max(count, 2) - 1  # a lone station is polled in two spare steps
        self._usual_seed = m.FIRST_SEED  # that of the last station to answer
        self._secure_left = 0  # good exchanges to go before a poll may be short
        self._acknowledgements = 0  # FAs sent in this turn
        self._controls_length = 0  # bytes of controls in the writer's body, for a retry or an echo
        self._common = _NO_COMMON  # the common control that waits to go
        self._common_sent_in = 0  # the seed in which that has already gone, or 0

        # The state of the latest exchange.
        self._request_seed = m.FIRST_SEED
        self._is_short_poll = False  # whether the request was a poll with no CRC
        self._false_starts = 0  # messages cut short since the request, and taken for noise
        self._heard_at = 0  # when the request ended, or the latest byte of the reply came

    def common(self, station: int, number: int, value: int) -> bool:
        """Queue a common control of byte 0 or 1, to one station's address, or to all as 0.

        Return False, and queue nothing, if the last one has yet to go. Raise ValueError if `number`
        is neither 0 nor 1, or if `station` or `value` is not from 0 to 255.
        """
        excess_bits = (station >> 8) | (number >> 1) | (value >> 8)  # a negative number has some
        if excess_bits:
            raise ValueError("out of range")
        if self._common != _NO_COMMON:
            return False
        self._common = (station << _ADDRESS_SHIFT) | (number << _NUMBER_SHIFT) | value
        return True

    def hear(self, byte: int, now: int) -> None:
        """Take a byte from the line, or SPOILT, and act on any reply that it ends.

        It is ignored between turns, and until the port has taken the request's last byte.
        """
        if self._state != _IDLE and not self.writer.busy:
            self.reader.hear(byte)
            if self.reader.open and self.reader.header < m.COMMON:  # a slave's message
                self._heard_at = now

    def give_up(self, now: int) -> None:
        """Abandon a request that the port cannot send. Any reply to it is left to time out."""
        self.writer.busy = False
        self.sent(now)

    def sent(self, now: int) -> None:
        """Note that the port has finished a transmission, and start the reply's time-out."""
        if self.writer.busy:
            return  # the reply came first, and the next request has been written
        if self._state == _SENDING:
            self._state = _AWAITING_REPLY
        elif self._state == _SENDING_COMMON:
            self._state = _IDLE
        self._heard_at = now

    def update(self, now: int) -> int:
        """Time out a late reply, begin a turn if idle, and return how soon to call again, in µs."""
        if self._state == _AWAITING_REPLY:
            reply_has_begun = self.reader.open and self.reader.header < m.COMMON
            limit = m.GAP_US if reply_has_begun else self._timeout_us
            left = limit - since(self._heard_at, now)
            if left > 0:
                return left
            self._fail(m.CUT_SHORT if reply_has_begun else _NO_REPLY)
        if self._state == _IDLE:
            if self._common != _NO_COMMON:
                self._send_common()
            else:
                self._next_turn()
        return self._timeout_us

    def _next_turn(self) -> None:
        """Move on to the next station, and send it the first request of its turn."""
        self._turn = (self._turn + 1) % len(self.stations)
        if self._turn == 0:  # a new cycle, and so the next step of the background refresh
            step = 0 if self._refresh_step == self._last_step else self._refresh_step + 1
            self._refresh_step = step
            if 0 <= step < 2 * len(self.stations):
                self._owed[step >> 1] |= _OWED_ALL_CONTROLS if step & 1 else _OWED_RECALL
        self._acknowledgements = 0
        self._ask_what_is_due()

    def _ask_what_is_due(self) -> None:
        """Send this turn's station its controls, or else a recall that it is owed, or else a poll.

        Neither of the first two may starve the other: a recall gives way, but only for one turn.
        """
        turn = self._turn
        station = self.stations[turn]
        owed = self._owed[turn]
        send_all = bool(owed & _OWED_ALL_CONTROLS)
        may_control = self.on[turn] and not self.mute and not owed & _RECALL_IS_OVERDUE
        if may_control and (
            send_all or self._outbox.has_news(station.first_output, station.outputs)
        ):
            # These controls pay what is owed, except for a recall, which is then overdue.
            self._owed[turn] = (_OWED_RECALL | _RECALL_IS_OVERDUE) if owed & _OWED_RECALL else 0
            self._write_controls(station, send_all)
            self._ask(m.CONTROLS)
        elif owed & _OWED_RECALL:
            self._owed[turn] = owed & _OWED_ALL_CONTROLS  # only that can still be owed
            self._ask(m.RECALL)
        else:
            self._ask(m.POLL)

    def _write_controls(self, station: "Station", send_all: bool) -> None:
        """Fill the writer's body with the changed controls, or with all and the mode byte."""
        body = self.writer.body
        length = self._outbox.gather(station.first_output, station.outputs, body, send_all)
        if send_all:
            mode = self._mode
            if length == _PAIR_BYTES * station.outputs or self.has_no_database:
                mode |= m.COMPLETE  # no byte is being withheld as invalid
            body[length] = m.MODE_BYTE
            body[length + 1] = mode
            length += _PAIR_BYTES
            self._short_polls[self._turn] = not mode & m.SECURE_ONLY
        self._controls_length = length

    def _ask(self, header: int) -> None:
        """Begin an exchange with this turn's station. Controls must be in the writer's body."""
        turn = self._turn
        length = self._controls_length if header == m.CONTROLS else 0
        secure = header != m.POLL or self._secure_left > 0 or not self._short_polls[turn]
        self._use_seed(self._seed_to_try())
        self.writer.begin(header, self.stations[turn].address, length, secure)
        self._state = _SENDING
        self._is_short_poll = not secure
        self._false_starts = 0
        self.reader.reset()

    def _seed_to_try(self) -> int:
        """Return FIRST_SEED or OTHER_SEED, for the next request to this turn's station.

        That is the likelier seed, but for every second request to a station that has never
        answered, and every 16th to one that has fallen silent. The retry of a first failure keeps
        its seed, for the station may only be starting.
        """
        likelier = self.seeds[self._turn]
        period = _RESEED_EVERY
        if likelier == m.NOT_FOUND:
            likelier = self._usual_seed
            period = _RESEED_UNKNOWN_EVERY
        failures = self._failures[self._turn]
        if failures > 0 and failures % period == 0:
            return m.FIRST_SEED if likelier == m.OTHER_SEED else m.OTHER_SEED
        return likelier

    def _send_common(self) -> None:
        """Send the common control that is waiting, in one of the seeds that its stations use.

        If they use both, it stays waiting, and the next call sends it in the other.
        """
        address = self._common >> _ADDRESS_SHIFT
        seeds = 0  # those that it must still go in; FIRST_SEED and OTHER_SEED are a bit each
        for place in range(len(self.stations)):
            if address == _EVERY_STATION or self.stations[place].address == address:
                seeds |= self.seeds[place]
        if not seeds:
            seeds = self._usual_seed
        seeds &= ~self._common_sent_in
        self._use_seed(m.FIRST_SEED if seeds & m.FIRST_SEED else m.OTHER_SEED)
        self.writer.body[0] = (self._common >> _NUMBER_SHIFT) & 1
        self.writer.body[1] = self._common & 0xFF
        self.writer.begin(m.COMMON, address, _PAIR_BYTES)
        self._state = _SENDING_COMMON
        if seeds == self._request_seed:
            self._common = _NO_COMMON
            self._common_sent_in = 0
        else:
            self._common_sent_in = self._request_seed

    def _use_seed(self, seed: int) -> None:
        """Write the next request in FIRST_SEED or OTHER_SEED, and accept a reply in no other."""
        if seed != self._request_seed:
            self._request_seed = seed
            value = self._seed_values[seed - m.FIRST_SEED]
            self.writer.seed = value
            self.reader.seed = value
            self.reader.other_seed = value

    def _on_message(self, fault: int) -> None:
        """Act on the message that is in the reader, as a reply. `fault` is GOOD if it has none."""
        reader = self.reader
        if self._state == _IDLE or self._state == _SENDING_COMMON or self.writer.busy:
            return  # no reply is due
        if fault == m.NO_HEADER or reader.header >= m.COMMON:
            return  # noise, or our own echo
        if fault == m.CUT_SHORT and self._false_starts < _MOST_FALSE_STARTS:
            self._false_starts += 1  # the noise as a carrier comes up can look like a header
        elif fault != m.GOOD:
            self._fail(fault)
        elif reader.station != self.stations[self._turn].address:
            self._fail(_WRONG_REPLY)
        elif reader.header != m.CHECKBACK:
            self._succeed()
        elif self.writer.header == m.CONTROLS and self._checkback_matches():
            self._ask(m.EXECUTE)
        else:
            self._fail(_WRONG_REPLY)

    def _checkback_matches(self) -> bool:
        """Say whether the reply has exactly the controls that were sent."""
        length = self._controls_length
        return self.reader.length == length and same(self.reader.body, self.writer.body, length)

    def _succeed(self) -> None:
        """End the exchange on a good reply, which puts its station on line.

        Any indications go to the inbox, and are acknowledged.
        """
        turn = self._turn
        reader = self.reader
        station = self.stations[turn]
        self._state = _IDLE
        self._failures[turn] = 0
        self.seeds[turn] = self._request_seed
        self._usual_seed = self._request_seed
        if self._secure_left > 0:
            self._secure_left -= 1
        if not self.on[turn]:
            # So that a brief control is not lost from here on, give the outbox a first state for
            # this station. Until it has one to compare with, it queues nothing.
            self._outbox.advance(station.first_output, station.outputs)
            self._set_on_line(True)
        if reader.header != m.INDICATIONS:
            return

        mode = self._inbox.take_pairs(
            station.first_input, station.inputs, reader.body, reader.length
        )
        self._awaits_logic = True
        if mode >= 0:  # the reply had a mode byte
            if not mode & m.COMPLETE:
                self._owed[turn] |= _OWED_ALL_CONTROLS
            if mode & m.SECURE_ONLY:
                self._short_polls[turn] = 0
        if self._acknowledgements < _MOST_ACKNOWLEDGEMENTS:
            self._acknowledgements += 1
            self._ask(m.ACKNOWLEDGE)

    def _fail(self, fault: int) -> None:
        """End the exchange on a bad reply or none: retry once, then put the station off line."""
        turn = self._turn
        self._state = _IDLE
        self.errors.add(fault)
        self._secure_left = _SECURE_AFTER_ERROR
        if self._is_short_poll and fault != _NO_REPLY:
            # A poll with no CRC may have reached another station, whose changes are now lost.
            for place in range(len(self._owed)):
                self._owed[place] |= _OWED_RECALL
        earlier_failures = self._failures[turn]
        self._failures[turn] = (earlier_failures % _RESEED_EVERY) + 1
        if earlier_failures == 0:
            self._retry()
            return
        if self.on[turn]:
            self._set_on_line(False)
        self._owed[turn] = _OWED_RECALL | _OWED_ALL_CONTROLS
        self._outbox.forget(self.stations[turn].first_output, self.stations[turn].outputs)

    def _retry(self) -> None:
        """Send the request that has failed once more, or another where that would be unsafe."""
        header = self.writer.header
        if header != m.RECALL:
            self._owed[self._turn] |= _OWED_RECALL  # some slaves do not repeat a lost change
        if header == m.EXECUTE:
            header = m.CONTROLS  # a slave drops its checked-back controls at a bad execute
        elif header == m.ACKNOWLEDGE:
            header = m.POLL  # a slave would take a second FA to acknowledge the lost reply
        self._ask(header)

    def _set_on_line(self, on: bool) -> None:
        """Record and announce that this turn's station has just come on line, or gone off."""
        self.on[self._turn] = on
        self.off_line += -1 if on else 1
        self.on_change(self._turn)
