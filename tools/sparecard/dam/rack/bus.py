"""A simulated bus, whose cycles take no time.

A control card, the *master*, reads mux cards with the strobe RD, or writes demux cards with WR.

address   six bits: a card's identity, and below it the *select* bit, which picks one of two words
value     a word of seven bits, in which a 1 is a closed contact or a picked relay
levels    the eight data lines, in which a 1 is high. The bus carries these, so that a stuck line
          does what it would do in a rack.
flag      the eighth data line, which marks a word that has changed
AK        the line with which a card answers a strobe
COS, SF   the lines that a card pulls for a change of state, and for a scan that has failed
"""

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
    also_answers: int | None  # another card's identity, under a planted fault

    def answers(self, address: int) -> bool: ...


class Addressable(Protocol):
    """A simulated mux or demux card, whose words a bus reads and writes as levels."""

    @property
    def slot(self) -> AddressDecoder: ...
    def read(self, select: int) -> int: ...
    def write(self, select: int, levels: int) -> None: ...


class StuckLines:
    """The planted faults that hold some of a group of bus lines high or low."""

    def __init__(self) -> None:
        self.mask = 0  # a bit for each line that is stuck
        self._levels = 0  # a bit for each line that is stuck high

    def stick(self, bit: int, high: bool | None) -> None:
        """Hold one line high or low, or free it if `high` is None."""
        line = 1 << bit
        self.mask &= ~line
        self._levels &= ~line
        if high is not None:
            self.mask |= line
        if high:
            self._levels |= line

    def apply(self, levels: int) -> int:
        """Return what the lines carry when they are driven to `levels`."""
        return (levels & ~self.mask) | self._levels


class Bus:
    """The lines of one mux or demux bus, with its simulated cards and its planted faults."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name  # like office.mux
        self.is_mux = name.endswith(".mux")
        self.power = Wire()
        self.ak = WiredOr()  # like COS and SF, it is on while any card pulls it low
        self.cos = WiredOr()
        self.sf = WiredOr()
        self.stuck_address = StuckLines()
        self.stuck_data = StuckLines()
        self.stuck_strobe = StuckLines()  # RD on a mux bus, WR on a demux bus
        self.cards: list[Addressable] = []  # the simulated ones
        self.settings = settings
        # Exclusive-or with this turns a value and its flag into levels, and back again.
        self.inversion = _active_low_lines(settings, self.is_mux)
        self._addressed: dict[int, list[Addressable]] = {}  # a cache for `addressed`

    def rewire(self) -> None:
        """Forget who answers each address, as a card has come or gone, or decodes differently."""
        self._addressed.clear()

    def addressed(self, address: int) -> list[Addressable]:
        """List the simulated cards that answer to an address. Only a fault makes that several."""
        if address not in self._addressed:
            self._addressed[address] = [card for card in self.cards if card.slot.answers(address)]
        return self._addressed[address]

    def read(self, address: int) -> tuple[bool, int]:
        """Run one RD cycle. Return whether AK came, and the levels of the data lines.

        The cycle reaches no card if RD is stuck either way.
        """
        address = self.stuck_address.apply(address)
        cards = [] if self.stuck_strobe.mask else self.addressed(address)
        levels = FLOATING
        for card in cards:
            levels &= card.read(address & 1)  # of two drivers, the low one wins
        self.ak.pull(self, bool(cards))  # through the wire, since a fault may be holding it
        acknowledged = self.ak.on
        self.ak.pull(self, False)
        return acknowledged, self.stuck_data.apply(levels)

    def write(self, address: int, levels: int) -> None:
        """Run one WR cycle, which reaches no card if WR is stuck either way."""
        address = self.stuck_address.apply(address)
        if not self.stuck_strobe.mask:
            for card in self.addressed(address):
                card.write(address & 1, self.stuck_data.apply(levels))

    def await_ak(self) -> bool:
        """Wait for the last cycle's AK to clear, and return False if it never does.

        Cycles take no time on this bus, so an AK that is still on is stuck.
        """
        return not self.ak.on


def _active_low_lines(settings: Settings, is_mux: bool) -> int:
    """Return a mask of the data lines on which low means on."""
    if not is_mux:
        return inversion(settings.demux_on_level)
    flag = 0 if settings.flag_level else FLAG
    return inversion(settings.mux_closed_level) | flag


class BusMaster:
    """A simulated control card's side of a bus, which deals in values and not in levels.

    It is the `MuxBus` and the `DemuxBus` of `sparecard_core.dam.buses`. Its searches go in *scan
    order*, which is every even address and then every odd one.
    """

    def __init__(self, bus: Bus) -> None:
        self._bus = bus

    def read(self, address: int) -> int:
        """Return a word's value with its flag, or -1 if no card answers or AK is stuck on."""
        if not self._bus.await_ak():
            return -1
        acknowledged, levels = self._bus.read(address)
        return (levels ^ self._bus.inversion) if acknowledged else -1

    def flagged(self, address: int, needs_ak: bool = False) -> bool:
        """Read a word, and say whether it has changed. AK counts only if `needs_ak`."""
        acknowledged, levels = self._bus.read(address)
        if needs_ak and not acknowledged:
            return False
        return bool((levels ^ self._bus.inversion) & FLAG)

    def seek(self, address: int) -> int:
        """Read on from `address` until a card answers, and return `(address << 7) | value`.

        Return -1 if the scan ends first.
        """
        while (word := self.read(address)) < 0:
            address = following(address)
            if address == 0:
                return -1
        return (address << 7) | (word & 0x7F)

    def find_flag(self, address: int) -> int:
        """Return the first flagged address from `address` on, or -1 if the scan ends first."""
        while not self.flagged(address):
            address = following(address)
            if address == 0:
                return -1
        return address

    def write(self, address: int, value: int) -> None:
        self._bus.write(address, value ^ self._bus.inversion)

    def clear(self, addresses: list[int]) -> None:
        """Write "all off" to each address."""
        for address in addresses:
            self.write(address, 0)
