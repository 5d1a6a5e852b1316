"""A whole E2 site in virtual time: its cards, their lines, and an operator at each card.

- A *slot* has one card's wiring and LEDs. Its `relays` are outputs, and its `contacts` are inputs.
- A *tap* is where one of a card's ports joins a line.
- A *chip* is a card that runs its real firmware on an emulated Pico. A *rig* makes those.
- An *order* is one number that asks something of a card. A *batch* is the orders of one operation.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Protocol

from sparecard.e2.rack.simulated import SimulatedCentral, SimulatedRemote
from sparecard.e2.site import E2Site
from sparecard.sim.clock import MS, Action, Timer
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.line import Line
from sparecard.sim.party_line import party_line
from sparecard.sim.place import FittedCard
from sparecard.sim.silicon import DEFAULT_SILICON, Silicon
from sparecard.sim.wires import Wire
from sparecard.sim.world import World
from sparecard_core.e2.panel import BUSY, ERROR, LAMPS_AT
from sparecard_core.e2.settings import PANEL_WORDS, Settings

_RETRY_INTERVAL = 5 * MS  # between offers of a batch that a card has not taken


class Operated(FittedCard, Protocol):
    """A card that takes an operator's orders."""

    def obey(self, orders: list[int]) -> bool:
        """Take a batch of orders, or return False if it must be offered again later."""


class Operator:
    """A queue that gives a card each batch of orders in turn, as soon as the card will take it."""

    def __init__(self, world: World, card: Operated, slot: KeyedSlot) -> None:
        self.waiting = Wire()  # on while any batch has yet to be taken
        self.on_taken: Callable[[list[int]], None] = lambda _: None  # gets each batch that is taken
        # This gets each batch that is thrown away because the card is off.
        self.on_dropped: Callable[[list[int]], None] = lambda _: None
        self._clock = world.clock
        self._card = card
        self._slot = slot
        self._batches: deque[list[int]] = deque()  # those that wait, the oldest first
        self._timer = Timer(world.clock, self._offer)

    def give(self, orders: list[int]) -> None:
        """Queue a batch of orders, which the card may take at once."""
        self._batches.append(orders)
        self._offer()

    def _offer(self) -> None:
        """Offer the card the oldest batch, or drop every batch if the card is off."""
        if not self._slot.live.on:
            while self._batches:
                self.on_dropped(self._batches.popleft())
        elif self._batches and self._card.obey(self._batches[0]):
            self.on_taken(self._batches.popleft())
        self.waiting.set(bool(self._batches))
        if self._batches:
            self._timer.set(self._clock.now + _RETRY_INTERVAL)


class DeviceInbox:
    """The words that have reached a remote's I/O devices."""

    def __init__(self) -> None:
        self.words: list[int] = []  # all that have ever come, the oldest first
        self.watchers: list[Action] = []  # each is called whenever more come

    def add(self, words: list[int]) -> None:
        """Add the words that have newly come, and tell the watchers. An empty list tells nobody."""
        if not words:
            return
        self.words += words
        for watcher in self.watchers:
            watcher()


class E2ChipMaker(Protocol):
    """A rig, which lets this module have chips without importing the emulator."""

    def central(self, slot: KeyedSlot, settings: dict[str, int]) -> Operated:
        """Fit an emulated central into a slot."""

    def remote(self, slot: KeyedSlot, settings: dict[str, int], inbox: DeviceInbox) -> Operated:
        """Fit an emulated remote into a slot. The words that it gets by callup go to `inbox`."""


class E2Network(World):
    """A simulated E2 site, which starts at time 0 as the power comes on.

    `chips` names the cards that are emulated Picos, and `boards` those that also run on the
    circuits of their boards. Every other card runs the firmware's core as plain Python.
    """

    system = "e2"

    def __init__(
        self,
        site: E2Site,
        seed: int = 0,
        chips: Iterable[str] = (),
        silicon: Silicon = DEFAULT_SILICON,
        rig: "Callable[[E2Network], E2ChipMaker] | None" = None,
        boards: Iterable[str] = (),
    ) -> None:
        super().__init__(site.name, seed, chips, site.card_names(), silicon, boards)
        self.site = site
        self._rig = self._rig_from(rig)  # None if there are no chips
        # Its relays are the indicators.
        self.central = KeyedSlot("central", outputs=PANEL_WORDS, inputs=0)
        self.remotes = {station: self._remote_slot(station) for station in site.remotes}
        self.inboxes = {station: DeviceInbox() for station in self.remotes}
        self.slots = {slot.name: slot for slot in (self.central, *self.remotes.values())}
        self.links = self._lay_networks()  # the pairs that each name in a scenario stands for

        self.cards: dict[str, Operated] = {"central": self._fit_central()}  # by name
        for station, slot in self.remotes.items():
            self.cards[slot.name] = self._fit_remote(station)
        self.operators = {
            name: Operator(self, self.cards[name], slot) for name, slot in self.slots.items()
        }

        self.error = self._lamp(ERROR)  # the central's ERROR lamp
        self.busy = Wire()  # on while a manual operation is unfinished, or waits its turn
        busy_lamp = self._lamp(BUSY)
        waiting = self.operators["central"].waiting
        self.busy.follow(lambda: busy_lamp.on or waiting.on, busy_lamp, waiting)

        for slot in self.slots.values():
            slot.power.set(True)
        self.clock.run_until(0)

    def _remote_slot(self, station: int) -> KeyedSlot:
        """Make a remote's slot, with as many relays and contacts as its boards have."""
        fitted = Settings(self.site.remotes[station].settings)
        return KeyedSlot(f"remote.{station}", fitted.output_boards, fitted.input_boards)

    def _lay_networks(self) -> dict[str, list[Line]]:
        """Join each of the central's two ports to its network's remotes, and return the lines."""
        links: dict[str, list[Line]] = {}
        bit_rate = self.site.profile.bit_rate
        networks = zip(self.central.taps.values(), self.site.networks(), strict=True)
        for number, (central_tap, stations) in enumerate(networks, 1):
            if stations:
                taps = {str(station): self.remotes[station].taps["SLAVE"] for station in stations}
                links |= party_line(self, f"network{number}", bit_rate, central_tap, taps)
        return links

    def _lamp(self, mask: int) -> Wire:
        """Return the wire of one of the central's lamps, given its mask in the word of lamps."""
        return self.central.relays.wire(LAMPS_AT, mask.bit_length() - 1)

    def _fit_central(self) -> Operated:
        """Put a chip or a simulated card into the central's slot."""
        site = self.site
        if self._rig and "central" in self.chips:
            # A chip's indicators can be seen only on its panel's boards, so it is given them all.
            return self._rig.central(self.central, site.central | {"panel_boards": PANEL_WORDS})
        return SimulatedCentral(self.clock, self.central, site.profile.core, Settings(site.central))

    def _fit_remote(self, station: int) -> Operated:
        """Put a chip or a simulated card into a remote's slot."""
        slot = self.remotes[station]
        settings = self.site.remotes[station].settings
        inbox = self.inboxes[station]
        if self._rig and slot.name in self.chips:
            return self._rig.remote(slot, settings, inbox)
        profile = self.site.profile.core
        return SimulatedRemote(self.clock, slot, profile, Settings(settings), inbox.add)
