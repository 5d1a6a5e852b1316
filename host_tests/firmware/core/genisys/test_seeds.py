"""Either end finds the other's CRC seed and holds to it, unless one has been set."""

import pytest

from host_tests.support.genisys import Station, message
from sparecard_core import ConfigError
from sparecard_core.genisys.settings import Settings

SEEDS = [(0, 0xFFFF), (0xFFFF, 0)]


def slave(address=7, **settings):
    return Station(f"SLAVE ADDRESS: {address} OUTPUT: K;", **settings)


def recall(seed):
    return message(0xFD, 7, seed=seed)


def everything(seed):
    return message(0xF2, 7, {0: 0}, seed=seed)


@pytest.mark.parametrize(("address", "frame"), [(11, "FD 0B 01 57 F6"), (1, "FB 01 83 40 F6")])
def test_frames_from_real_equipment_are_answered(address, frame):
    assert slave(address).hears(bytes.fromhex(frame))[:2] == bytes([0xF2, address])


@pytest.mark.parametrize(("seed", "other"), SEEDS)
def test_a_slave_holds_to_the_first_seed_that_it_is_asked_in(seed, other):
    station = slave()
    assert station.hears(recall(seed)) == everything(seed)
    for _ in range(50):
        station.wait(1000)
        assert (station.hears(recall(other)), station.hears(recall(seed))) == (
            b"",
            everything(seed),
        )
    assert station.end.errors.counts[0] == 50


@pytest.mark.parametrize(("seed", "other"), SEEDS)
def test_other_stations_may_have_the_other_seed(seed, other):
    station = slave()
    station.hears(recall(seed))
    station.hears(message(0xFD, 8, seed=other))
    assert station.hears(message(0xFB, 7, secure=False)) == everything(seed)
    assert not any(station.end.errors.counts)


@pytest.mark.parametrize("second", [0, 0xFFFF])
def test_on_a_line_that_has_the_first_seed_the_other_must_come_twice(second):
    station = slave()
    station.hears(message(0xFD, 8, seed=0xFFFF))
    assert (station.hears(recall(0)), station.hears(recall(second))) == (b"", everything(second))


@pytest.mark.parametrize(("repeats", "seeds"), [(2, [0xFFFF, 0, 0xFFFF]), (0, [0xFFFF, 0])])
def test_polls_with_no_crc_get_a_change_in_each_seed_until_one_is_found(repeats, seeds):
    station = slave(repeats=repeats)
    replies = [station.hears(message(0xFB, 7, secure=False)) for _ in range(len(seeds) + 1)]
    assert replies == [*map(everything, seeds), message(0xF1, 7)]


def test_until_it_is_asked_with_a_crc_it_replies_in_the_seed_of_other_stations():
    station = slave()
    station.hears(message(0xFD, 8, seed=0))
    assert station.hears(message(0xFB, 7, secure=False)) == everything(0)


@pytest.mark.parametrize(("seed", "other"), SEEDS)
@pytest.mark.parametrize(("gap_ms", "ignored"), [(1000, 30), (40_000, 2)])
def test_a_new_master_is_followed_after_three_messages_and_30_s(seed, other, gap_ms, ignored):
    station, replies = slave(), []
    station.hears(recall(seed))
    for _ in range(ignored + 1):
        station.wait(gap_ms)
        replies.append(station.hears(recall(other)))
    assert replies == [b""] * ignored + [everything(other)]
    assert station.hears(recall(seed)) == b""


@pytest.mark.parametrize(("seed", "other"), [*SEEDS, (0x1D0F, 0)])
def test_a_slave_whose_seed_is_set_takes_no_other(seed, other):
    station = slave(crc_seed=seed)
    for _ in range(5):
        station.wait(20_000)
        assert station.hears(recall(other)) == b""
    assert station.hears(recall(seed)) == everything(seed)


def requests(station, count, seeds):
    """Play field stations, each of which answers only in its own seed."""
    made = [station.said()]
    while len(made) < count:
        header, address = made[-1][:2]
        seed = seeds.get(address)
        if seed is not None and (header != 0xFD or made[-1] == message(0xFD, address, seed=seed)):
            made.append(station.hears(message(0xF1, address)))
        else:
            station.wait(1000)
            made.append(station.said())
    return made


def master(**settings):
    return Station("MASTER ADDRESS: 1 INPUT: K1; ADDRESS: 2 INPUT: K2;", **settings)


@pytest.mark.parametrize(("seed", "other"), [*SEEDS, (0, 0)])
def test_a_master_finds_each_stations_seed_and_then_uses_no_other(seed, other):
    station = master()
    later = requests(station, 40, {1: seed, 2: other})[6:]
    recalls = {request for request in later if request[0] == 0xFD}
    assert recalls == {message(0xFD, 1, seed=seed), message(0xFD, 2, seed=other)}
    assert station.up() == {"SLAVE.ON.1", "SLAVE.ON.2"}


@pytest.mark.parametrize(("seed", "other"), SEEDS)
def test_a_reply_counts_only_in_the_seed_of_its_request(seed, other):
    station = Station("MASTER ADDRESS: 1 INPUT: K1;")
    request = station.said()
    for _ in range(2 if seed == 0 else 0):  # it begins with the other
        request = station.hears(message(0xF2, 1, {0: 1}, seed=seed)) or station.said()
    assert (request, station.up()) == (message(0xFD, 1, seed=seed), set())
    station.hears(message(0xF2, 1, {0: 1}, seed=other))
    assert station.up() == set()


def test_a_master_now_and_then_tries_the_other_seed_on_a_station_that_has_gone():
    station, seeds = master(), {1: 0xFFFF, 2: 0xFFFF}
    requests(station, 9, seeds)
    station.wait(1000)
    made = [request for request in requests(station, 130, {2: 0xFFFF}) if request[1] == 1]
    tried = [place for place, request in enumerate(made) if request == message(0xFD, 1, seed=0)]
    assert [place - tried[0] for place in tried[:3]] == [0, 16, 32]


def test_a_master_whose_seed_is_set_tries_no_other():
    made = set(requests(master(crc_seed=0), 50, {}))
    assert made == {message(0xFD, 1, seed=0), message(0xFD, 2, seed=0)}


def test_common_control_goes_in_the_seed_that_has_been_found():
    station = master()
    request = requests(station, 13, {1: 0, 2: 0xFFFF})[-1]
    for address, seed in ((1, 0), (2, 0xFFFF)):
        station.end.common(address, 0, 5)
        said = station.hears(message(0xF1, request[1]))
        assert said == message(0xF9, address, {0: 5}, seed=seed)
        station.wait(0)
        request = station.said()


def test_and_to_every_station_once_in_each():
    station = master()
    request = requests(station, 13, {1: 0, 2: 0xFFFF})[-1]
    station.end.common(0, 0, 5)
    said = [station.hears(message(0xF1, request[1]))]
    for _ in range(2):
        station.wait(0)
        said.append(station.said())
    assert said[:2] == [message(0xF9, 0, {0: 5}, seed=seed) for seed in (0xFFFF, 0)]
    assert said[2][0] != 0xF9


def test_minus_one_is_automatic_and_nothing_lower_is_a_seed():
    settings = Settings({"crc_seed": -1})
    assert (settings.crc_seed, settings.other_seed) == (0xFFFF, 0)
    with pytest.raises(ConfigError, match="crc_seed"):
        Settings({"crc_seed": -2})
