"""Captures that are only bytes: raw, or written in hex."""

import itertools
import re
import string
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from sparecard.capture import dumps, stamps
from sparecard.capture.blocks import BYTES, GAP, Block
from sparecard.capture.kinds import PUTTY_BANNER
from sparecard.capture.source import LONGEST_LINE, Source
from sparecard.errors import InputError, quoted

_BETWEEN = re.compile(
    r"[\s,;:\"<>\[\]{}()\x1a\ufeff]+|\\x|0x|(?<=[0-9a-f]{2})-(?=[0-9a-f]{2})", re.IGNORECASE
)
_TIME = re.compile(r"(?:^|\s)\[?([0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)(?=[\s.,;\]]|:\s|$)")
_OUTSIDE_BRACKETS = re.compile(r"[>\]})][\s,;:]*(\w+)|\b(\w++)[\s,;:]*[<\[{(]")
_BANNER = re.compile(PUTTY_BANNER.encode())
_LONGEST_BANNER = 160
_LOOKED_AT = 4096  # characters
_TRIED_ON = 8192  # bytes
_LEAST_SHARE = 0.6  # of them that must be in messages. Any other file has about a quarter at most.
_TOO_SHORT_TO_JUDGE = 64


def raw_blocks(source: Source) -> Iterator[Block]:
    """PuTTY puts a banner before each stretch that it logs."""
    held, began = b"", False
    with source.binary() as file:
        while (chunk := file.read(LONGEST_LINE)) or held:
            held += chunk
            safe = max(len(held) - _LONGEST_BANNER, 0) if chunk else len(held)
            while (banner := _BANNER.search(held)) and banner.start() < safe:
                source.remark("PuTTY's banner is left out")
                yield from map(BYTES.__getitem__, held[: banner.start()])
                yield from [GAP] * (began or banner.start() > 0)
                held, safe = held[banner.end() :], max(safe - banner.end(), 0)
            yield from map(BYTES.__getitem__, held[:safe])
            held, began = held[safe:], began or safe > 0


def hex_blocks(source: Source) -> Iterator[Block]:
    """`#` starts a comment. A line may be of any length, unless it has an offset."""
    with source.text() as file:
        start = file.read(_LOOKED_AT)
    first = re.sub(PUTTY_BANNER, "", start.lstrip("\ufeff")).splitlines()
    has_times = stamps.begin_with_times(first)
    if not has_times and dumps.is_a_dump(source):
        yield from dumps.dumped_blocks(source)
        return
    stamped = stamps.Stamps(first) if has_times or stamps.begin_with_counts(first) else None
    beside = stamps.numbers_beside(first if len(start) < _LOOKED_AT else first[:-1])
    has_numbers = sum(beside) > bool(stamped)
    if has_numbers:
        source.remark("each line has decimal numbers beside its hex, which are not taken for bytes")
    elif stamped:
        source.remark("each line begins with a time or a count, which is not taken for bytes")
    clock = stamps.LineClock(source.coverage, source.remark)
    number, carried, in_comment, unfinished = 1, "", False, False
    with source.text() as file:
        while (piece := file.readline(LONGEST_LINE)) or carried:
            text, mark, _ = ("", "#", "") if in_comment else (carried + piece).partition("#")
            begins_a_line = not unfinished
            unfinished = len(piece) == LONGEST_LINE and not piece.endswith("\n")
            in_comment, carried = unfinished and bool(mark), ""
            if unfinished and not mark:
                text, carried = _between_bytes(text)
            if re.match(PUTTY_BANNER, text):
                text = ""
                yield from [GAP] * (number > 1)
            try:
                said: list[str] = []  # what stands beside the hex
                if has_numbers:
                    said, text = stamps.without_numbers(text, *beside)
                elif stamped and begins_a_line:
                    said, text = stamped.split(text)
                yield from clock.blocks(said, _bytes_in(text))
            except InputError as error:
                raise source.error(error.cause, number) from None
            number += not unfinished


def _bytes_in(text: str) -> Iterator[int]:
    words = [word for word in _BETWEEN.split(text) if word]
    time, first = _TIME.search(text), words[0] if words else ""
    is_odd_one_out = len(first) > 3 and words[1:] and len(first) > max(map(len, words[1:]))
    groups = re.findall(r"[^\s,;]+", text)
    is_labelled = ":" in text and groups[1:] and not all(":" in g.rstrip(":") for g in groups)
    if time or is_labelled or (is_odd_one_out and (first.isdigit() or first[0] == "0")):
        said = quoted(time[1] if time else first)
        raise InputError(f"{said} looks like an offset or a time; leave only the bytes")
    if outside := _OUTSIDE_BRACKETS.search(text):
        said = quoted(outside[1] or outside[2])
        raise InputError(f"{said} is outside the brackets, so may be text; log every byte in hex")
    for word in words:
        try:
            yield from bytes.fromhex(word)
        except ValueError:
            cure = "write two digits for each byte, like C0 05, and begin a note with #"
            raise InputError(f"{quoted(word)} is not hex; {cure}") from None


def _between_bytes(text: str) -> tuple[str, str]:
    """Split the front of a long line where no byte, and no 0x, is cut in two."""
    last = re.split(r"[\s,;:]|(?=[\\<\[{(])", text[-8:])[-1]
    digits = len(text) - len(text.rstrip(string.hexdigits))
    kept = len(last) if len(last) < 8 else 2 + digits % 2
    return text[: len(text) - kept], text[len(text) - kept :]


def blocks_of(source: Source, kind: str) -> Iterator[Block]:
    return hex_blocks(source) if kind == "hex" else raw_blocks(source)


def refuse_unless_it_reads(
    source: Source, kind: str, system: str, in_messages: Callable[[Iterable[Block]], int]
) -> None:
    """`in_messages` counts the bytes that belong to that system's messages."""
    first: list[Block] = []
    with suppress(InputError):  # which is reported when the reading gets there
        first.extend(itertools.islice(blocks_of(source, kind), _TRIED_ON))
    with source.text() as file:
        words = re.sub("#.*", "", file.read(_TRIED_ON)).split()[:_TOO_SHORT_TO_JUDGE]
    if kind == "hex" and words[7:] and all(len(word) == 4 for word in words):
        swapped = [first[at ^ 1] for at in range(len(first) // 2 * 2)]
        if in_messages(swapped) > in_messages(first):
            cure = "dump it as single bytes, or give --format hex to take them as they stand"
            raise source.error(f"these look like 16-bit words, with their bytes swapped; {cure}")
    is_a_checksum = any(len(word) >= 32 for word in words)
    if kind == "hex" and len(first) < _TOO_SHORT_TO_JUDGE and not is_a_checksum:
        return
    if not first or in_messages(first) < _LEAST_SHARE * len(first):
        what = "its hex does" if kind == "hex" else "it is in no format that is known, and does"
        cure = f"to take it as {kind} bytes anyway, give --format {kind}"
        if kind == "hex" and any(remark.startswith("each line") for remark in source.remarks):
            cure += ", or if its hex is packed channels, --format csv"
        raise source.error(f"{what} not read as a {system} line; {cure}")
