"""The warnings about the hidden parts of a sheet of the bit allocation book."""

from collections.abc import Iterator
from itertools import groupby

from sparecard.errors import InputError
from sparecard.files.sheets import Sheet

_MAX_LISTED = 8  # columns, or runs of rows, in one warning


def unseen_parts(sheet: Sheet, where: str) -> Iterator[InputError]:
    """Yield a warning for each way in which a sheet may hold more, or less, than was read."""
    if rows := sorted(sheet.hidden_rows):
        yield InputError(_hidden_message("row", _spans(rows), len(rows)), where, rows[0])
    if columns := sheet.hidden_columns:
        yield InputError(_hidden_message("column", columns, len(columns)), where)
    if sheet.strikes_by_rule:
        cause = "conditional formatting may strike out some of this sheet, but it was all read"
        yield InputError(f"{cause}; strike those cells out directly, or delete them", where)


def _hidden_message(kind: str, labels: list[str], count: int) -> str:
    """Say that `count` rows or columns are hidden. One label may cover several, as 7-9 does."""
    listed = ", ".join(labels[:_MAX_LISTED])
    if len(labels) > _MAX_LISTED:
        listed += " and more"
    if count == 1:
        return f"{kind} {listed} is hidden, so it is left out"
    return f"{kind}s {listed} are hidden, so they are left out"


def _spans(numbers: list[int]) -> list[str]:
    """Write rising numbers as runs, like 3 and 7-9."""
    spans = []
    # Consecutive numbers all exceed their indices by the same amount.
    for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        first, *others = (number for _, number in run)
        spans.append(f"{first}-{others[-1]}" if others else str(first))
    return spans
