"""A whole GENISYS unit: its logic, its two ports and its local words.

    word           16 local inputs or outputs; word n has bytes 2n and 2n + 1 of the inbox or outbox
    held word      an output word that shows its relays all the time
    pulsed word    one that shows them for the delivery time at each change, and is otherwise off
    at rest        said of logic that has no equation left to run
    oscillating    said of logic that has run `equation_limit` equations without coming to rest

The logic's outputs are taken only when it is at rest, so a held word changes only then. A pulsed
word keeps to its own time. Even while the logic is unfinished or oscillating its pulse ends, and
the next begins if a state from an earlier rest is waiting.

Whoever runs a unit gives it input words and characters, calls `update`, takes bursts from the
ports, and shows `outputs`.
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
_LONGEST_PAUSE_MS = 1000  # between updates
_OSCILLATING_PAUSE_US = 5000  # between slices of logic that is oscillating
_WORD_BYTES = 2
_ALL_OFF = 0  # as a word's value
_QUEUE_ONLY = 0  # as the limit of the executive's `run`: queue equations, and run none
_NO_TIME_MS = 0  # for the executive's `advance`, when only the next timer's time is wanted
_CHANGES_ONLY = False  # for the outbox's `gather`


def equation_limit(table: "Table") -> int:
    """Return how many equations may run without a rest, before the logic counts as oscillating."""
    return 2000 + 40 * len(table.starts)


class Unit(Role):
    """A unit that runs one program. Every `now` is a tick, in µs."""

    def __init__(self, table: "Table", settings: "Settings", now: int) -> None:
        """Reset the unit, or raise ConfigError if the settings do not suit the program."""
        self.table = table
        self.executive = Executive(table)
        first_bytes = list(range(0, 2 * table.output_words, 2))  # of each word and each station
        first_bytes += [station.first_output for station in table.remotes]
        if table.own:
            first_bytes.append(table.own.first_output)
        self.inbox = Inbox(len(table.inputs) // 8)
        self.outbox = Outbox(len(table.outputs) // 8, first_bytes)
        self.outputs = array("H", [0] * table.output_words)  # what each output board is to drive
        self.outputs_moved = False  # set when `outputs` changes, for the caller to clear
        self.oscillating = False  # whether the logic is oscillating, which mutes both ports

        # An end and its port are None if the program has no section for them.
        self.master: Master | None = None
        self.slave: Slave | None = None
        self.master_port: CharacterPort | None = None
        self.slave_port: CharacterPort | None = None
        settings.boards(table)  # its result is not needed, but it raises for an unsuitable setting
        master_baud, slave_baud = settings.baud_rates(table)
        if table.remotes:
            secure = bool(table.options & SECURE)
            self.master = Master(
                table.remotes, self.inbox, self.outbox, settings, table.timeout_ms, secure
            )
            self.master.on_change = self._station_changed
            constant_carrier = bool(settings.constant_carrier)
            self.master_port = CharacterPort(self.master, master_baud, settings, constant_carrier)
        if table.own:
            self.slave = Slave(table.own, self.inbox, self.outbox, settings)
            self.slave_port = CharacterPort(
                self.slave, slave_baud, settings, constant_carrier=False
            )

        self._equation_limit = equation_limit(table)
        # Equations, up to that limit. It is 0 unless the last slice left the logic unfinished.
        self._run_since_rest = 0
        self._timers_at = now  # the tick up to which the timers have been advanced
        self._master_on = False  # MASTER.ON, as the logic was last given it

        # These three have a bit for each word.
        self._empty_inputs = settings.empty_words >> table.output_words  # never given to the logic
        self._pulsed_words = settings.pulsed_words
        self._mid_pulse = 0  # the pulsed words that are being driven
        self._pulse_began = [0] * table.output_words  # by word, a tick; valid in mid-pulse
        self._delivery_us = 1000 * (table.delivery_ms or settings.delivery_ms)
        # `gather` needs somewhere to write a word's two pairs, though a pulse does not use them.
        self._pairs = bytearray(4)

        # Kept for programs written for earlier releases. No firmware reads it.
        self.restless = False  # a copy of `oscillating`

    def master_port_ok(self) -> bool:
        """Say whether the unit has a master port, with every station on line."""
        return self.master is not None and not self.master.off_line

    def slave_port_ok(self) -> bool:
        """Say whether MASTER.ON is up: the unit's own master is being heard."""
        return self._master_on

    def set_word(self, word: int, value: int) -> None:
        """Give the logic a local input word, unless its board only stands in for an empty slot."""
        if (self._empty_inputs >> word) & 1:
            return
        self.inbox.put(2 * word, value & 0xFF)
        self.inbox.put(2 * word + 1, value >> 8)

    def can_take_inputs(self) -> bool:
        """Say whether the logic has read the last inputs, which new ones would overwrite."""
        return not self.inbox.has_fresh

    def take_inputs(self, words: "array[int]") -> None:
        """Give the logic a scan of the local input words."""
        for word in range(len(words)):
            self.set_word(word, words[word])

    def update(self, now: int) -> int:
        """Keep the timers, take in any inputs, run a slice of the logic, and drive `outputs`.

        Return how soon to call again, in µs. That is 0 while the logic has more to do.
        """
        executive = self.executive
        slave = self.slave
        elapsed_ms = since(self._timers_at, now) // 1000
        self._timers_at = after(self._timers_at, 1000 * elapsed_ms)
        next_timer_ms = executive.advance(elapsed_ms)
        pause = 1000 * _LONGEST_PAUSE_MS

        if slave:
            pause = min(pause, slave.update(now))
            if slave.master_on != self._master_on and self.table.own:
                self._master_on = slave.master_on
                executive.put(self.table.own.relay, slave.master_on)
        # New inputs wait for the logic to finish with the last, or one could undo another unseen.
        # Logic that is oscillating will not finish, and takes them at once: they may stop it.
        if self.inbox.has_fresh and (self.oscillating or self._run_since_rest == 0):
            executive.read_in(self.inbox)

        had_work = executive.moved or not executive.at_rest()
        is_unfinished = self._run_slice(now) if had_work else False
        if self._mid_pulse:
            pause = min(pause, self._time_pulses(now))
        if is_unfinished and not self.oscillating:
            return 0  # as on the original, the master starts no turn until the logic has finished
        if self.master:
            pause = min(pause, self.master.update(now))

        if is_unfinished:
            return _OSCILLATING_PAUSE_US
        if had_work:  # the logic may have started or stopped a timer
            next_timer_ms = executive.advance(_NO_TIME_MS)
        if self.inbox.has_fresh or not executive.at_rest():  # a station may just have failed
            return 0
        next_timer_ms = min(next_timer_ms, _LONGEST_PAUSE_MS)  # in µs, more could allocate
        return min(pause, 1000 * next_timer_ms - since(self._timers_at, now))

    def _run_slice(self, now: int) -> bool:
        """Run some equations, and deliver the outputs if the logic comes to rest.

        Return True if it has more to do.
        """
        executive = self.executive
        self._run_since_rest += executive.run(SLICE)
        if not executive.at_rest():
            if self._run_since_rest >= self._equation_limit:
                self._run_since_rest = self._equation_limit
                self._set_oscillating(True)
            return True
        self._run_since_rest = 0
        if self.oscillating:
            self._set_oscillating(False)
        if executive.moved:
            executive.write_out(self.outbox)
            self._deliver(now)
        if executive.received:
            # Where the program assigns a serial input, its value overrules a received one. The
            # logic has had its look at what was received, so queue any such equations again.
            executive.idle()
            executive.run(_QUEUE_ONLY)
        if executive.at_rest():
            return False
        # Hold new inputs back until those equations have run, or they would overrule one unseen.
        self._run_since_rest = 1
        return True

    def _set_oscillating(self, oscillating: bool) -> None:
        """Mute both ports while the logic is oscillating, or let them send its outputs again."""
        self.oscillating = oscillating
        self.restless = oscillating
        if self.slave:
            self.slave.mute = oscillating
        if self.master:
            self.master.mute = oscillating

    def _deliver(self, now: int) -> None:
        """Drive each held word that is valid, and start any pulse that is due."""
        latest = self.outbox.latest
        valid = self.outbox.valid
        for word in range(len(self.outputs)):
            if not (valid[2 * word] and valid[2 * word + 1]):
                continue
            if not (self._pulsed_words >> word) & 1:
                self._drive(word, latest[2 * word] | (latest[2 * word + 1] << 8))
            elif not (self._mid_pulse >> word) & 1:
                self._start_pulse(word, now)

    def _start_pulse(self, word: int, now: int) -> None:
        """Drive a pulsed word with its next state, if it has changed since its last pulse."""
        outbox = self.outbox
        if outbox.has_news(2 * word, _WORD_BYTES):
            # This moves the word's next state to `sent`, and counts it as delivered.
            outbox.gather(2 * word, _WORD_BYTES, self._pairs, _CHANGES_ONLY)
            self._drive(word, outbox.sent[2 * word] | (outbox.sent[2 * word + 1] << 8))
            self._mid_pulse |= 1 << word
            self._pulse_began[word] = now

    def _time_pulses(self, now: int) -> int:
        """End each pulse whose time is up, and start the word's next if one waits.

        Return how soon to call again, in µs.
        """
        pause = self._delivery_us
        for word in range(len(self.outputs)):
            if (self._mid_pulse >> word) & 1:
                left = self._delivery_us - since(self._pulse_began[word], now)
                if left > 0:
                    pause = min(pause, left)
                else:
                    self._mid_pulse &= ~(1 << word)
                    self._drive(word, _ALL_OFF)
                    self._start_pulse(word, now)
        return pause

    def _drive(self, word: int, value: int) -> None:
        """Set an output word, and note for the caller if that changes it."""
        if self.outputs[word] != value:
            self.outputs[word] = value
            self.outputs_moved = True

    def _station_changed(self, place: int) -> None:
        """Make SLAVE.ON.n follow a station, given its place in the program's list."""
        if self.master:
            self.executive.put(self.table.remotes[place].relay, bool(self.master.on[place]))


# Kept for programs written for earlier releases.
patience = equation_limit
