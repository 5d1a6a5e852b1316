"""Times of day and Unix times, as tables and logs write them, in seconds from the first."""

import functools
import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from sparecard.capture.coverage import Coverage

DAY = 86_400  # seconds
WALL_CLOCK = re.compile(
    r"(?:(?P<date>[0-9]{1,4}[-/.](?:[0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{1,4})[T ,;_\t]+)?"
    # A spreadsheet may drop the hour.
    r"(?P<time>[0-9]{1,2}:[0-9]{2}:[0-9]{2}|[0-9]{2}:[0-9]{2}(?=[.,]))"
    r"(?:[.,:](?P<fraction>[0-9]+))?(?: ?(?P<half>[AP]M)|(?P<zone>Z|[-+][0-9:]{4,5}))?"
)

_HOUR = 3600
_DATES = "%Y-%m-%d %d-%m-%Y %m-%d-%Y %d-%b-%Y %y-%m-%d %d-%m-%y %m-%d-%y %d-%b-%y"


def is_a_unix_time(seconds: float) -> bool:
    """Tell whether it is from 2014 to 2039, as an instrument's own count seldom is."""
    return 1.4e9 < seconds < 2.2e9


@functools.lru_cache(maxsize=16)
def _dates(text: str) -> dict[str, date]:
    """Give every date that the text can be, by its form."""
    dates = {}
    for form in _DATES.split():
        with suppress(ValueError):
            dates[form] = datetime.strptime(re.sub("[/.]", "-", text), form).date()
    return dates


@functools.lru_cache(maxsize=16)
def _days_between(first: str, later: str) -> float:
    """Where the day and the month are in doubt, the nearer reading is taken."""
    early, late = _dates(first), _dates(later)
    days = [(late[form] - early[form]).days for form in early if form in late]
    return 0 if first == later else min(days, key=abs, default=math.nan)


class WallClock:
    """Reads one file's times, and gives `coverage` the time of day of the first.

    The fraction of a second is kept apart, for a datetime would lose its nanoseconds.
    """

    def __init__(self, coverage: Coverage | None = None) -> None:
        self._coverage = coverage or Coverage()
        self._first: tuple[str, datetime, float] | None = None  # its date, time and fraction
        self._unix_origin: int | None = None

    def __call__(self, text: str) -> float:
        if not (found := WALL_CLOCK.fullmatch(text)):
            return math.nan
        has_hours, day = found["time"].count(":") == 2, found["date"] or ""
        of_day = found["time"].zfill(8) if has_hours else f"00:{found['time']}"
        try:
            whole = datetime.combine(date.min, time.fromisoformat(of_day + (found["zone"] or "Z")))
        except ValueError:
            return math.nan
        if found["half"]:
            whole = whole.replace(hour=whole.hour % 12 + 12 * (found["half"] == "PM"))
        fraction = float(f"0.{found['fraction'] or 0}")
        if self._first is None:
            self._first = day, whole, fraction
            if has_hours:
                self._set_origin(day, whole + timedelta(seconds=fraction), bool(found["zone"]))
        seconds = (whole - self._first[1]).total_seconds() + (fraction - self._first[2])
        cycle = DAY if has_hours else _HOUR
        has_come_round = not day and seconds < -cycle / 2
        return seconds + cycle * has_come_round + DAY * _days_between(self._first[0], day)

    def unix_origin(self, seconds: float) -> int:
        """Give the Unix time at 0 s, which is the whole seconds of the first that is met."""
        if self._unix_origin is None:
            self._unix_origin = int(seconds)
            self._coverage.unix_zero = self._unix_origin
            self._coverage.date_from_unix_time(self._unix_origin)
        return self._unix_origin

    def _set_origin(self, day: str, moment: datetime, has_zone: bool) -> None:
        dates = {*_dates(day).values()}
        self._coverage.is_dated = len(dates) == 1
        some_day = dates.pop() if dates else date(2000, 1, 1)
        zone = moment.tzinfo if has_zone else None
        self._coverage.origin = datetime.combine(some_day, moment.time(), zone)
