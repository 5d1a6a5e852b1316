"""A program on the firmware's own executive, to be stepped by hand (6300A, 4.6.4.8 to 4.6.4.14).

The *executive* runs the logic. Two of its calls are used here with 0: `run(0)` only queues the
equations of the relays that have changed, and `advance(0)` only gives the ms until the next timer.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sparecard.errors import InputError
from sparecard.genisys.logic.compiler import Compiled
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.logic.screens import Screens
from sparecard_core.genisys.executive import DOWN, NO_TIMER, UP, Executive
from sparecard_core.genisys.unit import equation_limit


class Workbench:
    """A program's logic with time under the user's control. It prints each thing that happens."""

    def __init__(self, compiled: Compiled, say: Callable[[str], None]) -> None:
        self.program = compiled.program
        self.executive = Executive(compiled.table)
        self.screens = Screens(self.program, self.executive)
        self.time = 0  # ms since the reset
        self._say = say
        self._timed_relays = [relay for relay in self.program.relays if relay.delays]

    def force(self, relay: Relay, up: bool) -> None:
        """Set or clear a relay, after any delay that it has, and queue the equations that use it.

        If its timer is running the other way, that is stopped and the relay is forced at once.
        """
        executive = self.executive
        state = UP if up else DOWN
        timer = executive.timer_of[relay.number]
        delay = executive.delays[2 * timer + int(up)]  # each has its drop's, and then its pick's
        is_timing = executive.left[timer] > 0
        if is_timing and executive.aims[timer] == state:
            return
        is_in_state = executive.valid[relay.number] and executive.states[relay.number] == state
        with self._reporting_changes([relay]):
            if is_timing or is_in_state or not delay:
                executive.put(relay.number, up)
            else:
                executive.left[timer] = delay
                executive.aims[timer] = state
        if relay.kind is Kind.INPUT and relay.equation:
            executive.received = True  # so that its equation will assign it again
        executive.run(0)

    def upcoming(self) -> int | None:
        """Return the number of the equation that will run next, or None if none waits.

        In a program with two queues, the second waits until the first is empty.
        """
        waiting = self.executive.waiting(queue=0) or self.executive.waiting(queue=1)
        return waiting[0] if waiting else None

    def execute(
        self, count: int | None = None, before: Callable[[int], None] = lambda _: None
    ) -> None:
        """Run up to `count` equations, or with None until the logic is at rest.

        `before` is given the number of each. Raise InputError if the logic seems to oscillate.
        """
        limit = equation_limit(self.executive.table)
        runs = limit if count is None else min(count, limit)
        for _ in range(runs):
            number = self.upcoming()
            if number is None:
                return
            before(number)
            with self._reporting_changes(self.program.equations[number].targets):
                self.executive.run(1)
        stopped_at_limit = count is None or count > limit
        if stopped_at_limit and not self.executive.at_rest():
            cause = f"the logic has not come to rest in {limit} equations"
            raise InputError(f"{cause}; TRACE shows why")

    def increment(self, milliseconds: int) -> None:
        """Let time pass, so that timers run out in turn. Equations are queued, and none is run."""
        self.time += milliseconds
        while milliseconds:
            step = min(milliseconds, self.executive.advance(0))
            with self._reporting_changes(self._timed_relays):
                self.executive.advance(step)
            self.executive.run(0)
            milliseconds -= step

    def run(self, milliseconds: int | None) -> None:
        """Run the logic and its timers for a time, or with None until the next timer runs out."""
        self._settle()
        if milliseconds is None:
            next_timer_ms = self.executive.advance(0)
            if next_timer_ms != NO_TIMER:
                self._say(f"increment time {next_timer_ms} msec")
                self.increment(next_timer_ms)
            return
        while milliseconds:
            step = min(milliseconds, self.executive.advance(0))
            self.increment(step)
            self._settle()
            milliseconds -= step

    def _settle(self) -> None:
        """Run the logic to rest, and then let it overrule any serial input that it also assigns."""
        self.execute()
        if self.executive.received:
            self.executive.idle()
            self.executive.run(0)
            self.execute()

    def _value_and_aim(self, relay: Relay) -> tuple[str, str]:
        """Return a relay's value as it is shown, and the value it is being timed towards, or ""."""
        _, _, aim = self.screens.timing(relay).partition(" ")
        return self.screens.value(relay), aim

    @contextmanager
    def _reporting_changes(self, relays: list[Relay]) -> Iterator[None]:
        """Print how the relays and their timers have changed, once the `with` block has run."""
        before = [self._value_and_aim(relay) for relay in relays]
        yield
        for relay, (old_value, old_aim) in zip(relays, before, strict=True):
            value, aim = self._value_and_aim(relay)
            title = f"relay {relay.number} {relay.name}"
            ran_out = value != old_value and value == old_aim
            if old_aim and aim != old_aim and not ran_out:
                self._say(f"remove {title} from timer queue")
            if value != old_value:
                self._say(f"{'set' if value == 'set' else 'clear'} {title}")
            if aim and aim != old_aim:
                self._say(f"put {title} on timer queue")
