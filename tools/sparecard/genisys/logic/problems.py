"""What the compiler has to say about a source.

A code is the manual's number (6300A, 8.1 and 8.2): T for a token, P for parsing, S for semantics.
X marks one of ours.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from sparecard.errors import InputError
from sparecard.files import textfile

_MOST_ERRORS = 200  # after which the compiler stops
_CONTEXT = 100  # characters of a long line that are shown on each side of a problem
_LONGEST_SHOWN = 30  # characters of a token, in a message


class Token(NamedTuple):
    """A word or a sign of a source, and its place there."""

    text: str  # in capitals. Empty at the end of the file.
    line: int  # from 1
    column: int  # from 0
    width: int = 1  # how many characters to mark with carets

    def after(self) -> "Token":
        """Return an empty token just after this one, to mark where something is missing."""
        return Token("", self.line, self.column + self.width)

    def escaped(self) -> str:
        """Return the token for a message, with any character that is not plain ASCII escaped."""
        return ascii(str(self))[1:-1]  # less the quotes

    def __str__(self) -> str:
        return self.text[:_LONGEST_SHOWN] if self.text else "the end of the file"


@dataclass(frozen=True, order=True)
class Problem:
    """An error or a warning. Problems sort by their place in the source."""

    line: int  # from 1
    column: int  # from 0
    width: int  # how many characters to mark with carets
    code: str
    text: str  # the cause, and then what to do about it
    is_error: bool

    def __str__(self) -> str:
        return f"{'error' if self.is_error else 'warning'} {self.code}: {self.text}"


class TooManyErrors(Exception):
    """So many errors have been reported that the compiler must stop."""


def printable(text: str) -> str:
    """Make text safe to print, with one character for each, so that a caret lines up."""
    return textfile.printable(text, "?", " ")


@dataclass
class Problems:
    """A source, and the errors and warnings that have been found in it."""

    file: str  # its name, for messages
    lines: list[str]
    found: list[Problem] = field(default_factory=list)  # in the order of their finding
    errors: int = 0  # how many of those are errors

    def error(self, code: str, at: Token, cause: str, cure: str) -> None:
        """Record an error and what to do about it. Raise `TooManyErrors` at the limit."""
        text = f"{cause}; {cure}"
        self.found.append(Problem(at.line, at.column, at.width, code, text, is_error=True))
        self.errors += 1
        if self.errors == _MOST_ERRORS:
            raise TooManyErrors

    def warn(self, code: str, at: Token, cause: str, cure: str) -> None:
        """Record a warning and what to do about it."""
        text = f"{cause}; {cure}"
        self.found.append(Problem(at.line, at.column, at.width, code, text, is_error=False))

    def __str__(self) -> str:
        """Write each problem, with its line of the source and carets under the place."""
        report = []
        for problem in sorted(self.found):
            start = max(problem.column - _CONTEXT, 0)
            excerpt = self.lines[problem.line - 1][start : start + 2 * _CONTEXT]
            indent = " " * (problem.column - start)
            carets = "^" * min(problem.width, _CONTEXT)
            report.append(f"{self.file}:{problem.line}: {problem}")
            report.append(f"    {printable(excerpt).rstrip()}")
            report.append(f"    {indent}{carets}")
        if self.errors >= _MOST_ERRORS:
            report.append(f"{self.file}: stopped at {_MOST_ERRORS} errors")
        return "\n".join(report)


class CompileError(InputError):
    """A source has errors. The message gives every problem, each with its own place."""

    def __init__(self, problems: Problems) -> None:
        super().__init__(str(problems))
        self.problems = problems
