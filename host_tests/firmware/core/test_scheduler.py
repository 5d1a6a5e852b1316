"""The keyed carrier's scheduler, polled as the service loop polls it, with jobs that take time."""

import itertools
import random
from array import array

import pytest

from host_tests.support.word_cables import CHECK, Boards
from host_tests.support.wrapping import WRAP, near_the_wrap
from sparecard_core.latching import CheckedBoards
from sparecard_core.scheduler import HEARD, SENT, Role, Scheduler
from sparecard_core.word_chain import WordChain

MS = 1000
TICK = 4 * MS


class Port:
    def __init__(self):
        self.news, self.was_busy, self.served = 0, False, 0

    def serve(self, now):
        news, self.news = self.news, 0
        self.served += 1
        return news


class Card(Role):
    """Copies its first input word to its output word, and notes when each job is done."""

    def __init__(self, rng, pause=1000 * MS, work=0, inputs=1, ports=2):
        self.now, self.pause, self.work = near_the_wrap(rng), pause, work
        self.outputs, self.taken, self.is_ready = array("H", [0]), [], True
        self.times = {"update": [], "housekeeping": [], "load": [], "latch": []}
        self.cable = Boards(1, inputs, rng)
        boards = CheckedBoards(WordChain(1, inputs, CHECK, 1), self)
        boards.start()
        self.ports = [Port() for _ in range(ports)]
        self.scheduler = Scheduler(self, boards, self.ports, self.now % WRAP)
        self.times = {job: [self.now] for job in self.times}

    def load(self):
        self.times["load"].append(self.now)
        self.cable.load()

    def shift(self, sending, received):
        self.now += 16 * len(sending)
        self.cable.shift(sending, received)

    def latch(self):
        self.times["latch"].append(self.now)
        self.cable.latch()

    def can_take_inputs(self):
        return self.is_ready

    def take_inputs(self, words):
        self.taken.append(words[0])

    def update(self, now):
        self.times["update"].append(self.now)
        self.now += self.work
        self.outputs[0] = self.taken[-1]
        return self.pause

    def poll(self):
        return self.scheduler.poll(self.now % WRAP)

    def run(self, microseconds):
        end = self.now + microseconds
        while self.now < end:
            busy = self.poll()
            if self.scheduler.can_wait and self.now - self.times["housekeeping"][-1] >= 50 * MS:
                self.times["housekeeping"].append(self.now)
                self.scheduler.housekeeping_done(self.now % WRAP)
            self.now += 50 if busy else TICK - self.now % TICK

    def gaps(self, job):
        return [later - earlier for earlier, later in itertools.pairwise(self.times[job])]

    def relays(self):
        return self.cable.latches[-1][1][0]


@pytest.mark.parametrize("seed", range(6))
def test_an_input_that_lasts_two_scans_is_taken_and_one_briefer_than_a_scan_is_not(seed):
    rng = random.Random(seed)
    card = Card(rng)
    for _ in range(25):
        card.cable.contacts[0] = lasting = rng.randrange(1, 1 << 16)
        card.run(48 * MS)
        assert card.relays() == lasting
        card.cable.contacts[0] = 0
        card.run(rng.randrange(12 * MS))
        card.cable.contacts[0] = lasting
        card.run(rng.randrange(25 * MS, 90 * MS))
        assert card.taken[-1] == lasting
    assert card.taken.count(0) == 1


def test_an_idle_card_scans_every_20_ms_and_refreshes_its_relays_every_100():
    card = Card(random.Random(0))
    card.run(4000 * MS)
    assert 100 * MS <= min(card.gaps("latch")) <= max(card.gaps("latch")) <= 105 * MS
    assert len(card.gaps("load")) - len(card.gaps("latch")) == pytest.approx(200, abs=1)
    assert max(card.gaps("housekeeping")) <= 55 * MS


@pytest.mark.parametrize("seed", range(4))
def test_a_role_that_never_rests_starves_no_other_job(seed):
    rng = random.Random(seed)
    card = Card(rng, pause=0, work=rng.randrange(1 * MS, 5 * MS))
    card.run(4000 * MS)
    for job, least, most in (("housekeeping", 90, 96), ("latch", 140, 147)):
        assert least * MS <= min(card.gaps(job)) <= max(card.gaps(job)) <= most * MS, job
    assert 58 * MS <= max(card.gaps("load")) <= 64 * MS


def test_the_role_is_updated_when_it_has_asked_to_be():
    card = Card(random.Random(0), pause=7 * MS)
    assert (card.poll(), card.poll(), card.scheduler.can_wait) == (True, False, True)
    card.now += 7 * MS - 1
    assert (card.scheduler.update_due_in(card.now % WRAP), card.poll()) == (1, False)
    card.now += 1
    assert (card.poll(), card.scheduler.can_wait, card.gaps("update")) == (True, False, [0, 7 * MS])


@pytest.mark.parametrize(("ports", "port"), [(1, 0), (2, 0), (2, 1)])
def test_and_at_once_for_a_message_that_is_heard_but_not_for_one_that_is_sent(ports, port):
    card = Card(random.Random(0), ports=ports)
    card.poll()
    for news, updates in ((SENT, False), (HEARD, True), (0, False)):
        card.ports[port].news = news
        assert card.poll() == updates
    card.scheduler.wake()
    assert card.poll()


def test_the_first_port_is_served_again_if_the_second_has_taken_time():
    card = Card(random.Random(0))
    card.poll()
    card.ports[1].was_busy = True
    card.poll()
    assert [port.served for port in card.ports] == [3, 2]


def test_no_scan_overwrites_inputs_that_the_role_has_yet_to_read():
    card = Card(random.Random(0))
    card.cable.contacts[0], card.is_ready = 5, False
    card.run(200 * MS)
    assert card.taken == [0]
    card.is_ready = True
    card.run(30 * MS)
    assert card.taken == [0, 5]


def test_the_longest_chain_is_scanned_as_often_with_a_poll_between_its_pieces():
    card = Card(random.Random(0), inputs=256)
    card.cable.contacts[0] = 7
    card.run(45 * MS + 13 * MS)  # two scans, and the length of a pass
    assert (card.taken, card.ports[0].served > 2 * 11) == ([0, 7], True)
