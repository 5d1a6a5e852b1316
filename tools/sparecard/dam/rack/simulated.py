"""The core's cards, fitted into slots and run by the simulator's clock."""

from typing import cast

from sparecard.dam.rack.bus import BusMaster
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
    def __init__(self, clock: Clock, slot: Place, settings: Settings | None = None) -> None:
        """The settings are those of the slot's bus, unless it has none."""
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
        super()._power_changed()
        self._boot()  # at once: it is plain logic, and the clearing write is on its way

    def read(self, select: int) -> int:
        return 0xFF

    def write(self, select: int, levels: int) -> None:
        return None

    def stop(self) -> None:
        self.slot.show_scan(False)

    def show(self) -> int:
        pause = self.card.update(self.ticks())
        self.slot.show_scan(self.card.scan_ok)
        return pause


class SimulatedMuxCard(WordCard):
    card: cards.MuxCard
    slot: MuxSlot

    def __init__(self, clock: Clock, slot: MuxSlot) -> None:
        super().__init__(clock, slot)
        watch(self._compare, *slot.leds)

    def start(self) -> None:
        self.card = cards.MuxCard(self.settings)
        self._read_at, self._words = -1, dict[int, int]()

    def stop(self) -> None:
        super().stop()
        self.slot.pull(self.slot.bus.cos, False)

    def show(self) -> int:
        self._compare()
        return super().show()

    def read(self, select: int) -> int:
        """A rapid scan goes round several times in one instant, and nothing new comes of that."""
        if self._read_at != self.clock.now:
            self._read_at, self._words = self.clock.now, {}
        elif select in self._words and not self.card.changed(select):
            return self._words[select]
        word = self.card.read(select, self.ticks())
        self.update()
        self._words[select] = word & ~cards.FLAG ^ self.slot.bus.inversion
        return word ^ self.slot.bus.inversion

    def _compare(self) -> None:
        if self.running:
            self.card.inputs = self.slot.inputs
            self.slot.pull(self.slot.bus.cos, self.card.changed(0) or self.card.changed(1))


class SimulatedDemuxCard(WordCard):
    card: cards.DemuxCard
    slot: DemuxSlot

    def start(self) -> None:
        self.card = cards.DemuxCard(self.settings)

    def stop(self) -> None:
        super().stop()
        self.slot.drive(0)

    def show(self) -> int:
        self.slot.drive(self.card.relays)
        return super().show()

    def write(self, select: int, levels: int) -> None:
        self.card.write(select, (levels ^ self.slot.bus.inversion) & 0x7F, self.ticks())
        self.update()


class ControlCard(SimulatedCard):
    card: control.Control

    def __init__(self, clock: Clock, slot: ControlSlot) -> None:
        super().__init__(clock, slot)
        self.slot = slot
        self.master = BusMaster(slot.bus)
        _, self.odd = startup.read_straps(slot.bus.is_mux, not slot.bus.is_mux, slot.lc1_high)
        watch(self.update, slot.rok, slot.toff, slot.bus.sf)

    def stop(self) -> None:
        self.slot.show_health(False)
        for output in (self.slot.sd_ok, self.slot.rx_fault, self.slot.relay_supply):
            output.set(False)

    def show(self) -> int:
        card, slot = self.card, self.slot
        card.scan_fail, card.rok_low, card.toff_low = slot.bus.sf.on, slot.rok.on, slot.toff.on
        pause = card.update(self.ticks())
        slot.sd_ok.set(card.alarms.sd_ok)
        slot.rx_fault.set(card.rx_fault)
        slot.show_health(not card.alarms.fault)
        return pause


class SimulatedMuxControl(ControlCard):
    card: control.MuxControl

    def __init__(self, clock: Clock, slot: ControlSlot) -> None:
        super().__init__(clock, slot)
        self.uart = uart.UartTransmitter(clock, slot.line, self._next_frame)
        self._search = Timer(clock, self._serve_cos)
        watch(lambda: self._search.set(clock.now), slot.bus.cos)

    def start(self) -> None:
        self.card = control.MuxControl(self.master, self.odd, self.settings, self.ticks())
        self.uart.start()

    def stop(self) -> None:
        super().stop()
        self.uart.stop()

    def _next_frame(self) -> int:
        frame = self.card.next_frame(self.ticks())
        if self.slot.uart_failed.on:
            frame, self.card.alarms.sd_ok = IDLE_FRAME, False
        self.card.scan(self.ticks())
        self._serve_cos()
        self.update()
        return frame

    def _serve_cos(self) -> None:
        while self.running and self.slot.bus.cos.on and self.card.serve_cos(self.ticks()):
            pass


class SimulatedDemuxControl(ControlCard):
    card: control.DemuxControl

    def __init__(self, clock: Clock, slot: ControlSlot) -> None:
        super().__init__(clock, slot)
        self.uart = uart.UartReceiver(clock, slot.line, self._hear)

    def start(self) -> None:
        startup.clear_relays(self.master, self.settings)
        self.slot.relay_supply.set(True)
        self.card = control.DemuxControl(self.master, self.odd, self.settings)
        self.uart.start()

    def stop(self) -> None:
        super().stop()
        self.uart.stop()

    def _hear(self, frame: int, idle_us: int) -> None:
        if self.slot.uart_failed.on:
            self.card.uart_failed()
        else:
            self.card.hear(frame, idle_us, self.ticks())
        self.update()
