"""A simulated site from one power-up, with all that is done to it written down."""

from sparecard.book import Book
from sparecard.e2.steps import E2Script
from sparecard.errors import InputError
from sparecard.genisys.names import Names as GenisysNames
from sparecard.genisys.network import Network
from sparecard.panel.dam import DamView
from sparecard.panel.e2 import E2View
from sparecard.panel.genisys import GenisysView
from sparecard.panel.timeline import ALARM, Timeline
from sparecard.scenario.script import Script
from sparecard.scenario.steps import FORMAT, Expect, Language, Wait
from sparecard.sim.clock import MS, SECOND

_MOST_STEPS = 100_000


class Run:
    def __init__(self, script: Language, book: Book) -> None:
        self.script, self.clock = script, script.link.clock
        self.timeline = timeline = Timeline(lambda: self.clock.now / SECOND)
        self._view: DamView | GenisysView | E2View
        if isinstance(script, Script):
            self._view = DamView(script.names, book, timeline)
        elif isinstance(script, E2Script):
            self._view = E2View(script.link, script.names, timeline)
        else:
            assert isinstance(script.link, Network) and isinstance(script.names, GenisysNames)
            self._view = GenisysView(script.link, script.names, timeline)
        self.layout = self._view.layout
        self._steps: list[tuple[int, str]] = []

    def advance(self, span: int) -> None:
        world, end = self.script.link, self.clock.now + span
        while self.clock.now < end:
            self.clock.run_until(end)
            while world.violations:
                self.timeline.add(ALARM, world.violation, world.violations.pop(0))

    def do(self, text: str, hidden: bool = False) -> str:
        """One step that takes no time, which it returns tidied. A `hidden` one moves no switch."""
        steps = self.script.parse(text)
        if len(steps) != 1 or isinstance(deed := steps[0].deed, Wait | Expect):
            raise InputError("give one step, and not a wait or an expectation")
        if len(self._steps) == _MOST_STEPS:
            raise InputError("the scenario is full; save it, and start again")
        self._steps.append((self.clock.now, steps[0].text))
        if not hidden:
            self.layout.remember(steps[0].text)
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
