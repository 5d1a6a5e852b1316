"""The fault finder, the earpiece and the meter, as the panel shows them."""

from collections.abc import Iterator
from functools import cached_property, partial

from sparecard.dam.book import Book
from sparecard.dam.diagnosis import instruments, report, tester
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide
from sparecard.dam.diagnosis.looks import SWAP, Item
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.questions import ON, Question
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import BITS, Site
from sparecard.dam.steps.names import DamNames
from sparecard.panel.layout import Part, ProbePoint

_VOLTS = {"isolation": "12", "relays": "12", "modem": "\u00b112"}  # and the logic's are 5


class PageFinder:
    """It keeps nothing of a search. The page sends all its replies each time."""

    def __init__(self, site: Site, book: Book) -> None:
        self._site, self._book = site, book

    @cached_property
    def _chooser(self) -> Chooser:
        return Chooser(Finder(self._site, self._book))

    def __call__(self, replies: list[str]) -> Part:
        guide = Guide(self._chooser)
        for reply in replies:
            guide.reply(reply)
        finder, answers, prompt = guide.finder, guide.answers, guide.prompt
        if prompt is None:
            said = report.in_words(finder.verdict(answers), answers, finder.names)
            return {"verdict": [line.strip() for line in said if line]}
        look = prompt.look
        items = look.items if look and look.effort != SWAP else ()
        return {
            "title": prompt.title + f" {prompt.question}" * bool(look and not items),
            "lines": [] if items else [line.replace("`", "") for line in prompt.lines],
            "choices": prompt.choices,
            "items": [
                {"label": item.label, "text": line} | _states(item, finder.every_question[item.key])
                for item, line in zip(items, prompt.lines, strict=False)
            ],
        }


def _states(item: Item, question: Question) -> Part:
    """The normal one first; or a hint, where the answer is a list."""
    states = question.states(item.normal)
    return {"states": states} if states else {"hint": question.hint}


def probes(names: DamNames) -> Iterator[ProbePoint]:
    link = names.link

    def listen(key: str) -> str:
        return instruments.SOUNDS_LIKE[tester.listen(names, key)]

    def either(key: str, on: str, off: str) -> str:
        return on if tester.test(names, key) == ON else off

    def volts(supply: str) -> str:
        return f"{_VOLTS.get(supply.partition('.')[2], '5') if link.supplies[supply].on else 0} V"

    for pair, sender, receiver in instruments.pairs(link.site):
        for end, modem in (("sent", sender), ("heard", receiver)):
            yield ProbePoint("Earpiece", f"{pair}, at {modem}", partial(listen, f"{pair}.{end}"))
    for supply in link.supplies:
        yield ProbePoint("Meter", f"the supply {supply}", partial(volts, supply))
    feed = partial(either, instruments.ALARM_FEED, "50 V", "0 V")
    yield ProbePoint("Meter", "the alarm relay's feed, beyond its fuse", feed)
    contacts = {f"RELAY DRIVE of {c.name}": f"{c.name}.RELAY_DRIVE" for c in link.controls.values()}
    contacts |= {"the change-over relay's contact": "field.LOCAL"} if link.routeing else {}
    for place, key in contacts.items():
        yield ProbePoint("Meter", place, partial(either, key, "closed", "open"))
    for slot in (slot for bus in link.words.values() for slot in bus):
        yield ProbePoint("Meter", f"the terminals of {slot.name}", partial(_continuity, slot))


def _continuity(slot: WordSlot) -> str:
    closed = [bit for bit, wire in zip(BITS, slot.bits, strict=True) if wire.on]
    return f"closed to the common: {', '.join(closed) or 'none'}"
