"""Works out what a title in the bit allocation book says of the rows below it.

key      what a title can give: `direction`, `card` or `word`
strict   a reading of text that has only keys, and then perhaps a remark: `Card 1 (points)`
loose    a reading that picks keys out from among other words: `Yoker indications`
note     text that is no title, though it may mention a key: `See card 4`
All matching is in lower case.
"""

import re
from typing import NamedTuple

from sparecard.dam.site import LINES

_CARD = r"(?:(?:de)?mux )?card\W{0,2}(?:(?:no|nr|number|position|id|identity)\W{0,2})?([0-9]+)"
# The ways to write each key. Each pattern has one group, which `_value` turns into the key's value.
_PHRASES = (
    ("direction", r"(control|indication|ind)s?(?: (?:bits|table|line|allocations?))?"),
    ("direction", r"(office|field) ?(?:to|->?|\u2192) ?(?:field|office)"),
    ("direction", r"from (?:the )?(office|field)"),
    ("card", _CARD),
    ("word", r"word\W{0,2}([ab])"),
    ("word", r"([ab])\W?word"),
)
# A card without the word "card", like `slot 3`. This is a mention, and is never obeyed.
_VAGUE_CARD = r"(?:(?:de)?mux|identity|position|slot)\W{0,2}([0-9]+)"
_VALUES = {
    "control": "controls",
    "office": "controls",  # as the end that sends
    "indication": "indications",
    "ind": "indications",
    "field": "indications",
    "a": "A",
    "b": "B",
}
_GAP = r"[\s,:;./()\[\]\u2013\u2014-]*"  # what may stand between two phrases
_STARTS_A_REMARK = r"[,:;(\[\u2013\u2014-]"
_MARKS_A_NOTE = r"\b(see|note|nb|not|no(?!\W*[0-9])|ex|was|spare|unused|removed|remote controls?)\b"
_MAX_LOOSE_WORDS = 3  # longer text among the rows is not read loosely


class Title(NamedTuple):
    """What some text says of the direction, the card and the word. A note gives none of them."""

    gives: dict[str, str]  # by key: the value for the rows below
    mentions: dict[str, set[str]]  # by key: other values that it speaks of, too vaguely to obey
    is_loose: bool = False  # some of `gives` comes from the loose reading


def read_title(text: str, among_rows: bool, has_a_direction: bool = True) -> Title:
    """Read some text as a title.

    `among_rows` is False for a sheet's name, and for text above the headings. `has_a_direction` is
    False until something has given a direction. Text that is the first to give one can hardly be a
    note, so more of it is believed.
    """
    text = text.lower()
    # Brackets may hold a remark, as in `controls (up line) card 1`, or a key, as in `(card 1)`.
    without_brackets = re.sub(r"\(.*?\)", ",", text)
    strict = _read_strictly(without_brackets) | _read_strictly(text)
    loose = _read_loosely(text, only_plural=has_a_direction)
    if has_a_direction:
        if re.search(_MARKS_A_NOTE, text):
            strict = {}
            loose = {}
        elif not among_rows:  # above the headings, only a strict title can change the direction
            loose.pop("direction", None)
        elif len(text.split()) > _MAX_LOOSE_WORDS:
            loose = {}
    gives = loose | strict
    mentions = {}
    for key, values in _mentions(text).items():
        if others := values - {gives.get(key)}:
            mentions[key] = others
    return Title(gives, mentions, is_loose=gives != strict)


def _value(text: str) -> str:
    """Return the standard spelling of a direction or a word, or a card without leading zeros."""
    if text in _VALUES:
        return _VALUES[text]
    return text.lstrip("0") or "0"


def _leading_phrase(text: str) -> tuple[str, re.Match[str]] | None:
    """Return the key that text begins with, if any, and a match of its value and the gap after."""
    for key, pattern in _PHRASES:
        if match := re.match(rf"{pattern}\b({_GAP})", text):
            return key, match
    return None


def _read_strictly(text: str) -> dict[str, str]:
    """Return the keys in text like `controls, card 1 (points)`, or none if it has another form."""
    gives: dict[str, str] = {}
    rest = text.lstrip(" *(-,")
    gap = ""  # between the last phrase and `rest`
    while phrase := _leading_phrase(rest):
        key, match = phrase
        value = _value(match[1])
        if gives.get(key, value) != value:
            return {}  # it contradicts itself
        gives[key] = value
        gap = match[2]
        rest = rest[match.end() :]
    if not rest:
        return gives
    is_a_range = rest[0].isdigit() and "(" not in gap and " " not in gap  # like `card 1-4`
    is_a_remark = re.search(_STARTS_A_REMARK, gap) and not is_a_range
    return gives if is_a_remark else {}


def _read_loosely(text: str, only_plural: bool) -> dict[str, str]:
    """Pick a direction and a card out from among other words.

    `controls` or `indications` may be anywhere, but text with both gives no direction. Unless
    `only_plural`, the text may instead begin with `control` or `indication`. A card must come last.
    """
    lines = [line for line in LINES if re.search(rf"\b{line}\b", text)]
    if not lines and not only_plural:
        lines = [line for line in LINES if text.startswith(line.removesuffix("s") + " ")]
    gives = {}
    if len(lines) == 1:
        gives["direction"] = lines[0]
    if card := re.search(rf"\b{_CARD}$", text):
        gives["card"] = _value(card[1])
    return gives


def _mentions(text: str) -> dict[str, set[str]]:
    """Return, by key, every value that the text speaks of in any way."""
    mentions: dict[str, set[str]] = {}
    text = re.sub("remote controls?", "", text)  # that is the whole system, and no direction
    text = text.replace("cards", "card")
    for key, pattern in (*_PHRASES, ("card", _VAGUE_CARD)):
        for written in re.findall(rf"\b{pattern}\b", text):
            mentions.setdefault(key, set()).add(_value(written))
    return mentions
