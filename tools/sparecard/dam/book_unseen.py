"""What is said of the parts of a book's sheet that are hidden."""

from collections.abc import Iterator
from itertools import groupby

from sparecard.errors import InputError
from sparecard.files.sheets import Sheet

_MOST_LISTED = 8


def unseen_parts(sheet: Sheet, where: str) -> Iterator[InputError]:
    """Give a warning for each way in which the sheet may hold more, or less, than was read."""
    if rows := sorted(sheet.hidden_rows):
        yield InputError(_hidden("row", _spans(rows), len(rows)), where, rows[0])
    if columns := sheet.hidden_columns:
        yield InputError(_hidden("column", columns, len(columns)), where)
    if sheet.strikes_by_rule:
        cause = "conditional formatting may strike out some of this sheet, but it was all read"
        yield InputError(f"{cause}; strike those cells out directly, or delete them", where)


def _hidden(kind: str, labels: list[str], count: int) -> str:
    listed = ", ".join(labels[:_MOST_LISTED]) + (" and more" if labels[_MOST_LISTED:] else "")
    if count == 1:
        return f"{kind} {listed} is hidden, so it is left out"
    return f"{kind}s {listed} are hidden, so they are left out"


def _spans(numbers: list[int]) -> list[str]:
    """Write rising numbers as runs, like 3 and 7-9."""
    spans = []
    for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        first, *others = (number for _, number in run)
        spans.append(f"{first}-{others[-1]}" if others else str(first))
    return spans
