"""The times that a logger puts beside each line of hex, which must not be taken for bytes."""

import itertools
import re
from collections.abc import Sequence

from sparecard.errors import InputError, quoted

_DATE = r"(?:[0-9]{1,4}[-/.](?:[0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{1,4}[T ,;_\t]+)?"
_OF_DAY = (
    r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,:][0-9]{3,}|\.[0-9]+)?|\.[0-9]+)?"
    r"(?: ?[AP]M|Z|[-+][0-9]{2}:?[0-9]{2})?"
)
_IN_SECONDS = r"[-+]?[0-9]+\.[0-9]+(?: ?m?s)?|[0-9]+,[0-9]+(?=[;\t])|[12][0-9]{9}(?:[0-9]{3}){0,3}"
_AFTER = r"""(?:[\])>"]:?|:(?=\s)|(?=[\s,;|<\[]|$))[\s,;|]*(?:(?:->|-|>|[RrTt][Xx]:?)\s+)?"""

_TIME = re.compile(rf"""\s*[\[(<"]?\s*({_DATE}{_OF_DAY}|{_IN_SECONDS}){_AFTER}""")
_COUNT = re.compile(rf"""\s*[\[("]?\s*([0-9]{{1,19}}){_AFTER}""")

_FEWEST_COUNTS = 4  # that rise, if they are as wide as the words of hex after them
_BYTES = re.compile(r"""(?i)(?:[\s,;:"<>\[\]{}()-]|0x|\\x|[0-9a-f]{2})*+""")
_FIELD = re.compile(r'[^\s,;"\ufeff\x1a]+')
_LONG_NUMBER, _UNIX_TIME = 6, 10  # digits
_BEGINS_A_MESSAGE = re.compile("(?i)[c-f][0-9a-f]")


def _without_comments(lines: Sequence[str]) -> list[str]:
    return [text for line in lines if (text := line.partition("#")[0].strip())]


def _has_heading(lines: Sequence[str]) -> bool:
    """Tell whether the first line is like `Time,Data`."""
    first = "".join(_without_comments(lines)[:1])
    return not re.search("[0-9]", first) and not _BYTES.fullmatch(first)


def _stamped(lines: Sequence[str], stamp: re.Pattern[str]) -> list[tuple[str, str]]:
    """Give each line's stamp and its hex, or nothing unless nearly all the lines are so."""
    is_headed = _has_heading(lines)
    texts = _without_comments(lines)[is_headed:]
    found = [(one[1], text[one.end() :]) for text in texts if (one := stamp.match(text))]
    found = [(time, rest) for time, rest in found if _BYTES.fullmatch(rest)]
    rests = [rest for _, rest in found]
    if len(found) < len(texts) - len(texts) // 4 or not _BEGINS_A_MESSAGE.search(" ".join(rests)):
        return []
    # Under a heading, one short number in each row is an analyser's packed channels.
    is_packed = is_headed and all(re.fullmatch(r"(0x)?\w{1,4}", rest) for rest in rests)
    return [] if is_packed else found


def begin_with_times(lines: Sequence[str]) -> bool:
    """Tell whether these lines are hex, each after a time of day or a time in seconds."""
    return bool(_stamped(lines, _TIME))


def begin_with_counts(lines: Sequence[str]) -> bool:
    """Tell whether they are hex, each after a whole number that rises, such as milliseconds."""
    found = _stamped(lines, _COUNT)
    counts = [int(count) for count, _ in found]
    if len({*counts}) < 2 or counts != sorted(counts):
        return False
    first_words = [re.split(r"\W", rest)[0] for _, rest in found]
    is_long = len(counts) >= _FEWEST_COUNTS
    return any(
        len(count) != 2 and (is_long or len(count) != len(word))
        for (count, _), word in zip(found, first_words, strict=True)
    )


def numbers_beside(lines: Sequence[str]) -> tuple[int, int]:
    """Count the decimal numbers that stand before the hex on every line, and those after it.

    They are a logger's times, counts or lengths. Their width tells them from words of hex.
    """
    rows = [_FIELD.findall(text) for text in _without_comments(lines)]
    if not rows or not all(_BEGINS_A_MESSAGE.search(" ".join(row)) for row in rows):
        return 0, 0
    before = min(len(list(itertools.takewhile(str.isdecimal, row))) for row in rows)
    if not all(_BEGINS_A_MESSAGE.match(row[before]) for row in rows):
        return 0, 0
    # One long word, with a comma or the like between it and each number, is a column of a table.
    is_a_column = len(rows) > 1 and all(
        len(row[before]) > 8 and all(map(str.isdecimal, row[before + 1 :])) for row in rows
    )
    is_parted = not any(" " in re.sub("[,;] ", "", text) for text in _without_comments(lines))
    if is_a_column and is_parted and len({*map(len, rows)}) == 1:
        return before, len(rows[0]) - before - 1

    def is_long_number(row: list[str], at: int) -> bool:
        width = len(row[at])
        return row[at].isdecimal() and width >= _LONG_NUMBER and width != len(row[before])

    # A short number after the last long one may be a byte.
    ends = [at + 1 for at in range(before) if all(is_long_number(row, at) for row in rows)]
    has_last = all(is_long_number(row, -1) and len(row[-1]) >= _UNIX_TIME for row in rows)
    return max(ends, default=0), int(has_last)


def without_numbers(line: str, before: int, after: int) -> str:
    """Leave out what `numbers_beside` has found."""
    words = _FIELD.findall(line)
    end = len(words) - after
    if words and not (end >= before and all(map(str.isdecimal, words[:before] + words[end:]))):
        raise InputError("this line lacks the numbers that stand beside the hex on the others")
    return " ".join(words[before:end])


class Stamps:
    """Takes the stamp off each line of a file in turn, and its heading if it has one."""

    def __init__(self, first_lines: Sequence[str]) -> None:
        self._pattern = _TIME if begin_with_times(first_lines) else _COUNT
        self._is_heading_due = _has_heading(first_lines)
        self._count = 0  # the latest

    def bytes_of(self, line: str) -> str:
        line = line.lstrip("\ufeff")
        if self._is_heading_due and line.strip():
            self._is_heading_due = False
            return ""
        if not (found := self._pattern.match(line)):
            return line
        if self._pattern is _COUNT:
            if int(found[1]) < self._count:
                raise InputError(f"{quoted(found[1])} is less than the count on the line before")
            self._count = int(found[1])
        return line[found.end() :]
