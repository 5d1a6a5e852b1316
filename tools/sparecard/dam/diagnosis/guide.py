"""The guided search: from the report, look by look, to a verdict. It does no input or output."""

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
from sparecard.errors import InputError, quoted

MOST_PROMPTS = 15
REPORT, WHERE = "report", "where"

_MOST_SWAPS = 2
_NO_REPORT = ("nothing", "none", "all normal", "normal", "skip", *UNKNOWN)
_CALLED = {"office": "the office", "field": "the field", "yoker": "Yoker"}


@dataclass(frozen=True)
class Prompt:
    name: str  # REPORT, WHERE, or that of its look
    title: str
    lines: tuple[str, ...]  # what is normal
    question: str
    choices: tuple[str, ...] = ()  # some of the replies that it takes
    look: Look | None = None


@dataclass(frozen=True)
class _State:
    answers: Answers
    done: tuple[str, ...] = ()  # by name
    at: str = "office"
    bit: Bit | None = None  # the one that was reported
    queried: tuple[tuple[str, ...], ...] = ()  # contradictions
    taken_as: str = ""  # the last reply to a look


class Guide:
    def __init__(self, chooser: Chooser, report: str | None = None, at: str | None = None) -> None:
        """It does not ask for a `report` or a place that it is given."""
        self.finder, self._chooser = chooser.finder, chooser
        self.asked = 0
        self._looks = [looks(self.finder.site, local) for local in (False, True)]
        self._history: list[_State] = []
        self._state = _State({})
        if report is not None:
            self._state = self._reported(report)
        if at is not None:
            self._state = self._placed(at)
        self.prompt = self._next()

    @property
    def answers(self) -> Answers:
        return self._state.answers

    @property
    def taken_as(self) -> str:
        return self._state.taken_as

    def reply(self, said: str) -> None:
        """Raises InputError, and keeps its prompt, if that is no reply to it."""
        prompt, text = self.prompt, tidied(said)
        if text == "back":
            self._state = self._history.pop() if self._history else self._state
        elif prompt is None:
            raise InputError("there is nothing more to answer")
        elif text in ("stop", "quit"):
            self._history.append(self._state)
            self.prompt = None
            return
        else:
            state = self._after(prompt, said)
            self._history.append(self._state)
            self._state, self.asked = state, self.asked + 1
        self.prompt = self._next()

    def _after(self, prompt: Prompt, said: str) -> _State:
        state, look = self._state, prompt.look
        if look is None:
            return self._reported(said) if prompt.name == REPORT else self._placed(said)
        clashes = tuple(clash.keys for clash in contradictions(self.finder.site, state.answers))
        if look.name in state.done:
            state = replace(state, queried=state.queried + clashes)
        state = replace(state, done=(*state.done, look.name), taken_as="")
        if tidied(said) in ("skip", *UNKNOWN):
            return state
        given = (replies := self._replies(look)).read(said)
        taken_as = replies.in_words(given) * (look.effort != SWAP)
        return replace(
            state, answers=state.answers | given, at=look.place or state.at, taken_as=taken_as
        )

    def _reported(self, said: str) -> _State:
        answers: Answers = {}
        links = "|link ?[12]" * bool(self.finder.site.yoker)
        text, bit = tidied(said), None
        names = self.finder.names
        is_a_name = any(text in names.of_line(line) for line in ("controls", "indications"))
        alarm = "(?:system )?alarm|system fail(?:ure)?|system fault"
        form = rf"(?:the |an? )?({alarm}{links})(?: is)?(?: failed| fault| down)?(?:$|,? and |, *)"
        text = text.replace("both links", "link 1 and link 2")
        while not is_a_name and (found := re.match(form, text)):
            link, text = found[1][-1], text[found.end() :]
            answers[f"yoker.LINK{link}_OK" if link.isdigit() else "office.SYSTEM_OK"] = OFF
        if (text or not answers) and text not in _NO_REPORT:
            bit = names.find(text)
            answers[bit.line + REPORTED] = frozenset([bit.place])
        return replace(self._state, answers=answers, bit=bit, done=(*self._state.done, REPORT))

    def _placed(self, said: str) -> _State:
        text, known = re.sub("^(at |in )?(the )?", "", tidied(said)), places(self.finder.site)
        found = [place for place in known if text and place.startswith(text)]
        if not found and text not in _NO_REPORT:
            raise InputError(f"{quoted(said)} is no place here; write {_either(known)}")
        return replace(self._state, at=(found or known)[0], done=(*self._state.done, WHERE))

    def _next(self) -> Prompt | None:
        state, site = self._state, self.finder.site
        if REPORT not in state.done:
            choices = "alarm", *["link 1", "link 2"] * bool(site.yoker), "nothing"
            named = f"a control or an indication, like `{self.finder.names.example()}`"
            how = f"Write {', '.join(f'`{choice}`' for choice in choices)}, or {named}."
            return Prompt(REPORT, "What was reported?", (how,), "Reported", choices)
        if WHERE not in state.done:
            known = places(site)
            how = f"Write {_either(known)}." + " The office is the local panel." * bool(site.yoker)
            return Prompt(WHERE, "Where are you?", (how,), "At", known)
        if len(state.done) >= MOST_PROMPTS or self._is_cured() or self._is_outside():
            return None
        every = self._looks[state.answers.get("field.LOCAL") == ON]
        for clash in contradictions(site, state.answers):
            seen = [one for one in every if one.name in state.done and {*one.keys} & {*clash.keys}]
            if seen and clash.keys not in state.queried:
                latest = max(seen, key=lambda look: state.done.index(look.name))
                return self._asking(latest, f"{clash.explain(state.answers)} Please look again. ")
        look = self._choose([look for look in every if self._is_open(look)])
        return self._asking(look) if look else None

    def _choose(self, waiting: list[Look]) -> Look | None:
        state, chooser = self._state, self._chooser
        if self.finder.site.yoker and waiting and waiting[0].place is None:
            return waiting[0]  # what is normal depends on who has control
        if self.finder.one_fault_fits(state.answers):
            return chooser.best(state.answers, waiting, state.at)
        # There may be two faults, and only looking everywhere will show both.
        glances = (look for look in waiting if look.effort == GLANCE)
        return min(glances, key=lambda look: chooser.walk(state.at, look.place), default=None)

    def _is_open(self, look: Look) -> bool:
        state = self._state
        if look.effort == SWAP and sum(n.endswith(SWAPPED) for n in state.done) >= _MOST_SWAPS:
            return False
        return look.name not in state.done and not all(key in state.answers for key in look.keys)

    def _is_cured(self) -> bool:
        return any(key.endswith(SWAPPED) and said == ON for key, said in self.answers.items())

    def _is_outside(self) -> bool:
        answers = self.answers
        return bool(carried_rightly(answers)) and self.finder.verdict(answers).looks_healthy

    def _bit_for(self, look: Look) -> Bit | None:
        bit = self._state.bit
        return bit if bit and "{bits}" in look.title and line_of(look.name) == bit.line else None

    def _replies(self, look: Look) -> Replies:
        bit = self._bit_for(look)
        return Replies(look, self.finder.every_question, bit.place if bit else "")

    def _asking(self, look: Look, preface: str = "") -> Prompt:
        bit = self._bit_for(look)
        bits = f"{self.finder.names.in_words(bit)} and the other bits" if bit else "the bits"
        if look.place not in (None, self._state.at):
            preface += f"Go to {_CALLED[str(look.place)]}. "
        title = preface + look.title.replace("{bits}", bits)
        if look.effort == SWAP:
            return Prompt(look.name, title, (), "Is the fault cured?", ("yes", "no"), look)
        # What the report has told need not be looked at, and must not be taken for normal.
        if look.name not in self._state.done:
            look = replace(look, items=tuple(i for i in look.items if i.key not in self.answers))
        lines = tuple(f"{item.label}: {item.in_health or show(item.normal)}" for item in look.items)
        question = f"`all normal`, or what differs, like `{self._replies(look).example()}`"
        return Prompt(look.name, f"{title} In health:", lines, question, ("all normal",), look)


def _either(words: tuple[str, ...]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}"
