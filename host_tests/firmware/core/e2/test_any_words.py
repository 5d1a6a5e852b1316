"""Each end of a network, given words of every kind in any order and at any time."""

import random
from array import array

import pytest

from sparecard.e2.profiles import load_profile
from sparecard_core.e2 import orders
from sparecard_core.e2.central import Central
from sparecard_core.e2.profile import BAD
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from sparecard_core.ticks import MASK

PROFILE = load_profile().core
STATION = 2


def any_run(rng):
    """Give a run of words that is often nearly right, and often too long."""
    p = PROFILE
    first = rng.choice([*p.commands, p.address, p.address, p.alarms, p.alarms, p.statuses])
    rest = rng.choice([p.data, p.data, p.statuses, p.which_display, p.which_switch, p.pattern])
    words = [p.to(first, rng.choice([STATION, 3])) if "s" in first.fields else first.bits]
    words[0] |= first.put("r", 1) if first is p.alarms else 0
    words += [rest.bits] * rng.choice([0, 0, 0, 1, 3, 15, 16, 17, 18, 40])
    spoilings = BAD, rng.getrandbits(17)
    return [rng.choice(spoilings) if rng.random() < 0.05 else word for word in words]


def babble(rng, port, hear, update, obey):
    """Yield after each run of words. The ticks wrap on the way."""
    now = MASK - 5_000_000
    for _ in range(300):
        obey(orders.order(rng.randrange(8), rng.randrange(5), rng.getrandbits(rng.choice([3, 16]))))
        if port.has_work() and rng.random() < 0.9:
            while not port.is_ending():
                port.next_burst(False, now)
            port.finished(now)
        for word in any_run(rng):
            now = (now + PROFILE.word_us) & MASK
            hear(word, now)
            assert update(now) > 0
        now = (now + rng.choice([0, 300_000, 300_000])) & MASK
        assert update(now) > 0
        yield


@pytest.mark.parametrize("seed", range(10))
def test_a_central_keeps_asking_whatever_it_hears(seed):
    rng, central = random.Random(seed), Central(PROFILE, Settings())
    network = central.networks[0]

    def update(now):
        return central.update(now, rng.random() < 0.1, False)

    asked = set()
    for _ in babble(rng, network.port, network.hear, update, central.obey):
        assert network.length <= len(network.reply)
        assert 0 <= network.failed <= len(network.stations)
        asked.add(network.station)
    assert asked == set(network.stations)


@pytest.mark.parametrize("seed", range(10))
def test_a_remote_that_is_never_addressed_says_nothing_and_closes_nothing(seed):
    rng = random.Random(seed)
    remote = Remote(PROFILE, Settings({"station": 30}), array("H", [0] * 24))
    for _ in babble(rng, remote.port, remote.hear, remote.update, remote.device.obey):
        assert not (remote.port.has_work() or any(remote.contacts))


@pytest.mark.parametrize("seed", range(10))
def test_a_remote_opens_every_contact_once_the_line_is_quiet(seed):
    rng = random.Random(seed)
    remote, times = Remote(PROFILE, Settings({"station": STATION}), array("H", [0] * 24)), []

    def update(now):
        times.append(now)
        return remote.update(now)

    runs = babble(rng, remote.port, remote.hear, update, remote.device.obey)
    assert any([remote.port.has_work() for _ in runs])  # noqa: C419 (every run must be heard)
    remote.update((times[-1] + 1000 * PROFILE.closure_ms) & MASK)
    assert not any(remote.contacts)
