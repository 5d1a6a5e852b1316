"""The times that a logger puts beside each line of hex, which must not be taken for bytes.

stamp          what stands before a line's hex: a time or a count
count          a whole number that rises from line to line, such as milliseconds
packed levels  a logic analyser's channels, as the bits of one number, which may be in hex
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

from sparecard.capture.blocks import Block, untimed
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
# What ends a stamp: a bracket, a colon or a separator, and then perhaps an arrow, RX or TX.
_AFTER = r"""(?:[\])>"]:?|:(?=\s)|(?=[\s,;|<\[]|$))[\s,;|]*(?:(?:->|-|>|[RrTt][Xx]:?)\s+)?"""

# Each of these two matches all before a line's hex, and has the stamp as its group.
_TIME = re.compile(rf"""\s*[\[(<"]?\s*({_DATE}{_OF_DAY}|{_IN_SECONDS}){_AFTER}""")
_COUNT = re.compile(rf"""\s*[\[("]?\s*([0-9]{{1,19}}){_AFTER}""")

_HEX_BYTES = re.compile(r"""(?i)(?:[\s,;:"<>\[\]{}()-]|0x|\\x|[0-9a-f]{2})*+""")
_FIELD = re.compile(r'[^\s,;"\ufeff\x1a]+')
_BEGINS_A_MESSAGE = re.compile("(?i)[c-f][0-9a-f]")
# A Unix time, with a decimal mark or else in whole seconds, ms, µs or ns.
_UNIX_STAMP = re.compile(r"([0-9]{10})(?:[.,]|(?=(?:[0-9]{3})*$))(?P<fraction>[0-9]*)")

_FEWEST_COUNTS = 4  # that rise, if they are as wide as the words of hex after them
_LONG_LINE = 200  # characters
_LONG_WORD = 9  # digits of hex, which are enough for a whole message in one cell
_LONG_NUMBER = 6  # digits
_UNIX_TIME_DIGITS = 10
_QUICKEST_BYTE = 5e-4  # seconds, at 19,200 baud
_BYTE_TIME = 11 / 1200  # seconds, at the usual rate


def _without_comments(lines: Sequence[str]) -> list[str]:
    """Return the lines without their comments, leaving out any that are then blank."""
    texts = (line.partition("#")[0].strip() for line in lines)
    return [text for text in texts if text]


def _has_heading(lines: Sequence[str]) -> bool:
    """Say whether the first line is like `Time,Data`."""
    texts = _without_comments(lines)
    first = texts[0] if texts else ""
    return not re.search("[0-9]", first) and not _HEX_BYTES.fullmatch(first)


def _is_hex(text: str) -> bool:
    """Say whether a text is only bytes in hex and their separators."""
    if _HEX_BYTES.fullmatch(text):
        return True
    # Only the start of the file is looked at, so a long line may have been cut within a byte.
    return len(text) > _LONG_LINE and bool(_HEX_BYTES.fullmatch(text[:-1]))


def step_like_bytes(words: Sequence[str]) -> bool:
    """Say whether words of hex vary as a line's bytes do. Fewer than two words do not.

    Packed levels mostly hold, or move one bit at a time. Bytes do so in under a quarter of steps.
    """
    if not all(re.fullmatch("(?i)(0x)?([0-9a-f]{2})+", word) for word in words):
        return False
    values = [int(word, 16) for word in words]
    small_steps = sum((early ^ late).bit_count() < 2 for early, late in itertools.pairwise(values))
    return 4 * small_steps < len(values) - 1


def _stamped_rows(lines: Sequence[str], pattern: re.Pattern[str]) -> list[tuple[str, str]]:
    """Return each line's stamp and its hex, or [] if the lines are no log of messages.

    Three quarters of them must be a stamp that `pattern` matches, followed by hex. That hex must
    have the start of a message, and must not be packed levels.
    """
    has_heading = _has_heading(lines)
    texts = _without_comments(lines)
    if has_heading:
        texts = texts[1:]
    rows = []
    for text in texts:
        match = pattern.match(text)
        if match and _is_hex(text[match.end() :]):
            rows.append((match[1], text[match.end() :]))
    if len(rows) < len(texts) - len(texts) // 4:
        return []
    if not any(_BEGINS_A_MESSAGE.search(hex_text) for _, hex_text in rows):
        return []
    uncut_rows = rows[:-1] if len(rows) > 1 else rows  # the last may be cut
    return [] if _are_packed_levels(uncut_rows, has_heading) else rows


def _are_packed_levels(rows: list[tuple[str, str]], has_heading: bool) -> bool:
    """Say whether rows of a stamp and hex are an analyser's samples.

    An analyser's rows have one short number under a heading, or come faster than bytes could.
    Either way, they are taken for a log if their words vary as bytes do.
    """
    cells = [re.findall(r'[^,;\t"]+', hex_text) or [""] for _, hex_text in rows]
    stamps = [stamp for stamp, _ in rows]
    duration = number(stamps[-1]) - number(stamps[0])
    if 0 < duration < len(rows) * _QUICKEST_BYTE:
        form = r"\w+"
    elif has_heading and all(len(row) == 1 for row in cells):
        form = r"(0x)?\w{1,4}"
    else:
        return False
    words = [row[0].strip() for row in cells]
    return all(re.fullmatch(form, word) for word in words) and not step_like_bytes(words)


def begin_with_times(lines: Sequence[str]) -> bool:
    """Say whether the lines are hex, each after a time of day or a time in seconds."""
    return bool(_stamped_rows(lines, _TIME))


def begin_with_counts(lines: Sequence[str]) -> bool:
    """Say whether the lines are hex, each after a whole number that rises, such as milliseconds."""
    rows = _stamped_rows(lines, _COUNT)
    counts = [int(count) for count, _ in rows]
    if len(set(counts)) < 2 or counts != sorted(counts):
        return False
    # Bytes can rise by chance, so at least one count must not look like the hex after it.
    for count, hex_text in rows:
        if len(count) == 2:  # it may be a byte
            continue
        first_word = re.split(r"\W", hex_text)[0]
        if len(rows) >= _FEWEST_COUNTS or len(count) != len(first_word):
            return True
    return False


def numbers_beside(lines: Sequence[str]) -> tuple[int, int]:
    """Count the decimal numbers that stand before the hex on every line, and those after it.

    They are a logger's times, counts or lengths. Their width tells them from words of hex.
    """
    texts = _without_comments(lines)
    rows = [_FIELD.findall(text) for text in texts]
    if not rows or not all(_BEGINS_A_MESSAGE.search(" ".join(row)) for row in rows):
        return 0, 0
    hex_start = min(len(list(itertools.takewhile(str.isdecimal, row))) for row in rows)
    if not all(_BEGINS_A_MESSAGE.match(row[hex_start]) for row in rows):
        return 0, 0
    if _is_a_table(texts, rows, hex_start):
        return hex_start, len(rows[0]) - hex_start - 1

    def is_long_number(row: list[str], at: int) -> bool:
        width = len(row[at])
        return row[at].isdecimal() and width >= _LONG_NUMBER and width != len(row[hex_start])

    # A short number after the last long one may be a byte.
    before = 0
    for at in range(hex_start):
        if all(is_long_number(row, at) for row in rows):
            before = at + 1
    ends_with_a_time = all(
        is_long_number(row, -1) and len(row[-1]) >= _UNIX_TIME_DIGITS for row in rows
    )
    after = 1 if ends_with_a_time else 0
    return before, after


def _is_a_table(texts: list[str], rows: list[list[str]], hex_column: int) -> bool:
    """Say whether the lines are a table that has a whole message in each cell of `hex_column`.

    `rows` has the fields of each line in `texts`. There must be two or more, of one width and not
    parted by spaces, with only decimal numbers after the hex.
    """
    if len(rows) < 2 or any(len(row) != len(rows[0]) for row in rows):
        return False
    if any(" " in re.sub("[,;] ", "", text) for text in texts):  # spaces part some of the fields
        return False
    return all(
        len(row[hex_column]) >= _LONG_WORD and all(map(str.isdecimal, row[hex_column + 1 :]))
        for row in rows
    )


def without_numbers(line: str, before: int, after: int) -> tuple[list[str], str]:
    """Split a line into the numbers that `numbers_beside` has counted, and its hex."""
    words = _FIELD.findall(line)
    hex_end = len(words) - after
    numbers = words[:before] + words[hex_end:]
    if words and (hex_end < before or not all(map(str.isdecimal, numbers))):
        raise InputError("this line lacks the numbers that stand beside the hex on the others")
    return numbers, " ".join(words[before:hex_end])


class StampSplitter:
    """Takes the stamp off each line of a file in turn, and drops its heading if it has one."""

    def __init__(self, first_lines: Sequence[str]) -> None:
        self._pattern = _TIME if begin_with_times(first_lines) else _COUNT
        self._is_heading_due = _has_heading(first_lines)  # the next line that is not blank is one
        self._count = 0  # the latest, where the stamps are counts

    def split(self, line: str) -> tuple[list[str], str]:
        """Return a list of the line's stamp, which is empty if it has none, and then its hex."""
        line = line.lstrip("\ufeff")
        if self._is_heading_due and line.strip():
            self._is_heading_due = False
            return [], ""
        match = self._pattern.match(line)
        if not match:
            return [], line
        stamp = match[1]
        if self._pattern is _COUNT:
            if int(stamp) < self._count:
                raise InputError(f"{quoted(stamp)} is less than the count on the line before")
            self._count = int(stamp)
        return [stamp], line[match.end() :]


class LineClock:
    """Gives each byte of a log the time of its line, if that is a time of day or a Unix time."""

    def __init__(self, coverage: Coverage, remark: Callable[[str], None]) -> None:
        self._coverage = coverage
        self._remark = remark
        self._clock = WallClock(coverage)
        self._time: float | None = None  # the latest, in seconds, or None until a line has had one
        self._days = 0  # that have passed, beyond what the stamps show
        self._resolution = 0.0  # the seconds that the latest stamp's last digit stands for
        self._bytes_since_stamp = 0

    def blocks(self, beside: Sequence[str], data: Iterable[int]) -> Iterator[Block]:
        """Yield a line's bytes as blocks, and note in the coverage how far out their times may be.

        `beside` has the line's stamp or numbers. If none is a time, the last line's time is used.
        """
        for stamp in beside:
            time = self._seconds(stamp)
            if not math.isnan(time):
                self._advance(time)
                break
        if self._time is None:
            yield from untimed(data)
            return
        coverage = self._coverage
        for byte in data:
            self._bytes_since_stamp += 1
            slack = self._resolution + self._bytes_since_stamp * _BYTE_TIME
            coverage.slack = max(coverage.slack, slack)
            yield Block(byte, self._time, is_roughly_timed=True)

    def _seconds(self, stamp: str) -> float:
        """Return a stamp as seconds from the first, and note its resolution.

        The result is nan unless it is a Unix time, or a time of day that has its hours.
        """
        match = WALL_CLOCK.fullmatch(stamp)
        if match and match["time"].count(":") == 2:  # it has its hours
            time = self._clock(stamp)
        else:
            match = _UNIX_STAMP.fullmatch(stamp)
            if not match:
                return math.nan
            whole_seconds = int(match[1])
            if not is_a_unix_time(whole_seconds):
                return math.nan
            fraction = float(f"0.{match['fraction'] or 0}")
            time = whole_seconds - self._clock.unix_origin(whole_seconds) + fraction
        decimals = len(match["fraction"] or "")
        self._resolution = 10.0**-decimals
        return time

    def _advance(self, time: float) -> None:
        """Move to a new line's time. With no dates, a fall of over half a day is a new day."""
        latest = self._time or 0
        if not self._coverage.is_dated and time + self._days * DAY < latest - DAY / 2:
            self._days += 1
        self._time = time + self._days * DAY
        self._bytes_since_stamp = 0
        if self._time < latest:
            self._remark("the capture's clock goes backwards, so some times are out of order")
