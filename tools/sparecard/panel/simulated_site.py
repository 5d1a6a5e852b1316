"""A simulated site, run against the wall clock and worked from the page.

A *drill* is an exercise in which the site is powered up afresh with one hidden fault, which is
*planted*, for the user to find.
"""

import threading
import time
from collections.abc import Callable
from typing import Any, Protocol

from sparecard.errors import InputError, quoted
from sparecard.panel.layout import Part
from sparecard.panel.recorded_run import Run
from sparecard.panel.source import PanelSource
from sparecard.panel.timeline import ACTION, ALARM
from sparecard.sim.clock import MS, SECOND

SPEEDS = (0.01, 0.1, 1, 10)  # those on offer, as seconds of the site's time in each real second
STEP_MS = 20  # how far the Step button moves the site on

_PAUSE_SECONDS = 0.02  # of real time between two slices, while the site is keeping up
_CATCH_UP_SECONDS = 0.001  # the pause while it is not, which lets the server take the lock
_SLICE = 100 * MS  # the most of the site's time that is run with the lock held
_MOST_SECONDS_BEHIND = 0.5  # of real time; a longer lag is dropped, and never made up


class Exercise(Protocol):
    """A drill: a hidden fault for the user to find."""

    site: Run  # which has the fault
    outcome: Part | None  # what the fault was, and how the user did; None until it is finished

    def described(self) -> Part:
        """Return what the page shows of the drill: the complaint, and what can be changed."""

    def change(self, number: int) -> None:
        """Put a good unit in place of the one that has this number in the drill's list."""

    def finish(self) -> None:
        """Hand the site back, and set `outcome`."""


class SimulatedSite(PanelSource):
    """The panel's source for a simulated site, which the user can work, pause and start again."""

    site: Run  # since the latest power-up
    drill: Exercise | None  # the one that `site` belongs to, if any
    reading: str  # what an instrument last read on `site`, or ""

    def __init__(
        self,
        power_up: Callable[[], Run],
        new_drill: Callable[[Callable[[], Run], int], Exercise] | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.speed: float = 1  # one of SPEEDS
        self.paused = False
        self.behind = False  # whether the computer cannot keep up
        self.planting = False  # true from when a drill is asked for until it is ready
        self._power_up = power_up  # this makes the site afresh
        self._new_drill = new_drill  # this takes `power_up` and a seed; None if there are no drills
        self._drill_seed = seed  # it goes up by one before each drill
        self._show(self._power_up(), drill=None)

    def run(self, stop: threading.Event) -> None:
        """Keep the site's clock up with the wall clock until `stop` is set, and plant any drill."""
        last_tick = time.monotonic()
        lag = 0.0  # nanoseconds of the site's time that are due, and have not been run
        # Only whole milliseconds are run, so a site that lags by less is keeping up.
        while not stop.wait(_PAUSE_SECONDS if lag < MS else _CATCH_UP_SECONDS):
            if self.planting:
                self.plant()
                last_tick = time.monotonic()  # the new site is not owed the time that took
            now = time.monotonic()
            with self.lock:
                if self.paused:
                    lag = 0
                else:
                    lag += (now - last_tick) * self.speed * SECOND
                last_tick = now
                lag = self._run_slice(lag)

    def _run_slice(self, lag: float) -> float:
        """Run the site for one slice of the `lag` nanoseconds that are due, and return the rest."""
        longest_lag = _MOST_SECONDS_BEHIND * self.speed * SECOND
        self.behind = lag > longest_lag / 2
        lag = min(lag, longest_lag)
        whole_ms = int(lag) // MS  # a saved scenario's waits are in whole milliseconds
        span = min(whole_ms * MS, _SLICE)
        self.site.advance(span)
        return lag - span

    def plant(self) -> None:
        """Make a new drill and show it, or say on the timeline why none can be made.

        That takes seconds, so it is done on a site of its own, without the lock.
        """
        assert self._new_drill
        self._drill_seed += 1
        try:
            drill = self._new_drill(self._power_up, self._drill_seed)
            with self.lock:
                self._show(drill.site, drill)
                self.paused = False
        except InputError as error:
            with self.lock:
                self.timeline.add(ALARM, "drill", error.cause)
        self.planting = False

    def described(self) -> Part:
        """Return the page's layout, with the speeds on offer and any drill."""
        can_drill = self._new_drill is not None
        drill = self.drill.described() if self.drill else None
        return super().described() | {"speeds": SPEEDS, "can_drill": can_drill, "drill": drill}

    def state(self, after: int, messages: bool) -> Part:
        """Return the page's state, with that of the clock, the instruments and any drill."""
        return super().state(after, messages) | {
            "paused": self.paused,
            "speed": self.speed,
            "reading": self.reading,
            "pace": self._pace(),
            "outcome": self.drill.outcome if self.drill else None,
        }

    def _pace(self) -> str:
        """Return the words that stand beside the page's clock, or "" if it is keeping time."""
        if self.planting:
            return "planting a fault"
        if self.paused:
            return "paused"
        if self.behind:
            return "behind"
        return ""

    def act(self, request: dict[str, Any]) -> None:
        """Do what one of the page's controls asks for, or raise InputError if it cannot be done."""
        match request:
            case {"step": str(step)}:
                self.site.do(step, by="you")
                self.site.advance(MS)  # so that its first effects show, even while paused
            case {"paused": bool(paused)}:
                self.paused = paused
            case {"speed": int(speed) | float(speed)} if speed in SPEEDS:
                self.speed = speed
            case {"advance": True}:
                self.paused = True
                self.site.advance(STEP_MS * MS)
            case {"restart": True}:
                self._show(self._power_up(), drill=None)
            case {"drill": "start"} if self._new_drill:
                self.planting = True  # `run` sees to it, since it takes too long for a request
            case {"drill": "finish"} if self.drill:
                self.drill.finish()
            case {"change": int(unit)} if self.drill:
                self.drill.change(unit)
            case {"probe": int(number)} if 0 <= number < len(self.layout.probes):
                instrument, place, read = self.layout.probes[number]
                self.reading = f"{instrument} on {place}: {read()}."
                self.timeline.add(ACTION, "you", self.reading)
            case _:
                raise InputError(f"{quoted(request)} is nothing that this page can do now")

    def scenario(self) -> str:
        """Return the run so far as a scenario. Raise InputError while a drill is unfinished."""
        if self.drill and not self.drill.outcome:
            raise InputError("the scenario would give away the fault; finish the drill first")
        return self.site.scenario()

    def _show(self, site: Run, drill: Exercise | None) -> None:
        """Put a new run on the page in place of the last, with its drill if it has one."""
        self.site = site
        self.drill = drill
        self.reading = ""
        self.layout = site.layout
        self.timeline = site.timeline
        self.edition += 1
