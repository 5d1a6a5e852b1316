"""The error that a user can put right."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager


class InputError(Exception):
    """Bad input. The command line prints it and exits 2."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        place = ":".join(str(part) for part in (file, line) if part is not None)
        super().__init__(f"{place}: {cause}" if place else cause)
        self.cause = cause
        self.file = file
        self.line = line


class Mistakes(InputError):
    """Several in one file, a line for each. Its cause and its place are those of the first."""

    MOST = 50

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].cause, errors[0].file, errors[0].line)
        self.errors = errors[: self.MOST]
        more = ["there are more; mend these first"] * (len(errors) > self.MOST)
        self.args = ("\n".join([*map(str, self.errors), *more]),)


def raise_any(errors: Iterable[InputError]) -> None:
    """Each is reported once."""
    if distinct := list({str(error): error for error in errors}.values()):
        raise Mistakes(distinct) if distinct[1:] else distinct[0]


@contextmanager
def noted_in(errors: list[InputError]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        errors.append(error)


@contextmanager
def needing_extra(feature: str, extra: str) -> Iterator[None]:
    """Put this round the import of a module whose libraries are optional."""
    try:
        yield
    except ModuleNotFoundError as error:
        cure = f'install sparecard with its {extra} extra, as in `pip install ".[{extra}]"`'
        raise InputError(f"{feature} needs {error.name}; {cure}") from None


def needing_chip_extra(feature: str) -> AbstractContextManager[None]:
    return needing_extra(feature, "chip")


def quoted(text: object) -> str:
    """A user's word, made short and safe to print."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Find the choice of which this word is most likely a misspelling, if any is close."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word[:60].lower(), by_lower, n=1, cutoff=0.7)
    return by_lower[close[0]] if close else None


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A hint to end a message with, or nothing if no choice is close."""
    meant = closest(word, choices)
    return "" if meant is None else f"; did you mean {meant}?"
