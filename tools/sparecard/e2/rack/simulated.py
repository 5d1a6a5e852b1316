"""The core's central and remote, fitted into slots and run by the simulator's clock.

- The *core* is the part of the firmware that has no pins or clock, and so runs as plain Python.
- A *slot* has one card's wiring and LEDs, and a *tap* for each of its two ports.
- An *order* is one number that asks something of a card.
- A *callup* is a message of data words from one remote to another.

The simulator calls a card's `start` at each power-up, and its `show` whenever it may have work.
"""

from collections.abc import Callable

from sparecard.e2.usb import latest
from sparecard.sim.clock import Clock
from sparecard.sim.keyed_card import KeyedCard
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.word_cable import started_boards
from sparecard_core.e2.central import Central
from sparecard_core.e2.port import LEVELS_PER_BIT
from sparecard_core.e2.profile import Profile
from sparecard_core.e2.remote import Remote
from sparecard_core.e2.settings import Settings
from sparecard_core.scheduler import Role


class _CentralRole(Role):
    """A central as the scheduler runs it, with the carrier detects of its slot."""

    def __init__(self, central: Central, slot: KeyedSlot) -> None:
        self.outputs = central.panel.words  # the indicators, which go out to the word boards
        self._central = central
        self._slot = slot

    def update(self, now: int) -> int:
        """Let the central work both networks, and return how soon to call again, in µs."""
        network1, network2 = self._slot.taps.values()
        return self._central.update(now, network1.dcd.on, network2.dcd.on)


class SimulatedCentral(KeyedCard):
    """A central's card, with no emulated Pico."""

    central: Central  # made afresh at each power-up

    def __init__(self, clock: Clock, slot: KeyedSlot, profile: Profile, settings: Settings) -> None:
        super().__init__(clock, slot, LEVELS_PER_BIT)
        self._profile = profile
        self._settings = settings

    def start(self) -> None:
        """Make a new central, and connect it to the word boards and to both networks."""
        self.central = Central(self._profile, self._settings)
        self.schedule(_CentralRole(self.central, self.slot), started_boards(self.slot))
        self.connect(*(network.port for network in self.central.networks))

    def obey(self, orders: list[int]) -> bool:
        """Begin the manual operation in `orders[0]`, or return False if the card is off or busy."""
        obeyed = self.running and self.central.obey(orders[0])
        self.update()
        return obeyed

    def show(self) -> int:
        """Do the work that is due, set the LEDs, and return how soon to call again, in µs."""
        pause = self.run_jobs()
        is_well = self.central.is_well  # of a network, counted from 0
        self.slot.show(master_port=is_well(0), slave_port=is_well(1), healthy=True)
        self.nudge()  # the ports may have something new to send
        return pause


class SimulatedRemote(KeyedCard):
    """A remote's card, with no emulated Pico."""

    remote: Remote  # made afresh at each power-up

    def __init__(
        self,
        clock: Clock,
        slot: KeyedSlot,
        profile: Profile,
        settings: Settings,
        deliver: Callable[[list[int]], None],
    ) -> None:
        super().__init__(clock, slot, LEVELS_PER_BIT)
        self._profile = profile
        self._settings = settings
        self._deliver = deliver  # gets the words that come by callup
        self._delivered = 0  # the remote's count of such words, when they were last passed on

    def start(self) -> None:
        """Make a new remote, and connect it to the word boards and to the slave port."""
        boards = started_boards(self.slot)
        self.remote = Remote(self._profile, self._settings, boards.inputs)
        self._delivered = 0
        self.schedule(self.remote, boards)
        self.connect(None, self.remote.port)  # the master port is unused

    def obey(self, orders: list[int]) -> bool:
        """Take the orders of a callup, or return False if the card is off or is still sending."""
        return self.running and all(map(self.remote.device.obey, orders))

    def show(self) -> int:
        """Do the work that is due, set the LEDs, and return how soon to call again, in µs.

        Any words that have come by callup are passed on.
        """
        pause = self.run_jobs()
        device = self.remote.device
        received_count = device.totals[0]
        if received_count != self._delivered:
            new_words = latest(device.received, received_count, self._delivered)
            self._delivered = received_count
            self._deliver(new_words)
        self.slot.show(master_port=False, slave_port=self.remote.hears_central, healthy=True)
        self.nudge()  # the port may have something new to send
        return pause
