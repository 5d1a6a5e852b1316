"""A reply to a look, in a technician's own words. One that could mean two things is refused."""

import re
from collections.abc import Iterator, Mapping

from sparecard.dam.diagnosis.answer_file import UNKNOWN
from sparecard.dam.diagnosis.looks import GLANCE, SWAP, Item, Look
from sparecard.dam.diagnosis.questions import Answer, Answers, Question, reworded, show
from sparecard.errors import InputError, quoted

_NORMAL = r"(is |are )?(normal|ok|fine|good|healthy)\.?"
_SAME_THING = {
    r"\bled ([12])\b": r"led\1",
    r"\bdtr\b": "rts",
    r"\bboth links\b": "link 1 and link 2",
    rf"(,|;| and) (the rest|rest|all else|everything else) {_NORMAL}$": "",
}


class Replies:
    def __init__(self, look: Look, questions: Mapping[str, Question], bit: str = "") -> None:
        """`bit` is the one that was reported, if this look is at it."""
        self._look, self._questions, self._bit = look, questions, bit

    def example(self) -> str:
        items = self._look.items
        return ", ".join(dict.fromkeys(map(self._wrong, (items[0], items[-1]))))

    def read(self, said: str) -> Answers:
        """The reply names only what is not normal."""
        look, text = self._look, reworded(" ".join(said.lower().split()), _SAME_THING)
        normal = {item.key: item.normal for item in look.items}
        if look.effort == SWAP:
            return {look.name: self._questions[look.name].read(text)}
        if re.fullmatch(rf"(all |everything )?{_NORMAL}|y|yes", text):
            return normal
        if text == "none" and look.name.endswith(".supplies"):
            return normal
        if text in ("all dark", "all off", "all out") and look.effort == GLANCE:
            return {item.key: self._questions[item.key].when_dark() for item in look.items}
        told: dict[str, Answer | None] = {}
        for item, state in self._named(text):
            answer = None if state in UNKNOWN else self._answer(item, state)
            before = told.setdefault(item.key, answer)
            if isinstance(before, frozenset) and isinstance(answer, frozenset):
                told[item.key] = before | answer
            elif before != answer:
                raise self._refusal(f"that gives {item.label} two states")
        if told.items() <= normal.items():
            raise self._refusal("that is as it should be")
        return {key: answer for key, answer in (normal | told).items() if answer is not None}

    def in_words(self, answers: Answers) -> str:
        """What a reply was taken to mean."""
        odd = [
            f"{item.label} {show(answers[item.key]) if item.key in answers else 'not known'}"
            for item in self._look.items
            if answers.get(item.key) != item.normal
        ]
        rest = ", and the rest normal" * (len(odd) < len(self._look.items))
        return ", ".join(odd) + rest if odd else "all normal"

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{cause}; name what differs, like `{self.example()}`, or say `all normal`"
        )

    def _wrong(self, item: Item) -> str:
        state = self._questions[item.key].abnormal_example(item.normal, self._bit)
        return f"{item.label} {state}"

    def _named(self, text: str) -> Iterator[tuple[Item, str]]:
        """In `RX1 and RX2 off`, the first has the state of the second."""
        items = sorted(self._look.items, key=lambda item: -len(item.label))
        labels = "|".join(f"({'[ _.]*'.join(item.label.lower().split())})" for item in items)
        found = list(re.finditer(rf"(?:^|[,;] ?(?:and )?| and )(?:{labels})\b", text))
        if not (found and found[0].start() == 0):
            if items[1:] or not text:
                raise self._refusal(f"{quoted(text)} does not say which is not normal")
            yield items[0], text
            return
        end, shared = len(text), ""
        for one in reversed(found):
            state = re.sub(r"^[ :=]*(is |are )?|[ .,;]+$", "", text[one.end() : end]) or shared
            yield items[(one.lastindex or 1) - 1], state
            end, shared = one.start(), state * one[0].startswith(" and ")

    def _answer(self, item: Item, state: str) -> Answer:
        question = self._questions[item.key]
        state = question.plain(state, self._bit)
        if not state:
            raise self._refusal(f"that does not say enough of `{item.label}`")
        return question.read(state)
