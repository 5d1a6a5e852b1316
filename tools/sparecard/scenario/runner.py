"""Runs a scenario's steps on a simulated site, as far as the first that fails.

link       the running site, whatever its system
deed       a step's body, which waits, expects something of a signal, or acts at once
violation  a card's breach of its bus's rules, which fails whatever step is running

Times are in nanoseconds on the site's own clock.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from sparecard.scenario.steps import Expect, Step, Wait
from sparecard.scenario.words import show_time
from sparecard.sim.clock import MS, SECOND
from sparecard.sim.wires import Wire
from sparecard.sim.world import World

JSON_FORMAT = 1  # the version of what `result_as_json` gives

_PROGRESS_EVERY = 20 * MS


@dataclass(frozen=True, slots=True)
class Outcome:
    """The result of an `expect` step, or of any other step during which a card misbehaved."""

    step: Step
    began: int
    ended: int
    failure: str | None = None  # what went wrong; None if the step passed


class Runner:
    """Runs steps on one site, and keeps their outcomes."""

    def __init__(self, link: World, progress: Callable[[int], None] | None = None) -> None:
        """Prepare to run steps. `progress` is given the site's time at regular intervals."""
        self.link = link
        self.outcomes: list[Outcome] = []  # from every call of `run`, in order
        self.failed: Outcome | None = None  # the latest that was a failure, if any was
        if progress:
            self._report_progress(progress)

    def run(self, steps: Iterable[Step]) -> bool:
        """Run steps until one fails, and say whether they all passed."""
        clock = self.link.clock
        for step in steps:
            began = clock.now
            failure = None
            if isinstance(step.deed, Wait):
                self._run_until(began + step.deed.duration, done=lambda: False)
            elif isinstance(step.deed, Expect):
                failure = self._expect(step.deed)
            else:
                step.deed()
            if self.link.violations:
                failure = f"{self.link.violation}: {self.link.violations[0]}"
            if failure or isinstance(step.deed, Expect):
                self.outcomes.append(Outcome(step, began, clock.now, failure))
            if failure:
                self.failed = self.outcomes[-1]
                return False
        return True

    def _expect(self, expect: Expect) -> str | None:
        """Run the site until an expectation is decided, and return its failure, or None if met."""
        clock = self.link.clock
        began = clock.now
        clock.run_until(began)  # whatever the steps before have set going at this same moment
        wanted, opposite = ("on", "off") if expect.on else ("off", "on")
        if expect.throughout:
            if not self._run_until_wire_is(expect.wire, not expect.on, began + expect.duration):
                return None
            how = "for"
            seen = f"was {opposite} after {show_time(clock.now - began)}"
        else:
            if self._run_until_wire_is(expect.wire, expect.on, began + expect.duration):
                return None
            how = "within"
            seen = f"is still {opposite}"
        if not expect.duration:
            return f"expected {expect.name} {wanted}, and it is {opposite}"
        return f"expected {expect.name} {wanted} {how} {show_time(expect.duration)}, and it {seen}"

    def _run_until_wire_is(self, wire: Wire, on: bool, end: int) -> bool:
        """Run the site until a wire is in the state `on`, and say whether that came by `end`.

        Even a pulse that takes no time counts.
        """
        was_seen = wire.on == on

        def changed() -> None:
            nonlocal was_seen
            if wire.on == on:
                was_seen = True
                self.link.clock.stop()

        wire.watchers.append(changed)
        self._run_until(end, done=lambda: was_seen)
        wire.watchers.remove(changed)
        return was_seen

    def _run_until(self, end: int, done: Callable[[], bool]) -> None:
        """Run the site until `end`, or sooner if `done` says so or there is a violation.

        Those two are looked at only when the clock stops, so whatever causes them must stop it.
        """
        clock = self.link.clock
        while clock.now < end and not done() and not self.link.violations:
            clock.run_until(end)

    def _report_progress(self, progress: Callable[[int], None]) -> None:
        """Give `progress` the site's time, now and at each interval from now on."""
        progress(self.link.clock.now)
        self.link.clock.after(_PROGRESS_EVERY, lambda: self._report_progress(progress))


def result_as_json(runner: Runner) -> dict[str, object]:
    """Return the object that `sparecard sim --json` prints for a run."""

    def described(outcome: Outcome) -> dict[str, object]:
        return {
            "line": outcome.step.line,
            "step": outcome.step.text,
            "began_s": outcome.began / SECOND,
            "ended_s": outcome.ended / SECOND,
            "passed": outcome.failure is None,
            "failure": outcome.failure,
        }

    link = runner.link
    return {
        "format": JSON_FORMAT,
        "site": link.name,
        "seed": link.seed,
        "chips": sorted(link.chips),
        "passed": runner.failed is None,
        "time_s": link.clock.now / SECOND,
        "checks": [described(outcome) for outcome in runner.outcomes],
    }
