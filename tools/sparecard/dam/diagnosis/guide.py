"""The guided search, which goes from the signaller's report, look by look, to a verdict.

- A *look* is the group of questions that one prompt asks, such as all the LEDs of a rack.
- A *swap* is a look that has the technician try a spare card or modem.
- A *reply* is what the technician types. It yields *answers*, each under its question's key.

This module does no input or output, so that the terminal, the panel and the tests can share it.
"""

import re
from dataclasses import dataclass, replace

from sparecard.dam.diagnosis.answer_file import UNKNOWN
from sparecard.dam.diagnosis.book_names import Bit, line_of, tidied
from sparecard.dam.diagnosis.contradictions import contradictions
from sparecard.dam.diagnosis.instruments import REPORTED, SWAPPED, carried_rightly
from sparecard.dam.diagnosis.looks import GLANCE, SWAP, Look, looks, places
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.questions import OFF, ON, Answers, show
from sparecard.dam.diagnosis.replies import Replies
from sparecard.dam.site import LINES
from sparecard.errors import InputError, quoted

MOST_PROMPTS = 15  # in one search, counting the first two
# The names of the first two prompts.
REPORT = "report"
WHERE = "where"

_MOST_SWAPS = 2  # in one search
# Replies to the first two prompts that tell nothing.
_EMPTY_REPLIES = ("nothing", "none", "all normal", "normal", "skip", *UNKNOWN)
_PLACE_NAMES = {"office": "the office", "field": "the field", "yoker": "Yoker"}

# Patterns for the alarms that a report may begin with.
_SYSTEM_ALARM = "(?:system )?alarm|system fail(?:ure)?|system fault"
_LINK_ALARM = "link ?[12]"


@dataclass(frozen=True)
class Prompt:
    """One thing that is put to the technician."""

    name: str  # REPORT, WHERE, or the name of its look
    title: str
    lines: tuple[str, ...]  # what is normal for each item of its look, or else how to reply
    question: str  # the words just before the reply
    choices: tuple[str, ...] = ()  # some of the replies that it takes
    look: Look | None = None  # None for REPORT and WHERE


@dataclass(frozen=True)
class _State:
    """All that a search has learnt. Each reply makes a new one, so that `back` can undo it."""

    answers: Answers
    done: tuple[str, ...] = ()  # the names of the prompts that have had a reply, in order
    at: str = "office"  # where the technician is
    reported_bit: Bit | None = None
    queried: tuple[tuple[str, ...], ...] = ()  # the keys of each contradiction that was asked again
    taken_as: str = ""  # how the last reply to a look was understood


class Guide:
    """One search for a fault. Show `prompt` and pass the reply to `reply`, until `prompt` is None.

    | prompt       | comes                                                               |
    |--------------|---------------------------------------------------------------------|
    | REPORT       | first                                                               |
    | WHERE        | second                                                              |
    | a look again | once, when the answers contradict each other                        |
    | a new look   | while one is worth making                                           |
    | None         | last, or on `stop`, a cure, a fault outside the system or the limit |
    """

    def __init__(self, chooser: Chooser, report: str | None = None, at: str | None = None) -> None:
        """Begin a search. `report` and `at`, if given, stand for the first two replies."""
        self.finder = chooser.finder
        self.asked = 0  # how many replies have been taken, counting any that `back` has undone
        self._chooser = chooser
        self._remote_looks = looks(self.finder.site, local=False)
        self._local_looks = looks(self.finder.site, local=True)  # while the local panel has control
        self._history: list[_State] = []  # the state before each reply
        self._state = _State({})
        if report is not None:
            self._state = self._after_report(report)
        if at is not None:
            self._state = self._after_place(at)
        self.prompt = self._next_prompt()  # None once the search is over

    @property
    def answers(self) -> Answers:
        """The answers so far, by key."""
        return self._state.answers

    @property
    def taken_as(self) -> str:
        """How the last reply to a look was understood, or "" after a swap or a skipped look."""
        return self._state.taken_as

    def reply(self, said: str) -> None:
        """Take the technician's reply, `back` or `stop`, and move `prompt` on.

        A reply that is not understood raises InputError, and changes nothing.
        """
        text = tidied(said)
        if text == "back":
            if self._history:
                self._state = self._history.pop()
            self.prompt = self._next_prompt()
        elif self.prompt is None:
            raise InputError("there is nothing more to answer")
        elif text in ("stop", "quit"):
            self._history.append(self._state)  # so that `back` undoes the stop alone
            self.prompt = None
        else:
            state = self._after_reply(self.prompt, said)
            self._history.append(self._state)
            self._state = state
            self.asked += 1
            self.prompt = self._next_prompt()

    # Taking a reply.

    def _after_reply(self, prompt: Prompt, reply: str) -> _State:
        if prompt.look:
            return self._after_look(prompt.look, reply)
        if prompt.name == REPORT:
            return self._after_report(reply)
        return self._after_place(reply)

    def _after_look(self, look: Look, reply: str) -> _State:
        """Return the state that follows a reply to a look."""
        state = self._state
        if look.name in state.done:  # it was asked again, and once is enough
            clashes = contradictions(self.finder.site, state.answers)
            state = replace(state, queried=state.queried + tuple(clash.keys for clash in clashes))
        state = replace(state, done=(*state.done, look.name), taken_as="")
        if tidied(reply) in ("skip", *UNKNOWN):
            return state
        replies = self._replies_to(look)
        new_answers = replies.read(reply)
        return replace(
            state,
            answers=state.answers | new_answers,
            at=look.place or state.at,
            taken_as="" if look.effort == SWAP else replies.in_words(new_answers),
        )

    def _after_report(self, reply: str) -> _State:
        """Return the state that follows a report of some alarms, of one bit, or of both."""
        names = self.finder.names
        text = tidied(reply).replace("both links", "link 1 and link 2")
        answers: Answers = {}
        # A name in the book may itself begin like an alarm.
        is_a_name = any(tidied(reply) in names.of_line(line) for line in LINES)
        if not is_a_name:
            answers, text = self._split_off_alarms(text)

        bit = None
        is_only_alarms = bool(answers) and not text
        if not is_only_alarms and text not in _EMPTY_REPLIES:
            bit = names.find(text)
            answers[bit.line + REPORTED] = frozenset([bit.place])
        done = (*self._state.done, REPORT)
        return replace(self._state, answers=answers, reported_bit=bit, done=done)

    def _split_off_alarms(self, text: str) -> tuple[Answers, str]:
        """Return the answers for the alarms that a report begins with, and the rest of its text."""
        alarms = f"{_SYSTEM_ALARM}|{_LINK_ALARM}" if self.finder.site.yoker else _SYSTEM_ALARM
        phrase = rf"(?:the |an? )?(?P<alarm>{alarms})(?: is)?(?: failed| fault| down)?"
        separator = "(?:$|,? and |, *)"
        answers: Answers = {}
        while match := re.match(phrase + separator, text):
            alarm = match["alarm"]
            key = f"yoker.LINK{alarm[-1]}_OK" if alarm.startswith("link") else "office.SYSTEM_OK"
            answers[key] = OFF
            text = text[match.end() :]
        return answers, text

    def _after_place(self, reply: str) -> _State:
        """Return the state that follows a reply to WHERE, which may be the start of a name."""
        text = re.sub("^(at |in )?(the )?", "", tidied(reply))
        known = places(self.finder.site)
        matching = [place for place in known if text and place.startswith(text)]
        if matching:
            at = matching[0]
        elif text in _EMPTY_REPLIES:
            at = "office"
        else:
            raise InputError(f"{quoted(reply)} is no place here; write {_either(known)}")
        return replace(self._state, at=at, done=(*self._state.done, WHERE))

    def _replies_to(self, look: Look) -> Replies:
        bit = self._reported_bit_in(look)
        return Replies(look, self.finder.every_question, bit.place if bit else "")

    def _reported_bit_in(self, look: Look) -> Bit | None:
        """Return the bit that was reported, if this look is at the bits of its line."""
        bit = self._state.reported_bit
        if bit and "{bits}" in look.title and line_of(look.name) == bit.line:
            return bit
        return None

    # Choosing the next prompt.

    def _next_prompt(self) -> Prompt | None:
        """Return the prompt that the present state calls for, or None if the search is over."""
        done = self._state.done
        if REPORT not in done:
            return self._prompt_for_report()
        if WHERE not in done:
            return self._prompt_for_place()
        if len(done) >= MOST_PROMPTS or self._is_cured() or self._is_outside_the_system():
            return None
        is_local = self.answers.get("field.LOCAL") == ON
        all_looks = self._local_looks if is_local else self._remote_looks
        if again := self._prompt_to_look_again(all_looks):
            return again
        look = self._choose([look for look in all_looks if self._may_ask_for(look)])
        return self._prompt_for_look(look) if look else None

    def _choose(self, candidates: list[Look]) -> Look | None:
        """Return the look to ask for next, or None if none is worth making."""
        at = self._state.at
        # What is normal depends on who has control, so the signaller is asked first. That look is
        # first in the list, and is the only one that has no place.
        if self.finder.site.yoker and candidates and candidates[0].place is None:
            return candidates[0]
        if self.finder.one_fault_fits(self.answers):
            return self._chooser.best(self.answers, candidates, at)
        # There may be two faults, and only looking everywhere will show both.
        quick_looks = [look for look in candidates if look.effort == GLANCE]
        return min(quick_looks, key=lambda look: self._chooser.walk(at, look.place), default=None)

    def _may_ask_for(self, look: Look) -> bool:
        """Say whether a look is still open to the search.

        It must not have been made, and must have a question with no answer. Swaps have a limit.
        """
        done = self._state.done
        if look.name in done:
            return False
        if look.effort == SWAP and sum(name.endswith(SWAPPED) for name in done) >= _MOST_SWAPS:
            return False
        return any(key not in self.answers for key in look.keys)

    def _is_cured(self) -> bool:
        """Say whether a spare has cured the fault."""
        return any(key.endswith(SWAPPED) and answer == ON for key, answer in self.answers.items())

    def _is_outside_the_system(self) -> bool:
        """Say whether the reported trouble must lie outside the system.

        That takes a reported bit that is right from end to end, and no sign of any fault.
        """
        if carried_rightly(self.answers) is None:
            return False
        return self.finder.verdict(self.answers).looks_healthy

    # Wording a prompt.

    def _prompt_for_report(self) -> Prompt:
        links = ("link 1", "link 2") if self.finder.site.yoker else ()
        choices = ("alarm", *links, "nothing")
        listed = ", ".join(f"`{choice}`" for choice in choices)
        example = self.finder.names.example()
        how = f"Write {listed}, or a control or an indication, like `{example}`."
        return Prompt(REPORT, "What was reported?", (how,), "Reported", choices)

    def _prompt_for_place(self) -> Prompt:
        known = places(self.finder.site)
        how = f"Write {_either(known)}."
        if self.finder.site.yoker:
            how += " The office is the local panel."
        return Prompt(WHERE, "Where are you?", (how,), "At", known)

    def _prompt_to_look_again(self, all_looks: list[Look]) -> Prompt | None:
        """Return a prompt for the latest look behind a new contradiction, if there is one."""
        state = self._state
        made = [look for look in all_looks if look.name in state.done]
        for clash in contradictions(self.finder.site, state.answers):
            involved = [look for look in made if any(key in clash.keys for key in look.keys)]
            if involved and clash.keys not in state.queried:
                latest = max(involved, key=lambda look: state.done.index(look.name))
                preface = f"{clash.explain(state.answers)} Please look again. "
                return self._prompt_for_look(latest, preface)
        return None

    def _prompt_for_look(self, look: Look, preface: str = "") -> Prompt:
        bit = self._reported_bit_in(look)
        bits = f"{self.finder.names.in_words(bit)} and the other bits" if bit else "the bits"
        if look.place is not None and look.place != self._state.at:
            preface += f"Go to {_PLACE_NAMES[look.place]}. "
        title = preface + look.title.replace("{bits}", bits)
        if look.effort == SWAP:
            return Prompt(look.name, title, (), "Is the fault cured?", ("yes", "no"), look)
        # What the report has told need not be looked at, and must not be taken for normal.
        if look.name not in self._state.done:
            unanswered = tuple(item for item in look.items if item.key not in self.answers)
            look = replace(look, items=unanswered)
        lines = tuple(f"{item.label}: {item.in_health or show(item.normal)}" for item in look.items)
        question = f"`all normal`, or what differs, like `{self._replies_to(look).example()}`"
        return Prompt(look.name, f"{title} In health:", lines, question, ("all normal",), look)


def _either(words: tuple[str, ...]) -> str:
    """Join words as in "office, field or yoker"."""
    return f"{', '.join(words[:-1])} or {words[-1]}"
