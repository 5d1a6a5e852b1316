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
    """A stretch of time with no good message."""

    since: float  # in seconds, as is `until`
    until: float
    errors: int = 0  # how many were heard in it
    is_known: bool = True  # whether the capture has no gap in it

    @property
    def seconds(self) -> float:
        return self.until - self.since


def _with_errors(count: int) -> str:
    """Return the clause that adds a count of errors to a sentence, which is empty for none."""
    if not count:
        return ""
    return ", with 1 error" if count == 1 else f", with {count} errors"


class Silences:
    """A finder of silences, which is told of a line's messages, or one end's, in order of time."""

    def __init__(self, coverage: Coverage, least: float = USUAL_SILENCE) -> None:
        """Look for spells of `least` seconds or more. The longest is reported, however short."""
        self._coverage = coverage
        self._least = least
        self._heard_at: float | None = None  # the end of the last good message
        # The errors since then, by the start of the gap that they follow, or None before any gap.
        self._errors: Counter[float | None] = Counter()
        self._longest: Spell | None = None  # between two messages
        self._longest_seconds = -math.inf  # its length, which every message is compared with
        self._count = 0  # of the silences between two messages
        self._remarks: list[str] = []  # for the report, of the capture's start and its end
        self._unknown = 0  # spells in which the capture has a gap

    def hear(self, time: float | None, began: float | None = None) -> list[str]:
        """Take a good message, and describe any silence before it.

        `began` is for a message that took long to send, which then ended at `time`. `time` is None
        in a capture that has no times.
        """
        if time is None:
            return []
        since = self._heard_at
        until = time if began is None else began
        lines = []
        if since is None:
            start = self._coverage.start
            lines = self._at_an_end(start, until, since_name="the start of the capture")
        elif until - since >= self._least or until - since > self._longest_seconds:
            lines = self._between(since, max(since, until))  # two messages may overlap in time
        self._heard_at = time
        self._errors.clear()
        return lines

    def hear_error(self, time: float | None) -> None:
        """Count an error, which tells a spell with no good message from true silence."""
        self._errors[self._coverage.gap_before(time or 0)] += 1

    def finish(self) -> list[str]:
        """Describe any silence that lasts to the end of what has been read of the capture."""
        since = self._coverage.start if self._heard_at is None else self._heard_at
        return self._at_an_end(since, self._coverage.end, until_name="the end of the capture")

    def report(self, whose: str = "") -> Iterator[str]:
        """Yield the lines for the report. `whose` names one end of the line, like `the office`."""
        if longest := self._longest:
            since = self._coverage.when(longest.since)
            until = self._coverage.when(longest.until)
            sender = f" from {whose}" if whose else ""
            yield (
                f"longest silence between messages{sender}:"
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
        self, since: float | None, until: float | None, since_name: str = "", until_name: str = ""
    ) -> list[str]:
        """Describe any silence at the capture's start or end, and keep that for the report.

        `since_name` and `until_name` are words to show in place of the times `since` and `until`.
        """
        if since is None or until is None or until - since < self._least + self._coverage.slack:
            return []
        lines = []
        for spell in self._spells(since, until):
            start_name = since_name if spell.since == since else ""
            end_name = until_name if spell.until == until else ""
            lines.append(self._describe(spell, start_name, end_name))
        self._remarks += lines
        return lines

    def _between(self, since: float, until: float) -> list[str]:
        """Count the spells between two messages, and describe them if the wait was long enough."""
        if until - since < self._coverage.slack:  # the roughness of the times may be all of it
            return []
        is_long = until - since >= self._least + self._coverage.slack
        spells = self._spells(since, until)
        for spell in spells:
            if spell.is_known and spell.seconds > self._longest_seconds:
                self._longest = spell
                self._longest_seconds = spell.seconds
        if not is_long:
            return []
        for spell in spells:
            if spell.is_known:
                self._count += 1
            else:
                self._unknown += 1
        return [self._describe(spell) for spell in spells]

    def _spells(self, since: float, until: float) -> list[Spell]:
        """Split a time with no good message at the capture's gaps, so that they hide no silence.

        Each stretch between gaps that is long enough is a known spell. All the rest is not known.
        """
        coverage = self._coverage
        if not coverage.has_gap(since, until):
            return [Spell(since, until, self._errors.total())]
        if until - since < self._least:
            return [Spell(since, until, is_known=False)]
        spells: list[Spell] = []
        for start, end in coverage.unbroken(since, until):
            if end - start >= self._least:
                follows_a_gap = start > since or bool(spells)  # a gap may have no length
                if follows_a_gap:
                    spells.append(Spell(since, start, is_known=False))
                spells.append(Spell(start, end, self._errors[coverage.gap_before(start)]))
                since = end
        if since < until:
            spells.append(Spell(since, until, is_known=False))
        return spells

    def _describe(self, spell: Spell, since_name: str = "", until_name: str = "") -> str:
        """Put a spell into words. A name that is given stands in place of that time."""
        since = since_name or self._coverage.when(spell.since)
        until = until_name or self._coverage.when(spell.until)
        span = f"for {spell.seconds:.1f} s, from {since} to {until}"
        if not spell.is_known:
            return f"not known {span}: the capture has a gap there"
        if spell.errors:
            return f"no good message {span}{_with_errors(spell.errors)}"
        return f"silent {span}"
