"""Tells what a table's column holds: one level, volts, or many levels packed in a number.

level   0 or 1, in any of the ways that a cell may spell it
word    a packed number, each of whose bits is the level of one channel
step    the change in a column from one row to the next
counts  an analogue converter's readings, which are whole numbers but are not packed
"""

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
_MOST_DIFFERENT = 4096  # cells of a column that are kept, and about as many different steps
_MOST_STRAYS = 2  # cells that are damage, and do not make a column of levels into anything else
_MOST_BITS = 64  # in a word
_FEW_BITS = 4  # that move, which are too few for a converter's counts
_MOSTLY_HELD = 0.7  # the least share of rows that repeat the last, where levels are sampled
_SELDOM_HELD = 0.05  # the greatest such share, where a row is written only for a change

# Patterns for headings.
_RANGE_OF_BITS = r"(?i)d[0-9]+ ?[-:.]+ ?d?[0-9]|:0\]"  # like D7-D0 or [7:0]
_MANY_CHANNELS = _RANGE_OF_BITS + r"|\b(dat[aeoi]n?s?\b|donn|bus|port|pod|word|digital|logi)|数据"
_ONE_CHANNEL = r"(?i)\b(ch|chan\w*|[ck]anal|voie)[ _]?([0-9]+|[a-h])\b|adc|analog|ampl"


class Channel(NamedTuple):
    """One column of a capture that holds signals, and how to read its cells."""

    column: int
    names: list[str]  # of its bits, from the lowest
    # Gives a cell's bits, or None between the thresholds. It raises ValueError for any other cell.
    read: Callable[[str], int | None]


class ColumnStatistics:
    """What has been seen in a column, in bounded memory. Cells that have no value are left out."""

    def __init__(self) -> None:
        self.cells = Counter[str]()  # the first few thousand that differ, as they are written
        self.volts = Counter[float]()  # every value, to two figures, in the column's own unit
        self.value_count = 0  # of the cells that are numbers or levels
        self.level_count = 0  # of those, the ones that are levels
        self.text_count = 0  # of the other cells
        self.has_fractions = False  # or any other value that is neither a level nor plain digits
        self.steps = Counter[tuple[str, str]]()  # each cell with the next, in the first rows

    def add(self, cells: Sequence[str]) -> None:
        """Count the column's cells in one batch of consecutive rows."""
        if len(self.steps) < _MOST_DIFFERENT:
            self.steps.update(itertools.pairwise(cells))
        for cell, count in Counter(cells).items():
            value = measurement(cell)
            if value is not None and math.isnan(value):
                continue
            if cell in self.cells or len(self.cells) < _MOST_DIFFERENT:
                self.cells[cell] += count
            if value is None:
                self.text_count += count
                continue
            self.value_count += count
            if cell.lower() in LEVELS:
                self.level_count += count
            elif not cell.isdigit():
                self.has_fractions = True
            self.volts[float(f"{value:.1e}")] += count

    def is_of_levels(self) -> bool:
        """Say whether the column holds levels.

        Up to two other values are taken for damage, if there are over ten levels for each.
        A column with no values does not hold levels.
        """
        strays = self.value_count - self.level_count
        return strays <= _MOST_STRAYS and self.level_count > 10 * strays

    def share_held(self) -> float:
        """Return the share of rows, from 0 to 1, in which the column does not change."""
        held = sum(count for (early, late), count in self.steps.items() if early == late)
        return held / max(self.steps.total(), 1)


def read_level(cell: str) -> int:
    """Return a cell's level, 0 or 1, or raise ValueError if it is not one."""
    level = LEVELS.get(cell.lower())
    if level is None:
        raise ValueError(cell)
    return level


def stated_radix(stats: ColumnStatistics, heading: str) -> int:
    """Return 16 or 2 if a column's heading or its cells show it to be hex or binary, or else 0."""
    commonest = [cell.lower() for cell, _ in stats.cells.most_common(8)]
    if re.search(r"(?i)[\[(]hex", heading) or any(cell.startswith("0x") for cell in commonest):
        return 16
    if re.search(r"(?i)[\[(]bin", heading) or any(cell.startswith("0b") for cell in commonest):
        return 2
    if is_bare_hex(commonest) and stats.text_count > _MOST_STRAYS:
        return 16
    has_leading_zeros = any(re.fullmatch("0[0-9]+", cell) for cell in commonest)
    if not has_leading_zeros:
        return 0
    if set("".join(commonest)) <= {"0", "1"}:
        return 2
    # Padded digits, like 00, 10, 20 and 30, are hex if that explains them with fewer bits.
    bits_as_hex = moving_bits(words_in(stats, radix=16)).bit_count()
    bits_as_decimal = moving_bits(words_in(stats, radix=10)).bit_count()
    is_hex = len(commonest) > 2 and bits_as_hex < bits_as_decimal and bits_as_hex <= _FEW_BITS
    return 16 if is_hex else 0


def is_named_for_many(heading: str) -> bool:
    """Say whether a heading, like `Data` or `D7-D0`, suggests several channels in one column."""
    if heading == "logic":  # which is sigrok's unit for a single channel
        return False
    return bool(re.search(_MANY_CHANNELS, heading))


def is_packed(stats: ColumnStatistics, heading: str) -> bool:
    """Say whether a column of decimal numbers is packed levels.

    The other things that it may be are volts and counts. A heading that is clear decides. Otherwise
    packed levels show by having few bits that move, or by moving one bit at a time.
    """
    words = words_in(stats, radix=10)
    if re.search(_RANGE_OF_BITS, heading):  # whose words a scope may write like 1.20e+01
        return len(words) >= len(stats.cells) - _MOST_STRAYS
    if re.search(_ONE_CHANNEL, heading):
        return False
    is_named = is_named_for_many(heading)
    moving_count = moving_bits(words).bit_count()
    patterns = 1 << moving_count  # that so many bits can make

    if stats.has_fractions:  # they may yet be whole numbers, written like 3.0 or with a sign
        are_all_whole = len(words) == len(stats.cells)
        are_few_words = are_all_whole and len(words) > 2 and moving_count <= _FEW_BITS
        return are_few_words and (is_named or len(words) == patterns)
    if len(words) < 3:  # read as volts, two values give the same edges
        return moving_count <= 1 and is_named

    steps = _count_steps(stats, max(words))
    held = stats.share_held()
    if is_named:  # the heading is believed, unless the column is plainly a converter's counts
        is_noisy = held < _MOSTLY_HELD and 5 * steps.noisy > steps.total
        return moving_count <= _FEW_BITS or not is_noisy
    if _SELDOM_HELD < held < _MOSTLY_HELD:  # as neither sampled levels nor a list of changes are
        return False
    has_most_patterns = moving_count <= _FEW_BITS and 4 * len(words) >= 3 * patterns
    return has_most_patterns or steps.of_one_bit > 0.9 * steps.total


class _Steps(NamedTuple):
    """How many times a column of whole numbers changed, and in what way."""

    total: int
    of_one_bit: int  # as most changes of packed levels are
    noisy: int  # that move several bits, and yet are as small as a converter's noise


def _count_steps(stats: ColumnStatistics, largest_word: int) -> _Steps:
    total = 0
    of_one_bit = 0
    noisy = 0
    for (early, late), count in stats.steps.items():
        if early == late or not (early.isdecimal() and late.isdecimal()):
            continue
        total += count
        flipped = (int(early) ^ int(late)).bit_count()
        size = abs(int(early) - int(late))
        if flipped == 1:
            of_one_bit += count
        elif flipped > 1 and 16 * size < largest_word:
            noisy += count
    return _Steps(total, of_one_bit, noisy)


def _word(cell: str, radix: int) -> int:
    """Read a cell as a packed word, or raise ValueError. A negative one has 16 bits, or 32."""
    if radix == 10 and not cell.isdecimal() and number(cell).is_integer():  # like 3.0 or 1.2e+01
        word = int(number(cell))
    else:
        word = int(cell, radix)
    if word < 0:  # its top bit was taken for a sign
        width = 16 if word >= -0x8000 else 32
        word += 1 << width
    if word >> _MOST_BITS:
        raise ValueError(cell)
    return word


def words_in(stats: ColumnStatistics, radix: int) -> list[int]:
    """Return a word for each of a column's different cells that can be read in a radix."""
    words = []
    for cell in stats.cells:
        with suppress(ValueError):
            words.append(_word(cell, radix))
    return words


def moving_bits(words: Sequence[int]) -> int:
    """Return a mask of the bits that are not the same in all the words."""
    moving = 0
    for word in words:
        moving |= word ^ words[0]
    return moving


def packed_width(words: Sequence[int], is_all_seen: bool) -> int:
    """Return how many channels a packed column is taken to have.

    A channel that has been low so far may yet rise. So unless the whole file has been seen, the
    width is rounded up to a multiple of 16.
    """
    width = max(words, default=0).bit_length() or 1
    return width if is_all_seen else 16 * math.ceil(width / 16)


def unpacker(radix: int, width: int) -> Callable[[str], int]:
    """Return a `Channel.read` for packed words, which refuses any of more than `width` bits."""

    def read(cell: str) -> int:
        word = _word(cell, radix)
        if word >> width:
            raise ValueError(cell)
        return word

    return read


def comparator(falls: float, rises: float) -> Callable[[str], int | None]:
    """Return a `Channel.read` for volts, which gives 1 above `rises` and 0 below `falls`."""

    def read(cell: str) -> int | None:
        volts = measurement(cell)
        if volts is None or math.isnan(volts):
            raise ValueError(cell)
        if volts > rises:
            return 1
        if volts < falls:
            return 0
        return None

    return read


def thresholds(stats: ColumnStatistics, volt: float) -> tuple[float, float]:
    """Return the values at which a channel falls and rises, either side of its two levels' middle.

    They are in the column's own unit, and `volt` is one volt in that unit.
    """
    readings = stats.volts
    finite = [volts for volts in readings if math.isfinite(volts)] or [0]
    if max(finite) - min(finite) <= 0.1 * abs(max(finite)):  # two figures would hide its swing
        readings = Counter()
        for cell, count in stats.cells.items():
            volts = measurement(cell)
            if volts is not None:
                readings[volts] += count
    low, high = _two_levels(_within_range(readings, volt))
    middle = (low + high) / 2
    margin = (high - low) * _HYSTERESIS
    return middle - margin, middle + margin


def _within_range(readings: Counter[float], volt: float) -> Counter[float]:
    """Return the readings, with each that is over the range put at the edge of the range.

    Where a whole level is over the range, nothing shows where that edge is, so the level is put
    well clear of the other one.
    """
    clamped = Counter({volts: count for volts, count in readings.items() if math.isfinite(volts)})
    finite = clamped.copy() or Counter([0.0])
    for sign in (1, -1):
        over_count = readings[sign * math.inf]
        if not over_count:
            continue
        # Times the sign, the side that is over the range is always the top.
        mirrored = Counter({sign * volts: count for volts, count in finite.items()})
        other_level = _lowest_decile(mirrored)
        clearance = max(volt, abs(other_level) / 2)
        edge = max(max(mirrored), other_level + clearance)
        clamped[sign * edge] += over_count
    return clamped


def _lowest_decile(readings: Counter[float]) -> float:
    """Return the value that a tenth of the readings are at or below. There must be some."""
    total = readings.total()
    count_so_far = 0
    for volts in sorted(readings):
        count_so_far += readings[volts]
        if 10 * count_so_far >= total:
            break
    return volts


def _two_levels(readings: Counter[float]) -> tuple[float, float]:
    """Return the means below and above the cut that parts the readings best, by Otsu's method."""
    total_count = readings.total()
    total_sum = sum(volts * count for volts, count in readings.items())
    mean = total_sum / max(total_count, 1)
    best = (0.0, mean, mean)  # a cut's score, and its two means
    count_below = 0
    sum_below = 0.0
    for volts in sorted(readings)[:-1]:  # a cut after the highest would leave none above it
        count_below += readings[volts]
        sum_below += volts * readings[volts]
        count_above = total_count - count_below
        low = sum_below / count_below
        high = (total_sum - sum_below) / count_above
        swing = high - low
        score = count_below * count_above * swing * swing  # `**` would raise if it overflowed
        best = max(best, (score, low, high))
    _, low, high = best
    return low, high
