"""A bus whose cycles take no time. Data is in levels, so a stuck line does what it would do."""

from typing import Protocol

from sparecard.sim.wires import Wire, WiredOr
from sparecard_core.dam.cards import FLAG
from sparecard_core.dam.round_robin import following
from sparecard_core.dam.settings import Settings, inversion

ADDRESS_LINES = [f"ADDRESS{bit}" for bit in range(6)]
DATA_LINES = [f"DATA{bit}" for bit in range(8)]
FLOATING = 0xFF  # the data lines are pulled up


class AddressDecoder(Protocol):
    """What a bus needs to know of a mux or a demux slot."""

    name: str
    also_answers: int | None

    def answers(self, address: int) -> bool: ...


class Addressable(Protocol):
    """And of a simulated card in one."""

    @property
    def slot(self) -> AddressDecoder: ...
    def read(self, select: int) -> int: ...
    def write(self, select: int, levels: int) -> None: ...


class StuckLines:
    """The faults on a group of bus lines."""

    def __init__(self) -> None:
        self.mask = 0
        self._levels = 0

    def stick(self, bit: int, high: bool | None) -> None:
        self.mask = self.mask & ~(1 << bit) | (high is not None) << bit
        self._levels = self._levels & ~(1 << bit) | bool(high) << bit

    def apply(self, levels: int) -> int:
        return levels & ~self.mask | self._levels


class Bus:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.is_mux = name.endswith(".mux")
        self.power = Wire()
        self.ak, self.cos, self.sf = WiredOr(), WiredOr(), WiredOr()
        self.stuck_address, self.stuck_data = StuckLines(), StuckLines()
        self.stuck_strobe = StuckLines()  # RD on a mux bus, WR on a demux bus
        self.cards: list[Addressable] = []  # the simulated ones
        self.settings = settings
        # Levels are values, exclusive-or this.
        self.inversion = (
            inversion(settings.mux_closed_level) | (0 if settings.flag_level else FLAG)
            if self.is_mux
            else inversion(settings.demux_on_level)
        )
        self._addressed: dict[int, list[Addressable]] = {}

    def rewire(self) -> None:
        """Call when a card comes or goes, or decodes addresses differently."""
        self._addressed.clear()

    def addressed(self, address: int) -> list[Addressable]:
        """The simulated cards that answer to an address on the lines."""
        if address not in self._addressed:
            self._addressed[address] = [card for card in self.cards if card.slot.answers(address)]
        return self._addressed[address]

    def read(self, address: int) -> tuple[bool, int]:
        """One RD cycle: whether AK came, and the data lines."""
        address = self.stuck_address.apply(address)
        cards = [] if self.stuck_strobe.mask else self.addressed(address)
        levels = FLOATING
        for card in cards:
            levels &= card.read(address & 1)  # of two drivers, the low one wins
        self.ak.pull(self, bool(cards))
        acknowledged = self.ak.on
        self.ak.pull(self, False)
        return acknowledged, self.stuck_data.apply(levels)

    def write(self, address: int, levels: int) -> None:
        """One WR cycle."""
        address = self.stuck_address.apply(address)
        if not self.stuck_strobe.mask:
            for card in self.addressed(address):
                card.write(address & 1, self.stuck_data.apply(levels))

    def await_ak(self) -> bool:
        """Wait for AK to clear. False if it never does."""
        return not self.ak.on


class BusMaster:
    """A simulated control card's side of the bus: `sparecard_core.dam.buses`."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    def read(self, address: int) -> int:
        """A word with its flag, or -1 if no AK vouches for it."""
        if not self._bus.await_ak():
            return -1
        acknowledged, levels = self._bus.read(address)
        return levels ^ self._bus.inversion if acknowledged else -1

    def flagged(self, address: int, needs_ak: bool = False) -> bool:
        acknowledged, levels = self._bus.read(address)
        return bool((levels ^ self._bus.inversion) & FLAG) and (acknowledged or not needs_ak)

    def seek(self, address: int) -> int:
        while (word := self.read(address)) < 0:
            if not (address := following(address)):
                return -1
        return address << 7 | word & 0x7F

    def find_flag(self, address: int) -> int:
        while not self.flagged(address):
            if not (address := following(address)):
                return -1
        return address

    def write(self, address: int, value: int) -> None:
        self._bus.write(address, value ^ self._bus.inversion)

    def clear(self, addresses: list[int]) -> None:
        for address in addresses:
            self.write(address, 0)
