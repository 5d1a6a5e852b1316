"""The technician at the keyboard, or a program at the other end of a pipe."""

import sys
from contextlib import suppress
from typing import TextIO

from sparecard.dam.diagnosis.dialogue import Dialogue, converse
from sparecard.dam.diagnosis.guide import REPORT, Guide
from sparecard.dam.diagnosis.questions import Answers
from sparecard.errors import InputError
from sparecard.files.textfile import printable


class _AnswersEachLamp(Exception):
    pass


class TerminalFinder:
    def __init__(self, guide: Guide, output: TextIO) -> None:
        self._guide, self._output = guide, output
        self._replies: list[str] = []
        self._again: list[str] = []

    def run(self, each_lamp: bool) -> tuple[Answers, int]:
        """The answers, and how many prompts were answered."""
        with suppress(_AnswersEachLamp):
            if not each_lamp:
                converse(self._guide, self._ask_for_the_guide, self._say)
                self._say("")
                return self._guide.answers, self._guide.asked
        self._again, self._replies = self._replies, []
        answers = Dialogue(self._guide.finder, self._ask, self._say).run()
        self._say("")
        return answers, len(self._replies)

    def _say(self, text: str, end: str = "\n") -> None:
        print(text, end=end, file=self._output, flush=True)

    def _ask(self, prompt: str) -> str:
        self._say(prompt, end="")
        try:
            reply = self._again.pop(0) if self._again else sys.stdin.readline().lstrip("\ufeff")
        except (KeyboardInterrupt, UnicodeDecodeError):
            reply = ""  # the answers so far still get their verdict
        if not reply:
            raise EOFError
        if not sys.stdin.isatty():
            self._say(printable(reply))
        self._replies.append(reply)
        return reply

    def _ask_for_the_guide(self, text: str) -> str:
        """A program that begins with the state of SYSTEM OK means to answer lamp by lamp."""
        reply, guide = self._ask(text), self._guide
        if guide.prompt and guide.prompt.name == REPORT and not sys.stdin.isatty():
            with suppress(InputError):
                guide.finder.questions["office.SYSTEM_OK"].read(reply)
                raise _AnswersEachLamp
        return reply
