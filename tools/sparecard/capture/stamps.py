"""The times that a logger puts beside each line of hex, which must not be taken for bytes."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from sparecard.capture.blocks import BYTES, Block
from sparecard.capture.cells import number
from sparecard.capture.coverage import Coverage
from sparecard.capture.wall_clock import DAY, WALL_CLOCK, WallClock, is_a_unix_time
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
_LONG_LINE = 200  # characters
_LONG_NUMBER, _UNIX_TIME = 6, 10  # digits
_BEGINS_A_MESSAGE = re.compile("(?i)[c-f][0-9a-f]")
_UNIX_STAMP = re.compile(r"([0-9]{10})(?:[.,]|(?=(?:[0-9]{3})*$))(?P<fraction>[0-9]*)")
_QUICKEST_BYTE = 5e-4  # seconds, at 19,200 baud
_BYTE_TIME = 11 / 1200  # seconds, at the usual rate


def _without_comments(lines: Sequence[str]) -> list[str]:
    return [text for line in lines if (text := line.partition("#")[0].strip())]


def _has_heading(lines: Sequence[str]) -> bool:
    """Tell whether the first line is like `Time,Data`."""
    first = "".join(_without_comments(lines)[:1])
    return not re.search("[0-9]", first) and not _BYTES.fullmatch(first)


def _is_hex(text: str) -> bool:
    """A long line may have been cut within a byte, where the looking stopped."""
    return bool(_BYTES.fullmatch(text) or (text[_LONG_LINE:] and _BYTES.fullmatch(text[:-1])))


def step_like_bytes(words: Sequence[str]) -> bool:
    """Tell a line's bytes from packed levels, which mostly hold or move one bit at a time."""
    if not all(re.fullmatch("(?i)(0x)?([0-9a-f]{2})+", word) for word in words):
        return False
    values = [int(word, 16) for word in words]
    small = sum((early ^ late).bit_count() < 2 for early, late in itertools.pairwise(values))
    return 4 * small < len(values) - 1


def _stamped(lines: Sequence[str], stamp: re.Pattern[str]) -> list[tuple[str, str]]:
    """Give each line's stamp and its hex, or nothing unless nearly all the lines are so."""
    is_headed = _has_heading(lines)
    texts = _without_comments(lines)[is_headed:]
    found = [(one[1], text[one.end() :]) for text in texts if (one := stamp.match(text))]
    found = [(time, rest) for time, rest in found if _is_hex(rest)]
    rests = [rest for _, rest in found]
    if len(found) < len(texts) - len(texts) // 4 or not _BEGINS_A_MESSAGE.search(" ".join(rests)):
        return []
    return [] if _are_packed(found[:-1] or found, is_headed) else found  # the last may be cut


def _are_packed(rows: list[tuple[str, str]], is_headed: bool) -> bool:
    """An analyser's rows have one short number under a heading, or come faster than bytes could."""
    cells = [re.findall(r'[^,;\t"]+', rest) or [""] for _, rest in rows]
    words = [row[0].strip() for row in cells]
    is_quick = 0 < number(rows[-1][0]) - number(rows[0][0]) < len(rows) * _QUICKEST_BYTE
    if not is_quick and (not is_headed or any(row[1:] for row in cells)):
        return False
    form = r"\w+" if is_quick else r"(0x)?\w{1,4}"
    return all(re.fullmatch(form, word) for word in words) and not step_like_bytes(words)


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


def without_numbers(line: str, before: int, after: int) -> tuple[list[str], str]:
    """Part the numbers that `numbers_beside` has found from the hex."""
    words = _FIELD.findall(line)
    end = len(words) - after
    if words and not (end >= before and all(map(str.isdecimal, words[:before] + words[end:]))):
        raise InputError("this line lacks the numbers that stand beside the hex on the others")
    return words[:before] + words[end:], " ".join(words[before:end])


class Stamps:
    """Takes the stamp off each line of a file in turn, and its heading if it has one."""

    def __init__(self, first_lines: Sequence[str]) -> None:
        self._pattern = _TIME if begin_with_times(first_lines) else _COUNT
        self._is_heading_due = _has_heading(first_lines)
        self._count = 0  # the latest

    def split(self, line: str) -> tuple[list[str], str]:
        """Give the stamp, if the line has one, and the rest."""
        line = line.lstrip("\ufeff")
        if self._is_heading_due and line.strip():
            self._is_heading_due = False
            return [], ""
        if not (found := self._pattern.match(line)):
            return [], line
        if self._pattern is _COUNT:
            if int(found[1]) < self._count:
                raise InputError(f"{quoted(found[1])} is less than the count on the line before")
            self._count = int(found[1])
        return [found[1]], line[found.end() :]


class LineClock:
    """Gives each byte of a log the time of its line, if that is a time of day or a Unix time."""

    def __init__(self, coverage: Coverage, remark: Callable[[str], None]) -> None:
        self._coverage, self._remark = coverage, remark
        self._clock = WallClock(coverage)
        self._time: float | None = None  # the latest
        self._days = 0  # that have passed, beyond what the stamps show
        self._step = 0.0  # that the latest stamp's last digit stands for
        self._count = 0  # of the bytes since that stamp

    def blocks(self, beside: Sequence[str], data: Iterable[int]) -> Iterator[Block]:
        """`beside` has the line's stamps and numbers. With no time, it has the last line's."""
        for stamp in beside:
            if not math.isnan(time := self._seconds(stamp)):
                self._advance(time)
                break
        if self._time is None:
            yield from map(BYTES.__getitem__, data)
            return
        coverage = self._coverage
        for byte in data:
            self._count += 1
            coverage.slack = max(coverage.slack, self._step + self._count * _BYTE_TIME)
            yield Block(byte, self._time, is_roughly_timed=True)

    def _seconds(self, stamp: str) -> float:
        if (found := WALL_CLOCK.fullmatch(stamp)) and found["time"].count(":") == 2:
            time = self._clock(stamp)
        elif (found := _UNIX_STAMP.fullmatch(stamp)) and is_a_unix_time(whole := int(found[1])):
            time = whole - self._clock.unix_origin(whole) + float(f"0.{found['fraction'] or 0}")
        else:
            return math.nan
        self._step = 10.0 ** -len(found["fraction"] or "")
        return time

    def _advance(self, time: float) -> None:
        latest = self._time or 0
        if not self._coverage.is_dated and time + self._days * DAY < latest - DAY / 2:
            self._days += 1
        self._time, self._count = time + self._days * DAY, 0
        if self._time < latest:
            self._remark("the capture's clock goes backwards, so some times are out of order")
