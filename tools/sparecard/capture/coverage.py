"""When a capture was listening, and at what time of day.

A gap is a time in which the capture missed the line, as when its port had gone.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

_EARLIEST_YEAR = 2000  # a clock that shows less was never set


@dataclass
class Coverage:
    """The span of time that a capture covers, which its reader fills in as it goes.

    Times are in seconds, on the same clock as the capture's blocks.
    """

    origin: datetime | None = None  # the time of day at 0 s, if the file has one
    start: float | None = None  # when listening began
    end: float | None = None  # the latest time that has been read
    # The end of each gap, by its start. The end is infinite until the reader has come to it. They
    # are in the order of `add_gap`, which is not always that of their starts: a network capture
    # shows each gap only as it ends, and one flow's gap may enclose another's.
    gaps: dict[float, float] = field(default_factory=dict)
    is_dated: bool = True  # if not, the date in `origin` is not known, and is never shown
    slack: float = 0.0  # how far out a time may be, where a log has only one for each line
    unix_zero: int = 0  # what has been taken off the times of a file that has Unix times

    def date_from_text(self, text: str) -> None:
        """Set the time of day at 0 s, if the text is an ISO date and time with its zone."""
        with suppress(ValueError):
            origin = datetime.fromisoformat(text.strip())
            if origin.tzinfo and origin.year >= _EARLIEST_YEAR:
                self.origin = origin

    def date_from_unix_time(self, seconds: float) -> None:
        """Set the time of day at 0 s from a Unix time, to be shown in this computer's zone."""
        with suppress(ValueError, OverflowError, OSError):
            origin = datetime.fromtimestamp(seconds, UTC)
            if origin.year >= _EARLIEST_YEAR:
                self.origin = origin.astimezone()

    def add_gap(self, start: float, end: float = math.inf) -> None:
        """Note a gap as the latest that the reader has met. It replaces any with the same start."""
        self.gaps.pop(start, None)  # or it would keep the old one's place in the order
        self.gaps[start] = end

    def has_gap(self, since: float, until: float) -> bool:
        """Say whether the capture missed any of the line between two times.

        A gap may have no length, as where a packet was cut short. Such a gap counts at `until`.
        """
        # Any order gives the same answer, but the latest gaps give it soonest.
        for start, end in reversed(self.gaps.items()):
            if since < end and (start < until or end == until):
                return True
        return False

    def unbroken(self, since: float, until: float) -> list[tuple[float, float]]:
        """Return the start and the end of each stretch between two times that has no gap."""
        stretches = []
        for start, end in sorted(gap for gap in self.gaps.items() if gap[1] > since):
            if since < min(start, until):
                stretches.append((since, min(start, until)))
            since = max(since, end)
        if since < until:
            stretches.append((since, until))
        return stretches

    def gap_before(self, time: float) -> float | None:
        """Return the start of the gap that a time follows, or None if no gap had begun by then.

        Of those that had begun, it is the last that the reader met. So where one flow's gap
        encloses another's, it is the outer one, at whose end the capture is whole again.
        """
        return next((start for start in reversed(self.gaps) if start <= time), None)

    def time_of_day(self, time: float) -> str | None:
        """Return a time as a time of day, after its date if that is known, or else None."""
        if self.origin is None:
            return None
        try:
            moment = self.origin + timedelta(seconds=round(time, 3))
        except (OverflowError, ValueError):  # the time is damaged
            return None
        of_day = moment.time().isoformat("milliseconds")
        return f"{moment.date()} {of_day}" if self.is_dated else of_day

    def as_in_the_file(self, time: float) -> float:
        """Return a time in seconds as the file has it, which is how JSON output gives it."""
        return self.unix_zero + time

    def when(self, time: float) -> str:
        """Format a time as a time of day, or in seconds if the capture has no time of day."""
        return self.time_of_day(time) or f"{time:.3f} s"

    def report(self) -> list[str]:
        """Say which zone the times of day are in, and how far they can be trusted."""
        if self.origin is None:
            return []
        zone = f"in {self.origin.tzname()}" if self.origin.tzinfo else "as the file has them"
        lines = [f"0 s is {self.when(0)}, and times of day are {zone}"]
        if self.slack:
            cause = f"each byte has only its line's time, which may be {self.slack:.2f} s out"
            lines.append(f"{cause}, so a silence is shown only if it is that much longer")
        return lines
