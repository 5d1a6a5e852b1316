"""Tables of characters, as the UART analysers of Saleae's Logic 1 and Logic 2 export them."""

import itertools
import math
import re
from collections.abc import Iterator

from sparecard.capture.blocks import FRAMING, PARITY, Block
from sparecard.capture.cells import cells_of, in_seconds, seconds_like
from sparecard.capture.source import Source
from sparecard.capture.wall_clock import WallClock
from sparecard.errors import quoted
from sparecard.files.textfile import printable

_LOOKED_AT = 200  # rows
_FORMS = (
    (r"(?:.*\()?0x([0-9a-f]{2})\)?|\\x([0-9a-f]{2})", 16),
    (r"0b((?: *[01]){8})", 2),
    (r"'([0-9]{1,3})'", 10),
)
_ESCAPES = {"\\r": "\r", "\\n": "\n", "\\t": "\t", "\\0": "\0", "COMMA": ",", "' '": " "}


def _byte(cell: str, is_decimal: bool) -> int | None:
    for form, radix in (*_FORMS, *[("([0-9]{1,3})", 10)] * is_decimal):
        if found := re.fullmatch(form, cell, re.IGNORECASE):
            value = int(found[found.lastindex or 1].replace(" ", ""), radix)
            return value if value < 256 else None
    letter = _ESCAPES.get(cell, cell)
    return ord(letter) if len(letter) == 1 and letter.isascii() and not is_decimal else None


def uart_blocks(source: Source) -> Iterator[tuple[str, Block]]:
    """Each comes with the name of its analyser, since Logic 2 can export several together."""
    lines = source.lines()
    for _, line in itertools.islice(lines, _LOOKED_AT):
        separator = max(",;\t", key=line.count)
        headings = [re.sub(r" *\[.*", "", cell.lower()) for cell in cells_of(line, separator)]
        if {"time", "value"} <= {*headings} or {"start_time", "data"} <= {*headings}:
            break
    else:
        raise source.error("no row has the headings Time and Value, or start_time and data")

    unit = re.search(r"time *\[(\w+)\]", line.lower())

    def row(line: str) -> dict[str, str]:
        line = line.replace(f'{separator}" "', f"{separator}'32'")
        line = re.sub(f'^([^"]*{separator})"({separator}[^"]*)$', r"\1'34'\2", line)
        cells = dict(zip(headings, cells_of(line, separator), strict=False))
        return cells | {
            "time": cells.get("start_time", cells.get("time", "")),
            "value": cells.get("data", cells.get("value", "")),
        }

    first = list(itertools.islice(lines, _LOOKED_AT))
    values = [row(line)["value"] for _, line in first if line.strip()]
    is_decimal = any(re.fullmatch("[0-9]{2,3}", value) for value in values)
    is_hex = any(value.startswith("0") and len(value) > 3 for value in values)
    stamp = row(first[0][1])["time"] if first else ""
    seconds = seconds_like(stamp, (unit and in_seconds(unit[1])) or 1, WallClock(source.coverage))
    for number, line in itertools.chain(first, lines):
        cells = row(line)
        if not line.strip() or cells.get("type", "data") != "data":
            continue
        time, byte = seconds(cells["time"]), _byte(cells["value"], is_decimal)
        is_cut = not line.endswith("\n")  # for even then it may have lost its error
        if byte is None or math.isnan(time) or is_cut or (is_hex and len(cells["value"]) < 4):
            cause = (
                "is cut short"
                if is_cut
                else "has no time or no byte, which is best exported in hex"
            )
            raise source.error(f"{quoted(line.strip())} {cause}; all before it is read", number)
        said = cells.get("error", "").lower()
        is_framing = cells.get("framing error") or (said and "parity" not in said)
        error = FRAMING if is_framing else PARITY if cells.get("parity error") or said else None
        yield printable(cells.get("name", "")), Block(byte, time, error)
