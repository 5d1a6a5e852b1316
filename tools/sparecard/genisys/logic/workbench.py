"""A program on the core's own executive, to be stepped by hand (6300A, 4.6.4.8 to 4.6.4.14)."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sparecard.errors import InputError
from sparecard.genisys.logic.compiler import Compiled
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.logic.screens import Screens
from sparecard_core.genisys.executive import DOWN, NO_TIMER, UP, Executive
from sparecard_core.genisys.unit import equation_limit


class Workbench:
    """It says each thing that happens."""

    def __init__(self, compiled: Compiled, say: Callable[[str], None]) -> None:
        self.program = compiled.program
        self.executive = Executive(compiled.table)
        self.screens = Screens(self.program, self.executive)
        self.time = 0  # ms
        self._say = say
        self._timed = [relay for relay in self.program.relays if relay.delays]

    def force(self, relay: Relay, up: bool) -> None:
        executive, state = self.executive, UP if up else DOWN
        timer = executive.timer_of[relay.number]
        delay, running = executive.delays[2 * timer + up], executive.left[timer]
        if running and executive.aims[timer] == state:
            return
        there = executive.valid[relay.number] and executive.states[relay.number] == state
        with self._telling([relay]):
            if running or there or not delay:
                executive.put(relay.number, up)
            else:
                executive.left[timer], executive.aims[timer] = delay, state
        executive.received |= relay.kind is Kind.INPUT and bool(relay.equation)
        executive.run(0)

    def upcoming(self) -> int | None:
        """The equation that will run next."""
        return next(iter(self.executive.waiting(0) or self.executive.waiting(1)), None)

    def execute(
        self, count: int | None = None, before: Callable[[int], None] = lambda _: None
    ) -> None:
        """Run so many equations, or until the logic is at rest."""
        most = equation_limit(self.executive.table)
        for _ in range(most if count is None else min(count, most)):
            if (number := self.upcoming()) is None:
                return
            before(number)
            with self._telling(self.program.equations[number].targets):
                self.executive.run(1)
        if (count is None or count > most) and not self.executive.at_rest():
            raise InputError(f"the logic has not come to rest in {most} equations; TRACE shows why")

    def increment(self, milliseconds: int) -> None:
        self.time += milliseconds
        while milliseconds:
            step = min(milliseconds, self.executive.advance(0))
            with self._telling(self._timed):
                self.executive.advance(step)
            self.executive.run(0)
            milliseconds -= step

    def run(self, milliseconds: int | None) -> None:
        """For so long, or as far as the next timer."""
        self._settle()
        if milliseconds is None and (soonest := self.executive.advance(0)) != NO_TIMER:
            self._say(f"increment time {soonest} msec")
            self.increment(soonest)
        while milliseconds:
            step = min(milliseconds, self.executive.advance(0))
            self.increment(step)
            self._settle()
            milliseconds -= step

    def _settle(self) -> None:
        self.execute()
        if self.executive.received:
            self.executive.idle()
            self.executive.run(0)
            self.execute()

    @contextmanager
    def _telling(self, relays: list[Relay]) -> Iterator[None]:
        def look() -> list[tuple[str, str]]:
            return [(self.screens.value(r), self.screens.timing(r)[-3:]) for r in relays]

        before = look()
        yield
        for relay, (value, aim), (new_value, new_aim) in zip(relays, before, look(), strict=True):
            which = f"relay {relay.number} {relay.name}"
            if aim and new_aim != aim and (new_value != aim or new_value == value):
                self._say(f"remove {which} from timer queue")
            if new_value != value:
                self._say(f"{'set' if new_value == 'set' else 'clear'} {which}")
            if new_aim and new_aim != aim:
                self._say(f"put {which} on timer queue")
