"""How each `decode` command prints a capture's messages, with the silences among them."""

import io
import sys

from sparecard.capture.coverage import Coverage


class Listing:
    def __init__(self, coverage: Coverage, as_json: bool, by_the_clock: bool = False) -> None:
        """With `by_the_clock`, a line has the time of day where the capture has one."""
        self._coverage = coverage
        self._as_json = as_json
        self._by_the_clock = by_the_clock
        self._date = ""  # of the last line that had a time of day
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(write_through=False)  # a system call for each line is slow

    def stamp(self, time: float) -> str:
        """Give the time that begins a line. If the date has changed, print that first."""
        moment = self._coverage.time_of_day(time) if self._by_the_clock else None
        if moment is None:
            return f"{time:12.4f}"
        date, _, time_of_day = moment.rpartition(" ")
        if date != (self._date or self._coverage.when(0).rpartition(" ")[0]):
            self.show(f"-- {date}")
        self._date = date
        return time_of_day

    def shown_time(self, time: float | None) -> float | None:
        """Give the time that a message is to be printed with."""
        if time is None or not self._as_json:
            return time
        return self._coverage.as_in_the_file(time)

    def show(self, line: str) -> None:
        sys.stdout.write(f"{line}\n")

    def show_silence(self, said: list[str]) -> None:
        """Programs expect only messages among JSON objects, so there it goes to standard error."""
        for line in said:
            print(f"-- {line}", file=sys.stderr if self._as_json else sys.stdout)
