"""Reads a good message all at once, which is several times faster than the core's `Reader`.

It takes only a message that can be read in no other way. All else is left to the `Reader`: any
error, and any CRC that is not escaped and looks like a header, an escape or an end.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sparecard_core.genisys import messages as m

_BARE = re.compile(rb"[\xF1\xFB][\x01-\xEF]\xF6")
_SECURE = re.compile(rb"[\xF2\xF3\xF9-\xFE](?:[\x00-\xEF]|\xF0[\x00-\x0F]){3,}\xF6")
_ESCAPED = re.compile(rb"\xF0(.)", re.DOTALL)
_CRC_STEPS = [m.crc_step(0, byte) for byte in range(256)]
_LONGEST = m.BODY_SIZE  # with its header, its station and its CRC


class Whole(NamedTuple):
    end: int  # the place after its last byte
    header: int
    station: int
    body: bytes
    seed: int | None  # that its CRC fits, if it has one


def whole_message(data: bytes, start: int, seeds: Sequence[int]) -> Whole | None:
    """Give the good message that begins at `start`, or None if the `Reader` must judge it."""
    if _BARE.match(data, start):
        return Whole(start + 3, data[start], data[start + 1], b"", None)
    found = _SECURE.match(data, start)
    if not found:
        return None
    content = found[0][:-1]
    if m.ESCAPE in content:
        content = _ESCAPED.sub(lambda escape: bytes([m.ESCAPE | escape[1][0]]), content)
    header, station, body = content[0], content[1], content[2:-2]
    if len(body) % 2 or len(content) > _LONGEST or (body and not m.has_pairs(header)):
        return None
    if not station and header != m.COMMON:
        return None
    if max(content[-2:]) >= m.ESCAPE and any(_crc(content, seed) & 0xFF == m.END for seed in seeds):
        return None  # the `Reader` would wait, to see whether this end is the start of a CRC
    for seed in seeds:
        if not _crc(content, seed):  # over a message and its own CRC, it comes to 0
            return Whole(found.end(), header, station, body, seed)
    return None


def _crc(content: bytes, seed: int) -> int:
    crc = seed
    for byte in content:
        crc = (crc >> 8) ^ _CRC_STEPS[(crc ^ byte) & 0xFF]
    return crc
