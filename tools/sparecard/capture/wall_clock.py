"""Times of day and Unix times, as tables and logs write them, in seconds from the first."""

import functools
import math
import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from sparecard.capture.coverage import Coverage

DAY = 86_400  # seconds
# A time of day, with perhaps a date, a fraction of a second, and AM, PM or a zone.
WALL_CLOCK = re.compile(
    r"(?:(?P<date>[0-9]{1,4}[-/.](?:[0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{1,4})[T ,;_\t]+)?"
    # A spreadsheet may drop the hour.
    r"(?P<time>[0-9]{1,2}:[0-9]{2}:[0-9]{2}|[0-9]{2}:[0-9]{2}(?=[.,]))"
    r"(?:[.,:](?P<fraction>[0-9]+))?(?: ?(?P<half>[AP]M)|(?P<zone>Z|[-+][0-9:]{4,5}))?"
)

_HOUR = 3600  # seconds
_DATE_FORMATS = (
    "%Y-%m-%d",
    "%d-%m-%Y",
    "%m-%d-%Y",
    "%d-%b-%Y",
    "%y-%m-%d",
    "%d-%m-%y",
    "%m-%d-%y",
    "%d-%b-%y",
)
_STAND_IN_DATE = date(2000, 1, 1)  # for times that have no date. It is never shown.


def is_a_unix_time(seconds: float) -> bool:
    """Say whether seconds are a Unix time. An instrument's own seldom fall in 2014 to 2039."""
    return 1.4e9 < seconds < 2.2e9


@functools.lru_cache(maxsize=16)
def _dates(text: str) -> dict[str, date]:
    """Return every date that a text can be read as, by the format that reads it so."""
    dates = {}
    for form in _DATE_FORMATS:
        with suppress(ValueError):
            dates[form] = datetime.strptime(re.sub("[/.]", "-", text), form).date()
    return dates


@functools.lru_cache(maxsize=16)
def _days_between(first: str, later: str) -> float:
    """Return the days from one written date to another, or nan if no format reads both.

    Where the day and the month are in doubt, the nearer reading is taken.
    """
    if first == later:
        return 0
    early = _dates(first)
    late = _dates(later)
    days = [(late[form] - early[form]).days for form in early if form in late]
    return min(days, key=abs, default=math.nan)


class WallClock:
    """A reader of one file's times, which gives `coverage` the time of day of the first.

    The fraction of a second is kept apart, for a datetime would lose its nanoseconds.
    """

    def __init__(self, coverage: Coverage | None = None) -> None:
        self._coverage = coverage or Coverage()
        # The first time of day that was read: its date as written, its time, and its fraction.
        self._first: tuple[str, datetime, float] | None = None
        self._unix_origin: int | None = None  # the Unix time at 0 s, once one has been met

    def __call__(self, text: str) -> float:
        """Return a time of day as seconds from the first that was read, or nan if it is none."""
        match = WALL_CLOCK.fullmatch(text)
        if not match:
            return math.nan
        day = match["date"] or ""
        zone = match["zone"] or "Z"
        has_hours = match["time"].count(":") == 2
        of_day = match["time"].zfill(8) if has_hours else f"00:{match['time']}"
        try:
            moment = datetime.combine(date.min, time.fromisoformat(of_day + zone))
        except ValueError:
            return math.nan
        if match["half"]:
            half_began = 12 if match["half"] == "PM" else 0
            moment = moment.replace(hour=half_began + moment.hour % 12)
        fraction = float(f"0.{match['fraction'] or 0}")

        if self._first is None:
            self._first = (day, moment, fraction)
            if has_hours:
                self._set_origin(day, moment + timedelta(seconds=fraction), bool(match["zone"]))
        first_day, first_moment, first_fraction = self._first
        seconds = (moment - first_moment).total_seconds() + (fraction - first_fraction)
        cycle = DAY if has_hours else _HOUR
        if not day and seconds < -cycle / 2:  # the clock has passed midnight, or the hour
            seconds += cycle
        return seconds + DAY * _days_between(first_day, day)

    def unix_origin(self, seconds: float) -> int:
        """Return the Unix time at 0 s, which is the whole seconds of the first that is met."""
        if self._unix_origin is None:
            self._unix_origin = int(seconds)
            self._coverage.unix_zero = self._unix_origin
            self._coverage.date_from_unix_time(self._unix_origin)
        return self._unix_origin

    def _set_origin(self, day: str, moment: datetime, has_zone: bool) -> None:
        """Give the coverage its time of day at 0 s, dated only if `day` has just one reading."""
        dates = set(_dates(day).values())
        self._coverage.is_dated = len(dates) == 1
        some_day = dates.pop() if dates else _STAND_IN_DATE
        zone = moment.tzinfo if has_zone else None
        self._coverage.origin = datetime.combine(some_day, moment.time(), zone)
