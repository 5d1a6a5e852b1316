"""A reader of one good message at a time, which is several times faster than `messages.Reader`.

    header   station   number value ...   CRC low   CRC high   F6

Between the header and F6, a byte of F0 or more is *escaped*: it goes as F0 and its low nibble. The
*seed* is the value that a CRC starts from.

This takes only a message that can be read in no other way. All else is left to the `Reader`: any
error, and any CRC that is not escaped and looks like a header, an escape or an end.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from sparecard_core.genisys import messages as m

_WITHOUT_CRC = re.compile(rb"[\xF1\xFB][\x01-\xEF]\xF6")  # "no change", or a poll
_WITH_CRC = re.compile(rb"[\xF2\xF3\xF9-\xFE](?:[\x00-\xEF]|\xF0[\x00-\x0F]){3,}\xF6")
_ESCAPED = re.compile(rb"\xF0(.)", re.DOTALL)
_CRC_TABLE = [m.crc_step(0, byte) for byte in range(256)]
_MOST_BYTES_IN_MESSAGE = m.BODY_SIZE  # with its header, its station and its CRC


class WholeMessage(NamedTuple):
    """A good message, with its escapes undone."""

    end: int  # the place in the data after its last byte
    header: int
    station: int
    body: bytes  # its pairs, each of a byte's number and its value
    seed: int | None  # that its CRC fits, or None if it has no CRC


def whole_message(data: bytes, start: int, seeds: Sequence[int]) -> WholeMessage | None:
    """Return the good message that begins at `start`, or None if the `Reader` must judge it.

    This runs for each message of a long capture, so its checks are not split into calls.
    """
    if _WITHOUT_CRC.match(data, start):
        return WholeMessage(start + 3, data[start], data[start + 1], b"", None)
    match = _WITH_CRC.match(data, start)
    if not match:
        return None
    content = match[0][:-1]  # all but the F6
    if m.ESCAPE in content:
        content = _ESCAPED.sub(_unescaped, content)
    header = content[0]
    station = content[1]
    body = content[2:-2]
    if len(body) % 2 or len(content) > _MOST_BYTES_IN_MESSAGE:
        return None
    if body and not m.has_pairs(header):
        return None
    if not station and header != m.COMMON:  # only a common control may go to the address 0
        return None
    crc_was_escaped = max(content[-2:]) >= m.ESCAPE
    if crc_was_escaped and any((_crc(content, seed) & 0xFF) == m.END for seed in seeds):
        return None  # the `Reader` would wait, to see whether this end is the start of a CRC
    for seed in seeds:
        if not _crc(content, seed):  # over a message and its own CRC, it comes to 0
            return WholeMessage(match.end(), header, station, body, seed)
    return None


def _unescaped(escape: re.Match[bytes]) -> bytes:
    """Return the byte that F0 and a nibble stand for."""
    nibble = escape[1][0]
    return bytes([m.ESCAPE | nibble])


def _crc(content: bytes, seed: int) -> int:
    """Return the CRC-16 of some bytes, starting from a seed."""
    crc = seed
    for byte in content:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc
