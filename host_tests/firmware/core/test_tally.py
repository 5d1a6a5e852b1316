import random

from sparecard_core.tally import Tally


def test_any_errors_are_counted_and_marked_as_moved():
    rng = random.Random(0)
    tally = Tally("slips", "trips", "falls")
    added = []
    for _ in range(50):
        assert list(tally.counts) == [added.count(index) for index in range(3)]
        assert tally.moved == sum(2**index for index in set(added))
        added.append(rng.randrange(3))
        tally.add(added[-1])


def test_a_counter_stops_at_micropythons_largest_small_integer():
    tally = Tally("slips")
    tally.counts[0] = 2**30 - 2
    for _ in range(3):
        tally.add(0)
    assert tally.counts[0] == 2**30 - 1
