"""Messages go from one of our remotes to another through our central, on one network or two."""

import random

import pytest

from host_tests.support.e2_core import ASSUMED, UNUSUAL, Site, counts, give, spoilt

SITES = pytest.mark.parametrize(
    ("first", "second", "dialect"),
    [
        ((1, 2, 32), (), ASSUMED),
        ((1, 9), (2, 32), ASSUMED),
        ((5,), (1, 31), UNUSUAL),
    ],
    ids=["one network", "two networks", "unusual profile"],
)


def send_from_every_station(site, rng):
    """Return the transfers for each pair of far station and device. No two share a device."""
    expected = {}
    for device, (station, remote) in enumerate(site.remotes.items()):
        far = rng.choice([other for other in site.remotes if other != station])
        values = rng.sample(range(65_536), rng.choice([1, 16, 17, rng.randint(2, 70)]))
        give(remote.device, far, values, device)
        expected[far, device] = [values[at : at + 16] for at in range(0, len(values), 16)]
    site.run_until_sent()
    return expected


def arrivals(site):
    arrived = {}
    for station, deliveries in site.deliveries.items():
        for device, values in deliveries:
            arrived.setdefault((station, device), []).append(values)
    return arrived


@SITES
@pytest.mark.parametrize("seed", range(4))
def test_on_a_clean_line_every_message_arrives_whole_and_in_order(first, second, dialect, seed):
    site = Site(first, second, dialect)
    expected = send_from_every_station(site, random.Random(seed))
    assert arrivals(site) == expected
    for end in (site.central, *site.central.networks, *site.remotes.values()):
        assert counts(end.errors) == {}


@SITES
@pytest.mark.parametrize("seed", range(8))
def test_on_a_noisy_one_each_transfer_arrives_whole_and_in_order_or_is_counted(
    first, second, dialect, seed
):
    rng, site = random.Random(seed), Site(first, second, dialect)
    site.noise = lambda word: spoilt(word, rng.randrange(24)) if rng.random() < 0.02 else word
    expected, arrived = send_from_every_station(site, rng), arrivals(site)
    for key, transfers in arrived.items():
        assert transfers == [transfer for transfer in expected[key] if transfer in transfers]
    missing = sum(map(len, expected.values())) - sum(map(len, arrived.values()))
    # A far remote that loses the address word can know only that a word was bad.
    bad = sum(
        counts(site.remotes[far].errors).get("bad words", 0) for far in {f for f, _ in expected}
    )
    assert missing <= counts(site.central.errors).get("callups lost", 0) + bad


@SITES
def test_the_longest_message_arrives_and_its_last_transfer_is_acknowledged(first, second, dialect):
    site, values = Site(first, second, dialect), list(range(1000, 1256))
    caller, *_, far = site.remotes
    give(site.remotes[caller].device, far, values, 3, immediate=True)
    site.run_until_sent()
    transfers = [values[at : at + 16] for at in range(0, 256, 16)]
    assert arrivals(site) == {(far, 3): transfers, (caller, 3): [[16]]}


def test_a_waiting_callup_that_goes_as_an_immediate_reply_is_not_asked_for_again():
    site = Site((1, 2), (3, 4))
    site.run(4)
    give(site.remotes[1].device, 3, [10], immediate=True)
    give(site.remotes[3].device, 4, [30])
    site.run_until_sent()
    assert site.deliveries == {1: [], 2: [], 3: [(0, [10])], 4: [(0, [30])]}
    assert counts(site.central.errors) == {}
