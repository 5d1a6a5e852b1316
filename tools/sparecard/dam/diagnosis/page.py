"""The fault finder, the earpiece and the meter, as the panel shows them.

A `Part` is a piece of the JSON that is sent to the page. A *look* is the group of questions that
one prompt asks, and each of its *items* is one question.
"""

from collections.abc import Iterator
from functools import cached_property, partial

from sparecard.dam.book import Book
from sparecard.dam.diagnosis import instruments, report, simulated_instruments
from sparecard.dam.diagnosis.finder import Finder
from sparecard.dam.diagnosis.guide import Guide, Prompt
from sparecard.dam.diagnosis.looks import SWAP, Item
from sparecard.dam.diagnosis.next_question import Chooser
from sparecard.dam.diagnosis.questions import ON, Question
from sparecard.dam.rack.slots import WordSlot
from sparecard.dam.site import BITS, Site
from sparecard.dam.steps.names import DamNames
from sparecard.panel.layout import Part, ProbePoint

# What a meter reads on a supply that is on.
_LOGIC_VOLTS = "5"
_OTHER_VOLTS = {"isolation": "12", "relays": "12", "modem": "\u00b112"}


class PageFinder:
    """The guided search for the page, which sends all its replies each time, so none is kept."""

    def __init__(self, site: Site, book: Book) -> None:
        self._site = site
        self._book = book

    @cached_property
    def _chooser(self) -> Chooser:
        """The chooser, which is made at first use because it works out every fault's signs."""
        return Chooser(Finder(self._site, self._book))

    def __call__(self, replies: list[str]) -> Part:
        """Replay a search from its start, and return its next prompt or else its verdict."""
        guide = Guide(self._chooser)
        for reply in replies:
            guide.reply(reply)
        finder = guide.finder
        if guide.prompt:
            return _prompt_part(guide.prompt, finder)
        lines = report.in_words(finder.verdict(guide.answers), guide.answers, finder.names)
        return {"verdict": [line.strip() for line in lines if line]}


def _prompt_part(prompt: Prompt, finder: Finder) -> Part:
    """Describe a prompt for the page. A look's items become the fields of a form."""
    title = prompt.title
    lines = []
    items = []
    if prompt.look is None:
        lines = [line.replace("`", "") for line in prompt.lines]
    elif prompt.look.effort == SWAP:
        title += f" {prompt.question}"
    else:
        for item, line in zip(prompt.look.items, prompt.lines, strict=True):
            items.append(_item_part(item, line, finder.every_question[item.key]))
    return {"title": title, "lines": lines, "choices": prompt.choices, "items": items}


def _item_part(item: Item, text: str, question: Question) -> Part:
    """Describe an item with the states to choose from, or with a hint if its answer is typed."""
    if states := question.states(item.normal):
        return {"label": item.label, "text": text, "states": states}
    return {"label": item.label, "text": text, "hint": question.hint}


def probes(names: DamNames) -> Iterator[ProbePoint]:
    """Yield each place where the user can put an earpiece or a meter on a simulated link."""
    link = names.link

    def sound(key: str) -> str:
        return instruments.SOUNDS_LIKE[simulated_instruments.listen(names, key)]

    def reading(key: str, when_on: str, when_off: str) -> str:
        return when_on if simulated_instruments.test(names, key) == ON else when_off

    def volts(supply: str) -> str:
        if not link.supplies[supply].on:
            return "0 V"
        kind = supply.partition(".")[2]
        return f"{_OTHER_VOLTS.get(kind, _LOGIC_VOLTS)} V"

    for pair, sender, receiver in instruments.pairs(link.site):
        for end, modem in (("sent", sender), ("heard", receiver)):
            yield ProbePoint("Earpiece", f"{pair}, at {modem}", partial(sound, f"{pair}.{end}"))
    for supply in link.supplies:
        yield ProbePoint("Meter", f"the supply {supply}", partial(volts, supply))
    feed = partial(reading, instruments.ALARM_FEED, "50 V", "0 V")
    yield ProbePoint("Meter", "the alarm relay's feed, beyond its fuse", feed)
    for card in link.controls.values():
        drive = partial(reading, f"{card.name}.RELAY_DRIVE", "closed", "open")
        yield ProbePoint("Meter", f"RELAY DRIVE of {card.name}", drive)
    if link.routeing:
        contact = partial(reading, "field.LOCAL", "closed", "open")
        yield ProbePoint("Meter", "the change-over relay's contact", contact)
    for slots in link.words.values():
        for slot in slots:
            yield ProbePoint("Meter", f"the terminals of {slot.name}", partial(_continuity, slot))


def _continuity(slot: WordSlot) -> str:
    """Describe which of a card's terminals a meter finds joined to their common."""
    closed = [bit for bit, wire in zip(BITS, slot.bits, strict=True) if wire.on]
    return f"closed to the common: {', '.join(closed) or 'none'}"
