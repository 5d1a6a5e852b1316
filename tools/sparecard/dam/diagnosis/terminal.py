"""The fault finder on standard input, for a technician or for a program that pipes in replies.

There are two dialogues. The *guided search* asks about a whole rack at a time, and the other asks
about *each lamp* in turn.
"""

import sys
from contextlib import suppress
from typing import TextIO

from sparecard.dam.diagnosis.dialogue import Dialogue, converse
from sparecard.dam.diagnosis.guide import REPORT, Guide
from sparecard.dam.diagnosis.questions import Answers
from sparecard.errors import InputError
from sparecard.files.textfile import printable


class _AnswersEachLamp(Exception):
    """Raised to leave the guided search, when piped replies turn out to be for each lamp."""


class TerminalFinder:
    """Puts the prompts on `output`, and reads the replies from standard input."""

    def __init__(self, guide: Guide, output: TextIO) -> None:
        self._guide = guide
        self._output = output
        self._replies: list[str] = []  # all that the present dialogue has been given
        self._to_replay: list[str] = []  # read by the guided search, but meant for each lamp

    def run(self, each_lamp: bool) -> tuple[Answers, int]:
        """Hold the dialogue, and return the answers with the number of prompts that they took."""
        if not each_lamp:
            with suppress(_AnswersEachLamp):
                converse(self._guide, self._ask_for_the_guide, self._say)
                self._say("")
                return self._guide.answers, self._guide.asked
        self._to_replay = self._replies
        self._replies = []
        answers = Dialogue(self._guide.finder, self._ask, self._say).run()
        self._say("")
        return answers, len(self._replies)

    def _say(self, text: str, end: str = "\n") -> None:
        print(text, end=end, file=self._output, flush=True)

    def _ask(self, prompt: str) -> str:
        """Show a prompt and return the reply, or raise EOFError if there are no more."""
        self._say(prompt, end="")
        reply = self._to_replay.pop(0) if self._to_replay else _read_line()
        if not reply:
            raise EOFError
        if not sys.stdin.isatty():  # a pipe does not echo
            self._say(printable(reply))
        self._replies.append(reply)
        return reply

    def _ask_for_the_guide(self, text: str) -> str:
        """Return a reply for the guided search, or raise _AnswersEachLamp.

        A program that begins with the state of SYSTEM OK means to answer lamp by lamp.
        """
        reply = self._ask(text)
        prompt = self._guide.prompt
        is_for_the_report = prompt is not None and prompt.name == REPORT
        if is_for_the_report and not sys.stdin.isatty() and self._is_a_lamp_state(reply):
            raise _AnswersEachLamp
        return reply

    def _is_a_lamp_state(self, reply: str) -> bool:
        try:
            self._guide.finder.questions["office.SYSTEM_OK"].read(reply)
        except InputError:
            return False
        return True


def _read_line() -> str:
    """Return a line of standard input without any byte order mark, or "" if the input has ended.

    Ctrl-C and bytes that are not text count as its end, so the answers so far get their verdict.
    """
    try:
        return sys.stdin.readline().lstrip("\ufeff")
    except (KeyboardInterrupt, UnicodeDecodeError):
        return ""
