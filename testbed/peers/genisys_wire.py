"""GENISYS messages are turned into bytes and back here, as section 7.2 of manual 6300A has them."""

import re
from functools import lru_cache
from typing import NamedTuple

ESCAPE = 0xF0
TERMINATOR = 0xF6

# The headers that a field station sends.
NO_CHANGE = 0xF1
INDICATIONS = 0xF2
CHECKBACK = 0xF3

# The headers that the office sends.
COMMON_CONTROLS = 0xF9
ACKNOWLEDGE = 0xFA
POLL = 0xFB
CONTROLS = 0xFC
RECALL = 0xFD
EXECUTE = 0xFE

# The mode byte's number, and its bits.
MODE_BYTE = 0xE0
DATABASE_COMPLETE = 0x01
USE_CHECKBACK = 0x02
SECURE_POLL_ONLY = 0x04
ALLOW_COMMON = 0x08

_HEADER = re.compile(rb"[\xf1-\xf3\xf9-\xfe]")
_WITH_PAIRS = (INDICATIONS, CHECKBACK, COMMON_CONTROLS, CONTROLS)

Pairs = tuple[tuple[int, int], ...]


class Message(NamedTuple):
    """A message is what lies between the header and the CRC, with no escapes."""

    header: int
    station: int
    pairs: Pairs = ()  # Each is a byte number and its value.
    secure: bool = True  # It has a CRC. F1 never has one, and a poll need not.


def crc16(data: bytes, seed: int = 0) -> int:
    """Return the CRC on x^16 + x^15 + x^2 + 1, taking each byte's lowest bit first."""
    crc = seed
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


@lru_cache(maxsize=4096)
def encode(message: Message, seed: int = 0, escape_crc: bool = True) -> bytes:
    """Return a message as it goes on the line."""
    header = bytes([message.header])
    body = bytes([message.station, *(byte for pair in message.pairs for byte in pair)])
    crc = crc16(header + body, seed).to_bytes(2, "little") if message.secure else b""
    if escape_crc:
        crc = _escape(crc)
    return header + _escape(body) + crc + bytes([TERMINATOR])


@lru_cache(maxsize=4096)
def decode(heard: bytes, seed: int = 0) -> tuple[Message, ...]:
    """Return the good messages among the bytes of one exchange, in order.

    Anything else is passed over. A CRC is accepted whether it is escaped or not.
    """
    messages = []
    position = 0
    while header := _HEADER.search(heard, position):
        start = header.start()
        position = start + 1
        first = heard.find(TERMINATOR, start)
        if first < 0:
            break
        # That F6 may be either byte of an unescaped CRC, so the longest reading is tried first.
        for end in (first + 2, first + 1, first):
            terminated = end < len(heard) and heard[end] == TERMINATOR
            if terminated and (message := _parse(heard[start], heard[start + 1 : end], seed)):
                messages.append(message)
                position = end + 1
                break
    return tuple(messages)


def _parse(header: int, sent: bytes, seed: int) -> Message | None:
    """Return the message that has these bytes between header and terminator, if it is good."""
    plain = _unescape(sent)
    if len(plain) == 1 and header in (NO_CHANGE, POLL):
        return Message(header, plain[0], secure=False)
    if header == NO_CHANGE:
        return None
    as_escaped = (plain[:-2], plain[-2:])
    as_unescaped = (_unescape(sent[:-2]), sent[-2:])
    for body, crc in (as_escaped, as_unescaped):
        well_formed = len(body) % 2 == 1 if header in _WITH_PAIRS else len(body) == 1
        if well_formed and crc16(bytes([header]) + body, seed) == int.from_bytes(crc, "little"):
            return Message(header, body[0], tuple(zip(body[1::2], body[2::2], strict=True)))
    return None


def _escape(plain: bytes) -> bytes:
    """Return the bytes with each of F0 or more replaced by F0 and its low nibble."""
    sent = bytearray()
    for byte in plain:
        sent.extend((byte,) if byte < ESCAPE else (ESCAPE, byte & 0x0F))
    return bytes(sent)


def _unescape(sent: bytes) -> bytes:
    """Return the bytes unescaped, or none if they hold a control character or end in an escape."""
    plain = bytearray()
    prefix = 0  # This is F0 just after an escape, and is ORed with the next byte.
    for byte in sent:
        if byte < ESCAPE:
            plain.append(prefix | byte)
            prefix = 0
        elif byte == ESCAPE and not prefix:
            prefix = ESCAPE
        else:
            return b""
    return b"" if prefix else bytes(plain)
