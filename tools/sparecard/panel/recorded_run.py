"""A simulated site from one power-up, with all that is done to it written down."""

from collections.abc import Callable
from typing import Protocol

from sparecard.errors import InputError
from sparecard.panel.layout import Layout
from sparecard.panel.timeline import ACTION, ALARM, Timeline
from sparecard.scenario.steps import FORMAT, Expect, Language, Wait
from sparecard.sim.clock import MS, SECOND

_MOST_STEPS = 100_000
_GROUND_EVERY = 100 * MS


class SiteView(Protocol):
    """What the page shows of a simulated site. Its own system supplies it."""

    layout: Layout

    def alarms(self) -> list[str]:
        """The signals that a saved scenario should end by expecting."""


class Run:
    def __init__(self, script: Language, view: Callable[[Timeline], SiteView]) -> None:
        self.script, self.clock = script, script.link.clock
        self.timeline = Timeline(lambda: self.clock.now / SECOND)
        self._view = view(self.timeline)
        self.layout = self._view.layout
        self._steps: list[tuple[int, str]] = []
        self._work_the_ground()

    def _work_the_ground(self) -> None:
        for step in self.layout.ground() if self.layout.ground else ():
            self.do(step)

    def advance(self, span: int) -> None:
        world, end = self.script.link, self.clock.now + span
        while self.clock.now < end:
            self.clock.run_until(min(end, self.clock.now + _GROUND_EVERY))
            self._work_the_ground()
            while world.violations:
                self.timeline.add(ALARM, world.violation, world.violations.pop(0))

    def do(self, text: str, hidden: bool = False, by: str = "") -> str:
        """Do one step that takes no time, and return it tidied. A `hidden` one moves no switch.

        If it is done `by` someone, it goes on the timeline ahead of all that it causes.
        """
        steps = self.script.parse(text)
        if len(steps) != 1 or isinstance(deed := steps[0].deed, Wait | Expect):
            raise InputError("give one step, and not a wait or an expectation")
        if len(self._steps) == _MOST_STEPS:
            raise InputError("the scenario is full; save it, and start again")
        self._steps.append((self.clock.now, steps[0].text))
        if not hidden:
            self.layout.remember(steps[0].text)
        if by:
            self.timeline.add(ACTION, by, steps[0].text)
        deed()
        return steps[0].text

    def scenario(self) -> str:
        replay, time = f"sparecard sim SITE FILE --seed {self.script.link.seed}", 0
        lines = [f"# Saved from the panel. Replay it with: {replay}", f"format {FORMAT}"]
        for when, step in (*self._steps, (self.clock.now, "")):
            lines += [f"wait {(when - time) // MS}ms"] * (when > time) + [step] * bool(step)
            time = when
        for name in self._view.alarms():
            lines.append(f"expect {name} {'on' if self.script.names.signal(name).on else 'off'}")
        return "\n".join([*lines, ""])
