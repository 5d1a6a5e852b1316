"""How each `decode` command prints a capture's messages, with the silences among them.

A `time` is in seconds from the capture's zero. The capture's `Coverage` knows what time of day
that was, if the file says.
"""

import io
import sys

from sparecard.capture.coverage import Coverage


class Listing:
    """The standard output of a `decode` command, as text or as one JSON object on each line."""

    def __init__(self, coverage: Coverage, as_json: bool, by_the_clock: bool = False) -> None:
        """Begin a listing. With `by_the_clock`, lines have the time of day if the capture does."""
        self._coverage = coverage
        self._as_json = as_json
        self._by_the_clock = by_the_clock
        self._date = ""  # of the last line that had a time of day; empty before the first
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(write_through=False)  # a system call for each line is slow

    def stamp(self, time: float) -> str:
        """Return the time with which to begin a line. If the date has changed, print that first."""
        moment = self._coverage.time_of_day(time) if self._by_the_clock else None
        if moment is None:
            return f"{time:12.4f}"
        date, _, time_of_day = moment.rpartition(" ")
        # Until a line has had a date, the one to compare with is that of the capture's zero.
        previous_date = self._date or self._coverage.when(0).rpartition(" ")[0]
        if date != previous_date:
            self.show(f"-- {date}")
        self._date = date
        return time_of_day

    def shown_time(self, time: float | None) -> float | None:
        """Return the time to print for a message. JSON has the file's own, such as a Unix time."""
        if time is None or not self._as_json:
            return time
        return self._coverage.as_in_the_file(time)

    def show(self, line: str) -> None:
        sys.stdout.write(f"{line}\n")

    def show_silence(self, remarks: list[str]) -> None:
        """Print remarks about a silence on the line.

        With JSON they go to standard error, since a program that reads it expects only messages.
        """
        for remark in remarks:
            print(f"-- {remark}", file=sys.stderr if self._as_json else sys.stdout)
