"""The earpiece, the meter and the spare card, at a simulated link."""

import re
from collections.abc import Iterator

from sparecard.dam.diagnosis import instruments
from sparecard.dam.diagnosis.instruments import ALARM_FEED, SWAPPED
from sparecard.dam.diagnosis.looks import SWAP, looks
from sparecard.dam.diagnosis.observer import WATCH, observe
from sparecard.dam.diagnosis.questions import OFF, ON, Answer
from sparecard.dam.steps import faults
from sparecard.dam.steps.names import DamNames
from sparecard.sim.clock import MS

_AUDIBLE = 0.001  # the least share of spoilt bits that is heard as noise


def test(names: DamNames, key: str) -> Answer:
    """The answer to one of `instruments.tests`. A swap leaves the spare in place."""
    if key.endswith(SWAPPED):
        return ON if _swap_cures(names, key.removesuffix(SWAPPED)) else OFF
    if key.endswith((".sent", ".heard")):
        return listen(names, key)
    is_on = not names.link.system_ok.is_forced if key == ALARM_FEED else names.signals[key].on
    return ON if is_on else OFF


def listen(names: DamNames, key: str) -> str:
    link, (pair, _, end) = names.link, key.rpartition(".")
    sender = next(modem for name, modem, _ in instruments.pairs(link.site) if name == pair)
    line = link.lines[pair]
    source = line if end == "sent" else line.source
    if source is None or not link.modems[sender].sending.on:
        return instruments.SILENCE
    edges: list[bool] = []
    source.sent.watchers.append(watcher := lambda: edges.append(True))
    for _ in range(WATCH // (100 * MS)):
        if not edges:
            link.clock.run_until(link.clock.now + 100 * MS)
    source.sent.watchers.remove(watcher)
    if end == "heard" and line.error_rate >= _AUDIBLE:
        return instruments.NOISE
    return instruments.DATA if edges else instruments.TONE


def mended_with(names: DamNames, card: str) -> Iterator[str]:
    """The parts that a spare makes good. A control card drives its bus, and a slot is no card's."""
    bus, _, own = card.rpartition(".")
    for part in faults.parts(names.link):
        is_a_line = own == "control" and re.fullmatch(rf"{bus}\.[A-Z]+[0-9]?", part)
        if is_a_line or f"{part}.".startswith(f"{card}.") or (own, part) == ("lr", "field.LOCAL"):
            yield part


def _swap_cures(names: DamNames, card: str) -> bool:
    link, parts = names.link, faults.parts(names.link)
    slots = [slot for bus in link.words.values() for slot in bus]
    miswired = [slot.name for slot in slots if slot.deaf and slot.also_answers is not None]
    for part in set(mended_with(names, card)).difference(miswired):
        parts[part].mend()
    for switch in (
        link.routeing.slot.switches.values() if link.routeing and card == "field.lr" else ()
    ):
        switch.set(False)
    if card in names.cards:
        for fitted in (False, True):
            names.cards[card].fitted.set(fitted)
    seen = observe(names)
    every = looks(link.site, seen.get("field.LOCAL") == ON)
    items = (item for look in every if look.effort != SWAP for item in look.items)
    return all(seen.get(i.key, i.normal) == i.normal for i in items if i.key != "field.LOCAL")
