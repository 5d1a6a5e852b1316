"""Tells what a table's column holds: one level, volts, or many levels packed in a number."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from sparecard.capture.cells import LEVELS, measurement, number
from sparecard.capture.grid import is_bare_hex

_HYSTERESIS = 0.1  # either side of the threshold, as a share of the swing
_MOST_KEPT = 4096  # different cells of a column
_MOST_STRAYS = 2  # cells that are damage, and do not make a column of levels into anything else
_MOST_BITS = 64
_FEW_BITS = 4  # that move, which are too few for a converter's counts
_RANGE_OF_BITS = r"(?i)d[0-9]+ ?[-:.]+ ?d?[0-9]|:0\]"
_OF_MANY = _RANGE_OF_BITS + r"|\b(dat[aeoi]n?s?\b|donn|bus|port|pod|word|digital|logi)|数据"
_OF_ONE = r"(?i)\b(ch|chan\w*|[ck]anal|voie)[ _]?([0-9]+|[a-h])\b|adc|analog|ampl"


class Channel(NamedTuple):
    """One column, and how to read it."""

    column: int
    names: list[str]  # of its bits, from the lowest
    # Gives a cell's bits, or None between the thresholds. It raises ValueError for any other cell.
    read: Callable[[str], int | None]


class ColumnStatistics:
    """What has been seen in a column, in bounded memory."""

    def __init__(self) -> None:
        self.cells = Counter[str]()  # the first few thousand that differ, as they are written
        self.volts = Counter[float]()  # all, to two figures
        self.values = self.texts = self.levels = 0  # how many cells are of each sort
        self.has_fractions = False  # or anything else that a packed number cannot have
        self.steps = Counter[tuple[str, str]]()  # from one row to the next, in the first rows

    def add(self, cells: Sequence[str]) -> None:
        if len(self.steps) < _MOST_KEPT:
            self.steps.update(itertools.pairwise(cells))
        for cell, count in Counter(cells).items():
            value = measurement(cell)
            if value is not None and math.isnan(value):
                continue
            if cell in self.cells or len(self.cells) < _MOST_KEPT:
                self.cells[cell] += count
            if value is None:
                self.texts += count
                continue
            self.values += count
            self.levels += count * (cell.lower() in LEVELS)
            self.has_fractions |= not (cell.isdigit() or cell.lower() in LEVELS)
            self.volts[float(f"{value:.1e}")] += count

    def is_of_levels(self) -> bool:
        strays = self.values - self.levels
        return strays <= _MOST_STRAYS and self.levels > 10 * strays

    def share_held(self) -> float:
        """Give the share of rows in which it does not change."""
        held = sum(count for (early, late), count in self.steps.items() if early == late)
        return held / max(self.steps.total(), 1)


def level(cell: str) -> int:
    if (found := LEVELS.get(cell.lower())) is None:
        raise ValueError(cell)
    return found


def stated_radix(tally: ColumnStatistics, heading: str) -> int:
    """Give 16 or 2 for a column that is written so, or else 0."""
    commonest = [cell.lower() for cell, _ in tally.cells.most_common(8)]
    if re.search(r"(?i)[\[(]hex", heading) or any(cell.startswith("0x") for cell in commonest):
        return 16
    if re.search(r"(?i)[\[(]bin", heading) or any(cell.startswith("0b") for cell in commonest):
        return 2
    if is_bare_hex(commonest) and tally.texts > _MOST_STRAYS:
        return 16
    if not any(re.fullmatch("0[0-9]+", cell) for cell in commonest):
        return 0
    if not "".join(commonest).strip("01"):
        return 2
    # Padded digits, like 00, 10, 20 and 30, are hex if that explains them with fewer bits.
    as_hex, as_decimal = (moving_bits(words_in(tally, radix)).bit_count() for radix in (16, 10))
    return 16 if len(commonest) > 2 and as_hex < min(as_decimal, _FEW_BITS + 1) else 0


def is_named_for_many(heading: str) -> bool:
    return heading != "logic" and bool(re.search(_OF_MANY, heading))  # sigrok's unit for one


def is_packed(tally: ColumnStatistics, heading: str) -> bool:
    """Tell packed levels from a converter's counts, which are whole numbers too."""
    if re.search(_RANGE_OF_BITS, heading):  # which a scope may write like 1.20e+01
        return len(words_in(tally, 10)) >= len(tally.cells) - _MOST_STRAYS
    if re.search(_OF_ONE, heading):
        return False
    words = words_in(tally, 10)
    moving = moving_bits(words).bit_count()
    if tally.has_fractions:  # or else whole numbers, written like 3.0 or with a sign
        are_few_words = 2 < len(words) == len(tally.cells) and moving <= _FEW_BITS
        return are_few_words and (is_named_for_many(heading) or len(words) == 1 << moving)
    if len(words) < 3:  # read as volts, two values give the same edges
        return moving <= 1 and is_named_for_many(heading)
    flips = Counter[int]()  # how many steps move so many bits
    small = 0  # steps that carry from bit to bit, and yet are as small as a converter's noise
    for (early, late), count in tally.steps.items():
        if early != late and early.isdecimal() and late.isdecimal():
            flipped = (int(early) ^ int(late)).bit_count()
            flips[flipped] += count
            small += count * (flipped > 1 and abs(int(early) - int(late)) * 16 < max(words))
    held = tally.share_held()
    if is_named_for_many(heading):
        return not (moving > _FEW_BITS and held < 0.7 and 5 * small > flips.total())
    if 0.05 < held < 0.7:  # levels last for many samples, unless each row is a change
        return False
    has_most_patterns = moving <= _FEW_BITS and 4 * len(words) >= 3 << moving
    return has_most_patterns or flips[1] > 0.9 * flips.total()


def _word(cell: str, radix: int) -> int:
    if radix == 10 and not cell.isdecimal() and number(cell).is_integer():
        word = int(number(cell))
    else:
        word = int(cell, radix)
    if word < 0:  # its top bit was taken for a sign
        word += 1 << (16 if word >= -0x8000 else 32)
    if word >> _MOST_BITS:
        raise ValueError(cell)
    return word


def words_in(tally: ColumnStatistics, radix: int) -> list[int]:
    words = []
    for cell in tally.cells:
        with suppress(ValueError):
            words.append(_word(cell, radix))
    return words


def moving_bits(words: Sequence[int]) -> int:
    moving = 0
    for word in words:
        moving |= word ^ words[0]
    return moving


def packed_width(words: Sequence[int], is_all_seen: bool) -> int:
    """A channel that has been low so far may yet rise, unless the whole file has been seen."""
    width = max(words, default=0).bit_length() or 1
    return width if is_all_seen else 16 * math.ceil(width / 16)


def unpacker(radix: int, width: int) -> Callable[[str], int]:
    def read(cell: str) -> int:
        if (word := _word(cell, radix)) >> width:
            raise ValueError(cell)
        return word

    return read


def comparator(falls: float, rises: float) -> Callable[[str], int | None]:
    def read(cell: str) -> int | None:
        volts = measurement(cell)
        if volts is None or math.isnan(volts):
            raise ValueError(cell)
        return 1 if volts > rises else 0 if volts < falls else None

    return read


def thresholds(tally: ColumnStatistics, volt: float) -> tuple[float, float]:
    """Give where a channel falls and where it rises. `volt` is one volt in the column's unit."""
    counts = tally.volts
    finite = [volts for volts in counts if math.isfinite(volts)] or [0]
    if max(finite) - min(finite) <= 0.1 * abs(max(finite)):  # two figures would hide its swing
        counts = Counter()
        for cell, count in tally.cells.items():
            if (volts := measurement(cell)) is not None:
                counts[volts] += count
    low, high = _two_levels(_within_range(counts, volt))
    middle, margin = (low + high) / 2, (high - low) * _HYSTERESIS
    return middle - margin, middle + margin


def _within_range(counts: Counter[float], volt: float) -> Counter[float]:
    """Put each value that is over the range at the edge of the range.

    Where a whole level is over the range, nothing shows where that edge is, so the level is put
    well clear of the other one.
    """
    found = Counter({volts: count for volts, count in counts.items() if math.isfinite(volts)})
    finite = found.copy() or Counter([0.0])
    for sign in (1, -1):
        if over := counts[sign * math.inf]:
            ordered = sorted((sign * volts, count) for volts, count in finite.items())
            totals = itertools.accumulate(count for _, count in ordered)
            far = next(
                volts
                for (volts, _), total in zip(ordered, totals, strict=True)
                if 10 * total >= finite.total()
            )
            edge = max(ordered[-1][0], far + max(volt, abs(far) / 2))
            found[sign * edge] += over
    return found


def _two_levels(counts: Counter[float]) -> tuple[float, float]:
    """The means either side of the cut that parts the readings best, which is Otsu's method."""
    total, whole = sum(counts.values()), sum(volts * count for volts, count in counts.items())
    best, below, their_sum = (0.0, *[whole / max(total, 1)] * 2), 0, 0.0
    for volts in sorted(counts)[:-1]:
        below, their_sum = below + counts[volts], their_sum + volts * counts[volts]
        low, high = their_sum / below, (whole - their_sum) / (total - below)
        best = max(best, (below * (total - below) * (high - low) * (high - low), low, high))
    return best[1], best[2]
