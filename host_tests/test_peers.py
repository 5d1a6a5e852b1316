"""The peers are checked against published frames, and against each other."""

import random
from pathlib import Path

import pytest

from testbed.peers import genisys_wire as wire
from testbed.peers.e2_central import Central
from testbed.peers.e2_remote import Remote
from testbed.peers.e2_wire import Profile
from testbed.peers.genisys_field import FieldStation
from testbed.peers.genisys_office import Office
from testbed.peers.genisys_wire import Message

PROFILE = Profile(Path(__file__).parents[1] / "tools/sparecard/profiles/assumed.toml")


def run(office, fields, exchanges):
    """Work a clean GENISYS line, and return the office's headers in hexadecimal."""
    headers = bytearray()
    for _ in range(exchanges):
        request = office.request()
        headers.append(request[0])
        office.reply(b"".join(field.hear(request) for field in fields))
    return headers.hex(" ")


def tell(field, header, *pairs, station=1):
    """Send a field station one message, and return the messages of its reply."""
    return wire.decode(field.hear(wire.encode(Message(header, station, pairs))))


def work(central, remotes, exchanges):
    """Work a clean E2 network."""
    for _ in range(exchanges):
        request = central.request()
        central.reply([word for remote in remotes for word in remote.hear(request)])


@pytest.mark.parametrize(
    ("frame", "seed", "message"),
    [
        ("fb 01 83 40 f6", 0xFFFF, Message(wire.POLL, 1)),
        ("fd 0b 01 57 f6", 0, Message(wire.RECALL, 11)),
        (
            "f2 01 08 06 0a 04 0c 04 0f 04 09 f0 f6",
            0xFFFF,
            Message(wire.INDICATIONS, 1, ((8, 6), (10, 4), (12, 4), (15, 4))),
        ),
    ],
)
def test_published_frames(frame, seed, message):
    sent = bytes.fromhex(frame)
    assert wire.encode(message, seed, escape_crc=False) == sent
    assert wire.decode(b"\xff\xf6\xfc\x01" + sent + b"\x00", seed) == (message,)
    assert wire.decode(sent, seed ^ 0xFFFF) == ()


@pytest.mark.parametrize("escape_crc", [True, False])
def test_any_crc_byte_survives_the_line(escape_crc):
    for station in range(1, 256):
        reports = [Message(wire.INDICATIONS, station, ((0, value),)) for value in range(232, 256)]
        for message in [Message(wire.POLL, station), *reports]:
            assert wire.decode(wire.encode(message, 0, escape_crc)) == (message,)


def test_office_starts_up_polls_retries_and_goes_off_line():
    office, field = Office({1: 2}), FieldStation(1, 2, 2)
    office.recall_every = 0
    statuses = []
    office.on_status = lambda station, on_line: statuses.append(on_line)
    assert run(office, [field], 4) == "fd fa fc fb"
    assert run(office, [], 4) == "fb fb fd fd"
    assert run(office, [field], 4) == "fd fa fc fb"
    assert statuses == [True, False, True]


@pytest.mark.parametrize(
    ("option", "headers"),
    [
        ({"late_acknowledge": True}, "fd fd fa fc fa fc fb fb"),
        ({"acknowledges": False}, "fd fd fc fc fc fc fd fc"),
        ({"checkback": True}, "fd fa fc fd fa fc fc fe"),
    ],
)
def test_office_start_up_variants(option, headers):
    fields = [FieldStation(1, 1, 1), FieldStation(2, 1, 1)]
    assert run(Office({1: 1, 2: 1}, **option), fields, 8) == headers


@pytest.mark.parametrize("option", ["acknowledges", "short_polls", "late_acknowledge", "checkback"])
def test_changes_arrive_in_order_and_noise_heals(option):
    office, field = Office({1: 1}, **{option: True}), FieldStation(1, 1, 1)
    seen = []
    office.on_indications = lambda station: seen.append(office.indications[station][0])
    for value in range(1, 256):
        field.indicate(0, value)
    run(office, [field], 1000)
    assert seen == sorted(seen)
    assert set(seen) == set(range(256))

    chance = random.Random(1)

    def spoil(sent):
        return bytes(chance.randrange(256) if chance.random() < 0.03 else byte for byte in sent)

    for _ in range(2000):
        control = chance.randrange(256)
        office.set_control(1, 0, control)
        field.indicate(0, chance.randrange(256))
        office.reply(spoil(field.hear(spoil(office.request()))))
    run(office, [field], 5000)
    assert office.indications[1] == field.indications
    assert field.controls[0] == control


def test_field_repeats_until_any_acknowledgement():
    field = FieldStation(1, 1, 1)
    field.indicate(0, 1)
    field.indicate(0, 2)
    assert tell(field, wire.POLL) == tell(field, wire.POLL)
    assert tell(field, wire.RECALL)[0].pairs[0] == (0, 1)
    assert tell(field, wire.ACKNOWLEDGE)[0].pairs == ((0, 2),)
    assert tell(field, wire.ACKNOWLEDGE)[0].header == wire.NO_CHANGE


def test_field_obeys_its_mode_byte():
    field = FieldStation(1, 1, 3)
    assert field.hear(b"\xfb\x01\xf6") == b""
    tell(field, wire.COMMON_CONTROLS, (1, 9), station=0)
    tell(field, wire.CONTROLS, (wire.MODE_BYTE, wire.USE_CHECKBACK | wire.ALLOW_COMMON))
    assert tell(field, wire.COMMON_CONTROLS, (0, 7), (2, 7), station=0) == ()
    assert tell(field, wire.CONTROLS, (2, 5))[0].header == wire.CHECKBACK
    assert field.hear(b"\xfb\x01\xf6") == b"\xf1\x01\xf6"
    tell(field, wire.EXECUTE)
    assert field.controls == bytes([7, 0, 0])


def test_e2_words_follow_the_profile():
    poll = PROFILE.encode("poll", s=PROFILE.address(1))
    assert "".join(map(str, poll[:17])) == "01000000001100101"
    # The remainder of x^7 is x^6 + x^2 + 1.
    assert PROFILE.encode("data", v=1)[17:] == tuple(
        a ^ b for a, b in zip(PROFILE.encode("data")[17:], (1, 0, 0, 0, 1, 0, 1), strict=True)
    )
    for place in range(24):
        spoilt = (*poll[:place], 1 - poll[place], *poll[place + 1 :])
        assert PROFILE.decode("poll", spoilt, "s") is None


def test_e2_central_works_its_remotes():
    central, remote = Central(PROFILE, [2, 1]), Remote(PROFILE, 1)
    remote.statuses = {(3, 1), (64, 2), (64, 64)}
    work(central, [remote], 2)
    central.display(1, 64)
    work(central, [remote], 1)
    assert central.busy
    assert (central.alarms, central.failed) == ({1: 4, 2: 0}, {1: False, 2: True})
    work(central, [remote], 1)
    assert [number for number, on in enumerate(central.statuses, 1) if on] == [2, 64]
    for station, error in [(2, True), (1, False)]:
        central.switch(station, 256)
        work(central, [remote], 1)
        assert (central.busy, central.error) == (False, error)
    assert remote.closed == [256]
