"""Our E2 remotes and central on a bad line with the peers, an exchange at a time."""

import random
from array import array
from collections import Counter
from functools import partial

from sparecard.e2.profiles import ASSUMED, load_profile
from sparecard_core import bursts, ticks
from sparecard_core.e2 import orders
from sparecard_core.e2.central import Central
from sparecard_core.e2.panel import BUSY, ERROR, FAIL, STATUS_AT
from sparecard_core.e2.port import WordPort
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from testbed.bad_line import Noise, Pulses
from testbed.peers import e2_central, e2_remote, e2_wire
from testbed.peers.e2_wire import ALARM_GROUPS, DISPLAY_WORDS, STATUSES_PER_WORD, Word

_OURS = load_profile().core
_THEIRS = e2_wire.Profile(ASSUMED)
_WORD_BITS = e2_wire.INFORMATION_BITS + e2_wire.PARITY_BITS
_HALF_BITS, _OPENING_HALF_BITS = 61, 13  # of a word (4.01)
_STATUSES = DISPLAY_WORDS * STATUSES_PER_WORD  # of a display
_SWITCHES = 16
_TIMEOUT_US = 1000 * _OURS.reply_ms + _OURS.word_us
_START_US = ticks.MASK - 60_000_000  # so that the ticks wrap


def _as_number(word: Word) -> int:
    return sum(bit << place for place, bit in enumerate(word))


class _Line:
    """Carries words between our ports and the peers, and keeps the time."""

    def __init__(self, seed: int, rate: float) -> None:
        self._rng = random.Random(seed)
        self._noise = Noise(self._rng, rate)
        self._counts = Counter[str]()
        self._now = 0

    def _ticks(self, words_later: int = 0) -> int:
        return (_START_US + self._now + words_later * _OURS.word_us) & ticks.MASK

    def _carry(self, words: list[Word]) -> list[Word]:
        """Return words as the far end hears them through the noise.

        No end can know of errors that parity passes. Such a word is counted, and has a bit flipped
        so that it fails.
        """
        heard = []
        for word in words:
            errors = self._noise.flips(_WORD_BITS)
            spoilt = _as_number(word) ^ errors
            if errors and _OURS.encode(spoilt % (1 << e2_wire.INFORMATION_BITS)) == spoilt:
                self._counts["spoilt words set aside for passing their parity"] += 1
                spoilt ^= 1
            heard.append(tuple((spoilt >> place) & 1 for place in range(_WORD_BITS)))
        return heard

    def _send(self, port: WordPort, words: list[Word]) -> None:
        lead = _OURS.opening >> (7 - _OURS.lead_bits)
        for count, word in enumerate(self._carry(words), 1):
            port.hear(_as_number(word) << _OURS.lead_bits | lead, self._ticks(count))

    def _take(self, port: WordPort) -> list[Word]:
        """Read the words that a port has to send from the levels of its transmitter."""
        levels: list[int] = []
        while port.has_work() and not port.is_ending():
            levels += map(int, bursts.levels_of(port.next_burst(False, self._ticks())))
        starts = range(0, len(levels) - _HALF_BITS + 1, _HALF_BITS)
        return [tuple(levels[at + _OPENING_HALF_BITS : at + _HALF_BITS : 2]) for at in starts]


class OurRemotes(_Line):
    """A trial in which the peer central polls our remotes for brief alarms, and works switches."""

    def __init__(self, seed: int, rate: float, stations: int) -> None:
        super().__init__(seed, rate)
        self._central = e2_central.Central(_THEIRS, list(range(1, stations + 1)))
        self._central.on_poll = self._polled
        self._is_between_polls = False  # the central would put no switch before a second poll
        self._remotes: dict[int, Remote] = {}
        self._alarms: dict[int, Pulses] = {}
        for station in range(1, stations + 1):
            statuses = array("H", [0] * ALARM_GROUPS * DISPLAY_WORDS)
            remote = Remote(_OURS, Settings({"station": station}), statuses)
            self._remotes[station] = remote
            show = partial(self._show, remote, statuses)
            self._alarms[station] = Pulses(self._rng, ALARM_GROUPS, show)

    def run(self, alarms: int) -> Counter[str]:
        while sum(pulses.begun for pulses in self._alarms.values()) < alarms:
            self._step(True)
        self._noise.rate = 0
        for _ in range(10 * len(self._remotes) + 10):
            self._step(False)
        for pulses in self._alarms.values():
            pulses.counts["lost"] += not pulses.is_at_rest()
            self._counts.update({f"alarms {fate}": n for fate, n in pulses.counts.items()})
        return +self._counts

    def _step(self, may_begin: bool) -> None:
        for pulses in self._alarms.values():
            pulses.run_until(self._now, may_begin)
        if self._rng.random() < 0.05 and self._is_between_polls:
            self._switch()
        else:
            self._is_between_polls = False
            self._exchange()

    def _switch(self) -> None:
        """Have the peer central work a switch at random, and count the outcome.

        Only the switch that was asked for may close, and it must close if that was acknowledged.
        """
        station, number = self._rng.choice(list(self._remotes)), self._rng.randrange(_SWITCHES)
        before = {at: remote.contacts[0] for at, remote in self._remotes.items()}
        self._central.switch(station, number + 1)
        self._exchange()
        for at, remote in self._remotes.items():
            asked = (at == station) << number
            self._counts["switches false"] += remote.contacts[0] & ~before[at] & ~asked != 0
        if not self._central.error:
            closed = (self._remotes[station].contacts[0] >> number) & 1
            self._counts["switches delivered" if closed else "switches lost"] += 1

    def _exchange(self) -> None:
        request, reply = self._central.request(), []
        for remote in self._remotes.values():
            remote.update(self._ticks())
            self._send(remote.port, request)
            if remote.port.has_work():
                reply += self._take(remote.port)
                remote.port.finished(self._ticks())
        self._now += _OURS.word_us * (len(request) + len(reply)) + (0 if reply else _TIMEOUT_US)
        self._central.reply(self._carry(reply))

    def _polled(self, station: int) -> None:
        pulses, failed = self._alarms[station], self._central.failed[station]
        self._is_between_polls = True
        pulses.set_on_line(not failed)
        if not failed:
            pulses.arrive(self._central.alarms[station])
            pulses.settle()

    def _show(self, remote: Remote, statuses: "array[int]", groups: int) -> None:
        for group in range(ALARM_GROUPS):
            statuses[DISPLAY_WORDS * group + group % DISPLAY_WORDS] = (groups >> group) & 1
        remote.update(self._ticks())


class OurCentral(_Line):
    """A trial in which our central polls the peer remotes, and asks for displays and switches."""

    def __init__(self, seed: int, rate: float, stations: int) -> None:
        super().__init__(seed, rate)
        self._central = Central(_OURS, Settings({"network1": (1 << stations) - 1}))
        self._remotes = {n: e2_remote.Remote(_THEIRS, n) for n in range(1, stations + 1)}
        for remote in self._remotes.values():
            for _ in range(self._rng.randrange(12)):
                remote.statuses.add((self._rng.randint(1, 8), self._rng.randint(1, _STATUSES)))

    def run(self, operations: int) -> Counter[str]:
        for _ in range(operations):
            station = self._rng.choice(list(self._remotes))
            self._rng.choice((self._display, self._switch))(station)
            self._exchange()
            self._judge_alarms()
        return +self._counts

    def _display(self, station: int) -> None:
        number = self._rng.randint(1, 8)
        if self._operate("displays", orders.order(orders.DISPLAY, station, number - 1)):
            words = self._central.panel.words[STATUS_AT : STATUS_AT + DISPLAY_WORDS]
            lit = sum(word << (STATUSES_PER_WORD * at) for at, word in enumerate(words))
            statuses = self._remotes[station].statuses
            right = sum(1 << (status - 1) for display, status in statuses if display == number)
            self._counts["displays delivered" if lit == right else "displays false"] += 1

    def _switch(self, station: int) -> None:
        number = self._rng.randint(1, _SWITCHES)
        succeeded = self._operate("switches", orders.order(orders.SWITCH, station, number - 1))
        closed = [(at, one) for at, remote in self._remotes.items() for one in remote.closed]
        for remote in self._remotes.values():
            remote.closed.clear()
        if closed and closed != [(station, number)]:
            self._counts["switches false"] += 1
        elif succeeded:
            self._counts["switches delivered" if closed else "switches lost"] += 1

    def _operate(self, kind: str, order: int) -> bool:
        """Carry out a manual operation, and tell whether it left the error lamp out."""
        assert self._central.obey(order)
        while self._central.panel.words[0] & BUSY:
            self._exchange()
        failed = bool(self._central.panel.words[0] & ERROR)
        self._counts[f"{kind} shown as errors"] += failed
        return not failed

    def _judge_alarms(self) -> None:
        for station, remote in self._remotes.items():
            groups = {display for display, _ in remote.statuses if display <= ALARM_GROUPS}
            right = sum(1 << (group - 1) for group in groups)
            shown = self._central.panel.station(station)
            if shown & ~FAIL and shown % FAIL != right:
                self._counts["alarms false"] += 1

    def _exchange(self) -> None:
        port = self._central.networks[0].port
        request = self._take(port)
        self._now += _OURS.word_us * len(request)
        port.finished(self._ticks())
        remotes = self._remotes.values()
        reply = [word for remote in remotes for word in remote.hear(self._carry(request))]
        self._send(port, reply)
        self._now += _OURS.word_us * len(reply)
        pause = 0
        while not port.has_work():
            self._now += pause
            pause = self._central.update(self._ticks(), False, False)
