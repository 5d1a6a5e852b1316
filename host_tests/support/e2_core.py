"""Benches for the E2 core. Their words are built and read by `testbed.peers`, bit by bit."""

import tempfile
import tomllib
from array import array
from collections import deque
from pathlib import Path

from host_tests.support.e2_profiles import OTHER
from sparecard.files.paths import PROFILES
from sparecard_core.bursts import NOTHING, levels_of
from sparecard_core.e2 import orders
from sparecard_core.e2.central import Central
from sparecard_core.e2.profile import Profile
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from sparecard_core.ticks import MASK
from testbed.peers import e2_wire

# These are the assumed profile's times, in µs: 30.5 bits at 600 bit/s, 200 ms and 300 ms.
WORD_US, TIME_OUT_US, CLOSURE_US = 50_833, 200_000, 300_000
# These are the panel's lamps, and the top two bits of a station's byte.
ERROR, BUSY, FAIL, ANSWERED = 1, 2, 0x40, 0x80

_START = MASK - 120_000  # so that the ticks wrap early in every test
_ADDRESSED = ("poll", "display", "switch", "transmit", "turnaround", "address")

_UNUSUAL = OTHER.replace("xxxxx 100", "XXXXX 100")  # either case marks a bit that is ignored


def number(bits):
    """Give the number whose lowest bit is the first of these."""
    return sum(int(bit) << place for place, bit in enumerate(bits))


def spoilt(word, place=5):
    """Give the word with one bit inverted."""
    return (*word[:place], 1 - word[place], *word[place + 1 :])


def counts(tally):
    """Give the counters that are not 0, by name."""
    return {name: count for name, count in zip(tally.names, tally.counts, strict=True) if count}


def bursts_of(port):
    """Take all that a port has to send."""
    bursts = []
    while (burst := port.next_burst(False, 0)) != NOTHING:
        bursts.append(burst)
        assert len(bursts) < 200, "the transmission never ends"
    return bursts


def words_of(port):
    """Take the words that a port has to send, if it has no keying delays."""
    levels = [level for burst in bursts_of(port) for level in levels_of(burst)]
    return [tuple(map(int, levels[at + 13 : at + 61 : 2])) for at in range(0, len(levels) - 1, 61)]


class Dialect:
    """A dialect is one word profile, both as the core has it and as the peers have it."""

    def __init__(self, text):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "profile.toml")
            path.write_text(text, encoding="utf-8")
            self.peer = e2_wire.Profile(path)
        table = tomllib.loads(text)
        powers = [term.strip().partition("^")[2] or 0 for term in table["polynomial"].split("+")]
        self.given = table | table["words"] | {"inversion": number(table["inverted"])}
        self.given["polynomial"] = sum(1 << int(power) for power in powers)
        self.core = Profile(self.given)
        self.word_us = 30_500_000 // table["bit_rate"]
        self.after_first_space = (table["preparatory"] + "0").partition("0")[2]

    def word(self, kind, station=None, **fields):
        if station is not None:
            fields["s"] = self.peer.address(station)
        return self.peer.encode(kind, **fields)

    def frame(self, word):
        """Give what a receiver takes in."""
        return number(self.after_first_space) | number(word) << len(self.after_first_space)

    def callup(self, station, values, **fields):
        return [self.word("address", station, **fields), *(self.word("data", v=v) for v in values)]

    def name(self, word):
        """Name a word that has an address, as in `poll3`."""
        for kind in _ADDRESSED:
            if (address := self.peer.decode(kind, word, "s")) is not None:
                return f"{kind}{address - self.peer.address(0)}"
        raise AssertionError(f"{word} has no address")


ASSUMED = Dialect((PROFILES / "assumed.toml").read_text(encoding="utf-8"))
UNUSUAL = Dialect(_UNUSUAL)
word, callup = ASSUMED.word, ASSUMED.callup


def central_of(first, second=(), dialect=ASSUMED):
    masks = [sum(1 << station - 1 for station in network) for network in (first, second)]
    return Central(dialect.core, Settings({"network1": masks[0], "network2": masks[1]}))


def give(device, station, values, far_device=0, immediate=False):
    """Give a remote's I/O device a message to send."""
    message = [orders.order(orders.WORD, number=value) for value in values]
    last = orders.order(orders.CALLUP, station, far_device | orders.IMMEDIATE * immediate)
    for order in (orders.order(orders.FORGET), *message, last):
        assert device.obey(order) is True


def received(device):
    """Give the words that a device still has, the oldest first."""
    total = device.totals[0]
    return [device.received[at % 64] for at in range(max(0, total - 64), total)]


class CentralBench:
    """The test plays the remotes. A network stands still until its request is taken."""

    def __init__(self, first=(1, 2, 3), second=(), dialect=ASSUMED):
        self.central, self.dialect = central_of(first, second, dialect), dialect
        self.panel, self.carriers = self.central.panel, [False, False]
        self.elapsed, self.words = 0, []
        self.wait(0)

    @property
    def now(self):
        return (_START + self.elapsed) & MASK

    def wait(self, microseconds):
        self.elapsed += microseconds
        self.pause = self.central.update(self.now, *self.carriers)

    def settle(self, place=0):
        """Wait, as the central asks, until it has something to say on a network."""
        for _ in range(5):
            if self.central.networks[place].port.has_work():
                return
            self.wait(self.pause)
        raise AssertionError("the central has fallen silent")

    def asks(self, place=0):
        """Take the next request into `words`, and name the first of them."""
        self.settle(place)
        port = self.central.networks[place].port
        self.words = words_of(port)
        self.wait(len(self.words) * self.dialect.word_us)
        port.finished(self.now)
        self.wait(0)
        return self.dialect.name(self.words[0])

    def answer(self, *words, place=0):
        for each in words:
            self.elapsed += self.dialect.word_us
            self.central.networks[place].port.hear(self.dialect.frame(each), self.now)
            self.wait(0)

    def polls(self, *stations, place=0, **fields):
        """Expect a poll of each station, and answer it."""
        for station in stations:
            assert (self.asks(place), len(self.words)) == (f"poll{station}", 1)
            self.answer(self.dialect.word("alarms", **fields), place=place)

    def errors(self, place=0):
        return counts(self.central.networks[place].errors)


class RemoteBench:
    """The test plays the central, and the remote is station 7 unless it is told otherwise."""

    def __init__(self, dialect=ASSUMED, **settings):
        settings = Settings({"station": 7} | settings)
        self.statuses = array("H", [0] * settings.input_boards)
        self.remote, self.dialect = Remote(dialect.core, settings, self.statuses), dialect
        self.device, self.now = self.remote.device, _START

    def wait(self, microseconds):
        """Return how soon the remote wants to be called again."""
        self.now = (self.now + microseconds) & MASK
        return self.remote.update(self.now)

    def hear(self, *words):
        for each in words:
            self.now = (self.now + self.dialect.word_us) & MASK
            self.remote.port.hear(self.dialect.frame(each), self.now)

    def ask(self, *words):
        """Return the reply, which takes no time."""
        self.hear(*words)
        if not self.remote.port.has_work():
            return []
        reply = words_of(self.remote.port)
        self.remote.port.finished(self.now)
        return reply

    def errors(self):
        return counts(self.remote.errors)


class Site:
    """Our central and our remotes share four-wire networks, on which time goes a word at a step."""

    def __init__(self, first, second=(), dialect=ASSUMED):
        self.central, self.dialect, self.now = central_of(first, second, dialect), dialect, _START
        self.statuses = {station: array("H", [0] * 24) for station in (*first, *second)}
        self.remotes = {
            station: Remote(dialect.core, Settings({"station": station}), statuses)
            for station, statuses in self.statuses.items()
        }
        # Each word passes through this on its way.
        self.noise = lambda word: word
        # Each delivery to a station is a device and its words.
        self.deliveries = {station: [] for station in self.remotes}
        self._totals = dict.fromkeys(self.remotes, 0)
        self._senders = []
        for place, network in enumerate(self.central.networks):
            drops = [self.remotes[station].port for station in network.stations]
            self._senders.append((network.port, drops, deque(), None))
            self._senders += [(port, [network.port], deque(), place) for port in drops]

    def run(self, steps):
        for _ in range(steps):
            self._step()

    def run_until_sent(self):
        """Run until no remote has had anything to send for as long as two callups can take."""
        for _ in range(200):
            self.run(10)
            if not any(remote.device.sending for remote in self.remotes.values()):
                return self.run(100)
        raise AssertionError("a remote is never served")

    def _step(self):
        for port, _, queue, _ in self._senders:
            if port.has_work() and not queue:
                queue.extend(words_of(port))
        self.now = (self.now + self.dialect.word_us) & MASK
        for port, listeners, queue, _ in self._senders:
            if queue:
                frame = self.dialect.frame(self.noise(queue.popleft()))
                if not queue:
                    port.finished(self.now)
                for listener in listeners:
                    listener.hear(frame, self.now)
        talking = {place for _, _, queue, place in self._senders if queue}
        self.central.update(self.now, 0 in talking, 1 in talking)
        for station, remote in self.remotes.items():
            remote.update(self.now)
            total, device = remote.device.totals
            if fresh := total - self._totals[station]:
                self.deliveries[station].append((device, received(remote.device)[-fresh:]))
                self._totals[station] = total
