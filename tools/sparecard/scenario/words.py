"""The words of one step: durations, rates and keywords."""

import re
from collections.abc import Iterable
from decimal import Decimal

from sparecard.errors import InputError, quoted
from sparecard.sim.clock import MS, SECOND, US

_UNITS = {"us": US, "ms": MS, "s": SECOND, "min": 60 * SECOND, "h": 3600 * SECOND}  # in ns
_MICRO = str.maketrans("\u00b5\u03bc", "uu")  # the micro sign, and the Greek mu that is like it
_QUOTES = str.maketrans("\u201c\u201d", '""')  # a word processor's curly ones
_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]{0,12})?|\.[0-9]{1,12})"  # like 3, 1.5 or .5
_EXPONENT = r"[eE][-+]?[0-9]{1,2}"
# A quotation, which may lack its closing quote; a comment; or a plain word.
_TOKEN = re.compile(r'"[^"]*"?|#.*|[^\s"#]+')
_HIGHEST_IDENTITY = 31


def split(line: str) -> list[str]:
    """Return a line's words, without its comment. What is in quotes is one word, and keeps them."""
    words = []
    for token in _TOKEN.findall(line.translate(_QUOTES)):
        if token.startswith('"') and token.count('"') == 1:
            raise InputError(f"{quoted(token)} needs a closing quote")
        if not token.startswith("#"):
            words.append(" ".join(token.split()))  # any run of spaces within quotes becomes one
    return words


def _unquoted(word: str) -> str:
    return word.strip('"').strip()


class StepWords:
    """Hands out the words that follow a step's verb, in order. It is true while any is left.

    A method that takes a word raises InputError if the word is missing or wrong.
    """

    def __init__(self, words: list[str], usage: str) -> None:
        self._left = words[::-1]  # those not yet taken, with the next one last
        self._usage = usage  # the step's proper form, for error messages

    def __bool__(self) -> bool:
        return bool(self._left)

    def take(self, what: str) -> str:
        """Take the next word, less any quotes. `what` is what to call it if it is missing."""
        if not self._left:
            raise self._error(f"{what} is missing")
        return _unquoted(self._left.pop())

    def accept(self, word: str) -> bool:
        """Take the next word if it is `word`, in any letter case, and say whether it was."""
        if not self._left or _unquoted(self._left[-1]).lower() != word.lower():
            return False
        self._left.pop()
        return True

    def one_of(self, choices: Iterable[str]) -> str:
        """Take a word that must be one of these choices, and return it in lower case."""
        *others, last = choices
        wanted = f"{', '.join(others)} or {last}" if others else last
        word = self.take(wanted)
        if word.lower() not in (*others, last):
            raise self._error(f"expected {wanted}, not {quoted(word)}")
        return word.lower()

    def state(self) -> bool:
        """Take `on` or `off`, and return True for `on`."""
        return self.one_of(("on", "off")) == "on"

    def duration(self) -> int:
        """Take a duration, such as 30ms or 1.5 s, and return it in nanoseconds."""
        word = self.take("the duration")
        if self._left and re.fullmatch(_NUMBER, word):
            word += self._left.pop()  # the unit is a word of its own
        match = re.fullmatch(f"({_NUMBER})([a-z]+)", word.lower().translate(_MICRO))
        if not match or match[2] not in _UNITS:
            raise InputError(
                f"{quoted(word)} is not a duration; write a number and us, ms, s, min or h,"
                " like 30ms or 1.5s"
            )
        number, unit = match.groups()
        return int(Decimal(number) * _UNITS[unit])

    def rate(self) -> float:
        """Take a bit error rate from 0 to 1, such as 0.001 or 1e-3."""
        word = self.take("the bit error rate")
        if not re.fullmatch(f"{_NUMBER}({_EXPONENT})?", word) or float(word) > 1:
            raise InputError(f"{quoted(word)} is not a bit error rate; write 0 to 1, like 0.001")
        return float(word)

    def identity(self) -> int:
        """Take a card's identity, which is the number that it answers to on its bus."""
        word = self.take("the identity")
        if not re.fullmatch("[0-9]{1,2}", word) or int(word) > _HIGHEST_IDENTITY:
            cure = f"write 0 to {_HIGHEST_IDENTITY}"
            raise InputError(f"{quoted(word)} is not a card's identity; {cure}")
        return int(word)

    def number(self, what: str, least: int, most: int) -> int:
        """Take a whole number from `least` to `most`. `what` is what a message calls it."""
        word = self.take(f"the {what}")
        if not re.fullmatch("[0-9]{1,9}", word) or not least <= int(word) <= most:
            raise InputError(f"the {what} must be from {least} to {most}, not {quoted(word)}")
        return int(word)

    def end(self) -> None:
        """Raise InputError if any word has not been taken."""
        if self._left:
            raise self._error(f"{quoted(self._left[-1])} is one word too many")

    def _error(self, cause: str) -> InputError:
        """Make an error that gives its cause, and then the step's proper form."""
        return InputError(f"{cause}; write `{self._usage}`")


def show_time(nanoseconds: int) -> str:
    """Write a time to the nearest microsecond, like "30.5 ms" or "2 s", with no trailing zeros."""
    if nanoseconds < SECOND:
        number = f"{nanoseconds / MS:.3f}"
        unit = "ms"
    else:
        number = f"{nanoseconds / SECOND:.6f}"
        unit = "s"
    return f"{number.rstrip('0').rstrip('.')} {unit}"
