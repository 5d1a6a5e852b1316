"""Our cards as models: the firmware's core, fitted into slots and run by the simulator's clock.

Each has the core's logic as `card`. `CardRunner` calls `start` at power-up, `stop` whenever the
power changes, and `show` whenever the outputs may need setting. `update` asks for a `show` now.

select   the lowest bit of an address, which picks one of a card's two words
levels   the bus's data lines, which are a word and its flag exclusive-or the bus's `inversion`
COS      the bus line that a mux card pulls while a word has changed. That word is *flagged*.
frame    a byte on the serial line, with its start, parity and stop bits
"""

from typing import cast

from sparecard.dam.rack.bus import FLOATING, BusMaster
from sparecard.dam.rack.slots import ControlSlot, DemuxSlot, MuxSlot, Slot, WordSlot
from sparecard.sim import uart
from sparecard.sim.card_runner import CardRunner
from sparecard.sim.clock import Clock, Timer
from sparecard.sim.place import Place
from sparecard.sim.wires import watch
from sparecard_core.dam import cards, control, startup
from sparecard_core.dam.blocks import IDLE_FRAME
from sparecard_core.dam.settings import Settings


class SimulatedCard(CardRunner):
    """A model of any DAM card. It takes its bus's settings, so one on no bus must be given some."""

    def __init__(self, clock: Clock, slot: Place, settings: Settings | None = None) -> None:
        super().__init__(clock, slot)
        self.settings = settings or cast(Slot, slot).bus.settings


class WordCard(SimulatedCard):
    """A card that the bus can address. It ignores the other kind of bus's strobe."""

    card: cards.Card

    def __init__(self, clock: Clock, slot: WordSlot) -> None:
        super().__init__(clock, slot)
        self.slot = slot
        slot.bus.cards.append(self)

    def _power_changed(self) -> None:
        """Start at once, as plain logic would, so as not to miss the control card's first write."""
        super()._power_changed()
        self._boot()

    def read(self, select: int) -> int:
        """Leave the data lines alone, as any card but a mux card does."""
        return FLOATING

    def write(self, select: int, levels: int) -> None:
        """Ignore a write, as any card but a demux card does."""

    def stop(self) -> None:
        self.slot.show_scan(ok=False)

    def show(self) -> int:
        """Set SCAN OK, and return how soon to do so again, in µs."""
        pause = self.card.update(self.ticks())
        self.slot.show_scan(self.card.scan_ok)
        return pause


class SimulatedMuxCard(WordCard):
    """A model of a mux card, which reports 14 contacts."""

    card: cards.MuxCard
    slot: MuxSlot

    def __init__(self, clock: Clock, slot: MuxSlot) -> None:
        super().__init__(clock, slot)
        watch(self._sample_inputs, *slot.leds)

    def start(self) -> None:
        self.card = cards.MuxCard(self.settings)
        self._read_at = -1  # when the card was last read, by the clock
        self._repeats: dict[int, int] = {}  # by select: what another read at that instant gives

    def stop(self) -> None:
        super().stop()
        self.slot.pull(self.slot.bus.cos, on=False)

    def show(self) -> int:
        """Set COS and SCAN OK, and return how soon to do so again, in µs."""
        self._sample_inputs()
        return super().show()

    def read(self, select: int) -> int:
        """Latch a word, and return its levels, with the flag if it had changed.

        A search for flags goes round the bus several times in one instant. Nothing new comes of
        that, so a repeated read is answered from a cache, which saves running the core.
        """
        if self._read_at != self.clock.now:
            self._read_at = self.clock.now
            self._repeats = {}
        elif select in self._repeats and not self.card.changed(select):
            return self._repeats[select]
        word = self.card.read(select, self.ticks())
        self.update()
        # This read has latched the word, so a repeat has no flag.
        self._repeats[select] = (word & ~cards.FLAG) ^ self.slot.bus.inversion
        return word ^ self.slot.bus.inversion

    def _sample_inputs(self) -> None:
        """Give the core the contacts, and pull COS while either word differs from its latch."""
        if self.running:
            self.card.inputs = self.slot.inputs
            self.slot.pull(self.slot.bus.cos, self.card.changed(0) or self.card.changed(1))


class SimulatedDemuxCard(WordCard):
    """A model of a demux card, which works 14 relays."""

    card: cards.DemuxCard
    slot: DemuxSlot

    def start(self) -> None:
        self.card = cards.DemuxCard(self.settings)

    def stop(self) -> None:
        super().stop()
        self.slot.drive(0)

    def show(self) -> int:
        """Set the relays and SCAN OK, and return how soon to do so again, in µs."""
        self.slot.drive(self.card.relays)
        return super().show()

    def write(self, select: int, levels: int) -> None:
        """Latch a word from the data lines, and move the relays to match."""
        value = (levels ^ self.slot.bus.inversion) & 0x7F
        self.card.write(select, value, self.ticks())
        self.update()


class ControlCard(SimulatedCard):
    """What a model of a control card has in either mode: its bus, its parity and its alarms."""

    card: control.Control

    def __init__(self, clock: Clock, slot: ControlSlot) -> None:
        super().__init__(clock, slot)
        self.slot = slot
        self.master = BusMaster(slot.bus)
        # Whether the line has odd parity, worked out from the slot's straps as the firmware does.
        _, self.odd = startup.read_straps(
            lc12_looped=slot.bus.is_mux, lc14_looped=not slot.bus.is_mux, lc1_high=slot.lc1_high
        )
        watch(self.update, slot.rok, slot.toff, slot.bus.sf)

    def stop(self) -> None:
        self.slot.show_health(healthy=False)
        for output in (self.slot.sd_ok, self.slot.rx_fault, self.slot.relay_supply):
            output.set(False)

    def show(self) -> int:
        """Give the core its alarm inputs and show the result. Return when to do so next, in µs."""
        card = self.card
        slot = self.slot
        card.scan_fail = slot.bus.sf.on
        card.rok_low = slot.rok.on
        card.toff_low = slot.toff.on
        pause = card.update(self.ticks())
        slot.sd_ok.set(card.alarms.sd_ok)
        slot.rx_fault.set(card.rx_fault)
        slot.show_health(not card.alarms.fault)
        return pause


class SimulatedMuxControl(ControlCard):
    """A model of a control card in mux mode, which scans its bus and sends the words."""

    card: control.MuxControl

    def __init__(self, clock: Clock, slot: ControlSlot) -> None:
        super().__init__(clock, slot)
        self.uart = uart.UartTransmitter(clock, slot.line, self._next_frame)
        # A timer puts the search off until the card that moved COS has finished what it is doing.
        self._search = Timer(clock, self._serve_cos)
        watch(lambda: self._search.set(clock.now), slot.bus.cos)

    def start(self) -> None:
        self.card = control.MuxControl(self.master, self.odd, self.settings, self.ticks())
        self.uart.start()

    def stop(self) -> None:
        super().stop()
        self.uart.stop()

    def _next_frame(self) -> int:
        """Return the frame that the UART is to send now, and read the bus ready for the next."""
        frame = self.card.next_frame(self.ticks())
        if self.slot.uart_failed.on:
            frame = IDLE_FRAME
            self.card.alarms.sd_ok = False
        self.card.scan(self.ticks())
        self._serve_cos()
        self.update()
        return frame

    def _serve_cos(self) -> None:
        """Read changed words until COS clears, or the core will search no more in this block."""
        while self.running and self.slot.bus.cos.on:
            if not self.card.serve_cos(self.ticks()):
                break


class SimulatedDemuxControl(ControlCard):
    """A model of a control card in demux mode, which writes the words that it hears to its bus."""

    card: control.DemuxControl

    def __init__(self, clock: Clock, slot: ControlSlot) -> None:
        super().__init__(clock, slot)
        self.uart = uart.UartReceiver(clock, slot.line, self._hear)

    def start(self) -> None:
        """Write "all off" to every card, and only then allow the relay supply and listen."""
        startup.clear_relays(self.master, self.settings)
        self.slot.relay_supply.set(True)
        self.card = control.DemuxControl(self.master, self.odd, self.settings)
        self.uart.start()

    def stop(self) -> None:
        super().stop()
        self.uart.stop()

    def _hear(self, frame: int, idle_us: int) -> None:
        """Give the core a frame that came after a gap of `idle_us`, unless the UART has failed."""
        if self.slot.uart_failed.on:
            self.card.uart_failed()
        else:
            self.card.hear(frame, idle_us, self.ticks())
        self.update()
