"""Reads a scenario into steps bound to a site. The whole of it is checked before any of it runs.

step  one line of a scenario: a verb, and the words that follow it
body  what a step does when it is run: a `Wait`, an `Expect`, or an `Action` that takes no time
link  the running site, whatever its system

Each verb has a *reader*, which checks the step's words and returns its body without doing it.
Durations are in nanoseconds.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sparecard.errors import InputError, Mistakes, did_you_mean, quoted, raise_any
from sparecard.files.textfile import MEGABYTE, printable, read_text
from sparecard.scenario.directory import Catalogue
from sparecard.scenario.words import StepWords, show_time, split
from sparecard.sim.clock import US, Action, Timer
from sparecard.sim.line import Line
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire
from sparecard.sim.world import World

FORMAT = 1  # the version of the language, which a scenario may state
LIMIT = 16 * MEGABYTE  # the largest scenario that is read

_FASTEST_CHATTER = 10 * US
_MOST_WORDS_SEARCHED = 16  # of a step, for the end of a name that lacks its quotes


@dataclass(frozen=True, slots=True)
class Wait:
    """The body of a step that lets time pass."""

    duration: int  # in ns


@dataclass(frozen=True, slots=True)
class Expect:
    """The body of a step that checks a signal's state: now, within a time, or throughout one."""

    name: str  # the signal's, as the step has it
    wire: Wire
    on: bool  # the state that is expected
    duration: int = 0  # with 0, it is checked at once
    throughout: bool = False  # True for `for`, and False for `within`


StepBody = Wait | Expect | Action


@dataclass(frozen=True, slots=True)
class Step:
    """One line of a scenario, which has been checked and is ready to run."""

    line: int  # its number in the file, from 1
    text: str  # without its comment, and with one space between words
    deed: StepBody  # its body


def _on_each(lines: list[Line], operation: Callable[[Line], None]) -> Action:
    """Return an action that does one operation to each of these lines."""

    def act() -> None:
        for line in lines:
            operation(line)

    return act


class StepReader:
    """Reads steps, one to a line. A subclass gives the verbs, beyond `wait` and `format`."""

    def __init__(self) -> None:
        # Each verb's proper form, for error messages, and its reader.
        self._verbs: dict[str, tuple[str, Callable[[StepWords], StepBody]]] = {
            "wait": ("wait DURATION", lambda words: Wait(words.duration())),
            "format": (f"format {FORMAT}", self._read_format),
        }

    def read(self, path: Path) -> list[Step]:
        """Return the steps of a scenario file. Raise InputError if it has mistakes or no steps."""
        steps = self.parse(read_text(path, LIMIT), str(path))
        if not steps:
            raise InputError(
                "it has no steps; write one on each line, like `wait 3s`", str(path), 1
            )
        return steps

    def parse(self, text: str, file: str = "scenario") -> list[Step]:
        """Return the steps in a text, or raise its mistakes all together, as being in `file`."""
        steps = []
        errors = []
        for number, line in enumerate(text.split("\n"), 1):
            words = []  # it stays so if the line cannot be split
            try:
                words = split(line)
                if words:
                    steps.append(Step(number, " ".join(words), self._read_step(words)))
            except InputError as error:
                cause = self._missing_quotes_cause(words) or error.cause
                errors.append(InputError(cause, file, number))
                # If the format is a later one, the steps that follow are not mistakes.
                is_another_format = line.lower().split()[0] == "format"
                if is_another_format or len(errors) > Mistakes.MOST:
                    break
        raise_any(errors)
        return steps

    def _missing_quotes_cause(self, words: list[str]) -> str:
        """Return a message if a bad step would be right with quotes round its name, or else "".

        The name comes just after the verb, and each length from two words up is tried.
        """
        for end in range(3, min(len(words), _MOST_WORDS_SEARCHED) + 1):
            name = " ".join(words[1:end])
            mended = [words[0], f'"{name}"', *words[end:]]
            with suppress(InputError):
                self._read_step(mended)
                return f"a name with a space needs quotes; write `{printable(' '.join(mended))}`"
        return ""

    def _read_step(self, words: list[str]) -> StepBody:
        """Return a step's body, from its verb's reader. Raise InputError if any word is wrong."""
        verb = words[0].lower()
        if verb not in self._verbs:
            hint = did_you_mean(verb, self._verbs) or f"; the steps are {', '.join(self._verbs)}"
            raise InputError(f"{quoted(words[0])} is not a step{hint}")
        usage, reader = self._verbs[verb]
        arguments = StepWords(words[1:], usage)
        body = reader(arguments)
        arguments.end()
        return body

    def _read_format(self, words: StepWords) -> Wait:
        """Read `format`, which refuses any other version, and does nothing when it is run."""
        version = words.take("the version")
        if version != str(FORMAT):
            raise InputError(f"this sparecard reads format {FORMAT}, not {quoted(version)}")
        return Wait(0)


class Language(StepReader):
    """The steps that every system has, bound to one site. A subclass may add to `_verbs`."""

    def __init__(self, link: World, names: Catalogue) -> None:
        super().__init__()
        self.link = link
        self.names = names  # of the site's lines, cards, supplies and signals
        self._chatter_timers: dict[Wire, Timer] = {}  # of each contact that is chattering
        self._verbs |= {
            "set": ("set INPUT on|off", self._read_set),
            "expect": ("expect SIGNAL on|off [within|for DURATION]", self._read_expect),
            "chatter": ("chatter INPUT INTERVAL", self._read_chatter),
            "cut": ("cut LINE", lambda words: _on_each(self._take_lines(words), Line.cut)),
            "restore": (
                "restore LINE",
                lambda words: _on_each(self._take_lines(words), Line.restore),
            ),
            "noise": ("noise LINE RATE", self._read_noise),
            "flip": ("flip LINE DURATION", partial(self._read_upset, "flip")),
            "drop": ("drop LINE DURATION", partial(self._read_upset, "drop")),
            "crosstalk": ("crosstalk LINE LINE", self._read_crosstalk),
            "pull": ("pull CARD", partial(self._read_pull_or_insert, fitted=False)),
            "insert": ("insert CARD", partial(self._read_pull_or_insert, fitted=True)),
            "reset": ("reset CARD", lambda words: self._take_card(words).reset),
            "plug": ("plug CARD", partial(self._read_plug_or_unplug, plugged=True)),
            "unplug": ("unplug CARD", partial(self._read_plug_or_unplug, plugged=False)),
            "power": ("power BUS|SUPPLY on|off", self._read_power),
        }

    def _take_lines(self, words: StepWords, what: str = "the line") -> list[Line]:
        """Take the next word, and return the one or more pairs of wires that it names."""
        return self.names.links[words.take(what)]

    def _take_card(self, words: StepWords) -> Place:
        """Take the next word, and return the place of the card that it names."""
        return self.names.cards[words.take("the card")]

    def _read_expect(self, words: StepWords) -> Expect:
        name = words.take("the signal")
        wire = self.names.signal(name)
        on = words.state()
        if not words:
            return Expect(name, wire, on)
        throughout = words.one_of(("within", "for")) == "for"
        return Expect(name, wire, on, words.duration(), throughout)

    def _read_set(self, words: StepWords) -> Action:
        contact = self.names.input(words.take("the input"))
        return partial(self._hold_contact, contact, words.state())

    def _read_chatter(self, words: StepWords) -> Action:
        """Read `chatter`, which toggles a contact now, and at each interval until it is `set`."""
        contact = self.names.input(words.take("the input"))
        interval = words.duration()
        if interval < _FASTEST_CHATTER:
            raise InputError(f"the interval must be at least {show_time(_FASTEST_CHATTER)}")
        clock = self.link.clock

        def toggle() -> None:
            contact.set(not contact.on)
            self._chatter_timers[contact].set(clock.now + interval)

        def start() -> None:
            self._hold_contact(contact, contact.on)  # to end any earlier chatter
            self._chatter_timers[contact] = Timer(clock, toggle)
            toggle()

        return start

    def _hold_contact(self, contact: Wire, on: bool) -> None:
        """Close or open a contact, and end any chatter on it."""
        if timer := self._chatter_timers.pop(contact, None):
            timer.cancel()
        contact.set(on)

    def _read_noise(self, words: StepWords) -> Action:
        """Read `noise`, which inverts a line's bits at random, at the rate that it gives."""
        lines = self._take_lines(words)
        return _on_each(lines, partial(Line.set_noise, error_rate=words.rate()))

    def _read_upset(self, how: str, words: StepWords) -> Action:
        """Read `flip` or `drop`, which for a time inverts a line or holds it at mark."""
        lines = self._take_lines(words)
        return _on_each(lines, partial(Line.upset, how=how, duration=words.duration()))

    def _read_crosstalk(self, words: StepWords) -> Action:
        """Read `crosstalk`, after which the first line is heard in place of the second."""
        heard = self._take_lines(words, "the line that is heard")
        victims = self._take_lines(words, "the line that it is heard on")
        if heard == victims:
            raise InputError("crosstalk needs two different lines")
        if len(heard) != len(victims):
            raise InputError("crosstalk needs two pairs, like link1.controls, or two whole links")

        def act() -> None:
            for victim, source in zip(victims, heard, strict=True):
                victim.overhear(source)

        return act

    def _read_pull_or_insert(self, words: StepWords, fitted: bool) -> Action:
        """Read `pull` or `insert`, which takes a card out of its live rack or puts it back."""
        return partial(self._take_card(words).fitted.set, fitted)

    def _read_plug_or_unplug(self, words: StepWords, plugged: bool) -> Action:
        """Read `plug` or `unplug`, which joins a laptop to a card's USB port or parts them."""
        return partial(self._take_card(words).plug_usb, plugged)

    def _read_power(self, words: StepWords) -> Action:
        supply = self.names.supplies[words.take("the bus or supply")]
        return partial(supply.set, words.state())
