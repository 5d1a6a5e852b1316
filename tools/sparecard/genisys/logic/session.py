"""The logic simulator's commands, from a keyboard, a pipe or a .GSI file (6300A, 4.6).

A *screen* is the display that is shown after each command. The *display list* is the relays that
the RElays screen has. Lines come from one of two places:

    state      lines come from                   event                        next state
    typing     the terminal, as none is pending  READ                         reading
    reading    the pending lines of .GSI files   the last of them is taken    typing
    reading    the pending lines of .GSI files   PAUSE                        paused
    paused     the terminal                      CONTINUE, or another READ    reading
"""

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
_MOST_DISPLAYED = 34  # relays
_DEEPEST_READ = 10  # files that READ one another
_LARGEST_NUMBER = 24 * 3_600_000  # that a command takes, which is a day in ms
_TIME_STEP_MS = 10  # a time is rounded down to a multiple of this
_DIGITS = re.compile("[0-9]{1,9}")

# The original simulator's title has the word Program before the name, and its lines end as in DOS.
_PRINTED = re.compile(rb"Logic equations for [^\s:]+\n(Line [0-9]+: ASSIGN .*;\n)*+")
_GEQ_FILE = FileKind("one that sparecard printed", lambda old: bool(_PRINTED.fullmatch(old)))


class _FileLine(NamedTuple):
    """A line of a .GSI file, and where it came from."""

    text: str
    file: str
    number: int  # from 1
    depth: int  # 1 if its file was named at the terminal, 2 if in such a file, and so on


class Terminal:
    """The simulator's input and output, on a pipe. A subclass may read from a keyboard."""

    is_keyboard = False
    colour = False  # whether to show values in colour; the commands COlor and MOno set it

    def __init__(self, lines: Iterable[str], say: Callable[[str], None]) -> None:
        self._lines = iter(lines)
        self.say = say  # prints a line

    def ask(self, prompt: str) -> str | None:
        """Return the next line and echo it after the prompt, or return None at the end."""
        line = next(self._lines, None)
        if line is not None:
            self.say(prompt + printable(line))
        return line


def _expand(word: str, choices: Iterable[str], what: str) -> str:
    """Return in lower case the choice that a word is short for. It needs at least the capitals."""
    typed = word.lower()
    for choice in choices:
        least = sum(letter.isupper() for letter in choice)
        if len(word) >= least and choice.lower().startswith(typed):
            return choice.lower()
    # These two spellings are allowed too, though HELP does not give them.
    if typed in ("colou", "colour") and "COlor" in choices:
        return "color"
    if typed == "monochrome" and "MOno" in choices:
        return "mono"
    cure = f"write at least the capitals of {' '.join(choices)}"
    raise InputError(f"{quoted(word)} is not {what}; {cure}")


def _number_in(words: list[str]) -> int | None:
    """Return the one whole number that a command was given, or None if it was given nothing."""
    if not words:
        return None
    text = " ".join(words)
    if not _DIGITS.fullmatch(text) or int(text) > _LARGEST_NUMBER:
        raise InputError(f"{quoted(text)} is not a whole number up to {_LARGEST_NUMBER}")
    return int(text)


def _numbers_in_list(
    words: list[str], number_of: Callable[[str], int], most: int, what: str
) -> list[int]:
    """Expand a list such as "1 3-5" into its numbers, each of which must be from 1 to `most`."""
    numbers: list[int] = []
    for word in re.sub(r"\s*-\s*", "-", " ".join(words)).split():
        first, dash, last = word.partition("-")
        low = number_of(first)
        high = number_of(last) if dash else low
        if not 1 <= low <= high <= most:
            raise InputError(f"{quoted(word)} is an invalid range; there are {most} {what}")
        numbers += range(low, high + 1)
    return numbers


class Session:
    """One sitting at the simulator, which reads commands and carries them out on a program."""

    def __init__(
        self, compiled: Compiled, terminal: Terminal, folder: Path = Path(), force: bool = False
    ) -> None:
        self.errors = 0  # how many commands have been refused
        self._compiled = compiled
        self._program = compiled.program
        self._terminal = terminal
        self._say = terminal.say
        self._folder = folder  # where to look for a .GSI file that is not in the current folder
        self._force = force  # whether PRINT may replace a file that it did not write
        self._pending: deque[_FileLine] = deque()  # the lines of files that have yet to be read
        self._paused = False  # whether those are being kept back
        self._current: _FileLine | None = None  # the latest line; None if it came from the terminal
        self._has_quit = False
        # RESET makes these three afresh.
        self._bench: Workbench
        self._displayed: list[Relay]  # the display list
        self._screen: str  # in lower case, or "" for none
        self._reset([])

    def run(self) -> None:
        """Carry out commands until QUIT, or the end of the input."""
        self._show_screen()
        while not self._has_quit:
            line = self._next_line("Command> ")
            if line is None:
                return
            self.obey(line)

    def obey(self, line: str) -> None:
        """Carry out one command and show the screen, or else print and count its error."""
        words = line.replace(",", " ").split()
        if not words:
            return
        try:
            command = _expand(words[0], HELP, "a command")
            arguments = words[1:]
            if arguments and command in ("read", "print"):
                _, file_name = line.split(maxsplit=1)  # which keeps its commas and spaces
                arguments = [file_name.strip()]
            self._commands()[command](arguments)
        except InputError as error:
            self.errors += 1
            place = f"{self._current.file}:{self._current.number}: " if self._current else ""
            self._say(f"error: {place}{error}")
            return
        if not self._has_quit:
            self._show_screen()

    def _commands(self) -> dict[str, Callable[[list[str]], None]]:
        """Return the method for each command of `HELP`. Each takes the words after the command."""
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

    def _next_line(self, prompt: str) -> str | None:
        """Return the next line of the file being read, or else of the terminal. None is the end."""
        if self._pending and not self._paused:
            self._current = self._pending.popleft()
            self._say(prompt + printable(self._current.text))
            return self._current.text
        self._current = None
        return self._terminal.ask(prompt)

    def _given_or_asked(self, words: list[str], prompt: str) -> list[str]:
        """Return a command's arguments, and prompt for them if it was given none."""
        if not words:
            answer = self._next_line(f"{prompt}: ") or ""
            words = answer.split()
        if not words:
            raise InputError(f"this command needs its {prompt}")
        return words

    def _show_screen(self) -> None:
        """Print the chosen screen, if there is one, and then the status line."""
        screens = self._bench.screens
        lines: Iterable[str] = ()
        if self._screen == "io":
            lines = screens.boards()
        elif self._screen == "triggers":
            lines = screens.triggers()
        elif self._screen == "relays":
            lines = screens.relays(self._displayed)
        elif self._screen == "timers":
            lines = screens.relays(screens.running())
        for line in lines:
            self._say(line)
        self._say(screens.status(self._bench.time))

    def _relays_in(self, words: list[str]) -> list[Relay]:
        """Return the relays in a list of names, numbers and ranges, which is asked for if empty."""
        program = self._program

        def number_of(word: str) -> int:
            if _DIGITS.fullmatch(word):
                return int(word)
            if word.upper() not in program.named:
                hint = did_you_mean(word, program.named)
                raise InputError(f"{quoted(word)} is not a relay of {program.name}{hint}")
            return program.named[word.upper()].number

        words = self._given_or_asked(words, "relays")
        numbers = _numbers_in_list(words, number_of, len(program.relays), "relays")
        return [program.relays[number - 1] for number in numbers]

    def _display(self, words: list[str]) -> None:
        """Choose a screen. Any relays after RElays are added to the display list."""
        word, *listed = self._given_or_asked(words, "screen")
        screen = _expand(word, _SCREENS, "a screen")
        if screen == "relays" and listed:
            displayed = list(dict.fromkeys(self._displayed + self._relays_in(listed)))
            if len(displayed) > _MOST_DISPLAYED:
                raise InputError(f"the display list holds {_MOST_DISPLAYED} relays; REMove some")
            self._displayed = displayed
        self._screen = screen

    def _value(self, words: list[str]) -> None:
        """Print the value and any running timer of each relay in a list."""
        screens = self._bench.screens
        for relay in self._relays_in(words):
            state = f"{screens.value(relay)} {screens.timing(relay)}".rstrip()
            self._say(f"relay {relay.number} {relay.name} {state}")

    def _remove(self, words: list[str]) -> None:
        """Take relays off the display list."""
        unwanted = self._relays_in(words)
        self._displayed = [relay for relay in self._displayed if relay not in unwanted]

    def _nodisplay(self, _: list[str]) -> None:
        self._screen = ""

    def _run(self, words: list[str]) -> None:
        """Run the logic for the ms that are given, or else as far as the next timer."""
        milliseconds = _number_in(words)
        if milliseconds is not None:
            milliseconds -= milliseconds % _TIME_STEP_MS
        self._bench.run(milliseconds)

    def _execute(self, words: list[str]) -> None:
        """Run the number of equations that is given, or else all that wait."""
        self._bench.execute(_number_in(words))

    def _increment(self, words: list[str]) -> None:
        """Let the ms that are given pass, and run no equation."""
        milliseconds = _number_in(self._given_or_asked(words, "time")) or 0
        milliseconds -= milliseconds % _TIME_STEP_MS
        self._say(f"increment time {milliseconds} msec")
        self._bench.increment(milliseconds)

    def _trace(self, words: list[str]) -> None:
        """Run equations as EXECUTE does, but print each first. At a keyboard, wait for Enter."""

        def announce(number: int) -> None:
            self._say(self._bench.screens.equation(number))
            was_typed = self._terminal.is_keyboard and self._current is None
            if was_typed:  # a TRACE in a file does not wait
                self._terminal.ask("Enter to execute it: ")

        self._bench.execute(_number_in(words), announce)

    def _set(self, words: list[str], up: bool = True) -> None:
        """Set or clear the relays in a list, and point out any that no equation has."""
        in_equations: set[Relay] = set()
        for equation in self._program.equations:
            in_equations.update(equation.contacts(), equation.targets)
        for relay in self._relays_in(words):
            if relay not in in_equations:
                title = f"relay {relay.number} {relay.name}"
                self._say(f"{title} is in no equation: this has no effect")
            if relay.kind is not Kind.SPARE:
                self._bench.force(relay, up)

    def _clear(self, words: list[str]) -> None:
        self._set(words, up=False)

    def _input(self, words: list[str]) -> None:
        """Ask for each bit of the input boards in a list, until an answer is empty."""
        boards = self._program.input_words
        words = self._given_or_asked(words, "boards")
        numbers = _numbers_in_list(
            words, lambda word: _number_in([word]) or 0, len(boards), "input boards"
        )
        relays = [relay for number in numbers for relay in boards[number - 1]]
        for relay in relays:
            if relay.kind is Kind.SPARE:
                continue
            prompt = f"relay {relay.number} {relay.name}: 0, 1, or Enter to stop: "
            answer = (self._next_line(prompt) or "").strip()
            if not answer:
                return
            if answer not in ("0", "1"):
                raise InputError(f"{quoted(answer)} is not 0 or 1")
            self._bench.force(relay, answer == "1")

    def _print(self, words: list[str]) -> None:
        """Write all the equations to the .GEQ file that is named."""
        name = Path(" ".join(self._given_or_asked(words, "file")))
        if not name.name or name.suffix.lower() not in ("", ".geq") or "\0" in str(name):
            raise InputError("give a name that ends in .GEQ, so that no source is overwritten")
        path = name if name.suffix else name.with_suffix(".GEQ")
        lines = [self._bench.screens.equation(n) for n in range(len(self._program.equations))]
        output = Output(path, _GEQ_FILE, self._force)
        output.check(Path(self._program.problems.file))
        output.write("\n".join([f"Logic equations for {self._program.name}", *lines, ""]))
        self._say(f"{path} contains the logic equations")

    def _read(self, words: list[str]) -> None:
        """Queue the lines of the .GSI file that is named, ahead of any that already wait."""
        name = " ".join(self._given_or_asked(words, "file"))
        depth = self._current.depth + 1 if self._current else 1
        if depth > _DEEPEST_READ or "\0" in name:
            self._pending.clear()
            raise InputError("these files read one another without end, or that is no name")
        path = dos_file(Path(name), ".GSI")
        if not path.exists():
            path = dos_file(self._folder / name, ".GSI")
        texts = read_dos_text(path, MEGABYTE).removesuffix("\n").split("\n")
        lines = [_FileLine(text, str(path), number, depth) for number, text in enumerate(texts, 1)]
        self._pending.extendleft(reversed(lines))  # `extendleft` reverses them again
        self._paused = False

    def _pause(self, _: list[str]) -> None:
        """Take commands from the terminal, and keep the rest of the file for CONTINUE."""
        if not self._current:
            raise InputError("PAUSE belongs in a file that READ takes commands from")
        self._paused = True

    def _continue(self, _: list[str]) -> None:
        """Go back to the file that has been paused."""
        if not self._paused:
            raise InputError("no file has been paused")
        self._paused = False

    def _reset(self, _: list[str]) -> None:
        """Start the logic again at time 0, with no screen and an empty display list."""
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
        self._has_quit = True
