"""What a running site of any system has."""

import random
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from sparecard.errors import InputError, did_you_mean, quoted
from sparecard.sim.clock import Clock
from sparecard.sim.line import Line
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon

Site = TypeVar("Site", bound="World")
Maker = TypeVar("Maker")


class World:
    """A simulated site's clock, lines and random numbers. Each system's subclass adds its cards.

    `cards` names every card of the site. `chips` names those that are emulated Picos, and `boards`
    names more of them, which stand on their boards' own circuits.
    """

    system: str  # the name that the registry has for the site's system
    violation = "misbehaviour"  # what to call one of `violations`

    def __init__(
        self,
        name: str,
        seed: int,
        chips: Iterable[str],
        cards: Sequence[str],
        silicon: Silicon = DEFAULT_SILICON,
        boards: Iterable[str] = (),
    ) -> None:
        self.name = name
        self.seed = seed
        self.silicon = silicon
        self.clock = Clock()
        self.lines: dict[str, Line] = {}  # every pair, by name
        self.violations: list[str] = []  # what `report` has been told. Any ends a scenario.
        self.boards = {board.lower() for board in boards}
        self.chips = {chip.lower() for chip in chips} | self.boards  # every emulated Pico
        self._check_chips_are_among(cards)

    def _check_chips_are_among(self, cards: Sequence[str]) -> None:
        unknown = self.chips.difference(cards)
        if unknown:
            chip = min(unknown)
            hint = did_you_mean(chip, cards) or f"; write one like {' or '.join(cards[:2])}"
            flag = "--board" if chip in self.boards else "--chip"
            raise InputError(f"{flag}: {self.name} has no card {quoted(chip)}{hint}")

    def _rig_from(self: Site, rig: Callable[[Site], Maker] | None) -> Maker | None:
        """Return the rig that will make this site's chips, or None if the site has no chips.

        `rig` builds it. That is handed in, so that a simulated site need not import the emulator.
        """
        if not self.chips:
            return None
        if rig is None:
            raise ValueError("a site with chips needs a `rig` to make them")
        return rig(self)

    def rng_for(self, name: str) -> random.Random:
        """Return a new random number generator, seeded by the site's seed and a name.

        Each user has a stream of its own, so that adding one does not disturb another.
        """
        return random.Random(f"{self.seed} {name}")

    chance = rng_for  # kept for programs that use this name

    def report(self, card: str, what: str) -> None:
        """Record that a card has broken a rule of its system, and stop the clock."""
        self.violations.append(f"{card} {what}")
        self.clock.stop()

    def identities(self, bus: str) -> list[int]:
        """Return the numbers of the cards that are named `bus`.NUMBER, if the system has such."""
        return []

    def hint_for(self, name: str) -> str:
        """Return the system's own ending for a message about a name that the site lacks, or ""."""
        return ""
