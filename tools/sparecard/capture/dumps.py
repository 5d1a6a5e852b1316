"""Hex dumps with offsets, as xxd, hexdump, od and Wireshark write them.

A row has an offset, then groups of digits, then perhaps a column that shows its bytes as text.
A line with only `*` stands for repeats of the row above. The offsets must add up, and any column
of text must agree with its bytes. So neither is ever taken for data, and a line that is missing
is noticed.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sparecard.capture.blocks import GAP, Block, untimed
from sparecard.capture.kinds import PUTTY_BANNER
from sparecard.capture.source import LONGEST_LINE, MAY_BE_CUT, UNPACKED_LIMIT, Source
from sparecard.errors import InputError, quoted

_OFFSET = re.compile(
    r"(?P<indent>\s*)(?:0x)?(?P<offset>[0-9a-f]{4,16})(?P<colon>:?)(?:\s+|$)", re.IGNORECASE
)
_RADIXES = 16, 8, 10  # that offsets may be in
# The bytes in a group of hexdump's or od's, and its radix, by how many digits it has.
_GROUP_FORMS = {3: (1, 8), 4: (2, 16), 6: (2, 8)}
_FIRST_LINES = 40  # in which the first two rows are sought
_LONGEST_ROW = 300  # characters
_SHORTEST_FULL_ROW = 8  # bytes
_IPV4_OVER_ETHERNET = b"\x08\x00\x45"  # as it stands 12 bytes into a frame


class _Row(NamedTuple):
    indent: int  # in Wireshark's dump of a TCP stream, each direction has its own
    offset: str  # as it is written, since one row does not show its radix
    data: bytes
    is_padded: bool  # it is in 16-bit words, so its last byte may only fill one out


def _parse_row(line: str) -> _Row | None:
    """Return a line as a row of a dump, or None if it is not one."""
    head = _OFFSET.match(line)
    if not head:
        return None
    is_xxd = bool(head["colon"])
    rest = line[head.end() :].rstrip("\r\n")
    data = b""
    width = 0  # the digits in the row's first group
    for match in re.finditer(r"\S+", rest):
        digits = match[0]
        may_begin_text = data and rest[: match.start()].endswith("  ")
        if may_begin_text and _is_text_column(rest[match.start() :], data):
            break
        if not width:
            width = len(digits)
        fits = len(digits) == width or (width == 4 and len(digits) == 2)  # an odd byte may end it
        if not (fits and re.fullmatch("[0-9a-fA-F]+", digits)):
            return None
        group = _group_bytes(digits, is_xxd)
        if group is None:
            return None
        data += group
    is_padded = width in (4, 6) and not is_xxd
    return _Row(len(head["indent"]), head["offset"], data, is_padded)


def _group_bytes(digits: str, is_xxd: bool) -> bytes | None:
    """Return the bytes that a group of digits stands for, or None if no dump has such a group.

    xxd shows bytes in their order. hexdump and od show 16-bit words, whose low byte came first.
    """
    try:
        if len(digits) == 2 or (len(digits) == 4 and is_xxd):
            return bytes.fromhex(digits)
        if is_xxd:
            return None
        size, radix = _GROUP_FORMS[len(digits)]
        return int(digits, radix).to_bytes(size, "little")
    except (KeyError, ValueError, OverflowError):
        return None


def _is_text_column(text: str, data: bytes) -> bool:
    """Say whether the end of a row shows its bytes as ASCII, with dots for what is unprintable."""
    wanted = "".join(chr(byte) if 0x20 <= byte < 0x7F else "." for byte in data).replace(" ", "")
    text = re.sub("[^ -~]", ".", text.strip()).replace(" ", "")
    return text in (wanted, f"|{wanted}|", f">{wanted}<")


def _is_filler(line: str) -> bool:
    """Say whether a line is blank, a comment or PuTTY's banner."""
    return not line.strip() or line.lstrip().startswith("#") or bool(re.match(PUTTY_BANNER, line))


def is_a_dump(source: Source) -> bool:
    """Say whether a file of hex is a dump, by whether its first row begins with an offset.

    An offset shows by its colon, by being a zero wider than the data, or by leading to the next.
    """
    with source.text() as file:
        lines = [file.readline(LONGEST_LINE).lstrip("\ufeff") for _ in range(_FIRST_LINES)]
    rows = (line for line in lines if not _is_filler(line))
    first = next(rows, "")
    second = next(rows, "")
    head = _OFFSET.match(first)
    if not head or len(first) > _LONGEST_ROW:
        return False
    if groups := first[head.end() :].split():
        offset = head["offset"]
        is_a_wide_zero = int(offset, 16) == 0 and len(offset) > len(groups[0])
        if head["colon"] or is_a_wide_zero:
            return True
    return _follows_on(_parse_row(first), _parse_row(second))


def _follows_on(first: _Row | None, second: _Row | None) -> bool:
    """Say whether the second row's offset is where the first row ends, in any radix.

    A first row that is short proves nothing, since bytes could add up so by chance.
    """
    if first is None or second is None or len(first.data) < _SHORTEST_FULL_ROW:
        return False
    return any(
        _offset_value(second.offset, radix) == _offset_value(first.offset, radix) + len(first.data)
        for radix in _RADIXES
    )


def _offset_value(offset: str, radix: int) -> int:
    """Read an offset in a radix, or return -1 if it has digits that the radix lacks."""
    try:
        return int(offset, radix)
    except ValueError:
        return -1


@dataclass
class _Direction:
    """The rows that share one run of offsets. Only a dump of a TCP stream has more than one."""

    row: _Row  # the latest, which is held until the next offset shows how much of it counts
    repeats: bool = False  # a `*` has followed that row
    radixes: list[int] = field(default_factory=lambda: list(_RADIXES))  # that fit so far

    def length_before(self, later: _Row) -> int | None:
        """Return the bytes from the held row to the next, or None if that does not follow on.

        Any radix in which the two offsets do not add up is ruled out from then on.
        """
        size = len(self.row.data)
        lengths = {}  # by radix
        for radix in self.radixes:
            step = _offset_value(later.offset, radix) - _offset_value(self.row.offset, radix)
            is_repeat = self.repeats and size < step <= UNPACKED_LIMIT and step % max(size, 1) == 0
            ends_in_padding = self.row.is_padded and step == size - 1
            if step == size or is_repeat or ends_in_padding:
                lengths[radix] = step
        if not lengths:
            return None
        # od's offsets are octal, and hexdump's are hex. Only a row of data shows which.
        different_lengths = set(lengths.values())
        if len(different_lengths) > 1:
            raise InputError("its repeats cannot be counted; make the dump again with -v")
        self.radixes = list(lengths)
        return different_lengths.pop()

    def blocks_before(self, later: _Row) -> Iterator[Block]:
        """Yield the held row's bytes, repeated or cut to reach the next row's offset."""
        length = self.length_before(later)
        begins_another_dump = length is None
        if begins_another_dump and int(later.offset, 16) != 0:
            raise _jump_error(later)
        data = itertools.islice(itertools.cycle(self.row.data), length or len(self.row.data))
        yield from untimed(data)
        if begins_another_dump:
            yield GAP


def dumped_blocks(source: Source) -> Iterator[Block]:
    """Yield the bytes of a dump, with a GAP wherever its offsets start again from 0."""
    directions: dict[int, _Direction] = {}  # by indent
    current = None  # the direction whose held row has yet to be yielded
    number = 0
    try:
        for number, line in source.lines():  # noqa: B007 (an error gives its line)
            if not line.endswith("\n") and line.strip():
                source.remark(MAY_BE_CUT)
            if line.strip() == "*" and current:
                current.repeats = True
                continue
            if _is_filler(line):
                continue
            row = _require_row(line)
            if current and current.row.indent != row.indent:
                yield from untimed(current.row.data)
                current = None
            if current:
                yield from current.blocks_before(row)
            elif row.indent in directions and directions[row.indent].length_before(row) is None:
                raise _jump_error(row)
            current = directions.setdefault(row.indent, _Direction(row))
            current.row = row
            current.repeats = False
    except InputError as error:
        if current and not current.row.is_padded:  # with no next offset, padding is in doubt
            yield from untimed(current.row.data)
        raise source.error(error.cause, error.line or number) from None
    if current:
        if current.repeats or current.row.is_padded:
            raise source.error("this dump is cut short, for it has no last offset", number)
        yield from untimed(current.row.data)


def _require_row(line: str) -> _Row:
    """Return a line as a row, or raise an InputError.

    A dump of Ethernet frames is refused too, for their headers would be taken for the line's bytes.
    """
    row = _parse_row(line)
    if row is None:
        cause = "is no row of this dump" if line.endswith("\n") else "is cut short"
        raise InputError(f"{quoted(line.strip())} {cause}; all before it is read")
    if int(row.offset, 16) == 0 and row.data[12:15] == _IPV4_OVER_ETHERNET:
        raise InputError("this is a dump of whole packets; save them as pcapng")
    return row


def _jump_error(row: _Row) -> InputError:
    return InputError(f"the offset {row.offset} does not follow on, so something is missing")
