"""Captures that are only bytes: raw, or written in hex."""

import itertools
import re
import string
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TextIO

from sparecard.capture import dumps, stamps
from sparecard.capture.blocks import GAP, Block, untimed
from sparecard.capture.kinds import PUTTY_BANNER
from sparecard.capture.source import LONGEST_LINE, Source
from sparecard.errors import InputError, quoted

# Whatever may stand between two bytes of hex.
_BETWEEN = re.compile(
    r"[\s,;:\"<>\[\]{}()\x1a\ufeff]+|\\x|0x|(?<=[0-9a-f]{2})-(?=[0-9a-f]{2})", re.IGNORECASE
)
_FIELD = re.compile(r"[^\s,;]+")
_TIME = re.compile(r"(?:^|\s)\[?([0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)(?=[\s.,;\]]|:\s|$)")
# A word beside bytes like <C0>. Some terminals write only the unprintable bytes in that way.
_OUTSIDE_BRACKETS = re.compile(r"[>\]})][\s,;:]*(\w+)|\b(\w++)[\s,;:]*[<\[{(]")
_TEXT_BANNER = re.compile(PUTTY_BANNER)
_RAW_BANNER = re.compile(PUTTY_BANNER.encode())
_LONGEST_BANNER = 160  # bytes
_FIRST_CHARACTERS = 4096  # that show how a file of hex is laid out
_TAIL_CHARACTERS = 8  # at the end of a piece of a long line, in which a separator is sought

# For judging whether a file is a capture at all.
_TRIED_ON = 8192  # bytes
_LEAST_SHARE = 0.6  # of them that must be in messages. Any other file has about a quarter at most.
_TOO_SHORT_TO_JUDGE = 64  # bytes
_FEWEST_SWAPPED = 8  # 16-bit words, that can show their bytes to be swapped
_SHORTEST_CHECKSUM = 32  # digits of hex, as MD5 has


def raw_blocks(source: Source) -> Iterator[Block]:
    """Yield a file's bytes, without PuTTY's banners.

    A banner that follows any bytes shows that logging stopped and began again, and gives a GAP.
    """
    held = b""  # read and not yet yielded
    has_begun = False  # whether an earlier read has yielded any bytes
    with source.binary() as file:
        while True:
            chunk = file.read(LONGEST_LINE)
            held += chunk
            if not held:
                return
            # Until the file ends, the last bytes are held back, for a banner may begin in them.
            settled = max(len(held) - _LONGEST_BANNER, 0) if chunk else len(held)
            banner = _RAW_BANNER.search(held)
            while banner and banner.start() < settled:
                source.remark("PuTTY's banner is left out")
                yield from untimed(held[: banner.start()])
                if has_begun or banner.start() > 0:
                    yield GAP
                held = held[banner.end() :]
                settled = max(settled - banner.end(), 0)
                banner = _RAW_BANNER.search(held)
            yield from untimed(held[:settled])
            held = held[settled:]
            if settled:
                has_begun = True


def hex_blocks(source: Source) -> Iterator[Block]:
    """Yield the bytes of a file of hex, which may be a dump or a log with a time on each line.

    `#` starts a comment. A line may be of any length, unless it has an offset.
    """
    with source.text() as file:
        start = file.read(_FIRST_CHARACTERS)
    first_lines = _TEXT_BANNER.sub("", start.lstrip("\ufeff")).splitlines()
    has_times = stamps.begin_with_times(first_lines)
    if not has_times and dumps.is_a_dump(source):
        yield from dumps.dumped_blocks(source)
        return

    splitter = None
    if has_times or stamps.begin_with_counts(first_lines):
        splitter = stamps.StampSplitter(first_lines)
    uncut_lines = first_lines if len(start) < _FIRST_CHARACTERS else first_lines[:-1]
    before, after = stamps.numbers_beside(uncut_lines)
    has_numbers = before + after > (1 if splitter else 0)  # more than just the stamp
    if has_numbers:
        source.remark("each line has decimal numbers beside its hex, which are not taken for bytes")
    elif splitter:
        source.remark("each line begins with a time or a count, which is not taken for bytes")

    clock = stamps.LineClock(source.coverage, source.remark)
    with source.text() as file:
        for number, text, begins_a_line in _uncommented_pieces(file):
            if _TEXT_BANNER.match(text):
                text = ""
                if number > 1:
                    yield GAP
            try:
                beside: list[str] = []  # the stamp or the numbers that stand beside the hex
                if has_numbers:
                    beside, text = stamps.without_numbers(text, before, after)
                elif splitter and begins_a_line:
                    beside, text = splitter.split(text)
                yield from clock.blocks(beside, _bytes_in(text))
            except InputError as error:
                raise source.error(error.cause, number) from None


def _uncommented_pieces(file: TextIO) -> Iterator[tuple[int, str, bool]]:
    """Yield each line without its comment, in several pieces if it is very long.

    Each piece comes after its line's number, and before whether it begins that line.
    """
    number = 1
    begins_a_line = True
    in_comment = False  # a comment runs on from the piece before
    carried = ""  # the end of the piece before, which may be part of a byte
    while True:
        piece = file.readline(LONGEST_LINE)
        if not (piece or carried):
            return
        if in_comment:
            text = ""
        else:
            text, hash_sign, _ = (carried + piece).partition("#")
            in_comment = bool(hash_sign)
        carried = ""
        line_goes_on = len(piece) == LONGEST_LINE and not piece.endswith("\n")
        if line_goes_on and not in_comment:
            text, carried = _split_between_bytes(text)
        yield number, text, begins_a_line
        begins_a_line = not line_goes_on
        if begins_a_line:
            number += 1
            in_comment = False


def _bytes_in(text: str) -> Iterator[int]:
    """Yield the bytes in a line of hex, or raise an InputError if some of it may not be bytes."""
    words = [word for word in _BETWEEN.split(text) if word]
    first = words[0] if words else ""
    time = _TIME.search(text)
    # An offset is a number that is wider than every word after it.
    is_widest = len(first) > 3 and len(words) > 1 and len(first) > max(map(len, words[1:]))
    has_offset = is_widest and (first.isdigit() or first[0] == "0")
    # A colon is only a separator if it is inside every field, as in `c0:05 c2:00`.
    fields = _FIELD.findall(text) if ":" in text else []
    has_label = len(fields) > 1 and not all(":" in field.rstrip(":") for field in fields)
    if time or has_label or has_offset:
        culprit = quoted(time[1] if time else first)
        raise InputError(f"{culprit} looks like an offset or a time; leave only the bytes")
    if outside := _OUTSIDE_BRACKETS.search(text):
        culprit = quoted(outside[1] or outside[2])
        cure = "log every byte in hex"
        raise InputError(f"{culprit} is outside the brackets, so may be text; {cure}")
    for word in words:
        try:
            yield from bytes.fromhex(word)
        except ValueError:
            cure = "write two digits for each byte, like C0 05, and begin a note with #"
            raise InputError(f"{quoted(word)} is not hex; {cure}") from None


def _split_between_bytes(text: str) -> tuple[str, str]:
    """Split a piece of a long line near its end, where no byte, and no 0x, is cut in two."""
    last_word = re.split(r"[\s,;:]|(?=[\\<\[{(])", text[-_TAIL_CHARACTERS:])[-1]
    if len(last_word) < _TAIL_CHARACTERS:
        carried = len(last_word)
    else:  # an unbroken run of digits, of which the last byte and any half byte are carried
        digits = len(text) - len(text.rstrip(string.hexdigits))
        carried = 2 + digits % 2
    cut = len(text) - carried
    return text[:cut], text[cut:]


def blocks_of(source: Source, kind: str) -> Iterator[Block]:
    """Return the bytes of a file whose kind is `hex` or `raw`."""
    return hex_blocks(source) if kind == "hex" else raw_blocks(source)


def refuse_unless_it_reads(
    source: Source, kind: str, system: str, in_messages: Callable[[Iterable[Block]], int]
) -> None:
    """Raise an InputError if a file of raw bytes or of hex is no capture of this system's line.

    Almost any file holds a few messages by chance, so most of its first bytes must be in messages,
    as `in_messages` counts them. A few bytes of hex are let through, unless they may be a checksum.
    """
    first_blocks: list[Block] = []
    with suppress(InputError):  # which is reported when the reading gets there
        first_blocks.extend(itertools.islice(blocks_of(source, kind), _TRIED_ON))
    with source.text() as file:
        words = re.sub("#.*", "", file.read(_TRIED_ON)).split()[:_TOO_SHORT_TO_JUDGE]

    if kind == "hex":
        are_16_bit = len(words) >= _FEWEST_SWAPPED and all(len(word) == 4 for word in words)
        if are_16_bit and in_messages(_swapped_in_pairs(first_blocks)) > in_messages(first_blocks):
            cure = "dump it as single bytes, or give --format hex to take them as they stand"
            raise source.error(f"these look like 16-bit words, with their bytes swapped; {cure}")
        may_be_a_checksum = any(len(word) >= _SHORTEST_CHECKSUM for word in words)
        if len(first_blocks) < _TOO_SHORT_TO_JUDGE and not may_be_a_checksum:
            return

    if not first_blocks or in_messages(first_blocks) < _LEAST_SHARE * len(first_blocks):
        what = "its hex does" if kind == "hex" else "it is in no format that is known, and does"
        cure = f"to take it as {kind} bytes anyway, give --format {kind}"
        if kind == "hex" and any(remark.startswith("each line") for remark in source.remarks):
            cure += ", or if its hex is packed channels, --format csv"
        raise source.error(f"{what} not read as a {system} line; {cure}")


def _swapped_in_pairs(blocks: list[Block]) -> list[Block]:
    """Return the blocks with each pair exchanged, and without any odd one at the end."""
    swapped = []
    for first, second in zip(blocks[::2], blocks[1::2], strict=False):
        swapped += [second, first]
    return swapped
