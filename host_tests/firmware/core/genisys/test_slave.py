"""6300A, 7.1.2 to 7.2.4."""

import random

import pytest

from host_tests.support.genisys import Station, captured, message, names, needs_capture, pairs_in
from sparecard.genisys.logic.compiler import compile_text
from sparecard.genisys.site import UnitPlan

NOTHING = bytes.fromhex("F1 07 F6")
POLL = message(0xFB, 7)


def fresh(**settings):
    interface = f"SLAVE ADDRESS: 7 OUTPUT: {names('K', 16)}; INPUT: {names('Z', 24)};"
    return Station(interface, **settings)


@pytest.fixture
def slave():
    """One that sends each change once, to a master that never acknowledges."""
    station = fresh(repeats=0)
    assert station.hears(message(0xFD, 7)) == message(0xF2, 7, {0: 0, 1: 0, 0xE0: 0})
    assert station.hears(message(0xFC, 7, {0xE0: 1})) == message(0xF2, 7, {0xE0: 1})
    return station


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


@pytest.mark.parametrize(("settings", "ms"), [({}, 5000), ({"master_timeout_ms": 20_000}, 20_000)])
def test_master_on_drops_after_its_time_of_silence(settings, ms):
    slave = fresh(**settings)
    slave.hears(POLL)
    slave.wait(ms - 1)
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
    slave = Station(f"SLAVE ADDRESS: 1 OUTPUT: {names('K', 448)};", escape_crc=0, repeats=0)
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


def test_every_state_that_is_sent_is_one_that_has_been_and_they_are_in_order(slave):
    chance, history, far, seen = random.Random(0), [0], 0, 0
    for _ in range(3000):
        if chance.random() < 0.6:
            history.append(history[-1] ^ 1 << chance.choice((0, 1, 8)))
            slave.set(**{f"K{bit}": bool(history[-1] >> bit & 1) for bit in (0, 1, 8)})
            continue
        request = chance.choice((POLL, message(0xFD, 7)))
        if chance.random() < 0.2:  # the master breaks in, and this reply is abandoned
            for byte in request:
                slave.end.hear(byte, slave.now)
        reply = slave.hears(request)
        body = reply[2:].replace(b"\xf0", b"")[:-3]
        for number, value in zip(body[::2], body[1::2], strict=True):
            far = far & ~(0xFF << 8 * number) | value << 8 * number
        seen = history.index(far, seen)
    assert seen > len(history) - 20


def test_two_brief_presses_arrive_one_after_the_other(slave):
    for name in ("K0", "K1"):
        slave.set(**{name: True})
        slave.set(**{name: False})
    assert [slave.hears(POLL) for _ in range(3)] == [message(0xF2, 7, {0: v}) for v in (1, 2, 0)]


def test_a_brief_control_is_not_lost_while_the_logic_is_busy():
    busy = "\n".join(f"ASSIGN KICK TO V{n};" for n in range(1000))
    source = f"""%$V-\\ PROGRAM P; INTERFACE LOCAL OUTPUT WORD: O; INPUT WORD: KICK;
        SLAVE ADDRESS: 7 INPUT: Z; VAR {names("V", 1000)}; BEGIN {busy} ASSIGN Z OR O TO O; END"""
    unit = UnitPlan(compile_text(source)).build()
    waiting = [message(0xFC, 7, {0: 1}), message(0xFC, 7, {0: 0})]
    for _ in range(40):  # a master that sends again as soon as it has its reply
        while unit.slave.may_send():
            unit.slave.writer.next_byte()
        for byte in waiting.pop(0) if waiting and not unit.slave.writer.busy else b"":
            unit.slave.hear(byte, 0)
        unit.update(0)
    assert (waiting, unit.outputs[0]) == ([], 1)


def test_a_flasher_leaves_room_for_a_button(slave):
    presses = 0
    for turn in range(60):
        for flash in range(8):
            slave.set(K0=flash % 2 == 0)
            if turn % 6 == 0 and flash == 6:
                slave.set(K8=True)
                slave.set(K8=False)
        body = slave.hears(POLL)[2:].replace(b"\xf0", b"")[:-3]
        presses += dict(zip(body[::2], body[1::2], strict=True)).get(1, 0)
    assert presses == 10
