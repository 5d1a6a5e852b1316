"""The cells of an analyser's or a scope's table: numbers, units and times of day."""

import csv
import math
import re
from collections.abc import Callable, Sequence

from sparecard.capture.wall_clock import WALL_CLOCK, WallClock, is_a_unix_time
from sparecard.files.textfile import printable

SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}  # in each unit
HERTZ = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}  # by a rate's prefix in small letters, so m is mega
SPACES = " "  # as a separator, it stands for any run of them
NUMBER = r"(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]{1,3})?"
# A number like 1,250 or 1.250, whose mark may be for thousands or for decimals.
THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")
LEVELS = {  # in small letters. A spreadsheet saves TRUE and FALSE in its own language.
    **dict.fromkeys(("0", "l", "lo", "low", "false", "falsch", "faux", "falso"), 0),
    **dict.fromkeys(("1", "h", "hi", "high", "true", "wahr", "vrai", "verdadero", "vero"), 1),
}

# The ways of writing each SI prefix, as a pattern, by its size.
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
# A reading like `-inf`, `overload` or `>5.0`. Its sign is in one of the two groups.
_OVER_RANGE = re.compile(
    rf"([-+]?)(?:{_INFINITY}|1\.#inf0*|over ?(?:range|load|flow)?)|([<>]) ?-?{NUMBER}"
)
_NOT_KNOWN = {"x", "z", "nan", "n/a", "#n/a", "-", "--", "---"}
# What an instrument that follows SCPI writes for a reading over its range, and for no reading.
_SCPI_INFINITY = 9.9e37
_SCPI_NAN = 9.91e37
# Digits in threes, where the mark between them cannot be a decimal mark.
_SURELY_THOUSANDS = re.compile(
    r"[-+]?[1-9][0-9]{0,2}(?![.,][0-9]{3}$)([.,' \xa0\u202f\u2019])[0-9]{3}(?:\1[0-9]{3})*"
    r"(?:(?!\1)[.,][0-9]+)?"
)


def _float(text: str) -> float:
    """Read a number with either decimal mark, or raise ValueError.

    Marks are taken for thousands only where they can be nothing else, as in 1,250,000.
    """
    try:
        return float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        grouped = _SURELY_THOUSANDS.fullmatch(text)
        if not grouped:
            raise
        thousands_mark = grouped[1]
        return _float(text.replace(thousands_mark, ""))


def number(text: str) -> float:
    """Read a number with a decimal point or a decimal comma. Anything else gives nan."""
    try:
        value = _float(text)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _prefix_size(word: str, unit_pattern: str) -> float:
    """Return the size of the SI prefix in a word like `mV`, or 0 if it is not that unit."""
    for size, prefix in _PREFIXES.items():
        if re.fullmatch(f"(?i)(?:{prefix}){unit_pattern}", word):
            return size
    return 0


def in_seconds(unit: str) -> float:
    """Return the seconds in a unit like `ms`, or 0 if the word is no unit of time."""
    return 60 if unit.lower() == "min" else _prefix_size(unit, _SECOND)


def in_volts(unit: str) -> float:
    """Return the volts in a unit like `mV`, or 0 if the word is no unit of voltage."""
    return _prefix_size(unit, _VOLT)


def _quantity(cell: str, size_of: Callable[[str], float]) -> float:
    """Read a cell like `12.5 ms`. Return nan unless it has a unit that `size_of` knows."""
    match = _QUANTITY.fullmatch(cell)
    if not match:
        return math.nan
    unit = size_of(match[2])
    return number(match[1]) * unit if unit else math.nan


def measurement(cell: str) -> float | None:
    """Read a channel's cell as a number.

    The result is infinite if the value was over the range, nan if the instrument had no value, and
    None if the cell is only text.
    """
    try:
        value = _float(cell)
    except ValueError:
        return _measurement_in_words(cell.lower())
    if abs(value) < _SCPI_INFINITY or math.isnan(value):
        return value
    return math.nan if value == _SCPI_NAN else math.copysign(math.inf, value)


def _measurement_in_words(cell: str) -> float | None:
    """Read a lower-case cell that is no plain number, with the results that `measurement` has."""
    if not cell or cell in _NOT_KNOWN:
        return math.nan
    if cell in LEVELS:
        return LEVELS[cell]
    if over := _OVER_RANGE.fullmatch(cell):
        sign = over[1] or over[2]
        return -math.inf if sign in ("-", "<") else math.inf
    volts = _quantity(cell, in_volts)
    return None if math.isnan(volts) else volts


def is_a_time_with_its_unit(cell: str) -> bool:
    """Say whether a cell is like `10:15:07.25` or `12.5 ms`."""
    return bool(WALL_CLOCK.fullmatch(cell)) or not math.isnan(_quantity(cell, in_seconds))


def unique(name: str, taken: list[str]) -> str:
    """Return a channel's name fit to print, with a number added if it is empty or is taken."""
    name = printable(name)
    return f"{name}#{len(taken)}" if name in taken or not name else name


def cells_of(line: str, separator: str) -> list[str]:
    """Split a line into its cells, without their quotes or the spaces round them."""
    if separator == SPACES:  # a unit in brackets stays with its heading, as in `Time (s)`
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[]\S+)?', line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def seconds_like(
    stamp: str, unit: float = 1, clock: WallClock | None = None
) -> Callable[[str], float]:
    """Return a function that reads, as seconds, times that are written like `stamp`.

    The function gives nan for any other text. `unit` is the seconds that a plain 1 stands for.
    Times of day, and Unix times, are counted from the first that `clock` has met.
    """
    if WALL_CLOCK.fullmatch(stamp):
        return clock or WallClock()
    if is_a_time_with_its_unit(stamp):
        return lambda text: _quantity(text, in_seconds)
    if clock and is_a_unix_time(number(stamp) * unit):
        start = clock.unix_origin(number(stamp) * unit)
        return lambda text: number(text) * unit - start
    return lambda text: number(text) * unit


def has_thousands(cells: Sequence[str]) -> bool:
    """Say whether the marks in a column, as in 1,250, are for thousands and not for decimals.

    A writer of decimals either pads them all with zeros, or none. So 900 beside 1,200 settles it.
    """
    plain = [cell for cell in cells if re.fullmatch("[-+]?[0-9]{1,3}", cell)]
    marked = [cell for cell in cells if THOUSANDS.fullmatch(cell)]
    if len(plain) + len(marked) < len(cells):
        return False
    has_unpadded = any(int(cell) != 0 for cell in plain)  # even a writer that pads may give a 0
    has_padded = any(cell.endswith("0") for cell in marked)
    return (has_unpadded and has_padded) or any(
        _SURELY_THOUSANDS.fullmatch(cell) for cell in marked
    )


def without_thousands(cell: str) -> str:
    """Take the marks out of a cell like 1,250, in a column that is known to have thousands."""
    return re.sub("[.,]", "", cell) if THOUSANDS.fullmatch(cell) else cell
