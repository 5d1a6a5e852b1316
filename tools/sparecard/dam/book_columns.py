"""Tells what each column of a book holds, by its heading."""

import re

# What each column may be headed, the best first, with "no" or "number" left off.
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
_TERMINAL = re.compile(r"\b(terminals?|term|klippon)(no|number)?\b\.?( ?(no|number)\b\.?)?", re.I)


def plain_heading(heading: str) -> str:
    return re.sub(r"(no|number)$", "", re.sub(r"[^a-z]", "", heading.lower()))


def columns_in(cells: list[str]) -> dict[str, int]:
    """Give the column of each thing that this row heads, or nothing if it is not the headings."""
    plain = list(map(plain_heading, cells))
    columns = {
        key: plain.index(found[0])
        for key, headings in _HEADINGS.items()
        if (found := [heading for heading in headings if heading in plain])
    }
    return columns if columns.keys() >= {"card", "bit"} else {}


def terminal_columns(headings: list[str]) -> dict[int, str]:
    """Give each column of terminals, with the words that tell it from the others, like `field`."""
    found = {at: heading for at, heading in enumerate(headings) if _TERMINAL.search(heading)}
    if len(found) == 1:
        return dict.fromkeys(found, "")
    return {at: _TERMINAL.sub("", heading).strip(" ()").lower() for at, heading in found.items()}
