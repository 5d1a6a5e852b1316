"""The records of a CSV file. A record is a line, or the several that a quoted remark runs over."""

import re
from collections.abc import Iterator

from sparecard.capture.grid import is_comment
from sparecard.capture.source import Source

LOOKED_AT = 400  # records at the start of a file, in which its table is sought

_MOST_RECORDS = 10_000  # at the start, with comments, which do not count towards LOOKED_AT
_LONGEST_HEAD = 1 << 20  # characters
_LONGEST_REMARK = 20  # lines. A quote that is still open after so many is taken for a stray.
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^",;\n][^"]*$')


def records(source: Source) -> Iterator[tuple[int, str]]:
    """Yield the number of each record's first line, and its text as a single line."""
    held: list[tuple[int, str]] = []  # the lines since a quote was opened
    for number, line in source.lines():
        if not held:
            opens_a_quote = '"' in line and _OPEN_QUOTE.search(line) and line.count('"') % 2 == 1
            if opens_a_quote:
                held.append((number, line))
            else:
                yield number, line
            continue

        closes_the_quote = line.count('"') % 2 == 1 and not _OPEN_QUOTE.search(line)
        if closes_the_quote:
            first_number, _ = held[0]
            start = "".join(text.replace("\n", " ") for _, text in held)
            yield first_number, start + line
            held.clear()
            continue
        held.append((number, line))
        if len(held) == _LONGEST_REMARK:
            yield from held
            held.clear()
    yield from held


def first_records(source: Source) -> list[tuple[int, str]]:
    """Return the records in which a file's table is sought, as `records` yields them."""
    head: list[tuple[int, str]] = []
    size = 0  # in characters
    uncommented = 0
    for number, line in records(source):
        head.append((number, line))
        size += len(line)
        if not is_comment(line, ";"):
            uncommented += 1
        if uncommented == LOOKED_AT or len(head) == _MOST_RECORDS or size > _LONGEST_HEAD:
            break
    return head
