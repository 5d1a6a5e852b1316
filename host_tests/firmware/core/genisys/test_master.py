"""6300A, 7.1.2 and 7.1.3."""

import random

import pytest

from host_tests.support.genisys import Station, captured, message, names, needs_capture, pairs_in


def master(*addresses, **options):
    lists = (f"ADDRESS: {a} OUTPUT: Z{a}; INPUT: K{a};" for a in addresses)
    return Station("MASTER " + " ".join(lists), **options)


def dialogue(station, count, reply=lambda request: message(0xF1, request[1]), request=None):
    """Return the master's next `count` requests, with each but the last answered by `reply`."""
    requests = [request or station.said()]
    while len(requests) < count:
        if answer := reply(requests[-1]):
            requests.append(station.hears(answer))
        else:
            station.wait(1000)
            requests.append(station.said())
    return requests


def heads(requests):
    return " ".join(f"{request[0]:X}{request[1]}" for request in requests)


def polling(*addresses, **options):
    """One that has got as far as a poll of its first station, and awaits the reply."""
    station = master(*addresses, **options)
    assert dialogue(station, 4 * len(addresses) + 1)[-1][:2] == bytes([0xFB, addresses[0]])
    return station


def test_the_polling_cycle():
    cycles = [
        *("FD9 FD2 FD5", "FC9 FC2 FC5"),
        *("FD9 FB2 FB5", "FC9 FB2 FB5", "FB9 FD2 FB5", "FB9 FC2 FB5", "FB9 FB2 FD5", "FB9 FB2 FC5"),
        *("FD9 FB2 FB5", "FC9 FB2 FB5"),
    ]
    assert heads(dialogue(master(9, 2, 5), 30)) == " ".join(cycles)


def test_a_lone_station_is_polled_too():
    assert heads(dialogue(master(1), 8)) == "FD1 FC1 FD1 FC1 FB1 FB1 FD1 FC1"


def test_data_is_acknowledged_until_there_is_no_more():
    station = polling(1, 2)
    assert station.hears(message(0xF2, 1, {0: 1})) == message(0xFA, 1)
    assert "K1" in station.up()
    assert station.hears(message(0xF2, 1, {0: 0})) == message(0xFA, 1)
    assert station.hears(message(0xF1, 1)) == message(0xFD, 2)


def test_a_chattering_station_cannot_hold_the_line():
    requests = dialogue(master(1, 2), 12, lambda request: message(0xF2, request[1], {0: 1}))
    assert "FD2" in heads(requests)


def test_a_changed_control_goes_in_place_of_a_poll():
    station = polling(1, 2)
    station.set(Z1=True)
    requests = dialogue(station, 3, request=b"\xfb\x01")
    assert requests[-1] == message(0xFC, 1, {0: 1})


def test_a_muted_master_polls_and_sends_no_controls_until_it_may():
    station = polling(1, 2)
    station.end.mute = True
    station.set(Z1=True)
    requests = dialogue(station, 30, request=b"\xfb\x01")
    assert {request[0] for request in requests} == {0xFB, 0xFD}
    station.end.mute = False
    requests = dialogue(station, 6, request=requests[-1])
    assert message(0xFC, 1, {0: 1, 0xE0: 1}) in requests


def test_a_failed_acknowledgement_is_followed_by_a_poll():
    station = polling(1, 2)
    assert station.hears(message(0xF2, 1, {0: 1})) == message(0xFA, 1)
    station.wait(1000)
    assert station.said() == message(0xFB, 1)


def test_a_brief_control_is_kept_from_the_moment_that_its_station_is_on_line():
    station = master(1, 2)
    station.said()
    request = station.hears(message(0xF1, 1))
    station.set(Z1=True)
    station.set(Z1=False)
    requests = dialogue(station, 9, request=request)
    assert [request[3] for request in requests if request[:2] == b"\xfc\x01"][:3] == [0, 1, 0]


def test_one_retry_then_off_line_and_one_try_a_cycle():
    station = polling(1, 2)
    assert {"SLAVE.ON.1", "SLAVE.ON.2"} == station.up()
    station.wait(999)
    assert station.said() == b""
    requests = dialogue(station, 7, lambda r: r[1] == 2 and message(0xF1, 2), b"\xfb\x01")
    assert (heads(requests), station.up()) == ("FB1 FB1 FD2 FD1 FC2 FD1 FB2", {"SLAVE.ON.2"})
    assert heads(dialogue(station, 4, request=requests[-1])) == "FB2 FD1 FB2 FC1"
    assert "SLAVE.ON.1" in station.up()


@pytest.mark.parametrize("reply", [message(0xF1, 2), message(0xF3, 1), b"\xf2\x01\0\1\2\3\xf6"])
def test_a_wrong_reply_is_tried_again_at_once_with_a_crc(reply):
    station = polling(1, 2)
    assert (station.hears(reply), "K1" in station.up()) == (message(0xFB, 1), False)


def test_the_time_out_is_the_programs_and_300_ms_within_a_reply():
    station = polling(1, 2, switches="%$V-\\ %$P2500\\")
    station.wait(2499)
    assert station.hears(b"\xf2\x01") == b""
    station.wait(299)
    assert station.said() == b""
    station.wait(1)
    assert station.said() == message(0xFB, 1)


@pytest.mark.parametrize(("switch", "length"), [("-", 3), ("+", 5)])
def test_polls_have_a_crc_only_if_the_program_asks(switch, length):
    assert len(dialogue(master(1, switches=f"%$V-\\ %$C{switch}\\"), 5)[-1]) == length


def test_checkback():
    station = master(1, checkback=1, common_control=1)
    controls = dialogue(station, 2)[-1]
    assert controls == message(0xFC, 1, {0: 0, 0xE0: 0b1011})
    assert station.hears(message(0xF3, 1, {0: 1, 0xE0: 0b1011})) == controls
    assert station.hears(message(0xF3, 1, {0: 0, 0xE0: 0b1011})) == message(0xFE, 1)


def test_common_control_awaits_no_reply():
    station = polling(1, 2)
    station.end.common(0, 1, 0xF3)
    assert station.hears(message(0xF1, 1)) == message(0xF9, 0, {1: 0xF3})
    station.wait(0)
    assert station.said() == message(0xFD, 2)


def test_a_slave_that_says_it_needs_controls_gets_them():
    station = polling(1, 2)
    station.hears(message(0xF2, 1, {0xE0: 0}))
    assert heads(dialogue(station, 3, request=b"\xfa\x01")) == "FA1 FD2 FC1"


def test_random_bytes_move_no_indication():
    station, chance = master(1, 2), random.Random(0)
    for _ in range(3000):
        station.hears(chance.choices([*range(0xF0, 0x100), 0, 1, 2], k=12))
        station.wait(chance.choice((0, 400)))
        assert not station.up() & {"K1", "K2"}


@needs_capture
def test_it_accepts_every_captured_reply():
    station, bytes_now = Station(f"MASTER ADDRESS: 1 INPUT: {names('K', 448)};"), {}
    station.said()
    for reply in list(captured())[1::2]:
        assert station.hears(reply)
        bytes_now |= pairs_in(reply) if reply[0] == 0xF2 else {}
        up = {f"K{8 * n + b}" for n, v in bytes_now.items() for b in range(8) if v >> b & 1}
        assert station.up() == up | {"SLAVE.ON.1"}
    assert (len(bytes_now), sum(station.end.errors.counts)) == (56, 0)


def test_a_short_poll_that_reaches_another_station_brings_that_one_a_recall():
    station = polling(1, 2, 3)
    retry = station.hears(message(0xF2, 3, {0: 1}))
    assert "FD3" in heads(dialogue(station, 3, request=retry))
