"""The master port: it gives each station a turn, in the program's order (6300A, 7.1.2 and 7.1.3).

A turn is a recall, controls or a poll, and then an acknowledgement for each reply with data.

    cycle       station 1    station 2    ...
    1, 2        FD, FC       FD, FC       every station starts so
    3, 4        FD, FC       FB, FB       then each is refreshed in turn, for ever
    5, 6        FB, FB       FD, FC

Changed controls go in place of a poll. A message that fails is sent once more. Then the station
is off line, and gets one recall a cycle. An FA that fails is followed by a poll, because a slave
would take a second FA to acknowledge the reply that was lost.

Unless the settings give the CRC's seed, each station is asked twice in the likelier, and then in
both by turns until it answers.
A reply counts only in the seed of its request, so trying two does not weaken the check.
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

_NO_REPLY, _WRONG_REPLY = len(m.FAULTS), len(m.FAULTS) + 1
_RECALL, _CONTROLS, _PUT_OFF = 1, 2, 4  # what a station may be owed, and for how long
_MOST_ACKNOWLEDGEMENTS = 8  # in a turn, so that a chattering contact cannot hold the line
_MOST_FALSE_STARTS = 3
_WARY_FOR = 1000  # exchanges after an error, in which every poll has a CRC
_RESEED_EVERY = 16  # failures, in case a station has been replaced by one with the other seed


def _nothing(_: int) -> None:
    pass


class Master(m.End):
    def __init__(
        self,
        stations: "Sequence[Station]",
        inbox: "Inbox",
        outbox: "Outbox",
        settings: "Settings",
        timeout_ms: int = 1000,
        secure: bool = False,
    ) -> None:
        count = len(stations)
        self.stations = stations
        self.on = bytearray(count)  # SLAVE.ON, in the same order
        self.off_line = count  # how many
        self.on_change: Callable[[int], None] = _nothing  # gets the place of one that changes
        self.has_no_database = False  # it is a test set, which sends only what it is told to
        self.mute = False  # for a unit whose controls cannot be trusted
        self.seeds = bytearray(count)
        self.errors = Tally(*(m.FAULTS + ("time-outs", "wrong replies")))
        self.reader = m.Reader(settings.crc_seed, self._message)
        self.writer = m.Writer(settings)
        self._inbox, self._outbox = inbox, outbox
        self._timeout_us = 1000 * timeout_ms
        self._mode = settings.checkback * m.USE_CHECKBACK | secure * m.SECURE_ONLY
        self._mode |= settings.common_control * m.ALLOW_COMMON
        self._owed = bytearray([_RECALL | _CONTROLS] * count)
        self._failures = bytearray(count)  # in a row; past _RESEED_EVERY it goes back to 1
        self._seed_values = settings.crc_seed, settings.other_seed
        self._tried_seed = m.FIRST_SEED  # of the request in hand
        self._usual_seed = m.FIRST_SEED  # of the last station to answer
        self._short_polls = bytearray(count)  # which have been told that polls may have no CRC
        self._turn = -1
        self._refresh = -3  # twice the place of the station to refresh, and 1 for its controls
        self._last_refresh = 2 * max(count, 2) - 1  # a lone station is polled in between
        self._asking = False
        self._waiting = False  # and the request has gone
        self._heard_at = 0
        self._acknowledgements = self._false_starts = self._wary = 0
        self._controls = 0  # the length of those in the writer
        self._common = -1
        self._common_seeds = 0  # in which it has already gone
        self._unread = self._was_short = False

    def common(self, station: int, number: int, value: int) -> bool:
        """Send control byte 0 or 1 to a station, or to all as 0. False while the last waits."""
        if self._common >= 0:
            return False
        self._common = station << 9 | (number & 1) << 8 | value
        return True

    def hear(self, byte: int, now: int) -> None:
        if self._asking and not self.writer.busy:
            self.reader.hear(byte)
            if self.reader.open and self.reader.header < m.COMMON:
                self._heard_at = now

    def give_up(self, now: int) -> None:
        """The request cannot be sent. It will time out."""
        self.writer.busy = False
        self.sent(now)

    def sent(self, now: int) -> None:
        if not self.writer.busy:
            self._asking = self._waiting = self._asking and self.writer.header != m.COMMON
            self._heard_at = now

    def update(self, now: int) -> int:
        """Returns how soon to call again, in µs."""
        if self._waiting:
            begun = self.reader.open and self.reader.header < m.COMMON
            left = (m.GAP_US if begun else self._timeout_us) - since(self._heard_at, now)
            if left > 0:
                return left
            self._fail(m.CUT_SHORT if begun else _NO_REPLY)
        if not self._asking:
            self._next_turn()
        return self._timeout_us

    def _next_turn(self) -> None:
        if self._common >= 0:
            self._send_common()
            return
        self._turn = (self._turn + 1) % len(self.stations)
        if not self._turn:
            self._refresh = 0 if self._refresh == self._last_refresh else self._refresh + 1
            if 0 <= self._refresh < 2 * len(self.stations):
                self._owed[self._refresh >> 1] |= _CONTROLS if self._refresh & 1 else _RECALL
        self._acknowledgements = 0
        if not self._ask_what_is_due():
            self._ask(m.POLL)

    def _ask_what_is_due(self) -> bool:
        turn, body = self._turn, self.writer.body
        station, owed = self.stations[turn], self._owed[turn]
        first, count = station.first_output, station.outputs
        may_control = self.on[turn] and not self.mute
        # Neither kind may starve the other: a recall gives way to changes, but only for one turn.
        recall = owed & _RECALL and (owed & _PUT_OFF or not may_control)
        refresh = bool(owed & _CONTROLS)
        if may_control and not recall and (refresh or self._outbox.has_news(first, count)):
            length = self._outbox.gather(first, count, body, refresh)
            if refresh:
                complete = length == 2 * count or self.has_no_database
                body[length], body[length + 1] = m.MODE_BYTE, self._mode | complete
                length += 2
                self._short_polls[turn] = not self._mode & m.SECURE_ONLY
            self._controls = length
            self._owed[turn] = _RECALL | _PUT_OFF if owed & _RECALL else 0
            self._ask(m.CONTROLS)
        elif owed & _RECALL:
            self._owed[turn] &= _CONTROLS
            self._ask(m.RECALL)
        else:
            return False
        return True

    def _ask(self, header: int) -> None:
        turn, length = self._turn, self._controls if header == m.CONTROLS else 0
        secure = header != m.POLL or self._wary > 0 or not self._short_polls[turn]
        self._use_seed(self._seed_to_try())
        self.writer.begin(header, self.stations[turn].address, length, secure)
        self._was_short = not secure
        self._asking, self._waiting, self._false_starts = True, False, 0
        self.reader.reset()

    def _seed_to_try(self) -> int:
        found = self.seeds[self._turn]
        seed = found or self._usual_seed
        every = _RESEED_EVERY if found else 2
        failures = self._failures[self._turn]
        if failures and not failures % every:  # never in the retry, for it may only be starting
            return m.FIRST_SEED if seed == m.OTHER_SEED else m.OTHER_SEED
        return seed

    def _send_common(self) -> None:
        """Send the common control, once in each seed that its stations are known to have."""
        address, seeds = self._common >> 9, 0
        for place in range(len(self.stations)):
            if not address or self.stations[place].address == address:
                seeds |= self.seeds[place]
        seeds = (seeds or self._usual_seed) & ~self._common_seeds
        self._use_seed(m.FIRST_SEED if seeds & m.FIRST_SEED else m.OTHER_SEED)
        self.writer.body[0], self.writer.body[1] = self._common >> 8 & 1, self._common & 0xFF
        self.writer.begin(m.COMMON, address, 2)
        self._asking = True
        self._common_seeds = self._tried_seed
        if seeds == self._tried_seed:
            self._common, self._common_seeds = -1, 0

    def _use_seed(self, seed: int) -> None:
        if seed != self._tried_seed:
            self._tried_seed = seed
            value = self._seed_values[seed - m.FIRST_SEED]
            self.writer.seed = self.reader.seed = self.reader.other_seed = value

    def _message(self, fault: int) -> None:
        reader = self.reader
        if not self._asking or self.writer.busy:
            return
        if fault == m.NO_HEADER or reader.header >= m.COMMON or self.writer.header == m.COMMON:
            return  # noise, or our own echo
        if fault == m.CUT_SHORT and self._false_starts < _MOST_FALSE_STARTS:
            self._false_starts += 1  # a carrier that comes up can make a header
        elif fault != m.GOOD:
            self._fail(fault)
        elif reader.station != self.stations[self._turn].address:
            self._fail(_WRONG_REPLY)
        elif reader.header != m.CHECKBACK:
            self._succeed()
        elif self.writer.header == m.CONTROLS and self._is_echo():
            self._ask(m.EXECUTE)
        else:
            self._fail(_WRONG_REPLY)

    def _is_echo(self) -> bool:
        length = self._controls
        return self.reader.length == length and same(self.reader.body, self.writer.body, length)

    def _succeed(self) -> None:
        turn, reader = self._turn, self.reader
        station = self.stations[turn]
        self._failures[turn] = 0
        self.seeds[turn] = self._usual_seed = self._tried_seed
        self._wary = max(self._wary - 1, 0)
        if not self.on[turn]:  # from here on, each brief control is kept for it
            self._outbox.advance(station.first_output, station.outputs)
        self._set_on(1)
        self._asking = self._waiting = False
        if reader.header != m.INDICATIONS:
            return
        mode = self._inbox.take_pairs(
            station.first_input, station.inputs, reader.body, reader.length
        )
        self._unread = True
        if mode >= 0 and not mode & m.COMPLETE:
            self._owed[turn] |= _CONTROLS
        if mode >= 0 and mode & m.SECURE_ONLY:
            self._short_polls[turn] = 0
        if self._acknowledgements < _MOST_ACKNOWLEDGEMENTS:
            self._acknowledgements += 1
            self._ask(m.ACKNOWLEDGE)

    def _fail(self, fault: int) -> None:
        turn, header = self._turn, self.writer.header
        self.errors.add(fault)
        self._wary = _WARY_FOR
        if self._was_short and fault != _NO_REPLY:
            # A poll with no CRC may have reached another station, whose changes are now lost.
            for place in range(len(self._owed)):
                self._owed[place] |= _RECALL
        self._asking = self._waiting = False
        failures = self._failures[turn]
        self._failures[turn] = failures % _RESEED_EVERY + 1
        if not failures:
            if header != m.RECALL:
                self._owed[turn] |= _RECALL  # some slaves do not repeat a change that was lost
            if header == m.EXECUTE:
                header = m.CONTROLS  # a slave drops its checked-back controls at a bad execute
            elif header == m.ACKNOWLEDGE:
                header = m.POLL
            self._ask(header)
            return
        self._set_on(0)
        self._owed[turn] = _RECALL | _CONTROLS
        self._outbox.forget(self.stations[turn].first_output, self.stations[turn].outputs)

    def _set_on(self, on: int) -> None:
        if self.on[self._turn] != on:
            self.on[self._turn] = on
            self.off_line += -1 if on else 1
            self.on_change(self._turn)
