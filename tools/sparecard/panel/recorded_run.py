"""A simulated site from one power-up, with all that is done to it written down.

Everything is done as a *step* of the scenario language, so that a run can be saved as a scenario
and replayed. Times are in nanoseconds on the site's own clock.
"""

from collections.abc import Callable
from typing import Protocol

from sparecard.errors import InputError
from sparecard.panel.layout import Layout
from sparecard.panel.timeline import ACTION, ALARM, Timeline
from sparecard.scenario.steps import FORMAT, Expect, Language, Wait
from sparecard.sim.clock import MS, SECOND

_MOST_STEPS = 100_000  # in one run
_GROUND_EVERY = 100 * MS  # how often the equipment on the ground, such as points, is worked


class SiteView(Protocol):
    """What the page shows of a simulated site. Its own system supplies it."""

    layout: Layout

    def alarms(self) -> list[str]:
        """Name the signals that a saved scenario should end by checking."""


class Run:
    """One run of a simulated site, with its page, its timeline and the steps done so far."""

    def __init__(self, script: Language, view: Callable[[Timeline], SiteView]) -> None:
        self.script = script  # this reads steps, and holds the site itself as its `link`
        self.clock = script.link.clock
        self.timeline = Timeline(lambda: self.clock.now / SECOND)
        self._view = view(self.timeline)
        self.layout = self._view.layout
        self._steps: list[tuple[int, str]] = []  # the time and the text of each that has been done
        self._work_the_ground()

    def _work_the_ground(self) -> None:
        """Do the steps by which any equipment on the ground answers the site's outputs."""
        if self.layout.ground:
            for step in self.layout.ground():
                self.do(step)

    def advance(self, span: int) -> None:
        """Run the site for `span` nanoseconds.

        A card's misbehaviour, which would end a scenario, only puts an alarm on the timeline.
        """
        world = self.script.link
        end = self.clock.now + span
        while self.clock.now < end:
            self.clock.run_until(min(end, self.clock.now + _GROUND_EVERY))
            self._work_the_ground()
            while world.violations:
                self.timeline.add(ALARM, world.violation, world.violations.pop(0))

    def do(self, text: str, hidden: bool = False, by: str = "") -> str:
        """Do one step that takes no time, write it down, and return its tidied text.

        A `hidden` step moves no switch on the page. If a step is done `by` someone, it goes on the
        timeline, ahead of all that it causes.
        """
        steps = self.script.parse(text)
        if len(steps) != 1 or isinstance(steps[0].deed, Wait | Expect):
            raise InputError("give one step, and not a wait or an expectation")
        if len(self._steps) == _MOST_STEPS:
            raise InputError("the scenario is full; save it, and start again")
        act = steps[0].deed
        tidied = steps[0].text
        self._steps.append((self.clock.now, tidied))
        if not hidden:
            self.layout.remember(tidied)
        if by:
            self.timeline.add(ACTION, by, tidied)
        act()
        return tidied

    def scenario(self) -> str:
        """Return a scenario that repeats the run so far, and expects the alarms as they are now."""
        replay = f"sparecard sim SITE FILE --seed {self.script.link.seed}"
        lines = [f"# Saved from the panel. Replay it with: {replay}", f"format {FORMAT}"]
        reached = 0  # the time at which the lines so far leave the site
        for time, step in self._steps:
            lines += _wait_lines(time - reached)
            lines.append(step)
            reached = time
        lines += _wait_lines(self.clock.now - reached)
        for name in self._view.alarms():
            state = "on" if self.script.names.signal(name).on else "off"
            lines.append(f"expect {name} {state}")
        return "\n".join(lines) + "\n"


def _wait_lines(duration: int) -> list[str]:
    """Return the step that waits for `duration` ns, written in whole ms, or no step for 0."""
    return [f"wait {duration // MS}ms"] if duration > 0 else []
