"""Original cards, as the manuals describe them, for ours to be tried among.

They follow none of our own rules. An original mux card behaves as ours does, so it is not here.

block   a byte on the line. A message is an address block and then a data block of seven bits.
frame   a block with its start, parity and stop bits
COS     the bus line that a mux card pulls while it has a changed word, which it *flags*
`now` is a tick, in µs.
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

_ADDRESSES = range(64)
_BLOCKS_IN_30_S = 3273  # an original sets up its UART again every 30 s, which may spoil a block
_PARITY_BIT = 1 << 9  # of a frame
_POWER_UP_DELAY = 50 * MS  # before a write can connect a demux card's relays; no manual gives it


class _OriginalSender(control.MuxControl):
    """The logic of an original control card in mux mode, which shares only its alarms with ours.

    It scans in address order with no idle block, sends each change once, and spoils a block every
    30 s.
    """

    def __init__(self, master: BusMaster, cos: Wire, odd: bool, settings: Settings) -> None:
        super().__init__(master, odd, settings, now=0)
        self._master = master
        self._cos = cos
        self._inversion = inversion(settings.closed_bit)  # turns a word into its data block
        self._blocks = self._scan_for_ever()
        self._blocks_sent = 0

    def next_frame(self, now: int) -> int:
        """Return the frame to send now, with its parity wrong if it is the one to be spoilt."""
        block = next(self._blocks)
        if block is None:
            return blocks.IDLE_FRAME
        self._blocks_sent += 1
        frame = self.gate(block, now)  # which is idle while TOFF is low
        if self._blocks_sent % _BLOCKS_IN_30_S == 0 and not self.toff_low:
            return frame ^ _PARITY_BIT
        return frame

    def scan(self, now: int) -> None:
        """Do nothing, since this card reads the bus only as `next_frame` needs a block."""

    def serve_cos(self, now: int) -> bool:
        """Return False, since this card looks at COS only as `next_frame` needs a block."""
        return False

    def _scan_for_ever(self) -> Iterator[int | None]:
        """Yield each block to send, or None for each whole scan in which no card answers."""
        while True:
            answered = False
            for address in _ADDRESSES:
                yield from self._changes()
                # A change may break in between an address and its data. The word then starts again.
                while (word := self._master.read(address)) >= 0:
                    answered = True
                    yield blocks.ADDRESS_MARK | address
                    interrupted = False
                    for block in self._changes():
                        interrupted = True
                        yield block
                    if not interrupted:
                        yield (word & 0x7F) ^ self._inversion
                        break
            if not answered:
                yield None

    def _changes(self) -> Iterator[int]:
        """Yield both blocks of each flagged word, lowest address first, while COS is pulled."""
        while self._cos.on:
            address = self._lowest_flagged()
            if address is None:
                return
            word = self._master.read(address)
            if word < 0:
                return
            yield blocks.ADDRESS_MARK | address
            yield (word & 0x7F) ^ self._inversion

    def _lowest_flagged(self) -> int | None:
        for address in _ADDRESSES:
            if self._master.flagged(address, needs_ak=True):
                return address
        return None


class ManualReceiver(control.DemuxControl):
    """The logic of an original control card in demux mode, as the manual gives it.

    It writes every well-formed message, even just after an error, when it may have misframed.
    """

    def __init__(self, master: DemuxBus, odd: bool, settings: Settings) -> None:
        super().__init__(master, odd, settings)
        self._odd = odd
        self._settings = settings
        self._address: int | None = None  # in the last block, if that was an address

    def hear(self, frame: int, idle_us: int, now: int) -> None:
        """Take a frame that came after a gap of `idle_us`. Write it if it is an address's data."""
        block = blocks.decode(frame, self._odd)  # negative for an error
        address = self._address
        self._address = None
        if block != blocks.BREAK:
            self.alarms.block_passed(now)
        if block < 0:
            self.rx_fault = True
        elif block & 0x80:  # an address
            self._address = block & 0x3F
        elif address is not None and idle_us <= self._settings.window_us:
            self._bus.write(address, block ^ self._inversion)
            self.rx_fault = False


class OriginalMuxControl(simulated.SimulatedMuxControl):
    """An original control card in mux mode: our simulated card, with the original's logic."""

    def start(self) -> None:
        super().start()
        self.card = _OriginalSender(self.master, self.slot.bus.cos, self.odd, self.settings)


class OriginalDemuxControl(simulated.SimulatedDemuxControl):
    """An original control card in demux mode: our simulated card, with the original's logic."""

    def start(self) -> None:
        super().start()
        self.card = ManualReceiver(self.master, self.odd, self.settings)


class OriginalDemuxCard(simulated.SimulatedDemuxCard):
    """An original demux card, whose relays may pick wrongly at power-up.

    Its latches power up at random, and so does the spare bit of word B that feeds its relays.
    """

    def __init__(self, clock: Clock, slot: DemuxSlot, chance: random.Random) -> None:
        super().__init__(clock, slot)
        self._rng = chance
        self._relays_fed = False  # the relays follow the latches only while this is set
        self._delay_ends = 0  # when the power-up delay is over, by the clock

    def start(self) -> None:
        """Power up with random latches, and with the relays fed or not by an even chance."""
        self.card = DemuxLogic(self.settings)
        for select in range(2):
            self.card.write(select, self._rng.getrandbits(7), self.ticks())
        self.card.scan_ok = False  # those writes were no scan
        self._relays_fed = self._rng.random() < 0.5
        self._delay_ends = self.clock.now + _POWER_UP_DELAY

    def show(self) -> int:
        """Set the relays and SCAN OK, and return how soon to do so again, in µs."""
        self.slot.drive(self.card.relays if self._relays_fed else 0)
        return simulated.WordCard.show(self)  # not the parent's, which would drive unfed relays

    def write(self, select: int, levels: int) -> None:
        """Latch a word. Word B turns the relays' feed off in the power-up delay, and later on."""
        is_word_b = select != self.settings.word_a_bit
        if is_word_b:
            self._relays_fed = self.clock.now >= self._delay_ends
        super().write(select, levels)
