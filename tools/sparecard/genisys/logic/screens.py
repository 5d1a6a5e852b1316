"""What the logic simulator shows (6300A, 4.6.4.3 to 4.6.4.6).

The *executive* is the part of the firmware that runs the logic. The *trigger list* is its queue of
equations that wait to run. A program with two queues has a *break list* and a *make list* instead.
"""

from collections.abc import Iterable, Iterator

from sparecard.genisys.logic.listing import shorthand
from sparecard.genisys.logic.program import WORD_BITS, Kind, Program, Relay
from sparecard_core.genisys.executive import UP, Executive


class Screens:
    """The simulator's displays, each made as text from an executive's present state."""

    def __init__(self, program: Program, executive: Executive) -> None:
        self._program = program
        self._executive = executive

    def value(self, relay: Relay) -> str:
        """Return "set" or "clr" for a relay, or "?" while it is invalid.

        Nothing ever gives a SPARE a value, so it is shown as "clr" from the start.
        """
        if not self._executive.valid[relay.number] and relay.kind is not Kind.SPARE:
            return "?"
        return "set" if self._executive.states[relay.number] == UP else "clr"

    def timing(self, relay: Relay) -> str:
        """Return the ms left on a relay's timer and its aim, as in "250 set", or "" if stopped."""
        executive = self._executive
        timer = executive.timer_of[relay.number]
        if not executive.left[timer]:
            return ""
        aim = "set" if executive.aims[timer] == UP else "clr"
        return f"{executive.left[timer]} {aim}"

    def running(self) -> list[Relay]:
        """List the relays whose timers are running."""
        return [relay for relay in self._program.relays if relay.delays and self.timing(relay)]

    def relays(self, relays: Iterable[Relay]) -> Iterator[str]:
        """Yield a table of relays, with the value and any running timer of each."""
        yield f"{'bit':>4}  {'name':14}{'value':7}status"
        for relay in relays:
            row = f"{relay.number:4}  {relay.name:14}{self.value(relay):7}{self.timing(relay)}"
            yield row.rstrip()

    def boards(self) -> Iterator[str]:
        """Yield a table of the local words, with a column for each and a row for each bit."""
        program = self._program
        boards = {f"Out {n}": word for n, word in enumerate(program.output_words, 1)}
        boards |= {f"In {n}": word for n, word in enumerate(program.input_words, 1)}
        yield "bit" + "".join(f"{title:>7}" for title in boards)
        for bit in range(WORD_BITS):
            if bit == 8:  # a rule between the two bytes
                yield "-" * (3 + 7 * len(boards))
            values = (self.value(word[bit]) if bit < len(word) else "" for word in boards.values())
            cells = "".join(f"{value:>7}" for value in values)
            yield f"{bit + 1:3}{cells}".rstrip()

    def triggers(self) -> Iterator[str]:
        """Yield a line for each queue, with the source line of each equation that waits in it."""
        program = self._program
        titles = ["Break list", "Make list"] if program.switches.two_queues else ["Trigger list"]
        for queue, title in enumerate(titles):
            lines = [program.equations[number].at.line for number in self._executive.waiting(queue)]
            yield f"{title}: {' '.join(map(str, lines)) or 'empty'}"

    def equation(self, number: int) -> str:
        """Write an equation after its line in the source, given its number from 0."""
        equation = self._program.equations[number]
        return f"Line {equation.at.line}: {shorthand(equation)}"

    def status(self, milliseconds: int) -> str:
        """Return the line that counts the waiting equations and running timers, at this time."""
        seconds, thousandths = divmod(milliseconds, 1000)
        minutes, seconds = divmod(seconds, 60)
        hours, minutes = divmod(minutes, 60)
        time = f"{hours:02}:{minutes:02}:{seconds:02}.{thousandths:03}"
        triggers = sum(len(self._executive.waiting(queue)) for queue in range(2))
        return f"Trigger list: {triggers}   System time: {time}   Timer list: {len(self.running())}"
