"""Reads a reply to a look, in a technician's own words. One that could mean two things is refused.

A *look* is the group of questions that one prompt asks. Each of its *items* is one question, with
a *label* such as "SD OK" and a normal answer. A reply names only the items that are not normal,
each by its label and then its state, as in "FAULT on, SCAN OK 2".
"""

import re
from collections.abc import Iterator, Mapping

from sparecard.dam.diagnosis.answer_file import UNKNOWN
from sparecard.dam.diagnosis.looks import GLANCE, SWAP, Item, Look
from sparecard.dam.diagnosis.questions import Answer, Answers, Question, reworded, show
from sparecard.errors import InputError, quoted

_NORMAL = r"(is |are )?(normal|ok|fine|good|healthy)\.?"
# Before a reply is read, each of these patterns is replaced by its plain form.
_REWORDINGS = {
    r"\bled ([12])\b": r"led\1",
    r"\bdtr\b": "rts",
    r"\bboth links\b": "link 1 and link 2",
    rf"(,|;| and) (the rest|rest|all else|everything else) {_NORMAL}$": "",
}
_BEFORE_A_LABEL = "^|[,;] ?(?:and )?| and "
_AROUND_A_STATE = "^[ :=]*(is |are )?|[ .,;]+$"


class Replies:
    """The reader of replies to one look."""

    def __init__(self, look: Look, questions: Mapping[str, Question], bit: str = "") -> None:
        self._look = look
        self._questions = questions  # by key
        self._reported_bit = bit  # like "2.A3", or "" unless this look is at the reported bit

    def example(self) -> str:
        """Return a reply that gives the first and last items as wrong, to show a reply's form."""
        items = self._look.items
        first = self._example_for(items[0])
        last = self._example_for(items[-1])
        return first if first == last else f"{first}, {last}"

    def read(self, said: str) -> Answers:
        """Return the answers that a reply gives, or raise InputError.

        An item that it does not name is taken to be normal. One that it gives as ? has no answer.
        """
        look = self._look
        text = reworded(" ".join(said.lower().split()), _REWORDINGS)
        if look.effort == SWAP:
            return {look.name: self._questions[look.name].read(text)}
        normal = {item.key: item.normal for item in look.items}
        if re.fullmatch(rf"(all |everything )?{_NORMAL}|y|yes", text):
            return normal
        if text == "none" and look.name.endswith(".supplies"):
            return normal
        if text in ("all dark", "all off", "all out") and look.effort == GLANCE:
            return {item.key: self._questions[item.key].when_dark() for item in look.items}

        stated = self._stated_answers(text)
        # A reply names only what differs, so one that names nothing abnormal may be a slip.
        if all(answer == normal[key] for key, answer in stated.items()):
            raise self._refusal("that is as it should be")
        return {key: answer for key, answer in (normal | stated).items() if answer is not None}

    def in_words(self, answers: Answers) -> str:
        """Describe the answers that `read` gave, so that the technician can check them."""
        abnormal = []
        for item in self._look.items:
            if item.key not in answers:
                abnormal.append(f"{item.label} not known")
            elif answers[item.key] != item.normal:
                abnormal.append(f"{item.label} {show(answers[item.key])}")
        if not abnormal:
            return "all normal"
        if len(abnormal) < len(self._look.items):
            abnormal.append("and the rest normal")
        return ", ".join(abnormal)

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"{cause}; name what differs, like `{self.example()}`, or say `all normal`"
        )

    def _example_for(self, item: Item) -> str:
        state = self._questions[item.key].abnormal_example(item.normal, self._reported_bit)
        return f"{item.label} {state}"

    def _stated_answers(self, text: str) -> dict[str, Answer | None]:
        """Return by key the answer for each item that a reply names, or None for one given as ?.

        If an item is named twice, two lists are joined, but two different states are refused.
        """
        stated: dict[str, Answer | None] = {}
        for item, state in self._items_and_states(text):
            answer = None if state in UNKNOWN else self._answer(item, state)
            earlier = stated.get(item.key, answer)
            if isinstance(earlier, frozenset) and isinstance(answer, frozenset):
                answer = earlier | answer
            elif earlier != answer:
                raise self._refusal(f"that gives {item.label} two states")
            stated[item.key] = answer
        return stated

    def _items_and_states(self, text: str) -> Iterator[tuple[Item, str]]:
        """Yield each item that a reply names, with the words for its state, from last to first.

        It works backwards because in "RX1 and RX2 off" the first takes the state of the second.
        A look that has only one item needs no label.
        """
        # The longest label is tried first, in case another is the start of it.
        items = sorted(self._look.items, key=lambda item: -len(item.label))
        labels = "|".join(f"({_label_pattern(item)})" for item in items)  # a group for each item
        matches = list(re.finditer(rf"(?:{_BEFORE_A_LABEL})(?:{labels})\b", text))
        begins_with_a_label = bool(matches) and matches[0].start() == 0
        if not begins_with_a_label:
            if len(items) > 1 or not text:
                raise self._refusal(f"{quoted(text)} does not say which is not normal")
            yield items[0], text
            return

        end = len(text)  # of the words that belong to the label in hand
        shared_state = ""  # that of the next item, if "and" joins it to this one
        for match in reversed(matches):
            state = re.sub(_AROUND_A_STATE, "", text[match.end() : end]) or shared_state
            assert match.lastindex
            yield items[match.lastindex - 1], state
            end = match.start()
            shared_state = state if match[0].startswith(" and ") else ""

    def _answer(self, item: Item, state: str) -> Answer:
        """Return the answer that the words after an item's label give, or raise InputError."""
        question = self._questions[item.key]
        plain = question.plain(state, self._reported_bit)
        if not plain:
            raise self._refusal(f"that does not say enough of `{item.label}`")
        return question.read(plain)


def _label_pattern(item: Item) -> str:
    """Return a pattern for an item's label that takes "sd ok", "sd_ok", "sd.ok" or "sdok"."""
    return "[ _.]*".join(item.label.lower().split())
