"""The error that a user can put right, and the helpers that gather and word such errors."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

_LONGEST_QUOTE = 60  # characters of a user's text that a message repeats
_LEAST_SIMILARITY = 0.7  # on difflib's scale of 0 to 1, for a word to count as a misspelling


class InputError(Exception):
    """Bad input, which the command line prints as `file:line: cause` before it exits 2."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        place = ":".join(str(part) for part in (file, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause  # the message without its place
        self.file = file  # or the port or other thing at fault; None if there is none
        self.line = line  # counted from 1; None if no one line is at fault


class Mistakes(InputError):
    """Several errors in one file, printed one to a line.

    Its `cause`, `file` and `line` are those of the first error.
    """

    MOST = 50  # errors that are kept and printed

    def __init__(self, errors: Sequence[InputError]) -> None:
        first = errors[0]
        super().__init__(first.cause, first.file, first.line)
        self.errors = errors[: self.MOST]
        lines = [str(error) for error in self.errors]
        if len(errors) > self.MOST:
            lines.append("there are more; mend these first")
        self.args = ("\n".join(lines),)  # which is what `str` gives for an exception


def raise_any(errors: Iterable[InputError]) -> None:
    """Raise the errors as one exception, if there are any, with repeated messages left out."""
    by_message = {str(error): error for error in errors}
    distinct = list(by_message.values())
    if len(distinct) > 1:
        raise Mistakes(distinct)
    if distinct:
        raise distinct[0]


@contextmanager
def noted_in(errors: list[InputError]) -> Iterator[None]:
    """Catch any `InputError` that ends the block and add it to `errors`, for `raise_any`."""
    try:
        yield
    except InputError as error:
        errors.append(error)


@contextmanager
def needing_extra(feature: str, extra: str) -> Iterator[None]:
    """Turn a failed import in the block into advice on which optional extra to install.

    `feature` is what the user asked for, such as a command's name.
    """
    try:
        yield
    except ModuleNotFoundError as error:
        cure = f'install sparecard with its {extra} extra, as in `pip install ".[{extra}]"`'
        raise InputError(f"{feature} needs {error.name}; {cure}") from None


def needing_chip_extra(feature: str) -> AbstractContextManager[None]:
    """Turn a failed import in the block into advice to install the `chip` extra."""
    return needing_extra(feature, "chip")


def quoted(text: object) -> str:
    """Return a user's text in quotes, cut short and escaped so that it is safe in a message."""
    text = str(text)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(text)


def quoted_bare(text: object) -> str:
    """Return a user's text, made safe as `quoted` makes it, but with no quotes round it."""
    return quoted(text)[1:-1]


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` most likely misspells, ignoring case; None if none is close."""
    by_lower = {choice.lower(): choice for choice in choices}
    start = word[:_LONGEST_QUOTE].lower()  # difflib is slow on long text
    close = difflib.get_close_matches(start, by_lower, n=1, cutoff=_LEAST_SIMILARITY)
    return by_lower[close[0]] if close else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a hint that ends a message with the closest choice, or "" if no choice is close."""
    meant = closest(word, choices)
    return "" if meant is None else f"; did you mean {meant}?"
