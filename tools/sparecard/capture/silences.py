"""Finds the spells in which a captured line had no good message.

Where the capture has a gap, that part of a spell is shown as not known, and never as silence.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from sparecard.capture.coverage import Coverage

USUAL_SILENCE = 2.0  # seconds with no message, after which a line is called silent


class Spell(NamedTuple):
    since: float
    until: float
    errors: int = 0
    is_known: bool = True  # whether the capture has no gap in it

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
        self._errors: Counter[float | None] = Counter()  # since then, by the gap that they follow
        self._longest: Spell | None = None  # between two messages
        self._longest_seconds = -math.inf
        self._count = 0  # of the silences between two messages
        self._remarks: list[str] = []  # for the report, of the capture's start and its end
        self._unknown = 0  # spells in which the capture has a gap

    def hear(self, time: float | None, began: float | None = None) -> list[str]:
        """Take a good message, and describe any silence before it.

        `began` is for one that took long to send. It then ended at `time`.
        """
        if time is None:
            return []
        since, until = self._heard_at, time if began is None else began
        said = []
        if since is None:
            said = self._at_an_end(self._coverage.start, until, first="the start of the capture")
        elif until - since >= self._least or until - since > self._longest_seconds:
            said = self._between(since, max(since, until))
        self._heard_at = time
        self._errors.clear()
        return said

    def hear_error(self, time: float | None) -> None:
        self._errors[self._coverage.gap_before(time or 0)] += 1

    def finish(self) -> list[str]:
        """Describe any silence that lasts to the end of what has been read of the capture."""
        since = self._coverage.start if self._heard_at is None else self._heard_at
        return self._at_an_end(since, self._coverage.end, last="the end of the capture")

    def report(self, whose: str = "") -> Iterator[str]:
        """Give the lines for the report. `whose` names one end of the line, like `the office`."""
        if longest := self._longest:
            since, until = map(self._coverage.when, (longest.since, longest.until))
            yield (
                f"longest silence between messages{f' from {whose}' if whose else ''}:"
                f" {longest.seconds:.3f} s, from {since} to {until}"
                f"{_with_errors(longest.errors)}"
            )
        prefix = f"{whose}: " if whose else ""
        if self._count:
            yield f"{prefix}silences of {self._least:g} s or more between messages: {self._count}"
        if self._unknown:
            yield f"{prefix}spells not known, for the capture has a gap in each: {self._unknown}"
        yield from (prefix + remark for remark in self._remarks)

    def _at_an_end(
        self, since: float | None, until: float | None, first: str = "", last: str = ""
    ) -> list[str]:
        """`first` and `last` are what to call the two times, if not by the clock."""
        if since is None or until is None or until - since < self._least + self._coverage.slack:
            return []
        said = [
            self._describe(spell, first * (spell.since == since), last * (spell.until == until))
            for spell in self._spells(since, until)
        ]
        self._remarks += said
        return said

    def _between(self, since: float, until: float) -> list[str]:
        if until - since < self._coverage.slack:
            return []
        is_long = until - since >= self._least + self._coverage.slack
        spells = self._spells(since, until)
        for spell in spells:
            if not spell.is_known:
                self._unknown += is_long
                continue
            self._count += is_long
            if spell.seconds > self._longest_seconds:
                self._longest, self._longest_seconds = spell, spell.seconds
        return [self._describe(spell) for spell in spells] if is_long else []

    def _spells(self, since: float, until: float) -> list[Spell]:
        """Part a time with no good message at its gaps, so that they hide no silence."""
        coverage = self._coverage
        if not coverage.has_gap(since, until):
            return [Spell(since, until, self._errors.total())]
        if until - since < self._least:
            return [Spell(since, until, is_known=False)]
        spells: list[Spell] = []
        for start, end in coverage.unbroken(since, until):
            if end - start >= self._least:
                if spells or start > since:
                    spells.append(Spell(since, start, is_known=False))
                spells.append(Spell(start, end, self._errors[coverage.gap_before(start)]))
                since = end
        return [*spells, Spell(since, until, is_known=False)] if since < until else spells

    def _describe(self, spell: Spell, first: str = "", last: str = "") -> str:
        since = first or self._coverage.when(spell.since)
        until = last or self._coverage.when(spell.until)
        span = f"for {spell.seconds:.1f} s, from {since} to {until}"
        if not spell.is_known:
            return f"not known {span}: the capture has a gap there"
        if spell.errors:
            return f"no good message {span}{_with_errors(spell.errors)}"
        return f"silent {span}"
