"""A simulated site, run against the wall clock and worked from the page."""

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

SPEEDS = (0.01, 0.1, 1, 10)
STEP_MS = 20

_TICK = 0.02  # seconds of wall time
_SLICE = 100 * MS  # the most that is run with the lock held
_MOST_BEHIND = 0.5


class Exercise(Protocol):
    """A drill: a hidden fault for the user to find."""

    site: Run
    outcome: Part | None

    def described(self) -> Part: ...
    def change(self, number: int) -> None: ...
    def finish(self) -> None: ...


class SimulatedSite(PanelSource):
    def __init__(
        self,
        power_up: Callable[[], Run],
        new_drill: Callable[[Callable[[], Run], int], Exercise] | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.speed: float = 1
        self.paused = False
        self.behind = False  # the computer cannot keep up
        self.planting = False  # a drill has been asked for
        self._power_up, self._new_drill = power_up, new_drill
        self._drills = seed
        self._show(self._power_up(), None)

    def run(self, stop: threading.Event) -> None:
        last, owed = time.monotonic(), 0.0
        while not stop.wait(_TICK if owed < MS else 0.001):
            if self.planting:
                self.plant()
                last = time.monotonic()
            now = time.monotonic()
            with self.lock:
                owed, last = 0 if self.paused else owed + (now - last) * self.speed * SECOND, now
                most = _MOST_BEHIND * self.speed * SECOND
                self.behind, owed = owed > most / 2, min(owed, most)
                span = min(int(owed) // MS * MS, _SLICE)
                self.site.advance(span)
                owed -= span

    def plant(self) -> None:
        """It takes seconds, so it is done on a site of its own, without the lock."""
        assert self._new_drill
        self._drills += 1
        try:
            drill = self._new_drill(self._power_up, self._drills)
            with self.lock:
                self._show(drill.site, drill)
                self.paused = False
        except InputError as error:
            with self.lock:
                self.timeline.add(ALARM, "drill", error.cause)
        self.planting = False

    def described(self) -> Part:
        can_drill = self._new_drill is not None
        drill = self.drill.described() if self.drill else None
        return super().described() | {"speeds": SPEEDS, "can_drill": can_drill, "drill": drill}

    def state(self, after: int, messages: bool) -> Part:
        pace = "paused" if self.paused else "behind" if self.behind else ""
        return super().state(after, messages) | {
            "paused": self.paused,
            "speed": self.speed,
            "reading": self.reading,
            "pace": "planting a fault" if self.planting else pace,
            "outcome": self.drill.outcome if self.drill else None,
        }

    def act(self, request: dict[str, Any]) -> None:
        match request:
            case {"step": str(step)}:
                self.site.do(step, by="you")
                self.site.advance(MS)
            case {"paused": bool(paused)}:
                self.paused = paused
            case {"speed": int(speed) | float(speed)} if speed in SPEEDS:
                self.speed = speed
            case {"advance": True}:
                self.paused = True
                self.site.advance(STEP_MS * MS)
            case {"restart": True}:
                self._show(self._power_up(), None)
            case {"drill": "start"} if self._new_drill:
                self.planting = True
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
        if self.drill and not self.drill.outcome:
            raise InputError("the scenario would give away the fault; finish the drill first")
        return self.site.scenario()

    def _show(self, site: Run, drill: Exercise | None) -> None:
        self.site, self.drill, self.reading = site, drill, ""
        self.layout, self.timeline, self.edition = site.layout, site.timeline, self.edition + 1
