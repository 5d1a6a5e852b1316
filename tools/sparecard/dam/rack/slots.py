"""Places in a rack. A slot has the wiring and the LEDs, and is the same whichever card is in it."""

from functools import partial
from typing import Protocol

from sparecard.dam.rack.bus import Bus
from sparecard.sim.place import FittedCard, Place
from sparecard.sim.wires import Wire, WiredOr, watch

BIT_COUNT = 14


class CardMaker(Protocol):
    """Makes one family of cards, such as the emulated ones, for each kind of slot."""

    def control(self, slot: "ControlSlot") -> FittedCard: ...
    def mux(self, slot: "MuxSlot") -> FittedCard: ...
    def demux(self, slot: "DemuxSlot") -> FittedCard: ...


class Slot(Place):
    """A place on a bus."""

    def __init__(self, name: str, bus: Bus) -> None:
        super().__init__(name, bus.power)
        self.bus = bus

    def card_from(self, maker: CardMaker) -> FittedCard:
        """Have the maker build the kind of card that goes in this slot."""
        raise NotImplementedError


class ControlSlot(Slot):
    def __init__(self, bus: Bus, line: Wire, odd_parity: bool) -> None:
        super().__init__(f"{bus.name}.control", bus)
        self.line = line  # TxD in mux mode, RxD in demux mode
        self.lc1_high = odd_parity == bus.is_mux
        self.rok, self.toff = Wire(), Wire()  # on is low, as for ROK/TOFF
        self.sd_ok, self.rx_fault, self.fault = Wire(), Wire(), Wire()
        self.rok_toff, self.relay_drive, self.relay_supply = Wire(), Wire(), Wire()
        self.uart_failed = Wire()

    def card_from(self, maker: CardMaker) -> FittedCard:
        return maker.control(self)

    def show_health(self, healthy: bool) -> None:
        live = self.live.on
        self.fault.set(live and not healthy)
        self.rok_toff.set(live and not healthy)
        self.relay_drive.set(live and healthy)


class WordSlot(Slot):
    """A mux or a demux slot."""

    def __init__(self, bus: Bus, identity: int) -> None:
        super().__init__(f"{bus.name}.{identity}", bus)
        self.identity = identity
        self.bits = [Wire() for _ in range(BIT_COUNT)]  # the contacts in, or the relays out
        self.leds = [Wire() for _ in range(BIT_COUNT)]
        self.lamps = self.leds  # as they are seen; a circuit board has LEDs of its own
        self.scan_ok = Wire()
        self.deaf = False
        self.also_answers: int | None = None
        self.joined, self.strobed = Wire(True), Wire(True)  # to the bus, by any Busbender
        self._pulling = {bus.sf: False, bus.cos: False}
        watch(bus.rewire, self.live, self.strobed)
        watch(self._joint_changed, self.joined)

    def pull(self, line: WiredOr, on: bool) -> None:
        """Pull SF or COS, or let it go."""
        self._pulling[line] = on
        line.pull(self, on and self.joined.on)

    def _joint_changed(self) -> None:
        for line, on in self._pulling.items():
            self.pull(line, on)

    def show_scan(self, ok: bool) -> None:
        self.scan_ok.set(self.live.on and ok)
        self.pull(self.bus.sf, self.live.on and not ok)

    def misdecode(self, deaf: bool = False, also_answers: int | None = None) -> None:
        """Give the card a fault in its address decoding, or with no arguments mend it."""
        self.deaf, self.also_answers = deaf, also_answers
        self.bus.rewire()

    def sees(self, address: int) -> int:
        """An address on the bus, as it reaches this card's decoder."""
        if address >> 1 == self.also_answers and self.strobed.on:
            return self.identity << 1 | address & 1
        missed = self.deaf or not self.strobed.on
        return address ^ 2 if missed and address >> 1 == self.identity else address

    def answers(self, address: int) -> bool:
        return self.live.on and self.sees(address) >> 1 == self.identity


class MuxSlot(WordSlot):
    def __init__(self, bus: Bus, identity: int, isolation_supply: Wire) -> None:
        super().__init__(bus, identity)
        self.isolation_supply = isolation_supply
        self.inputs = 0  # what the opto-isolators pass on
        for bit, (contact, led) in enumerate(zip(self.bits, self.leds, strict=True)):
            led.join(contact, isolation_supply, self.live)
            watch(partial(self._isolator_changed, bit), led)

    def card_from(self, maker: CardMaker) -> FittedCard:
        return maker.mux(self)

    def _isolator_changed(self, bit: int) -> None:
        self.inputs = self.inputs & ~(1 << bit) | self.leds[bit].on << bit


class DemuxSlot(WordSlot):
    def __init__(self, bus: Bus, identity: int, relay_supply: Wire) -> None:
        super().__init__(bus, identity)
        self.relay_supply = relay_supply
        self._drivers = 0
        for relay, led in zip(self.bits, self.leds, strict=True):
            relay.join(led)
        watch(self._energise, relay_supply, self.live)

    def card_from(self, maker: CardMaker) -> FittedCard:
        return maker.demux(self)

    def drive(self, drivers: int) -> None:
        if drivers != self._drivers:
            self._drivers = drivers
            self._energise()

    def _energise(self) -> None:
        drivers = self._drivers if self.relay_supply.on and self.live.on else 0
        for bit, led in enumerate(self.leds):
            led.set(bool(drivers >> bit & 1))
