"""The logic simulator's commands, from a keyboard, a pipe or a .GSI file (6300A, 4.6)."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.files.output import FileKind, Output
from sparecard.files.textfile import MEGABYTE, dos_file, printable, read_dos_text
from sparecard.genisys.logic.compiler import Compiled
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.logic.workbench import Workbench

# The capitals of each are the least that will do.
HELP = {
    "DIsplay": "IO | TRiggers | RElays [list] | TImers: choose what is shown after each command",
    "VAlue": "list: show the value of relays",
    "REMove": "list: take relays off the display list",
    "NOdisplay": "show nothing but what happens",
    "RUn": "[ms]: execute equations and let time pass; or go as far as the next timer",
    "EXecute": "[count]: execute equations, while no time passes",
    "INCrement": "ms: let time pass, and execute nothing",
    "TRace": "[count]: as EXecute, showing each equation",
    "SEt": "list: set relays",
    "CLear": "list: clear relays",
    "INPut": "list: give 0 or 1 for each bit of those input boards",
    "PRint": "file: write the equations to file.GEQ",
    "REAd": "file: take commands from file.GSI",
    "PAuse": "in such a file: take commands from the keyboard",
    "CONtinue": "go back to the file",
    "RESet": "start again, with every bit invalid",
    "COlor": "show values in colour",
    "MOno": "or without",
    "HElp": "this list",
    "QUit": "leave",
}

_SCREENS = ("IO", "TRiggers", "RElays", "TImers")
_MOST_DISPLAYED = 34
_DEEPEST_READ = 10
_LONGEST_RUN = 24 * 3_600_000

# The original simulator's title has the word Program before the name, and its lines end as in DOS.
_PRINTED = re.compile(rb"Logic equations for [^\s:]+\n(Line [0-9]+: ASSIGN .*;\n)*+")
_EQUATIONS = FileKind("one that sparecard printed", lambda old: bool(_PRINTED.fullmatch(old)))


class _Line(NamedTuple):
    text: str
    file: str
    number: int
    depth: int


class Terminal:
    """A pipe. A subclass may be more."""

    is_keyboard = False
    colour = False

    def __init__(self, lines: Iterable[str], say: Callable[[str], None]) -> None:
        self._lines = iter(lines)
        self.say = say

    def ask(self, prompt: str) -> str | None:
        """None at the end."""
        line = next(self._lines, None)
        if line is not None:
            self.say(prompt + printable(line))
        return line


def _expand(word: str, choices: Iterable[str], what: str) -> str:
    for choice in choices:
        least = sum(letter.isupper() for letter in choice)
        if len(word) >= least and choice.lower().startswith(word.lower()):
            return choice.lower()
    if word.lower() in ("colou", "colour", "monochrome") and "COlor" in choices:
        return "mono" if word[0] in "mM" else "color"
    raise InputError(
        f"{quoted(word)} is not {what}; write at least the capitals of {' '.join(choices)}"
    )


class Session:
    def __init__(
        self, compiled: Compiled, terminal: Terminal, folder: Path = Path(), force: bool = False
    ) -> None:
        """A .GSI file that is not in the current folder is looked for in `folder`.

        With `force`, PRINT may replace a file that it did not write.
        """
        self._force = force
        self.errors = 0
        self._compiled, self._program = compiled, compiled.program
        self._terminal, self._say, self._folder = terminal, terminal.say, folder
        self._pending: deque[_Line] = deque()
        self._current: _Line | None = None
        self._paused = self._over = False
        self._displayed: list[Relay]
        self._reset([])

    def run(self) -> None:
        self._show()
        while not self._over and (line := self._next("Command> ")) is not None:
            self.obey(line)

    def obey(self, line: str) -> None:
        if not (words := line.replace(",", " ").split()):
            return
        try:
            command = _expand(words[0], HELP, "a command")
            takes_a_file = command in ("read", "print") and words[1:]
            arguments = [line.split(None, 1)[1].strip()] if takes_a_file else words[1:]
            self._commands()[command](arguments)
        except InputError as error:
            self.errors += 1
            place = f"{self._current.file}:{self._current.number}: " if self._current else ""
            self._say(f"error: {place}{error}")
            return
        if not self._over:
            self._show()

    def _commands(self) -> dict[str, Callable[[list[str]], None]]:
        """Give the method that carries out each command of `HELP`."""
        return {
            "display": self._display,
            "value": self._value,
            "remove": self._remove,
            "nodisplay": self._nodisplay,
            "run": self._run,
            "execute": self._execute,
            "increment": self._increment,
            "trace": self._trace,
            "set": self._set,
            "clear": self._clear,
            "input": self._input,
            "print": self._print,
            "read": self._read,
            "pause": self._pause,
            "continue": self._continue,
            "reset": self._reset,
            "color": self._color,
            "mono": self._mono,
            "help": self._help,
            "quit": self._quit,
        }

    def _next(self, prompt: str) -> str | None:
        if self._pending and not self._paused:
            self._current = self._pending.popleft()
            self._say(prompt + printable(self._current.text))
            return self._current.text
        self._current = None
        return self._terminal.ask(prompt)

    def _needed(self, words: list[str], prompt: str) -> list[str]:
        if not (words := words or (self._next(f"{prompt}: ") or "").split()):
            raise InputError(f"this command needs its {prompt}")
        return words

    def _show(self) -> None:
        screens = self._bench.screens
        shown: dict[str, Callable[[], Iterable[str]]] = {
            "io": screens.boards,
            "triggers": screens.triggers,
            "relays": lambda: screens.relays(self._displayed),
            "timers": lambda: screens.relays(screens.running()),
        }
        for line in shown[self._screen]() if self._screen else ():
            self._say(line)
        self._say(screens.status(self._bench.time))

    def _relays(self, words: list[str]) -> list[Relay]:
        program = self._program

        def number(word: str) -> int:
            if re.fullmatch("[0-9]{1,9}", word):
                return int(word)
            if word.upper() not in program.named:
                hint = did_you_mean(word, program.named)
                raise InputError(f"{quoted(word)} is not a relay of {program.name}{hint}")
            return program.named[word.upper()].number

        spans = self._spans(self._needed(words, "relays"), number, len(program.relays), "relays")
        return [program.relays[n - 1] for n in spans]

    def _spans(
        self, words: list[str], number: Callable[[str], int], most: int, what: str
    ) -> list[int]:
        numbers: list[int] = []
        for word in re.sub(r"\s*-\s*", "-", " ".join(words)).split():
            first, dash, last = word.partition("-")
            low, high = number(first), number(last if dash else first)
            if not 1 <= low <= high <= most:
                raise InputError(f"{quoted(word)} is an invalid range; there are {most} {what}")
            numbers += range(low, high + 1)
        return numbers

    def _number(self, words: list[str], most: int = _LONGEST_RUN) -> int | None:
        if words and not (
            len(words) == 1 and re.fullmatch("[0-9]{1,9}", words[0]) and int(words[0]) <= most
        ):
            raise InputError(f"{quoted(' '.join(words))} is not a whole number up to {most}")
        return int(words[0]) if words else None

    def _display(self, words: list[str]) -> None:
        screen, *listed = self._needed(words, "screen")
        screen = _expand(screen, _SCREENS, "a screen")
        if screen == "relays" and listed:
            displayed = list(dict.fromkeys(self._displayed + self._relays(listed)))
            if len(displayed) > _MOST_DISPLAYED:
                raise InputError(f"the display list holds {_MOST_DISPLAYED} relays; REMove some")
            self._displayed = displayed
        self._screen = screen

    def _value(self, words: list[str]) -> None:
        screens = self._bench.screens
        for relay in self._relays(words):
            said = (
                f"relay {relay.number} {relay.name} {screens.value(relay)} {screens.timing(relay)}"
            )
            self._say(said.rstrip())

    def _remove(self, words: list[str]) -> None:
        unwanted = self._relays(words)
        self._displayed = [relay for relay in self._displayed if relay not in unwanted]

    def _nodisplay(self, _: list[str]) -> None:
        self._screen = ""

    def _run(self, words: list[str]) -> None:
        time = self._number(words)
        self._bench.run(None if time is None else time - time % 10)

    def _execute(self, words: list[str]) -> None:
        self._bench.execute(self._number(words))

    def _increment(self, words: list[str]) -> None:
        time = (self._number(self._needed(words, "time")) or 0) // 10 * 10
        self._say(f"increment time {time} msec")
        self._bench.increment(time)

    def _trace(self, words: list[str]) -> None:
        def announce(number: int) -> None:
            self._say(self._bench.screens.equation(number))
            if self._terminal.is_keyboard and not self._current:
                self._terminal.ask("Enter to execute it: ")

        self._bench.execute(self._number(words), announce)

    def _set(self, words: list[str], up: bool = True) -> None:
        used = {
            r
            for equation in self._program.equations
            for r in equation.contacts() + equation.targets
        }
        for relay in self._relays(words):
            if relay not in used:
                self._say(
                    f"relay {relay.number} {relay.name} is in no equation: this has no effect"
                )
            if relay.kind is not Kind.SPARE:
                self._bench.force(relay, up)

    def _clear(self, words: list[str]) -> None:
        self._set(words, up=False)

    def _input(self, words: list[str]) -> None:
        boards = self._program.input_words
        wanted = self._spans(
            self._needed(words, "boards"),
            lambda w: self._number([w]) or 0,
            len(boards),
            "input boards",
        )
        for relay in (r for board in wanted for r in boards[board - 1] if r.kind is not Kind.SPARE):
            value = (
                self._next(f"relay {relay.number} {relay.name}: 0, 1, or Enter to stop: ") or ""
            ).strip()
            if not value:
                return
            if value not in ("0", "1"):
                raise InputError(f"{quoted(value)} is not 0 or 1")
            self._bench.force(relay, value == "1")

    def _print(self, words: list[str]) -> None:
        name = Path(" ".join(self._needed(words, "file")))
        if not name.name or name.suffix.lower() not in ("", ".geq") or "\0" in str(name):
            raise InputError("give a name that ends in .GEQ, so that no source is overwritten")
        path = name if name.suffix else name.with_suffix(".GEQ")
        lines = [self._bench.screens.equation(n) for n in range(len(self._program.equations))]
        output = Output(path, _EQUATIONS, self._force)
        output.check(Path(self._program.problems.file))
        output.write("\n".join([f"Logic equations for {self._program.name}", *lines, ""]))
        self._say(f"{path} contains the logic equations")

    def _read(self, words: list[str]) -> None:
        name, depth = (
            " ".join(self._needed(words, "file")),
            self._current.depth + 1 if self._current else 1,
        )
        if depth > _DEEPEST_READ or "\0" in name:
            self._pending.clear()
            raise InputError("these files read one another without end, or that is no name")
        path = dos_file(Path(name), ".GSI")
        path = path if path.exists() else dos_file(self._folder / name, ".GSI")
        lines = read_dos_text(path, MEGABYTE).removesuffix("\n").split("\n")
        self._pending.extendleft(
            reversed([_Line(t, str(path), n, depth) for n, t in enumerate(lines, 1)])
        )
        self._paused = False

    def _pause(self, _: list[str]) -> None:
        if not self._current:
            raise InputError("PAUSE belongs in a file that READ takes commands from")
        self._paused = True

    def _continue(self, _: list[str]) -> None:
        if not self._paused:
            raise InputError("no file has been paused")
        self._paused = False

    def _reset(self, _: list[str]) -> None:
        self._bench = Workbench(self._compiled, self._say)
        self._displayed = []
        self._screen = ""

    def _color(self, _: list[str]) -> None:
        self._terminal.colour = True

    def _mono(self, _: list[str]) -> None:
        self._terminal.colour = False

    def _help(self, _: list[str]) -> None:
        for command, meaning in HELP.items():
            self._say(f"{command:11}{meaning}")
        self._say("A list has relays by number or name, and ranges such as 1-5 or OUT.1-OUT.3.")

    def _quit(self, _: list[str]) -> None:
        self._over = True
