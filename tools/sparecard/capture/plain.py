"""Captures that are only bytes: raw, or written in hex."""

import re
import string
from collections.abc import Iterator

from sparecard.capture.blocks import Block
from sparecard.capture.source import LONGEST_LINE, Source
from sparecard.errors import quoted

_BLOCKS = [Block(byte) for byte in range(256)]
_BETWEEN = re.compile(r"[\s,;\x1a\ufeff]+|\\x|0x", re.IGNORECASE)


def raw_blocks(source: Source) -> Iterator[Block]:
    with source.binary() as file:
        while chunk := file.read(LONGEST_LINE):
            yield from map(_BLOCKS.__getitem__, chunk)


def hex_blocks(source: Source) -> Iterator[Block]:
    """`#` starts a comment. A line may be of any length."""
    number, carried, in_comment = 1, "", False
    with source.text() as file:
        while (piece := file.readline(LONGEST_LINE)) or carried:
            text, mark, _ = ("", "#", "") if in_comment else (carried + piece).partition("#")
            unfinished = len(piece) == LONGEST_LINE and not piece.endswith("\n")
            in_comment, carried = unfinished and bool(mark), ""
            if unfinished and not mark:
                text, carried = _between_bytes(text)
            words = [word for word in _BETWEEN.split(text) if word]
            if words[1:] and len(words[0]) > 4 and len(words[1]) < len(words[0]):
                cause = f"{quoted(words[0])} looks like an offset or a time; leave only the bytes"
                raise source.error(cause, number)
            for word in words:
                try:
                    yield from map(_BLOCKS.__getitem__, bytes.fromhex(word))
                except ValueError:
                    cause = f"{quoted(word)} is not hex; write two digits for each byte, like C0 05"
                    raise source.error(cause, number) from None
            number += not unfinished


def _between_bytes(text: str) -> tuple[str, str]:
    """Split the front of a long line where no byte, and no 0x, is cut in two."""
    last = re.split(r"[\s,;]|(?=\\)", text[-8:])[-1]
    digits = len(text) - len(text.rstrip(string.hexdigits))
    kept = len(last) if len(last) < 8 else 2 + digits % 2
    return text[: len(text) - kept], text[len(text) - kept :]
