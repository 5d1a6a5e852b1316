"""Reads a scenario into steps bound to a site. The whole of it is checked before any of it runs."""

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

FORMAT = 1
LIMIT = 16 * MEGABYTE

_FASTEST_CHATTER = 10 * US
_LONGEST_NAME = 16  # words


@dataclass(frozen=True, slots=True)
class Wait:
    duration: int


@dataclass(frozen=True, slots=True)
class Expect:
    name: str
    wire: Wire
    on: bool
    duration: int = 0
    throughout: bool = False  # or else within


Deed = Wait | Expect | Action


@dataclass(frozen=True, slots=True)
class Step:
    line: int
    text: str
    deed: Deed


def _each(deed: Callable[[Line], None], lines: list[Line]) -> Action:
    def do() -> None:
        for line in lines:
            deed(line)

    return do


class StepReader:
    """Reads steps, one to a line. A subclass gives the verbs, beyond `wait` and `format`."""

    def __init__(self) -> None:
        # Each verb's proper form, and what reads the words that follow it.
        self._verbs: dict[str, tuple[str, Callable[[StepWords], Deed]]] = {
            "wait": ("wait DURATION", lambda words: Wait(words.duration())),
            "format": (f"format {FORMAT}", self._format),
        }

    def read(self, path: Path) -> list[Step]:
        steps = self.parse(read_text(path, LIMIT), str(path))
        if not steps:
            raise InputError(
                "it has no steps; write one on each line, like `wait 3s`", str(path), 1
            )
        return steps

    def parse(self, text: str, file: str = "scenario") -> list[Step]:
        steps, errors = [], []
        for number, line in enumerate(text.split("\n"), 1):
            words = []
            try:
                if words := split(line):
                    steps.append(Step(number, " ".join(words), self._deed(words)))
            except InputError as error:
                errors.append(InputError(self._unquoted(words) or error.cause, file, number))
                if len(errors) > Mistakes.MOST or line.lower().split()[0] == "format":
                    break  # a later format's steps are not mistakes
        raise_any(errors)
        return steps

    def _unquoted(self, said: list[str]) -> str:
        """The cure, if the step would be right with quotes round its name."""
        for end in range(3, min(len(said), _LONGEST_NAME) + 1):
            mended = [said[0], '"' + " ".join(said[1:end]) + '"', *said[end:]]
            with suppress(InputError):
                self._deed(mended)
                return f"a name with a space needs quotes; write `{printable(' '.join(mended))}`"
        return ""

    def _deed(self, said: list[str]) -> Deed:
        verb = said[0].lower()
        if verb not in self._verbs:
            hint = did_you_mean(verb, self._verbs) or f"; the steps are {', '.join(self._verbs)}"
            raise InputError(f"{quoted(said[0])} is not a step{hint}")
        usage, read = self._verbs[verb]
        words = StepWords(said[1:], usage)
        deed = read(words)
        words.end()
        return deed

    def _format(self, words: StepWords) -> Wait:
        if (version := words.take("the version")) != str(FORMAT):
            raise InputError(f"this sparecard reads format {FORMAT}, not {quoted(version)}")
        return Wait(0)


class Language(StepReader):
    """The steps that every system has. A subclass may add to `_verbs`."""

    def __init__(self, link: World, names: Catalogue) -> None:
        super().__init__()
        self.link = link
        self.names = names
        self._chatter: dict[Wire, Timer] = {}
        self._verbs |= {
            "set": ("set INPUT on|off", self._set),
            "expect": ("expect SIGNAL on|off [within|for DURATION]", self._expect),
            "chatter": ("chatter INPUT INTERVAL", self._start_chatter),
            "cut": ("cut LINE", lambda words: _each(Line.cut, self._lines(words))),
            "restore": ("restore LINE", lambda words: _each(Line.restore, self._lines(words))),
            "noise": ("noise LINE RATE", self._noise),
            "flip": ("flip LINE DURATION", partial(self._upset, "flip")),
            "drop": ("drop LINE DURATION", partial(self._upset, "drop")),
            "crosstalk": ("crosstalk LINE LINE", self._crosstalk),
            "pull": ("pull CARD", lambda words: partial(self._card(words).fitted.set, False)),
            "insert": ("insert CARD", lambda words: partial(self._card(words).fitted.set, True)),
            "reset": ("reset CARD", lambda words: self._card(words).reset),
            "plug": ("plug CARD", partial(self._plug, True)),
            "unplug": ("unplug CARD", partial(self._plug, False)),
            "power": ("power BUS|SUPPLY on|off", self._power),
        }

    def _lines(self, words: StepWords, what: str = "the line") -> list[Line]:
        return self.names.links[words.take(what)]

    def _card(self, words: StepWords) -> Place:
        return self.names.cards[words.take("the card")]

    def _expect(self, words: StepWords) -> Expect:
        name = words.take("the signal")
        wire, on = self.names.signal(name), words.state()
        if not words:
            return Expect(name, wire, on)
        throughout = words.one_of(("within", "for")) == "for"
        return Expect(name, wire, on, words.duration(), throughout)

    def _set(self, words: StepWords) -> Action:
        return partial(self._hold, self.names.input(words.take("the input")), words.state())

    def _start_chatter(self, words: StepWords) -> Action:
        contact, interval = self.names.input(words.take("the input")), words.duration()
        if interval < _FASTEST_CHATTER:
            raise InputError(f"the interval must be at least {show_time(_FASTEST_CHATTER)}")
        clock = self.link.clock

        def toggle() -> None:
            contact.set(not contact.on)
            self._chatter[contact].set(clock.now + interval)

        def start() -> None:
            self._hold(contact, contact.on)
            self._chatter[contact] = Timer(clock, toggle)
            toggle()

        return start

    def _hold(self, contact: Wire, on: bool) -> None:
        if chatter := self._chatter.pop(contact, None):
            chatter.cancel()
        contact.set(on)

    def _noise(self, words: StepWords) -> Action:
        lines = self._lines(words)
        return _each(partial(Line.set_noise, error_rate=words.rate()), lines)

    def _upset(self, how: str, words: StepWords) -> Action:
        lines = self._lines(words)
        return _each(partial(Line.upset, how=how, duration=words.duration()), lines)

    def _crosstalk(self, words: StepWords) -> Action:
        heard = self._lines(words, "the line that is heard")
        victims = self._lines(words, "the line that it is heard on")
        if heard == victims:
            raise InputError("crosstalk needs two different lines")
        if len(heard) != len(victims):
            raise InputError("crosstalk needs two pairs, like link1.controls, or two whole links")
        return _each(lambda line: line.overhear(heard[victims.index(line)]), victims)

    def _plug(self, plugged: bool, words: StepWords) -> Action:
        return partial(self._card(words).plug_usb, plugged)

    def _power(self, words: StepWords) -> Action:
        return partial(self.names.supplies[words.take("the bus or supply")].set, words.state())
