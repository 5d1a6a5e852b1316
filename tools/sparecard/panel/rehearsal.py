"""A simulated site, run against the wall clock, with all that is done to it written down."""

import threading
import time
from collections.abc import Callable
from typing import Any

from sparecard.book import Book
from sparecard.e2.steps import E2Script
from sparecard.errors import InputError, quoted
from sparecard.genisys.names import Names as GenisysNames
from sparecard.genisys.network import Network
from sparecard.panel.dam import DamView
from sparecard.panel.drill import Drill
from sparecard.panel.e2 import E2View
from sparecard.panel.genisys import GenisysView
from sparecard.panel.layout import Part
from sparecard.panel.source import Source
from sparecard.panel.timeline import ACTION, ALARM, Timeline
from sparecard.scenario.script import Script
from sparecard.scenario.steps import FORMAT, Expect, Language, Wait
from sparecard.sim.clock import MS, SECOND

SPEEDS = (0.01, 0.1, 1, 10)
STEP_MS = 20

_TICK = 0.02  # seconds of wall time
_SLICE = 100 * MS  # the most that is run with the lock held
_MOST_BEHIND = 0.5
_MOST_STEPS = 100_000


class Rehearsal(Source):
    def __init__(self, build: Callable[[], Language], book: Book, seed: int = 0) -> None:
        """`build` gives the site at power-up."""
        super().__init__()
        self.speed: float = 1
        self.paused = False
        self.behind = False  # the computer cannot keep up
        self.drill: Drill | None = None
        self._build, self._book, self._drills = build, book, seed
        self.restart()

    def restart(self) -> None:
        self.script = script = self._build()
        self.clock = clock = script.link.clock
        self.timeline = timeline = Timeline(lambda: clock.now / SECOND)
        self._view: DamView | GenisysView | E2View
        if isinstance(script, Script):
            self._view = DamView(script.names, self._book, timeline)
        elif isinstance(script, E2Script):
            self._view = E2View(script.link, script.names, timeline)
        else:
            assert isinstance(script.link, Network) and isinstance(script.names, GenisysNames)
            self._view = GenisysView(script.link, script.names, timeline)
        self.layout, self.edition = self._view.layout, self.edition + 1
        self.drill = None
        self._steps: list[tuple[int, str]] = []

    def run(self, stop: threading.Event) -> None:
        last, owed = time.monotonic(), 0.0
        while not stop.wait(_TICK if owed < MS else 0.001):
            now = time.monotonic()
            with self.lock:
                owed, last = 0 if self.paused else owed + (now - last) * self.speed * SECOND, now
                most = _MOST_BEHIND * self.speed * SECOND
                self.behind, owed = owed > most / 2, min(owed, most)
                span = min(int(owed) // MS * MS, _SLICE)
                self.advance(span)
                owed -= span

    def advance(self, span: int) -> None:
        world, end = self.script.link, self.clock.now + span
        while self.clock.now < end:
            self.clock.run_until(end)
            while world.violations:
                self.timeline.add(ALARM, world.violation, world.violations.pop(0))

    def do(self, text: str, hidden: bool = False) -> None:
        """One step of a scenario, of those that take no time."""
        steps = self.script.parse(text)
        if len(steps) != 1 or isinstance(deed := steps[0].deed, Wait | Expect):
            raise InputError("give one step, and not a wait or an expectation")
        if len(self._steps) == _MOST_STEPS:
            raise InputError("the scenario is full; save it, and start again")
        self._steps.append((self.clock.now, steps[0].text))
        if not hidden:
            self.timeline.add(ACTION, "you", steps[0].text)
            self.layout.remember(steps[0].text)
        if self.drill:
            self.drill.note(steps[0].text)
        deed()

    def described(self) -> Part:
        can_drill = isinstance(self.script, Script)
        drill = self.drill.described() if self.drill else None
        return super().described() | {"speeds": SPEEDS, "can_drill": can_drill, "drill": drill}

    def state(self, after: int, messages: bool) -> Part:
        pace = {"paused": self.paused, "speed": self.speed, "behind": self.behind}
        outcome = self.drill.outcome if self.drill else None
        return super().state(after, messages) | pace | {"outcome": outcome}

    def act(self, request: dict[str, Any]) -> None:
        match request:
            case {"step": str(step)}:
                self.do(step)
                self.advance(MS)
            case {"paused": bool(paused)}:
                self.paused = paused
            case {"speed": int(speed) | float(speed)} if speed in SPEEDS:
                self.speed = speed
            case {"advance": True}:
                self.paused = True
                self.advance(STEP_MS * MS)
            case {"restart": True}:
                self.restart()
            case {"drill": "start"} if isinstance(self.script, Script):
                self._drills += 1
                self.drill, self.paused = Drill(self, self._drills), False
            case {"drill": "finish"} if self.drill:
                self.drill.finish()
            case {"change": int(unit)} if self.drill:
                self.drill.change(unit)
            case _:
                raise InputError(f"{quoted(request)} is nothing that this page can do now")

    def scenario(self) -> str:
        if self.drill and not self.drill.outcome:
            raise InputError("the scenario would give away the fault; finish the drill first")
        world, time_now = self.script.link, 0
        lines = [
            f"# Saved from the panel. Replay it with: sparecard sim SITE FILE --seed {world.seed}"
        ]
        lines.append(f"format {FORMAT}")
        for when, step in (*self._steps, (self.clock.now, "")):
            lines += [f"wait {(when - time_now) // MS}ms"] * (when > time_now) + [step] * bool(step)
            time_now = when
        for name in self._view.alarms():
            lines.append(f"expect {name} {'on' if self.script.names.signal(name).on else 'off'}")
        return "\n".join([*lines, ""])
