"""A whole GENISYS unit: its logic, its two ports and its local words.

Whoever runs one gives it input words and characters, calls `update`, takes bursts from the ports,
and shows `outputs`.
"""

from array import array

from sparecard_core.genisys.buffers import Inbox, Outbox
from sparecard_core.genisys.executive import Executive
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.port import CharacterPort
from sparecard_core.genisys.slave import Slave
from sparecard_core.genisys.table import SECURE
from sparecard_core.scheduler import Role
from sparecard_core.ticks import after, since

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_core.genisys.settings import Settings
    from sparecard_core.genisys.table import Table

SLICE = 160  # the most equations between one look at the ports and the next
_LONGEST_PAUSE_MS = 1000
_OSCILLATING_PAUSE_US = 5000


def equation_limit(table: "Table") -> int:
    """How many equations may run without a rest, before the logic is taken to have none."""
    return 2000 + 40 * len(table.starts)


class Unit(Role):
    def __init__(self, table: "Table", settings: "Settings", now: int) -> None:
        self.table = table
        self._ignored = settings.empty_words >> table.output_words
        self.executive = Executive(table)
        firsts = [s.first_output for s in table.remotes + ([table.own] if table.own else [])]
        self.inbox = Inbox(len(table.inputs) // 8)
        self.outbox = Outbox(
            len(table.outputs) // 8, firsts + list(range(0, 2 * table.output_words, 2))
        )
        self.outputs = array("H", [0] * table.output_words)
        self.outputs_moved = False  # for the caller to clear
        self.oscillating = False  # the logic will not come to rest
        self.restless = False  # a copy of `oscillating`, under its name in earlier releases
        self.master: Master | None = None
        self.slave: Slave | None = None
        self.master_port: CharacterPort | None = None
        self.slave_port: CharacterPort | None = None

        settings.boards(table)  # which refuses any that do not suit it
        master_baud, slave_baud = settings.baud_rates(table)
        if table.remotes:
            secure = bool(table.options & SECURE)
            self.master = Master(
                table.remotes, self.inbox, self.outbox, settings, table.timeout_ms, secure
            )
            self.master.on_change = self._station_changed
            constant = bool(settings.constant_carrier)
            self.master_port = CharacterPort(self.master, master_baud, settings, constant)
        if table.own:
            self.slave = Slave(table.own, self.inbox, self.outbox, settings)
            self.slave_port = CharacterPort(self.slave, slave_baud, settings, False)

        self._equation_limit = equation_limit(table)
        self._unrested = 0
        self._clock = now  # as far as the timers have been advanced
        self._master_on = False
        self._pulsed = settings.pulsed_words
        self._pulsing = 0  # a bit for each word
        self._pulse_began = [0] * table.output_words
        self._delivery_us = 1000 * (table.delivery_ms or settings.delivery_ms)
        self._pairs = bytearray(4)

    def master_port_ok(self) -> bool:
        return self.master is not None and not self.master.off_line

    def slave_port_ok(self) -> bool:
        return self._master_on

    def set_word(self, word: int, value: int) -> None:
        if self._ignored >> word & 1:
            return
        self.inbox.put(2 * word, value & 0xFF)
        self.inbox.put(2 * word + 1, value >> 8)

    def can_take_inputs(self) -> bool:
        """Tell whether the logic has read the last inputs, which new ones would overwrite."""
        return not self.inbox.has_fresh

    def take_inputs(self, words: "array[int]") -> None:
        for word in range(len(words)):
            self.set_word(word, words[word])

    def update(self, now: int) -> int:
        """Returns how soon to call again, in µs. That is 0 while the logic has more to do."""
        executive, slave, master = self.executive, self.slave, self.master
        elapsed = since(self._clock, now) // 1000
        self._clock = after(self._clock, 1000 * elapsed)
        soonest = executive.advance(elapsed)
        pause = 1000 * _LONGEST_PAUSE_MS
        if slave:
            pause = min(pause, slave.update(now))
            if slave.master_on != self._master_on and self.table.own:
                self._master_on = slave.master_on
                executive.put(self.table.own.relay, slave.master_on)
        # An input waits for the logic to finish with the last, or one could undo another unseen.
        if self.inbox.has_fresh and (self.oscillating or not self._unrested):
            executive.read_in(self.inbox)

        working = executive.moved or not executive.at_rest()
        unfinished = working and self._work(now)
        if self._pulsing:
            pause = min(pause, self._time_pulses(now))
        if unfinished and not self.oscillating:
            return 0  # as on the original, the master starts no turn until the logic has finished
        if master:
            pause = min(pause, master.update(now))
        if unfinished:
            return _OSCILLATING_PAUSE_US
        if working:
            soonest = executive.advance(0)
        if self.inbox.has_fresh or not executive.at_rest():  # a station may just have failed
            return 0
        return min(pause, 1000 * min(soonest, _LONGEST_PAUSE_MS) - since(self._clock, now))

    def _work(self, now: int) -> bool:
        """True if there is more to do."""
        executive = self.executive
        self._unrested += executive.run(SLICE)
        if not executive.at_rest():
            if self._unrested >= self._equation_limit:
                self._unrested = self._equation_limit
                self._set_oscillating(True)
            return True
        self._unrested = 0
        if self.oscillating:
            self._set_oscillating(False)
        if executive.moved:
            executive.write_out(self.outbox)
            self._deliver(now)
        if executive.received:
            executive.idle()
            executive.run(0)
        return not executive.at_rest()

    def _set_oscillating(self, oscillating: bool) -> None:
        self.oscillating = self.restless = oscillating
        if self.slave:
            self.slave.mute = oscillating
        if self.master:
            self.master.mute = oscillating

    def _deliver(self, now: int) -> None:
        latest, valid = self.outbox.latest, self.outbox.valid
        for word in range(len(self.outputs)):
            if not (valid[2 * word] and valid[2 * word + 1]):
                continue
            if not self._pulsed >> word & 1:
                self._drive(word, latest[2 * word] | latest[2 * word + 1] << 8)
            elif not self._pulsing >> word & 1:
                self._pulse(word, now)

    def _pulse(self, word: int, now: int) -> None:
        """Begin a delivery, if the word has changed since its last."""
        outbox = self.outbox
        if outbox.has_news(2 * word, 2):
            outbox.gather(2 * word, 2, self._pairs, False)
            self._drive(word, outbox.sent[2 * word] | outbox.sent[2 * word + 1] << 8)
            self._pulsing |= 1 << word
            self._pulse_began[word] = now

    def _time_pulses(self, now: int) -> int:
        pause = self._delivery_us
        for word in range(len(self.outputs)):
            if self._pulsing >> word & 1:
                left = self._delivery_us - since(self._pulse_began[word], now)
                if left > 0:
                    pause = min(pause, left)
                else:
                    self._pulsing ^= 1 << word
                    self._drive(word, 0)
                    self._pulse(word, now)
        return pause

    def _drive(self, word: int, value: int) -> None:
        if self.outputs[word] != value:
            self.outputs[word] = value
            self.outputs_moved = True

    def _station_changed(self, place: int) -> None:
        if self.master:
            self.executive.put(self.table.remotes[place].relay, bool(self.master.on[place]))


patience = equation_limit  # its name in earlier releases
