"""Bytes that are taken together give just what the core's `Reader` gives, one at a time."""

import random

import pytest

from host_tests.support.genisys import crc, escaped
from sparecard.capture.blocks import Block
from sparecard.genisys.line.listener import KINDS, SEEDS, CodeLineListener
from sparecard.genisys.line.whole_messages import whole_message

AWKWARD = (0, 1, 2, 0x0F, 0xEF, 0xF0, 0xF1, 0xF2, 0xF6, 0xFB, 0xFF)


def any_message(chance):
    header, station = chance.choice(list(KINDS)), chance.choice(AWKWARD)
    seed = chance.choice([*SEEDS, *SEEDS, 7])
    count = chance.choice([0, 0, 0, 1, 2, 3] * 30 + [255, 256, 257])
    body = [chance.choice([*AWKWARD, chance.randrange(256)]) for _ in range(2 * count)]
    if chance.random() < 0.2:  # data that spells the CRC of all before it
        body += crc(bytes([header, station, *body]), seed)
    check = crc(bytes([header, station, *body]), seed)
    check = chance.choice([check, check, escaped(check), escaped(check), b""])
    sent = bytearray(bytes([header]) + escaped([station, *body]) + check + b"\xf6")
    if chance.random() < 0.2:
        place = chance.randrange(len(sent))
        sent[place : place + chance.randrange(2)] = chance.choices(AWKWARD, k=chance.randrange(2))
    return bytes(sent)


@pytest.mark.parametrize("given_seed", [None, 0, 7])
@pytest.mark.parametrize("count", [800, pytest.param(20_000, marks=pytest.mark.long)])
def test_any_packets(given_seed, count):
    chance, together, singly = (
        random.Random(given_seed or count),
        CodeLineListener(given_seed),
        CodeLineListener(given_seed),
    )
    taken_whole = 0
    for time in range(count):
        data = b"".join(any_message(chance) for _ in range(chance.choice([1, 1, 3])))
        taken_whole += bool(whole_message(data, 0, SEEDS))
        stream, cut = chance.randrange(2), chance.choice([0, 0, chance.randrange(len(data) + 1)])
        if chance.random() < 0.05:
            assert together.gap(stream) == singly.gap(stream)
        for piece in (data[:cut], data[cut:]):
            wanted = [one for byte in piece for one in singly.hear(Block(byte, time), stream)]
            assert together.hear_bytes(piece, time, stream) == wanted, data.hex(" ")
    assert list(together.report()) == list(singly.report())
    assert taken_whole > count / 10


@pytest.mark.long
@pytest.mark.parametrize("seed", SEEDS)
def test_an_escaped_crc_at_every_length(seed):
    """At some lengths, the end looks to the `Reader` like the start of the other seed's CRC."""
    for count in range(256):
        bodies = (bytes([0xF2, station, *bytes(2 * count)]) for station in range(1, 0xF0))
        body = next(body for body in bodies if max(crc(body, seed)) >= 0xF0)
        data = body + escaped(crc(body, seed)) + b"\xf6"
        singly = CodeLineListener()
        wanted = [one for byte in data for one in singly.hear(Block(byte, 0))]
        assert CodeLineListener().hear_bytes(data, 0) == wanted
