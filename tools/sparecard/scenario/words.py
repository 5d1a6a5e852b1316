"""The words of one step: durations, rates and keywords."""

import re
from collections.abc import Iterable
from decimal import Decimal

from sparecard.errors import InputError, quoted
from sparecard.sim.clock import MS, SECOND, US

_UNITS = {"us": US, "ms": MS, "s": SECOND, "min": 60 * SECOND, "h": 3600 * SECOND}
_MICRO = str.maketrans("\u00b5\u03bc", "uu")
_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]{0,12})?|\.[0-9]{1,12})"
_QUOTES = str.maketrans("\u201c\u201d", '""')


def split(line: str) -> list[str]:
    """A line's words, without its comment. What is in quotes is one word, and keeps them."""
    words = []
    for word in re.findall(r'"[^"]*"?|#.*|[^\s"#]+', line.translate(_QUOTES)):
        if word.count('"') == 1 and word[0] == '"':
            raise InputError(f"{quoted(word)} needs a closing quote")
        if word[0] != "#":
            words.append(" ".join(word.split()))
    return words


class StepWords:
    """Hands out a step's words in order. `usage` is the step's proper form, for error messages."""

    def __init__(self, words: list[str], usage: str) -> None:
        self._left = words[::-1]
        self._usage = usage

    def __bool__(self) -> bool:
        return bool(self._left)

    def take(self, what: str) -> str:
        if not self._left:
            raise self._error(f"{what} is missing")
        return self._left.pop().strip('"').strip()

    def accept(self, word: str) -> bool:
        """Take the next word, if it is this one."""
        found = bool(self._left) and self._left[-1].strip('"').strip().lower() == word.lower()
        if found:
            self._left.pop()
        return found

    def one_of(self, choices: Iterable[str]) -> str:
        *others, last = choices
        wanted = f"{', '.join(others)} or {last}" if others else last
        word = self.take(wanted)
        if word.lower() not in (*others, last):
            raise self._error(f"expected {wanted}, not {quoted(word)}")
        return word.lower()

    def state(self) -> bool:
        return self.one_of(("on", "off")) == "on"

    def duration(self) -> int:
        word = self.take("the duration")
        if self._left and re.fullmatch(_NUMBER, word):
            word += self._left.pop()  # as in "3 s"
        found = re.fullmatch(f"({_NUMBER})([a-z]+)", word.lower().translate(_MICRO))
        if not found or found[2] not in _UNITS:
            raise InputError(
                f"{quoted(word)} is not a duration; write a number and us, ms, s, min or h,"
                " like 30ms or 1.5s"
            )
        return int(Decimal(found[1]) * _UNITS[found[2]])

    def rate(self) -> float:
        word = self.take("the bit error rate")
        if not re.fullmatch(f"{_NUMBER}([eE][-+]?[0-9]{{1,2}})?", word) or float(word) > 1:
            raise InputError(f"{quoted(word)} is not a bit error rate; write 0 to 1, like 0.001")
        return float(word)

    def identity(self) -> int:
        word = self.take("the identity")
        if not re.fullmatch("[0-9]{1,2}", word) or int(word) > 31:
            raise InputError(f"{quoted(word)} is not a card's identity; write 0 to 31")
        return int(word)

    def number(self, what: str, least: int, most: int) -> int:
        word = self.take(f"the {what}")
        if not re.fullmatch("[0-9]{1,9}", word) or not least <= int(word) <= most:
            raise InputError(f"the {what} must be from {least} to {most}, not {quoted(word)}")
        return int(word)

    def end(self) -> None:
        if self._left:
            raise self._error(f"{quoted(self._left[-1])} is one word too many")

    def _error(self, cause: str) -> InputError:
        return InputError(f"{cause}; write `{self._usage}`")


def show_time(nanoseconds: int) -> str:
    if nanoseconds < SECOND:
        return f"{nanoseconds / MS:.3f}".rstrip("0").rstrip(".") + " ms"
    return f"{nanoseconds / SECOND:.6f}".rstrip("0").rstrip(".") + " s"
