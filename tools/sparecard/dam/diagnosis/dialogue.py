"""The two ways of questioning a technician, at a terminal or down a pipe.

`converse` runs the guided search, in which a prompt covers a whole rack or one test. `Dialogue`
asks about one lamp at a time. Both are given two functions:

- `ask` shows a prompt and returns the reply. It raises EOFError when there are no more replies.
- `say` shows a line of text.
"""

from collections.abc import Callable

from sparecard.dam.diagnosis.answer_file import UNKNOWN
from sparecard.dam.diagnosis.contradictions import Contradiction, contradictions
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide
from sparecard.dam.diagnosis.questions import Answers, Question
from sparecard.errors import InputError

HELP = """Answer ? if you cannot tell, or `skip` to pass over that whole bus, card or modem.
`back` changes your last answer, and `stop` asks for the verdict now."""
_GUIDE_HELP = """Whatever you do not name is taken to be normal. Write `FAULT ?` for one thing
that you cannot see, or ? for the whole prompt. `back` changes your last reply, and `stop` asks
for the verdict now. Wait 15 s after anything changes, so that the alarms have acted."""


def converse(guide: Guide, ask: Callable[[str], str], say: Callable[[str], None]) -> None:
    """Put the guide's prompts until it has no more, or the replies end. It keeps the answers."""
    say(_GUIDE_HELP)
    shown = None
    try:
        while prompt := guide.prompt:
            if prompt is not shown:  # after a refused reply, only the question is repeated
                say("\n".join(["", prompt.title, *(f"  {line}" for line in prompt.lines)]))
            shown = prompt
            asked_before = guide.asked
            try:
                guide.reply(ask(f"{prompt.question}: "))
                was_an_answer = guide.asked > asked_before  # and not `back` or `stop`
                if was_an_answer and guide.taken_as:
                    say(f"Taken as: {guide.taken_as}.")
            except InputError as error:
                say(error.cause)
    except EOFError:
        say("")


class Dialogue:
    """A search that asks about one lamp at a time, in the manual's order."""

    def __init__(
        self, finder: Finder, ask: Callable[[str], str], say: Callable[[str], None]
    ) -> None:
        self.answers: Answers = {}
        self._finder = finder
        self._ask = ask
        self._say = say
        self._asked: list[str] = []  # the keys that were answered or passed over, the latest last
        self._queried: set[tuple[str, ...]] = set()  # the keys of each contradiction pointed out

    def run(self) -> Answers:
        """Ask until no question is worth asking or the replies end, and return the answers."""
        self._say(HELP)
        try:
            while question := self._finder.next_question(self.answers, self._asked):
                self._put(question)
                self._query_contradictions()
        except EOFError:
            self._say("")
        return self.answers

    def _put(self, question: Question) -> None:
        """Ask one question until the reply is understood. `stop` raises EOFError."""
        while True:
            reply = self._ask(f"{question.text} [{question.hint}] ").strip()
            try:
                self._take_reply(question, reply)
                return
            except InputError as error:
                self._say(error.cause)

    def _take_reply(self, question: Question, reply: str) -> None:
        """Act on a command, or record an answer. Anything else raises InputError."""
        command = reply.lower()
        if command in ("stop", "quit"):
            raise EOFError
        if command == "back":
            if self._asked:
                last_key = self._asked.pop()
                self.answers.pop(last_key, None)
        elif command == "skip":
            for other in self._finder.questions.values():
                if other.faceplate == question.faceplate and other.key not in self._asked:
                    self._asked.append(other.key)
        else:
            if command in UNKNOWN:
                self.answers.pop(question.key, None)
            else:
                self.answers[question.key] = question.read(reply)
            if question.key in self._asked:  # it was asked again, and `back` must find it last
                self._asked.remove(question.key)
            self._asked.append(question.key)

    def _query_contradictions(self) -> None:
        """Ask again, once, for the answers in each contradiction. The verdict lists any left."""
        while clash := self._new_contradiction():
            self._queried.add(clash.keys)
            self._say(f"{clash.explain(self.answers)} Please look again.")
            for key in clash.keys:
                self._put(self._finder.questions[key])

    def _new_contradiction(self) -> Contradiction | None:
        """Return the first contradiction that has not been pointed out, if there is one."""
        clashes = contradictions(self._finder.site, self.answers)
        return next((clash for clash in clashes if clash.keys not in self._queried), None)
