"""The core's central and remote, fitted into slots and run by the simulator's clock."""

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
    """A central, with the carrier detects of its slot."""

    def __init__(self, central: Central, slot: KeyedSlot) -> None:
        self.outputs = central.panel.words
        self._central, self._slot = central, slot

    def update(self, now: int) -> int:
        first, second = self._slot.taps.values()
        return self._central.update(now, first.dcd.on, second.dcd.on)


class SimulatedCentral(KeyedCard):
    def __init__(self, clock: Clock, slot: KeyedSlot, profile: Profile, settings: Settings) -> None:
        super().__init__(clock, slot, LEVELS_PER_BIT)
        self._profile, self._settings = profile, settings

    def start(self) -> None:
        self.central = Central(self._profile, self._settings)
        self.schedule(_CentralRole(self.central, self.slot), started_boards(self.slot))
        self.connect(*(network.port for network in self.central.networks))

    def obey(self, orders: list[int]) -> bool:
        obeyed = self.running and self.central.obey(orders[0])
        self.update()
        return obeyed

    def show(self) -> int:
        central, pause = self.central, self.run_jobs()
        self.slot.show(central.is_well(0), central.is_well(1), True)
        self.nudge()
        return pause


class SimulatedRemote(KeyedCard):
    def __init__(
        self,
        clock: Clock,
        slot: KeyedSlot,
        profile: Profile,
        settings: Settings,
        deliver: Callable[[list[int]], None],
    ) -> None:
        super().__init__(clock, slot, LEVELS_PER_BIT)
        self._profile, self._settings, self._deliver = profile, settings, deliver
        self._delivered = 0

    def start(self) -> None:
        boards = started_boards(self.slot)
        self.remote, self._delivered = Remote(self._profile, self._settings, boards.inputs), 0
        self.schedule(self.remote, boards)
        self.connect(None, self.remote.port)

    def obey(self, orders: list[int]) -> bool:
        return self.running and all(map(self.remote.device.obey, orders))

    def show(self) -> int:
        remote, device = self.remote, self.remote.device
        pause = self.run_jobs()
        if device.totals[0] != self._delivered:
            before, self._delivered = self._delivered, device.totals[0]
            self._deliver(latest(device.received, self._delivered, before))
        self.slot.show(False, remote.hears_central, True)
        self.nudge()
        return pause
