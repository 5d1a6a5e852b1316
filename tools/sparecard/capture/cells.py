"""The cells of an analyser's or a scope's table: numbers, units and times of day."""

import csv
import datetime
import math
import re
from collections.abc import Callable

from sparecard.files.textfile import printable

SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
SPACES = " "  # as a separator, it stands for any run of them
NUMBER = r"(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?"

_PREFIXES = {
    1.0: "",
    1e-3: "m|mill?i|м|毫|ミリ",
    1e-6: "[uµμ]|mi[ck]ro|мк|微|マイクロ",
    1e-9: "n|nano|н|纳|ナノ",
    1e-12: "p|pi[ck]o",
    1e-15: "f",
}
_SECOND = r"(?:s|se[ck]s?|se(?:cond|kund|gund)\w{0,2}|с|сек\w*|秒)"  # noqa: RUF001 (Cyrillic)
_VOLT = r"(?:v|volt\w{0,3}|в|伏)"
_QUANTITY = re.compile(rf"([-+]?{NUMBER}) ?([^\W\d]+)", re.IGNORECASE)
# Windows spells infinity in its own language, and a spreadsheet may garble the sign.
_INFINITY = "∞|\xe2\u02c6\u017e|infinit?[oy]?|unendlich|oneindig"
_OVER_RANGE = re.compile(
    rf"([-+]?)(?:{_INFINITY}|1\.#inf0*|over ?(?:range|load|flow)?)|([<>]) ?-?{NUMBER}"
)
_NOT_KNOWN = {"x", "z", "nan", "n/a", "#n/a", "-", "--", "---"}
_SCPI_INFINITY, _SCPI_NAN = 9.9e37, 9.91e37
_WALL_CLOCK = re.compile(
    r"(?:([0-9]{4}[-/][0-9]{2}[-/][0-9]{2})[T ]|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4} )?"
    r"([0-9]{1,2}:[0-9]{2}:[0-9]{2}|[0-9]{2}:[0-9]{2}(?=[.,]))"  # a spreadsheet may drop the hour
    r"(?:[.,]([0-9]+))?(Z|[-+][0-9:]{4,5})?"
)
_HOUR, _DAY = 3600, 86_400


def number(text: str) -> float:
    """Read a number with a decimal point or a decimal comma. Anything else gives nan."""
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _scale(word: str, unit: str) -> float:
    scales = _PREFIXES.items()
    return next((n for n, prefix in scales if re.fullmatch(f"(?i)(?:{prefix}){unit}", word)), 0)


def in_seconds(unit: str) -> float:
    """Give the size of a unit of time, or 0 if the word is not one."""
    return 60 if unit.lower() == "min" else _scale(unit, _SECOND)


def in_volts(unit: str) -> float:
    """Give the size of a unit of voltage, or 0 if the word is not one."""
    return _scale(unit, _VOLT)


def _quantity(cell: str, size_of: Callable[[str], float]) -> float:
    found = _QUANTITY.fullmatch(cell)
    return number(found[1]) * (size_of(found[2]) or math.nan) if found else math.nan


def measurement(cell: str) -> float | None:
    """Read a channel's cell.

    The result is infinite if the value was over the range, nan if the instrument had no value, and
    None if the cell is only text.
    """
    try:
        value = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return _measurement_in_words(cell.lower())
    if abs(value) < _SCPI_INFINITY or math.isnan(value):
        return value
    return math.nan if value == _SCPI_NAN else math.copysign(math.inf, value)


def _measurement_in_words(cell: str) -> float | None:
    if not cell or cell in _NOT_KNOWN:
        return math.nan
    if over := _OVER_RANGE.fullmatch(cell):
        return -math.inf if (over[1] or over[2]) in ("-", "<") else math.inf
    volts = _quantity(cell, in_volts)
    return None if math.isnan(volts) else volts


def is_a_time_with_its_unit(cell: str) -> bool:
    """Tell whether a cell is like `10:15:07.25` or `12.5 ms`."""
    return bool(_WALL_CLOCK.fullmatch(cell)) or not math.isnan(_quantity(cell, in_seconds))


def unique(name: str, taken: list[str]) -> str:
    name = printable(name)
    return f"{name}#{len(taken)}" if name in taken or not name else name


def cells_of(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[]\S+)?', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


class WallClock:
    """Times of day, as seconds from the first. A datetime would lose their nanoseconds.

    A date that does not begin with its year is passed over, since its day and month are in doubt.
    """

    def __init__(self) -> None:
        self._first: tuple[datetime.datetime, float] | None = None

    def __call__(self, text: str) -> float:
        if not (found := _WALL_CLOCK.fullmatch(text)):
            return math.nan
        date = (found[1] or "2000-01-01").replace("/", "-")
        has_hours = found[2].count(":") == 2
        time = found[2].zfill(8) if has_hours else f"00:{found[2]}"
        try:
            whole = datetime.datetime.fromisoformat(f"{date}T{time}{found[4] or 'Z'}")
        except ValueError:
            return math.nan
        fraction = float(f"0.{found[3] or 0}")
        self._first = self._first or (whole, fraction)
        seconds = (whole - self._first[0]).total_seconds() + (fraction - self._first[1])
        cycle = _DAY if has_hours else _HOUR
        has_come_round = not found[1] and seconds < -cycle / 2
        return seconds + cycle if has_come_round else seconds


def seconds_like(stamp: str, unit: float = 1) -> Callable[[str], float]:
    """Make the reader for times that are written as this one is. It gives nan for any other."""
    if _WALL_CLOCK.fullmatch(stamp):
        return WallClock()
    if is_a_time_with_its_unit(stamp):
        return lambda text: _quantity(text, in_seconds)
    return lambda text: number(text) * unit
