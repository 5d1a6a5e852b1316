"""6300A, 7.1.2 to 7.2.4."""

import random

import pytest

from host_tests.support.genisys import Station, captured, message, names, needs_capture, pairs_in

NOTHING = bytes.fromhex("F1 07 F6")
POLL = message(0xFB, 7)


@pytest.fixture
def slave():
    station = Station(f"SLAVE ADDRESS: 7 OUTPUT: {names('K', 16)}; INPUT: {names('Z', 24)};")
    assert station.hears(message(0xFD, 7)) == message(0xF2, 7, {0: 0, 1: 0, 0xE0: 0})
    assert station.hears(message(0xFC, 7, {0xE0: 1})) == message(0xF2, 7, {0xE0: 1})
    return station


def test_a_change_is_sent_once_whether_or_not_it_is_acknowledged(slave):
    for request in (POLL, message(0xFA, 7), message(0xFB, 7, secure=False)):
        slave.set(K9=True)
        assert slave.hears(request) == message(0xF2, 7, {1: 2})
        assert slave.hears(request) == NOTHING
        slave.set(K9=False)
        assert slave.hears(request) == message(0xF2, 7, {1: 0})


def test_a_brief_press_between_polls_is_not_lost(slave):
    slave.set(K0=True)
    slave.set(K0=False)
    replies = [slave.hears(POLL) for _ in range(3)]
    assert replies == [message(0xF2, 7, {0: 1}), message(0xF2, 7, {0: 0}), NOTHING]


def test_the_first_relay_of_a_list_is_bit_0_of_byte_0(slave):
    assert slave.hears(message(0xFC, 7, {0: 0x01, 2: 0xF8, 99: 0xFF})) == NOTHING
    assert slave.up() == {"MASTER.ON", "Z0", "Z19", "Z20", "Z21", "Z22", "Z23"}


def test_it_is_silent_on_a_bad_message_or_anothers_and_keeps_its_change(slave):
    slave.set(K0=True)
    for request in (
        POLL[:-2] + b"\0\xf6",
        message(0xFB, 8),
        message(0xF2, 7, {0: 1}),
        message(0xFE, 7),
    ):
        assert slave.hears(request) == b""
    assert slave.hears(POLL) == message(0xF2, 7, {0: 1})


def test_checked_back_controls_wait_for_the_very_next_message(slave):
    slave.hears(message(0xFC, 7, {0xE0: 3}))
    controls, execute = message(0xFC, 7, {0: 1}), message(0xFE, 7)
    for between in (POLL, execute[:-2] + b"\0\xf6"):
        assert slave.hears(controls) == message(0xF3, 7, {0: 1})
        slave.hears(between)
        slave.hears(execute)
        assert "Z0" not in slave.up()
    slave.hears(controls)
    slave.hears(message(0xFB, 8))
    assert (slave.hears(execute), "Z0" in slave.up()) == (NOTHING, True)


def test_secure_polls_only(slave):
    slave.hears(message(0xFC, 7, {0xE0: 5}))
    assert (slave.hears(message(0xFB, 7, secure=False)), slave.hears(POLL)) == (b"", NOTHING)


def test_common_control_needs_its_mode_has_two_bytes_and_gets_no_reply(slave):
    common = message(0xF9, 0, {0: 1, 1: 1, 2: 1})
    assert (slave.hears(common), slave.up()) == (b"", {"MASTER.ON"})
    slave.hears(message(0xFC, 7, {0xE0: 9}))
    assert (slave.hears(message(0xF9, 8, {0: 1})), slave.up()) == (b"", {"MASTER.ON"})
    assert (slave.hears(common), slave.up()) == (b"", {"MASTER.ON", "Z0", "Z8"})


def test_master_on_drops_after_5_s_of_silence(slave):
    slave.wait(4999)
    assert "MASTER.ON" in slave.up()
    slave.wait(1)
    assert "MASTER.ON" not in slave.up()


@pytest.mark.parametrize(("gap", "reply"), [(299, NOTHING), (300, b"")])
def test_300_ms_between_characters_ends_a_message(slave, gap, reply):
    slave.hears(POLL[:2])
    slave.wait(gap)
    assert slave.hears(POLL[2:]) == reply


def test_random_bytes_move_nothing(slave):
    chance = random.Random(0)
    for _ in range(3000):
        slave.hears(chance.choices([*range(0xF0, 0x100), *range(9)], k=12))
    assert slave.up() == {"MASTER.ON"}


@needs_capture
def test_it_answers_the_captured_master_as_the_captured_slave_did():
    slave = Station(f"SLAVE ADDRESS: 1 OUTPUT: {names('K', 448)};", escape_crc=0)
    payloads = list(captured())
    exchanges = list(zip(payloads[::2], payloads[1::2], strict=True))

    def show(pairs):
        slave.set(**{f"K{8 * n + b}": bool(v >> b & 1) for n, v in pairs.items() for b in range(8)})

    show(next(pairs_in(reply) for request, reply in exchanges if request[0] == 0xFD))
    slave.hears(message(0xFD, 1))
    same, known = 0, {}
    for request, reply in exchanges:
        pairs = pairs_in(reply) if reply[0] == 0xF2 else {}
        show(pairs)
        said = slave.hears(request)
        same += said == reply
        if said != reply:  # the original once sends a byte that has not changed
            news = {number: value for number, value in pairs.items() if known[number] != value}
            assert said == message(0xF2, 1, news, escape_crc=False)
        known |= pairs
    assert (len(exchanges), same) == (150, 149)
