"""A reader that is given any bytes at all, beside a naive decoder of 6300A, 7.1.1 and 7.2."""

import random

import pytest

from host_tests.support.genisys import crc, escaped, message
from sparecard_core.genisys import messages as m
from sparecard_core.genisys.settings import Settings

HEADERS = (0xF1, 0xF2, 0xF3, 0xF9, 0xFA, 0xFB, 0xFC, 0xFD, 0xFE)
WITH_PAIRS = (0xF2, 0xF3, 0xF9, 0xFC)


def judged(content, seed):
    """Judge a header, a station and pairs, whose CRC had this seed. None is for no CRC."""
    header, station, *pairs = content
    is_right = header == 0xFB or (seed is None) == (header == 0xF1)
    if is_right and (header in WITH_PAIRS or not pairs) and (station or header == 0xF9):
        return bytes(content), seed
    return "format errors"


def ended(content, is_spoilt, seeds):
    if is_spoilt:
        return "bad bytes"
    if len(content) % 2:
        return "format errors"
    if len(content) == 2:
        return judged(content, None)
    fitting = [seed for seed in seeds if crc(content[:-2], seed) == bytes(content[-2:])]
    return judged(content[:-2], fitting[0]) if fitting else "CRC errors"


def decoded(data, seeds):
    """Yield each message or fault. Unlike a reader, this can look ahead for an unescaped CRC."""
    content, is_spoilt, is_escaped, at = [], False, False, 0
    while at < len(data):
        byte, ahead = data[at], data[at : at + 3]
        at += 1
        is_bare = byte == 0xF6 and content[:1] in ([0xF1], [0xFB])
        if content and not (len(content) % 2 or is_spoilt or is_escaped or is_bare):
            fitting = [seed for seed in seeds if [*crc(content, seed), 0xF6] == ahead]
            if fitting:
                yield judged(content, fitting[0])
                content, at = [], at + 2
                continue
        if byte in HEADERS:
            if content:
                yield "cut short"
            content, is_spoilt, is_escaped = [byte], False, False
        elif byte == 0xF6:
            yield ended(content, is_spoilt or is_escaped, seeds) if content else "lone ends"
            content = []
        elif byte == 0xF0 and not is_escaped:
            is_escaped = True
        elif content:
            is_spoilt |= byte == m.SPOILT or byte >= 0xF0
            content.append(byte & 0xFF | 0xF0 * is_escaped)
            is_escaped = False


def read(data, seeds=(0xFFFF, 0), short_polls=True):
    def deliver(fault):
        if fault != m.GOOD:
            heard.append(m.FAULTS[fault])
            return
        seed = {m.FIRST_SEED: seeds[0], m.OTHER_SEED: seeds[-1]}[reader.fitted]
        content = bytes([reader.header, reader.station]) + reader.body[: reader.length]
        heard.append((content, seed if reader.secure else None))

    heard, reader = [], m.Reader(seeds[0], deliver)
    reader.other_seed = seeds[-1]
    if not short_polls:
        reader.short_polls = False
    for byte in data:
        reader.hear(byte)
    return heard


def nearly_a_message(chance):
    def any_byte():
        return chance.choice((chance.randrange(256), chance.randrange(0xEF, 0x100), 0, 1))

    seed, content = chance.choice((0, 0xFFFF)), [chance.choice(HEADERS)]
    for _ in range(chance.choice((0, 1, 1, 1, 2, 3, 3, 5))):
        # Data that happens to spell the CRC so far is the hardest for a reader.
        more = crc(content, seed)[: chance.randrange(1, 3)] if chance.random() < 0.2 else None
        content += more or [any_byte()]
    check = crc(content, seed) if chance.random() < 0.8 else b""
    sent = [content[0], *escaped(content[1:]), *chance.choice((check, escaped(check))), 0xF6]
    if chance.random() < 0.4:
        at = chance.randrange(len(sent))
        sent[at : at + chance.randrange(2)] = chance.choice(([], [any_byte()], [m.SPOILT], [0xF0]))
    return sent


@pytest.mark.parametrize("seeds", [(0xFFFF, 0), (0, 0xFFFF), (0xFFFF,), (0,)])
def test_every_message_and_every_fault_is_told_as_the_naive_decoder_has_it(seeds):
    chance = random.Random(str(seeds))
    data = [byte for _ in range(2500) for byte in nearly_a_message(chance)] + [0xF6] * 3
    heard = read(data, seeds)
    assert heard == list(decoded(data, seeds))
    assert len({each for each in heard if isinstance(each, str)}) == 5


def test_a_lone_end_is_told_before_any_message_has_come():
    assert read([0, 0, 0xF6]) == ["lone ends"]


def test_the_longest_message_has_a_pair_for_every_byte_number():
    pairs = {number: number ^ 0x5A for number in range(256)}
    content = bytes([0xF2, 1, *(byte for pair in pairs.items() for byte in pair)])
    assert read(message(0xF2, 1, pairs)) == [(content, 0xFFFF)]
    assert read([0xF2, 1, *[1] * (2 * 256 + 2), 0xF6]) == ["CRC errors"]
    assert read([0xF2, 1, *[1] * (2 * 256 + 3), 0xF6]) == ["format errors", "lone ends"]


def test_a_polls_unescaped_crc_may_begin_with_f6_where_polls_must_have_one():
    seed = next(seed for seed in range(0x10000) if crc(b"\xfb\x01", seed)[0] == 0xF6)
    poll = message(0xFB, 1, seed=seed, escape_crc=False)
    assert read(poll, (seed,), short_polls=False) == [(b"\xfb\x01", seed)]
    assert read(poll, (seed,))[0] == (b"\xfb\x01", None)


def test_a_writer_that_begins_again_leaves_nothing_of_the_message_that_it_broke_off():
    writer, wanted = m.Writer(Settings()), message(0xFD, 0xF7)
    assert not writer.busy
    for broken_after in range(len(wanted)):
        writer.begin(0xFD, 0xF7)
        for _ in range(broken_after):
            writer.next_byte()
        writer.begin(0xFD, 0xF7)
        assert bytes(writer.next_byte() for _ in wanted) == wanted
        assert not writer.busy
