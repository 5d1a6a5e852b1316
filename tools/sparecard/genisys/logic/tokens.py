r"""The scanner, which splits a source into words and signs (6300A, 4.2.1 and 4.2.2).

A comment runs from % to \. One that begins %$ is a *switch*, which sets an option: it has a letter
and then a value, as in %$Q+\ or %$S8\. An error's code, such as T5, is the manual's.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from sparecard.genisys.logic.problems import Problems, Token
from sparecard_core.genisys.settings import BAUD_RATES

RESERVED = frozenset(
    {"PROGRAM", "INTERFACE", "LOCAL", "MASTER", "SLAVE", "OUTPUT", "INPUT", "WORD", "ADDRESS"}
    | {"VAR", "TIMER", "SET", "CLEAR", "MSEC", "SEC", "MIN", "BEGIN", "END", "ASSIGN", "TO"}
    | {"AND", "OR", "XOR", "NOT", "SPARE"}
)
SIGNS = frozenset(":;,=()~*+@")
NAME = re.compile(r"[A-Z0-9.$_]+")
LONGEST_NAME = 12  # characters

_LONGEST_LINE = 100  # characters, after which the original compiler read no more
# A comment; a sign or a stray backslash; a word; or white space.
_PIECE = re.compile(r"%[^\\]*\\?|[:;,=()~*+@\\]|[^\s%:;,=()~*+@\\]+|\s+")

# The switches that take + or -, and the field of `Switches` that each sets.
_FLAGS = {"C": "secure", "V": "validate", "D": "debug", "Q": "two_queues", "B": "symbols"}
# What each one-character code means to the switches S and M, and to the switch O.
_BAUD_CODES = dict(zip("123456789ABCDE", BAUD_RATES, strict=True))
_DELIVERY_MS = (10, 30, 70, 130, 250, 500, *(1000 * s for s in (1, 2, 4, 8, 16, 30, 60, 120, 240)))
_DELIVERY_CODES = dict(zip("123456789ABCDEF", _DELIVERY_MS, strict=True))
# The values of each switch that takes one, as an error gives them.
_ALLOWED = {
    **dict.fromkeys(_FLAGS, "+ or -"),
    "S": "1 to E; 8 is 1200 baud",
    "M": "0 to E; 8 is 1200 baud",
    "O": "1 to F; 3 is 70 ms",
    "P": "100 to 9999 ms",
}


@dataclass
class Switches:
    """The options that a source sets, each with its letter, and what its listing needs to know."""

    slave_baud: int = 0  # S; for this and the next two, 0 leaves it to the card's settings
    master_baud: int = 1200  # M
    delivery_ms: int = 0  # O: how long a pulsed output is driven
    timeout_ms: int = 1000  # P: how long the master waits for a reply
    secure: bool = False  # C: every poll has a CRC
    validate: bool = True  # V: an input is invalid until it has been read or received
    debug: bool = False  # D: it is only shown in the listing
    two_queues: bool = False  # Q: equations whose contacts break run before those that make
    symbols: bool = True  # B: the listing has a symbol table
    page_breaks: set[int] = field(default_factory=set)  # E: the lines that end a page
    comment_lines: set[int] = field(default_factory=set)  # the lines that begin in a comment


def is_word(token: Token) -> bool:
    """Say whether a token is a name or a number, even a faulty one."""
    return bool(token.text) and token.text not in SIGNS and token.text not in RESERVED


def read_tokens(problems: Problems, switches: Switches) -> Iterator[Token]:
    """Yield the tokens of the source in `problems.lines`, and an empty one for its end.

    Comments are left out, and each switch is recorded in `switches` as it is passed.
    """
    _warn_of_long_lines(problems)
    line = 1
    line_start = 0  # the place in the whole source where that line begins
    last = Token("", 1, 0, 0)
    for piece in _PIECE.finditer("\n".join(problems.lines)):
        text = piece[0]
        column = piece.start() - line_start
        # Some other letters have ASCII capitals, and would then pass for part of a name.
        capitals = text.upper() if text.isascii() else text
        token = Token(capitals, line, column, len(text))
        if text[0] == "%":
            _read_comment(token._replace(width=1), problems, switches)
        elif text == "\\":
            problems.error("T5", token, "this backslash ends no comment", "begin a comment with %")
        elif not text.isspace():
            last = token
            yield token
        if "\n" in text:
            line += text.count("\n")
            line_start = piece.start() + text.rindex("\n") + 1
    yield last.after()


def _warn_of_long_lines(problems: Problems) -> None:
    for number, text in enumerate(problems.lines, 1):
        if len(text.rstrip()) > _LONGEST_LINE:
            cause = f"this line is over {_LONGEST_LINE} characters, where the original cut it off"
            problems.warn("T1", Token("", number, _LONGEST_LINE), cause, "all of it is read here")


def _read_comment(token: Token, problems: Problems, switches: Switches) -> None:
    """Note a comment's lines for the listing, check that it ends, and read any switch in it."""
    text = token.text
    follows_code = problems.lines[token.line - 1][: token.column].strip()
    first_line = token.line + 1 if follows_code else token.line
    last_line = token.line + text.count("\n")
    switches.comment_lines.update(range(first_line, last_line + 1))

    if not text.endswith("\\"):
        problems.error("X1", token, "this comment never ends", "close it with a backslash")
    elif re.search(r"(\n|\bASSIGN\b)[^\n]*%", text):  # another %, on a later line or after ASSIGN
        cause = "this comment runs on into another, and hides all between them"
        problems.warn("X2", token, cause, "close it with a backslash")
    if text.startswith("%$"):
        _read_switch(token._replace(width=3), text[2:3], text[3:], problems, switches)


def _read_switch(at: Token, letter: str, rest: str, problems: Problems, switches: Switches) -> None:
    """Record a switch, or report its error. `rest` is the comment's text after the letter."""
    match = re.match(r"[0-9]+" if letter == "P" else r"[^\s\\]", rest)
    value = match[0] if match else ""  # one character, but for the number that P takes
    if letter in ("S", "M", "O") and rest[1:2].isdigit():
        cause = f"switch {letter} takes one character, a code, and only the {value} counts"
        problems.warn("X8", at, cause, "give the code; 8 is 1200 baud, and 3 is 70 ms")

    if letter == "E":
        switches.page_breaks.add(at.line)
    elif letter in _ALLOWED:
        if _set_switch(switches, letter, value):
            return
        cure = f"give {_ALLOWED[letter]}"
        is_empty_or_zero = not value.strip("0")
        if is_empty_or_zero:
            problems.error("T8", at, f"switch {letter} has no value, or zero", cure)
        else:
            problems.error("S21", at, f"switch {letter} cannot have this value", cure)
    elif letter.isalpha():
        problems.error("T7", at, f"there is no switch {letter}", "they are S M P O C V D Q B and E")
    else:
        cause = "a switch needs its letter straight after %$"
        problems.error("S6", at, cause, "write it as %$Q+\\")


def _set_switch(switches: Switches, letter: str, value: str) -> bool:
    """Give a switch a value, or return False if it cannot have that one."""
    if letter in _FLAGS and value in ("+", "-"):
        setattr(switches, _FLAGS[letter], value == "+")
    elif letter == "S" and value in _BAUD_CODES:
        switches.slave_baud = _BAUD_CODES[value]
    elif letter == "M" and value in _BAUD_CODES:
        switches.master_baud = _BAUD_CODES[value]
    elif letter == "M" and value == "0":
        switches.master_baud = 0
    elif letter == "O" and value in _DELIVERY_CODES:
        switches.delivery_ms = _DELIVERY_CODES[value]
    elif letter == "P" and 0 < len(value) <= 4 and int(value) >= 100:
        switches.timeout_ms = 100 * math.ceil(int(value) / 100)  # it goes in steps of 100 ms
    else:
        return False
    return True
