"""An E2 site in virtual time."""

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
from sparecard_core.e2.panel import BUSY, ERROR
from sparecard_core.e2.settings import PANEL_WORDS, Settings

_LOOK_EVERY = 5 * MS


class Operated(FittedCard, Protocol):
    """A card that takes an operator's orders."""

    def obey(self, orders: list[int]) -> bool:
        """False, with nothing done, if it cannot take them yet."""


class Operator:
    """Gives a card each batch of orders in turn, as soon as it will take it."""

    def __init__(self, world: World, card: Operated, slot: KeyedSlot) -> None:
        self.waiting = Wire()
        self.on_taken: Callable[[list[int]], None] = lambda _: None  # gets each batch that it takes
        self.on_dropped: Callable[[list[int]], None] = lambda _: None  # and each that finds it off
        self._clock, self._card, self._slot = world.clock, card, slot
        self._batches: deque[list[int]] = deque()
        self._timer = Timer(world.clock, self._try)

    def give(self, orders: list[int]) -> None:
        self._batches.append(orders)
        self._try()

    def _try(self) -> None:
        if not self._slot.live.on:
            while self._batches:
                self.on_dropped(self._batches.popleft())
        elif self._batches and self._card.obey(self._batches[0]):
            self.on_taken(self._batches.popleft())
        self.waiting.set(bool(self._batches))
        if self._batches:
            self._timer.set(self._clock.now + _LOOK_EVERY)


class DeviceInbox:
    """The words that have reached a remote's I/O devices."""

    def __init__(self) -> None:
        self.words: list[int] = []
        self.watchers: list[Action] = []

    def add(self, words: list[int]) -> None:
        self.words += words
        for watcher in self.watchers if words else ():
            watcher()


class E2ChipMaker(Protocol):
    def central(self, slot: KeyedSlot, settings: dict[str, int]) -> Operated: ...
    def remote(self, slot: KeyedSlot, settings: dict[str, int], inbox: DeviceInbox) -> Operated: ...


class E2Network(World):
    """Starts at time 0, as the power comes on. `chips` names the cards that are emulated Picos."""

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
        self._rig = self._rig_from(rig)
        self.central = KeyedSlot("central", PANEL_WORDS, 0)
        self.remotes: dict[int, KeyedSlot] = {}
        for station, plan in site.remotes.items():
            fitted = Settings(plan.settings)
            self.remotes[station] = KeyedSlot(
                f"remote.{station}", fitted.output_boards, fitted.input_boards
            )
        self.inboxes = {station: DeviceInbox() for station in self.remotes}
        self.slots = {slot.name: slot for slot in (self.central, *self.remotes.values())}

        self.links: dict[str, list[Line]] = {}
        for number, (tap, stations) in enumerate(
            zip(self.central.taps.values(), site.networks(), strict=True), 1
        ):
            if stations:
                taps = {str(station): self.remotes[station].taps["SLAVE"] for station in stations}
                self.links |= party_line(self, f"network{number}", site.profile.bit_rate, tap, taps)

        self.cards: dict[str, Operated] = {"central": self._central()}
        self.cards |= {slot.name: self._remote(station) for station, slot in self.remotes.items()}
        self.operators = {
            name: Operator(self, self.cards[name], slot) for name, slot in self.slots.items()
        }
        self.busy, self.error = Wire(), self.central.relays.wire(0, ERROR.bit_length() - 1)
        busy = self.central.relays.wire(0, BUSY.bit_length() - 1), self.operators["central"].waiting
        self.busy.follow(lambda: any(wire.on for wire in busy), *busy)
        for slot in self.slots.values():
            slot.power.set(True)
        self.clock.run_until(0)

    def _central(self) -> Operated:
        site = self.site
        if self._rig and "central" in self.chips:
            return self._rig.central(self.central, site.central | {"panel_boards": PANEL_WORDS})
        return SimulatedCentral(self.clock, self.central, site.profile.core, Settings(site.central))

    def _remote(self, station: int) -> Operated:
        slot, settings = self.remotes[station], self.site.remotes[station].settings
        if self._rig and slot.name in self.chips:
            return self._rig.remote(slot, settings, self.inboxes[station])
        deliver = self.inboxes[station].add
        return SimulatedRemote(
            self.clock, slot, self.site.profile.core, Settings(settings), deliver
        )
