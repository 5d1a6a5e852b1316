"""Tables of characters, as the UART analysers of Saleae's Logic 1 and Logic 2 export them.

Logic 1 heads its columns Time, Value, Parity Error and Framing Error. Logic 2 heads them name,
type, start_time, data and error. A value is in whichever radix the analyser was set to show.
"""

import itertools
import math
import re
from collections.abc import Iterator

from sparecard.capture.blocks import FRAMING, PARITY, Block
from sparecard.capture.cells import cells_of, in_seconds, seconds_like
from sparecard.capture.source import Source
from sparecard.capture.wall_clock import WallClock
from sparecard.errors import InputError, quoted
from sparecard.files.textfile import printable

_FIRST_LINES = 200  # in which the headings are sought. As many rows show the radix.
# The ways in which a byte may be written, each as a pattern and its radix.
_FORMS = (
    (r"(?:.*\()?0x([0-9a-f]{2})\)?|\\x([0-9a-f]{2})", 16),
    (r"0b((?: *[01]){8})", 2),
    (r"'([0-9]{1,3})'", 10),
)
_FORMS_IF_DECIMAL = (*_FORMS, ("([0-9]{1,3})", 10))
_ESCAPES = {"\\r": "\r", "\\n": "\n", "\\t": "\t", "\\0": "\0", "COMMA": ",", "' '": " "}
_HEX_WIDTH = len("0x00")


class _Layout:
    """A table's separator, its headings and its unit of time, as its row of headings shows them."""

    def __init__(self, line: str) -> None:
        self._separator = max(",;\t", key=line.count)
        self._headings = [  # in small letters, and without their units
            re.sub(r" *\[.*", "", cell.lower()) for cell in cells_of(line, self._separator)
        ]
        stated = re.search(r"time *\[(\w+)\]", line.lower())
        unit = in_seconds(stated[1]) if stated else 0
        self.time_unit = unit or 1  # in seconds

    def has_time_and_value(self) -> bool:
        headings = set(self._headings)
        return {"time", "value"} <= headings or {"start_time", "data"} <= headings

    def row(self, line: str) -> dict[str, str]:
        """Return a row's cells by heading, always with Logic 1's `time` and `value` among them."""
        # A value that is a space or a lone quote would not survive the split, so it is numbered.
        separator = self._separator
        line = line.replace(f'{separator}" "', f"{separator}'32'")
        line = re.sub(f'^([^"]*{separator})"({separator}[^"]*)$', r"\1'34'\2", line)
        cells = dict(zip(self._headings, cells_of(line, separator), strict=False))
        cells["time"] = cells.get("start_time", cells.get("time", ""))
        cells["value"] = cells.get("data", cells.get("value", ""))
        return cells


def _find_layout(source: Source, lines: Iterator[tuple[int, str]]) -> _Layout:
    """Read lines up to and including the row of headings."""
    for _, line in itertools.islice(lines, _FIRST_LINES):
        layout = _Layout(line)
        if layout.has_time_and_value():
            return layout
    raise source.error("no row has the headings Time and Value, or start_time and data")


def _byte(cell: str, is_decimal: bool) -> int | None:
    """Return the byte that a cell stands for, or None if it is none.

    A bare `7` is a number in a table that `is_decimal`, and an ASCII character in any other.
    """
    forms = _FORMS_IF_DECIMAL if is_decimal else _FORMS
    for pattern, radix in forms:
        if match := re.fullmatch(pattern, cell, re.IGNORECASE):
            digits = match[match.lastindex or 1]
            value = int(digits.replace(" ", ""), radix)
            return value if value < 256 else None
    if is_decimal:
        return None
    character = _ESCAPES.get(cell, cell)
    return ord(character) if len(character) == 1 and character.isascii() else None


def _bad_row(source: Source, number: int, line: str, cause: str) -> InputError:
    return source.error(f"{quoted(line.strip())} {cause}; all before it is read", number)


def uart_blocks(source: Source) -> Iterator[tuple[str, Block]]:
    """Yield each character after its analyser's name, since Logic 2 can export several together."""
    lines = source.lines()
    layout = _find_layout(source, lines)

    first_lines = list(itertools.islice(lines, _FIRST_LINES))
    values = [layout.row(line)["value"] for _, line in first_lines if line.strip()]
    is_decimal = any(re.fullmatch("[0-9]{2,3}", value) for value in values)
    is_hex = any(value.startswith("0") and len(value) >= _HEX_WIDTH for value in values)
    first_stamp = ""
    if first_lines:
        _, first_line = first_lines[0]
        first_stamp = layout.row(first_line)["time"]
    seconds = seconds_like(first_stamp, layout.time_unit, WallClock(source.coverage))

    for number, line in itertools.chain(first_lines, lines):
        cells = layout.row(line)
        if not line.strip() or cells.get("type", "data") != "data":
            continue
        time = seconds(cells["time"])
        byte = _byte(cells["value"], is_decimal)
        if not line.endswith("\n"):  # even if it has its time and byte, it may have lost its error
            raise _bad_row(source, number, line, "is cut short")
        has_lost_digits = is_hex and len(cells["value"]) < _HEX_WIDTH  # so 0 is not read as ASCII
        if byte is None or math.isnan(time) or has_lost_digits:
            cause = "has no time or no byte, which is best exported in hex"
            raise _bad_row(source, number, line, cause)

        # Logic 1 has a column for each kind of error, and Logic 2 names the kind in one column.
        stated_error = cells.get("error", "").lower()
        if cells.get("framing error") or (stated_error and "parity" not in stated_error):
            error = FRAMING
        elif cells.get("parity error") or stated_error:
            error = PARITY
        else:
            error = None
        yield printable(cells.get("name", "")), Block(byte, time, error)
