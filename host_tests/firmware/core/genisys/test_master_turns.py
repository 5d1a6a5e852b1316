"""What goes in a station's turn, as docs/genisys.md has it under "The code line"."""

import pytest

from host_tests.support.genisys import Station, message, names

MODE = 0xE0


class Office(Station):
    def __init__(self, *addresses, **options):
        lists = (f"ADDRESS: {a} OUTPUT: {names(f'Z{a}.', 16)}; INPUT: K{a};" for a in addresses)
        super().__init__("MASTER " + " ".join(lists), **options)
        self.request = self.said()

    def reply(self, header=0xF1, pairs=()):
        self.request = self.hears(message(header, self.request[1], pairs))
        return self.request

    def ignore(self):
        self.wait(1000)
        self.request = self.said()
        return self.request

    def until(self, header, address):
        for _ in range(30):
            if self.request[:2] == bytes([header, address]):
                return self.request
            self.reply()
        pytest.fail("The request has not come.")


def test_at_most_8_acknowledgements_go_in_each_turn():
    office = Office(1, 2)
    headers = bytes(office.reply(0xF2, {0: 1})[0] for _ in range(18))
    assert headers == b"\xfa" * 8 + b"\xfd" + b"\xfa" * 8 + b"\xfc"


@pytest.mark.parametrize(
    ("options", "mode"),
    [
        ({}, 1),
        ({"checkback": 1}, 3),
        ({"switches": "%$V-\\ %$C+\\"}, 5),
        ({"common_control": 1}, 9),
    ],
)
def test_a_refresh_has_every_control_and_the_modes(options, mode):
    assert Office(1, **options).until(0xFC, 1) == message(0xFC, 1, {0: 0, 1: 0, MODE: mode})


@pytest.mark.parametrize("has_no_database", [False, True])
def test_the_database_is_not_complete_while_a_byte_is_withheld(has_no_database):
    office = Office(1, switches="")
    if has_no_database:
        office.end.has_no_database = True
    office.set(**{f"Z1.{bit}": True for bit in range(8, 16)})
    assert office.until(0xFC, 1) == message(0xFC, 1, {1: 0xFF, MODE: int(has_no_database)})


def test_polls_have_a_crc_until_the_station_has_been_sent_its_modes():
    office = Office(1)
    office.end.mute = True
    assert office.until(0xFB, 1) == message(0xFB, 1)


@pytest.mark.parametrize(("mode", "secure"), [(1, False), (5, True), (11, False)])
def test_a_station_that_asks_for_secure_polls_gets_them(mode, secure):
    office = Office(1)
    office.until(0xFB, 1)
    office.reply(0xF2, {MODE: mode})
    assert office.reply() == message(0xFB, 1, secure=secure)


def test_controls_that_never_stop_changing_do_not_starve_the_recall_or_wait_long_for_it():
    office, headers = Office(1), b""
    office.until(0xFB, 1)
    for turn in range(13):
        office.set(**{"Z1.0": turn % 2 == 0})
        headers += office.reply()[:1]
    assert headers == b"\xfc" + b"\xfc\xfd\xfc\xfc" * 3


def test_the_controls_go_again_after_a_failed_execute():
    office = Office(1, checkback=1)
    controls = office.until(0xFC, 1)
    assert office.reply(0xF3, {0: 0, 1: 0, MODE: 3}) == message(0xFE, 1)
    assert office.ignore() == controls


@pytest.mark.parametrize("echo", [{0: 0, 1: 0}, {0: 0, 1: 0, MODE: 3, 2: 0}, {0: 0, 1: 0, MODE: 2}])
def test_a_checkback_that_differs_at_all_is_not_executed(echo):
    office = Office(1, checkback=1)
    controls = office.until(0xFC, 1)
    assert office.reply(0xF3, echo) == controls


def test_a_station_that_comes_back_gets_the_present_state_and_no_stale_press():
    office = Office(1, crc_seed=0xFFFF)
    office.until(0xFB, 1)
    office.set(**{"Z1.0": True})
    office.set(**{"Z1.0": False, "Z1.8": True})
    assert [office.ignore()[0] for _ in range(40)] == [0xFB] + [0xFD] * 39
    assert office.reply() == message(0xFC, 1, {0: 0, 1: 1, MODE: 1})


@pytest.mark.parametrize("is_silent", [True, False])
def test_a_failed_poll_brings_a_recall_and_to_all_if_another_may_have_answered(is_silent):
    office = Office(1, 2, 3, 4)
    office.until(0xFB, 1)
    office.until(0xFC, 2)
    office.until(0xFB, 4)  # in the next cycle, station 3 is due for its refresh
    office.request = office.ignore() if is_silent else office.hears(b"\xf2\x04\xf6")
    requests = [office.reply() for _ in range(4)]
    recalled = {request[1] for request in requests if request[0] == 0xFD}
    assert recalled == ({3, 4} if is_silent else {1, 2, 3, 4})


@pytest.mark.parametrize("common", [(0, 0, 0), (1, 0, 0xFF), (255, 1, 0x80), (2, 1, 1)])
def test_one_common_control_waits_at_a_time(common):
    office, (address, number, value) = Office(1, 2), common
    assert office.end.common(*common)
    assert not office.end.common(1, 1, 7)
    assert office.reply() == message(0xF9, address, {number: value})
    assert office.end.common(1, 1, 7)


@pytest.mark.parametrize(
    "common", [(2, 0, 512), (2, 0, 256), (2, 0, -1), (2, 2, 0), (2, -1, 0), (256, 0, 0), (-1, 0, 0)]
)
def test_a_common_control_that_is_out_of_range_is_refused(common):
    office = Office(1, 2, 3)
    with pytest.raises(ValueError, match="out of range"):
        office.end.common(*common)
    assert office.reply()[0] != 0xF9


def test_a_request_that_cannot_be_sent_times_out():
    station = Station("MASTER ADDRESS: 1 INPUT: K;", crc_seed=0xFFFF)
    assert station.end.update(5_000_000) > 0
    assert not any(station.end.errors.counts)
    station.end.give_up(5_000_000)
    assert (station.end.update(5_999_999), station.said()) == (1, b"")
    station.end.update(6_000_000)
    assert station.said() == message(0xFD, 1)


def test_nothing_is_taken_for_a_reply_until_the_request_has_gone():
    station = Station("MASTER ADDRESS: 1 INPUT: K;")
    assert (station.hears(message(0xF2, 1, {0: 1})), station.up()) == (message(0xFD, 1), set())


def test_nothing_more_is_sent_until_the_logic_has_taken_in_the_reply():
    office = Office(1)
    for byte in message(0xF2, 1, {0: 1}):
        office.end.hear(byte, 0)
    assert office.said() == b""
    assert office.hears(b"") == message(0xFA, 1)
    office.unit.inbox.put(0, 0)  # as another port might, which is no reason for this one to wait
    for byte in message(0xF1, 1):
        office.end.hear(byte, 0)
    office.end.update(0)
    assert office.said()
