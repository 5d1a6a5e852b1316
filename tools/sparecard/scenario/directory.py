"""Finds what a scenario names, or says what it might have meant."""

import re
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.sim.line import Line
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire
from sparecard.sim.world import World

Thing = TypeVar("Thing")

_MOST_NAMES_LISTED = 12  # in a hint
# A name that begins with a bus and a card's number, as office.mux.3.A0 does.
_NUMBERED_CARD = re.compile(r"(\w+\.\w+)\.([0-9]{1,9})\b")


class Directory(Generic[Thing]):
    """A simulated site's things of one kind, by name in any letter case."""

    def __init__(self, link: World, kind: str, things: dict[str, Thing]) -> None:
        self._world = link  # the running site, which helps with hints
        self._kind = kind  # what a message calls one of the things, such as "a line"
        self._names = list(things)  # in their own letter case
        self._things = {name.lower(): thing for name, thing in things.items()}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._things

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __getitem__(self, name: str) -> Thing:
        """Return the thing that has this name, or raise an InputError that has a hint."""
        if name not in self:
            raise InputError(f"{quoted(name)} is not {self._kind}{self._hint(name.lower())}")
        return self._things[name.lower()]

    def _hint(self, name: str) -> str:
        """Return the end of the message about an unknown name, which says what to write instead."""
        if hint := self._missing_card_hint(name):
            return hint
        if not self._names:
            return "; this site has none"
        if len(self._names) <= _MOST_NAMES_LISTED:
            return f"; write one of {', '.join(self._names)}"
        hint = self._world.hint_for(name) or did_you_mean(name, self._names)
        return hint or f"; write one like {self._names[0]}"

    def _missing_card_hint(self, name: str) -> str:
        """Return a hint that lists a bus's cards, for a name with a card number that is not there.

        Return "" for any other name, and if the bus has no numbered cards at all.
        """
        match = _NUMBERED_CARD.match(name)
        if not match:
            return ""
        bus, number = match.groups()
        identities = self._world.identities(bus)
        if not identities or int(number) in identities:
            return ""
        # A lone card 0 is listed, for "0 to 0" would read oddly.
        is_gapless = len(identities) > 1 and identities == list(range(len(identities)))
        cards = f"0 to {identities[-1]}" if is_gapless else ", ".join(map(str, identities))
        return f"; the cards on {bus} are {cards}"


class Catalogue(Protocol):
    """The names that a site of any system has."""

    links: Directory[list[Line]]  # a name may stand for one pair of wires, or for several
    supplies: Directory[Wire]  # each is on while it has power
    cards: Directory[Place]  # the places from which a card can be pulled

    def signal(self, name: str) -> Wire:
        """Return the wire of anything that a scenario may look at, or raise InputError."""

    def input(self, name: str) -> Wire:
        """Return the wire of a contact that a scenario may work, or raise InputError."""
