"""Original cards, as the manuals describe them, for ours to be tried among.

They follow none of our own rules. An original mux card behaves as ours does, so it is not here.
"""

import random
from collections.abc import Iterator

from sparecard.dam.rack import simulated
from sparecard.dam.rack.bus import BusMaster
from sparecard.dam.rack.slots import DemuxSlot
from sparecard.sim.clock import MS, Clock
from sparecard.sim.wires import Wire
from sparecard_core.dam import blocks, control
from sparecard_core.dam.buses import DemuxBus
from sparecard_core.dam.cards import DemuxCard as DemuxLogic
from sparecard_core.dam.settings import Settings, inversion

_BLOCKS_IN_30_S = 3273
_PARITY_BIT = 1 << 9
_POWER_UP_DELAY = 50 * MS  # no manual gives it


class _Sender(control.MuxControl):
    """Address order, no idle block, each change once, and a spoilt block every 30 s."""

    def __init__(self, master: BusMaster, cos: Wire, odd: bool, settings: Settings) -> None:
        super().__init__(master, odd, settings, 0)
        self._master = master
        self._cos = cos
        self._inversion = inversion(settings.closed_bit)
        self._blocks = self._scan()
        self._count = 0

    def next_frame(self, now: int) -> int:
        block = next(self._blocks)
        if block is None:
            return blocks.IDLE_FRAME
        self._count += 1
        spoil = 0 if self._count % _BLOCKS_IN_30_S else _PARITY_BIT
        frame = self.gate(block, now)
        return frame if self.toff_low else frame ^ spoil

    def scan(self, now: int) -> None:
        pass

    def serve_cos(self, now: int) -> bool:
        return False

    def _scan(self) -> Iterator[int | None]:
        while True:
            answered = False
            for address in range(64):
                yield from self._changes()
                while (word := self._master.read(address)) >= 0:
                    answered = True
                    yield blocks.ADDRESS_MARK | address
                    interrupted = False
                    for block in self._changes():
                        interrupted = True
                        yield block
                    if not interrupted:
                        yield word & 0x7F ^ self._inversion
                        break
            if not answered:
                yield None

    def _changes(self) -> Iterator[int]:
        while self._cos.on:
            address = next((a for a in range(64) if self._master.flagged(a, True)), None)
            if address is None or (word := self._master.read(address)) < 0:
                return
            yield blocks.ADDRESS_MARK | address
            yield word & 0x7F ^ self._inversion


class ManualReceiver(control.DemuxControl):
    """Writes every well-formed message, however it came to be framed."""

    def __init__(self, master: DemuxBus, odd: bool, settings: Settings) -> None:
        super().__init__(master, odd, settings)
        self._odd = odd
        self._settings = settings
        self._address: int | None = None

    def hear(self, frame: int, idle_us: int, now: int) -> None:
        block, address, self._address = blocks.decode(frame, self._odd), self._address, None
        if block != blocks.BREAK:
            self.alarms.block_passed(now)
        if block < 0:
            self.rx_fault = True
        elif block & 0x80:
            self._address = block & 0x3F
        elif address is not None and idle_us <= self._settings.window_us:
            self._bus.write(address, block ^ self._inversion)
            self.rx_fault = False


class OriginalMuxControl(simulated.SimulatedMuxControl):
    def start(self) -> None:
        super().start()
        self.card = _Sender(self.master, self.slot.bus.cos, self.odd, self.settings)


class OriginalDemuxControl(simulated.SimulatedDemuxControl):
    def start(self) -> None:
        super().start()
        self.card = ManualReceiver(self.master, self.odd, self.settings)


class OriginalDemuxCard(simulated.SimulatedDemuxCard):
    """Its latches power up at random, and so does the bit of word B that feeds its relays."""

    def __init__(self, clock: Clock, slot: DemuxSlot, chance: random.Random) -> None:
        super().__init__(clock, slot)
        self._chance = chance
        self._fed = False
        self._delay_ends = 0

    def start(self) -> None:
        self.card = DemuxLogic(self.settings)
        for select in range(2):
            self.card.write(select, self._chance.getrandbits(7), self.ticks())
        self.card.scan_ok = False
        self._fed = self._chance.random() < 0.5
        self._delay_ends = self.clock.now + _POWER_UP_DELAY

    def show(self) -> int:
        self.slot.drive(self.card.relays if self._fed else 0)
        return simulated.WordCard.show(self)

    def write(self, select: int, levels: int) -> None:
        if select != self.settings.word_a_bit:
            self._fed = self.clock.now >= self._delay_ends
        super().write(select, levels)
