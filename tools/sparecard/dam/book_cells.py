"""Recognises what people write in the cells of a bit allocation book.

A *key* names a column: direction, card, word, bit or name. The first three are *carried*: a row
that leaves one blank, or has a ditto, takes it from above. A row's *fields* are its cells by key.
"""

import re

CARRIED = ("direction", "card", "word")  # the widest first
LAST_IDENTITY = 31
LAST_BIT = 6

WORD_AND_BIT = re.compile(r"([ab])[ .-]?([0-9]+)", re.IGNORECASE)  # both in one cell, like A3
NOT_A_NAME = re.compile(r'=.*|#[A-Z/0]+[!?]?|"|ditto')  # a formula, its error, or a ditto
# What is written against a bit that has no use. An empty cell matches too.
UNUSED = re.compile(r"\(?(spare|unused|not used|n/a|[-\u2013\u2014]*)[.)]?", re.IGNORECASE)

_DIRECTIONS = {"controls": r"controls?|ctr?l|c", "indications": r"indications?|indn?|i"}
_AS_ABOVE = ("", '"', "''", "do", "do.", "ditto", "\u3003", "\u201d")


def means_as_above(cell: str) -> bool:
    """Say whether a cell stands for the one above it, as a blank or a ditto does."""
    return cell.lower() in _AS_ABOVE


def direction_in(cell: str) -> str:
    """Return `controls` or `indications` if a cell is either, however shortened, or else ""."""
    text = cell.lower().rstrip(".")
    for line, spellings in _DIRECTIONS.items():
        if re.fullmatch(spellings, text):
            return line
    return ""


def number_in(cell: str, greatest: int) -> int | None:
    """Return the number in a cell like `3`, `3.0` or `Card 3`, or None if none is in range."""
    match = re.fullmatch(r"(?i)(?:'|card ?|bit ?)?([0-9]{1,3})([.,]0+)?", cell)
    if match and int(match[1]) <= greatest:
        return int(match[1])
    return None


def is_a_word(cell: str) -> bool:
    """Say whether a cell names one of a card's two words."""
    return cell.upper() in ("A", "B")


def is_like_a_bit(cell: str) -> bool:
    """Say whether a cell is meant to give bits, like `3`, `A3`, `2-6` or `1, 4`."""
    return bool(re.fullmatch(r"'?[ab]?[ .-]?[0-9][0-9 .,-]*", cell.lower()))


def filled_count(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell)


def is_like_an_entry(cells: list[str]) -> bool:
    """Say whether a row seems to name a bit, judging without the help of any headings."""
    has_a_word = any(re.fullmatch(r"[ab][ .-]?[0-6]?", cell.lower()) for cell in cells)
    has_a_number = any(cell.isdigit() for cell in cells)
    return has_a_word and has_a_number and filled_count(cells) > 2


def normalised(key: str, cell: str) -> str:
    """Return the standard spelling of a direction, a card or a word, or "" if the cell is none."""
    if key == "direction":
        return direction_in(cell)
    if key == "card":
        card = number_in(cell, LAST_IDENTITY)
        return "" if card is None else str(card)
    return cell.upper() if is_a_word(cell) else ""


def differ(key: str, cell: str, other: str) -> bool:
    """Say whether two cells give different directions, cards or words.

    `C` and `Controls` are the same. A cell that is not understood is compared as it is written.
    """
    return (normalised(key, cell) or cell) != (normalised(key, other) or other)


def keys_given(fields: dict[str, str]) -> dict[str, str]:
    """Return whichever of the direction, the card and the word a row gives for itself."""
    if match := WORD_AND_BIT.fullmatch(fields["bit"]):  # a bit like A3 gives its word
        fields = fields | {"word": match[1]}
    return {key: fields[key] for key in CARRIED if not means_as_above(fields.get(key, ""))}
