"""Finds the spells in which a captured line had no good message.

A spell in which the capture has a gap is shown as not known, and is never counted as silence.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sparecard.capture.coverage import Coverage

USUAL_SILENCE = 2.0  # seconds with no message, after which a line is called silent


class Spell(NamedTuple):
    since: float
    until: float

    @property
    def seconds(self) -> float:
        return self.until - self.since


def _with_errors(count: int) -> str:
    if not count:
        return ""
    return ", with 1 error" if count == 1 else f", with {count} errors"


class Silences:
    """Follow the good messages of a line, or of one of its ends, in order of time."""

    def __init__(self, coverage: Coverage, least: float = USUAL_SILENCE) -> None:
        """A spell that is shorter than `least` seconds is shown only if it is the longest."""
        self._coverage = coverage
        self._least = least
        self._heard_at: float | None = None  # the end of the last good message
        self._errors = 0  # since then
        self._longest: Spell | None = None  # between two messages
        self._longest_seconds = -math.inf
        self._errors_in_longest = 0
        self._count = 0  # of the silences between two messages
        self._remarks: list[str] = []  # for the report, of the capture's start and its end
        self._unknown = 0  # spells in which the capture has a gap

    def hear(self, time: float | None, began: float | None = None) -> str | None:
        """Take a good message, and describe any silence before it.

        `began` is for one that took long to send. It then ended at `time`.
        """
        if time is None:
            return None
        since, until = self._heard_at, time if began is None else began
        said = None
        if since is None:
            said = self._before_the_first(until)
        elif until - since >= self._least or until - since > self._longest_seconds:
            said = self._between(Spell(since, max(since, until)))
        self._heard_at = time
        self._errors = 0
        return said

    def hear_error(self) -> None:
        self._errors += 1

    def finish(self) -> str | None:
        """Describe any silence that lasts to the end of the capture, which has all been read."""
        coverage = self._coverage
        since = coverage.start if self._heard_at is None else self._heard_at
        least = self._least + coverage.slack
        if since is None or coverage.end is None or coverage.end - since < least:
            return None
        spell = Spell(since, coverage.end)
        said = self._describe(spell, coverage.when(since), "the end of the capture")
        self._remarks.append(said)
        return said

    def report(self, whose: str = "") -> Iterator[str]:
        """Give the lines for the report. `whose` names one end of the line, like `the office`."""
        if longest := self._longest:
            since, until = map(self._coverage.when, longest)
            yield (
                f"longest silence between messages{f' from {whose}' if whose else ''}:"
                f" {longest.seconds:.3f} s, from {since} to {until}"
                f"{_with_errors(self._errors_in_longest)}"
            )
        prefix = f"{whose}: " if whose else ""
        if self._count:
            yield f"{prefix}silences of {self._least:g} s or more between messages: {self._count}"
        if self._unknown:
            yield f"{prefix}spells not known, for the capture has a gap in each: {self._unknown}"
        yield from (prefix + remark for remark in self._remarks)

    def _before_the_first(self, until: float) -> str | None:
        since = self._coverage.start
        if since is None or until - since < self._least + self._coverage.slack:
            return None
        spell = Spell(since, until)
        said = self._describe(spell, "the start of the capture", self._coverage.when(until))
        self._remarks.append(said)
        return said

    def _between(self, spell: Spell) -> str | None:
        if spell.seconds < self._coverage.slack:
            return None
        is_long = spell.seconds >= self._least + self._coverage.slack
        if self._coverage.has_gap(*spell):
            self._unknown += is_long
        else:
            self._count += is_long
            if spell.seconds > self._longest_seconds:
                self._longest, self._longest_seconds = spell, spell.seconds
                self._errors_in_longest = self._errors
        return self._describe(spell, *map(self._coverage.when, spell)) if is_long else None

    def _describe(self, spell: Spell, since: str, until: str) -> str:
        span = f"for {spell.seconds:.1f} s, from {since} to {until}"
        if self._coverage.has_gap(*spell):
            return f"not known {span}: the capture has a gap there"
        if self._errors:
            return f"no good message {span}{_with_errors(self._errors)}"
        return f"silent {span}"
