"""The earpiece, the meter and the spare card, at a simulated link.

Each test is named by its question's *key*, like `controls.heard` or `office.mux.2.swapped`.
"""

import re
from collections.abc import Iterator

from sparecard.dam.diagnosis import instruments
from sparecard.dam.diagnosis.instruments import ALARM_FEED, SWAPPED
from sparecard.dam.diagnosis.looks import SWAP, looks
from sparecard.dam.diagnosis.observer import WATCH, observe
from sparecard.dam.diagnosis.questions import OFF, ON, Answer
from sparecard.dam.steps import faults
from sparecard.dam.steps.names import DamNames
from sparecard.sim.clock import MS, Clock
from sparecard.sim.wires import Wire

_AUDIBLE = 0.001  # the least share of spoilt bits that is heard as noise
_LISTENING_STEP = 100 * MS  # the link is run for this long at a time, until data is heard


def test(names: DamNames, key: str) -> Answer:
    """Make one of `instruments.tests`, and return its answer. A swap leaves the spare in place."""
    if key.endswith((".sent", ".heard")):
        return listen(names, key)
    if key.endswith(SWAPPED):
        is_on = _swap_cures(names, key.removesuffix(SWAPPED))
    elif key == ALARM_FEED:
        is_on = not names.link.system_ok.is_forced  # which is how a blown fuse is simulated
    else:
        is_on = names.signals[key].on
    return ON if is_on else OFF


def listen(names: DamNames, key: str) -> str:
    """Return the sound at the end of a pair that a key names. The link runs on meanwhile."""
    link = names.link
    pair, _, end = key.rpartition(".")
    sender = next(modem for name, modem, _ in instruments.pairs(link.site) if name == pair)
    line = link.lines[pair]
    # At the receiving end, a cut pair has no source, and one with crosstalk has another line.
    source = line if end == "sent" else line.source
    if source is None or not link.modems[sender].sending.on:
        return instruments.SILENCE
    has_data = _changes_soon(source.sent, link.clock)
    if end == "heard" and line.error_rate >= _AUDIBLE:
        return instruments.NOISE
    return instruments.DATA if has_data else instruments.TONE


def _changes_soon(wire: Wire, clock: Clock) -> bool:
    """Run the clock until a wire changes, for at most WATCH, and say whether it did."""
    changed = False

    def note_change() -> None:
        nonlocal changed
        changed = True

    wire.watchers.append(note_change)
    for _ in range(WATCH // _LISTENING_STEP):
        clock.run_until(clock.now + _LISTENING_STEP)
        if changed:
            break
    wire.watchers.remove(note_change)
    return changed


def mended_with(names: DamNames, card: str) -> Iterator[str]:
    """Yield the name of each part that a spare in place of this card or modem makes good.

    A control card drives its bus, and so the bus's lines count as its own.
    """
    bus, _, last_name = card.rpartition(".")
    for part in faults.parts(names.link):
        is_on_the_card = part == card or part.startswith(f"{card}.")
        is_its_bus_line = last_name == "control" and re.fullmatch(rf"{bus}\.[A-Z]+[0-9]?", part)
        is_its_local_input = last_name == "lr" and part == "field.LOCAL"
        if is_on_the_card or is_its_bus_line or is_its_local_input:
            yield part


def _swap_cures(names: DamNames, card: str) -> bool:
    """Fit a spare in place of a card or a modem, and say whether the link then looks healthy."""
    _fit_spare(names, card)
    seen = observe(names)
    is_local = seen.get("field.LOCAL") == ON
    items = [
        item
        for look in looks(names.link.site, is_local)
        if look.effort != SWAP
        for item in look.items
        if item.key in seen and item.key != "field.LOCAL"  # either office may have control
    ]
    return all(seen[item.key] == item.normal for item in items)


def _fit_spare(names: DamNames, card: str) -> None:
    """Mend all that belongs to a card or a modem, and start a card afresh."""
    link = names.link
    parts = faults.parts(link)
    # A card that answers only another's address is in a miswired slot, which no spare can mend.
    slots = [slot for bus in link.words.values() for slot in bus]
    miswired = [slot.name for slot in slots if slot.deaf and slot.also_answers is not None]
    for part in set(mended_with(names, card)).difference(miswired):
        parts[part].mend()
    if link.routeing and card == "field.lr":
        for switch in link.routeing.slot.switches.values():
            switch.set(False)
    if card in names.cards:
        fitted = names.cards[card].fitted
        fitted.set(False)
        fitted.set(True)
