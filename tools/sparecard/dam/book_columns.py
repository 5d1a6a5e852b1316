"""Tells what each column of a bit allocation book holds, by its heading."""

import re

# What each column may be headed, as `plain_heading` spells it. If a row has several, the first in
# this list is taken, so a card's identity wins over its position.
_HEADINGS = {
    "direction": ("direction", "dir", "line", "controlindication", "ci"),
    "card": (
        *("identity", "cardidentity", "cardid", "card"),
        *("cardposition", "position", "cardpos", "pos", "cardslot", "slot"),
        *("cardposn", "posn", "rackposition", "shelfposition", "rackslot"),
    ),
    "word": ("word", "wordab"),
    "bit": ("bit", "wordbit"),
    "name": (
        "name",
        "bitname",
        "signalname",
        "function",
        "designation",
        "allocation",
        "description",
    ),
}
# The part of a heading that marks a column of wiring terminals. Klippon is a make of terminal.
_TERMINAL = re.compile(r"\b(terminals?|term|klippon)(no|number)?\b\.?( ?(no|number)\b\.?)?", re.I)


def plain_heading(heading: str) -> str:
    """Reduce a heading to its letters, without a final "no" or "number": `Card No.` is `card`."""
    letters = re.sub(r"[^a-z]", "", heading.lower())
    return re.sub(r"(no|number)$", "", letters)


def columns_in(cells: list[str]) -> dict[str, int]:
    """Return the index of each column that a row heads, by its key, such as `card`.

    A row is the headings only if it has both a card and a bit. For any other the result is empty.
    """
    plain = [plain_heading(cell) for cell in cells]
    columns = {}
    for key, headings in _HEADINGS.items():
        present = [heading for heading in headings if heading in plain]
        if present:
            columns[key] = plain.index(present[0])
    return columns if "card" in columns and "bit" in columns else {}


def terminal_columns(headings: list[str]) -> dict[int, str]:
    """Return, by index, the words that tell each column of terminals from the others.

    `Field terminal` gives `field`. A column that is the only one needs no words, and has none.
    """
    columns = {at: heading for at, heading in enumerate(headings) if _TERMINAL.search(heading)}
    if len(columns) == 1:
        return dict.fromkeys(columns, "")
    return {at: _TERMINAL.sub("", heading).strip(" ()").lower() for at, heading in columns.items()}
