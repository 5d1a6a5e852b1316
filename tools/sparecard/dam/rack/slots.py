"""Places in a rack. A slot has the wiring and the LEDs, and is the same whichever card is in it.

A bus has one control card, and up to 32 mux cards, which read contacts, or demux cards, which work
relays. An *address* is a card's identity, and below it one bit that picks one of its two words.
A slot is `live` while it has both a card and power.
"""

from functools import partial
from typing import Protocol

from sparecard.dam.rack.bus import Bus
from sparecard.sim.place import FittedCard, Place
from sparecard.sim.wires import Wire, WiredOr, watch

BIT_COUNT = 14  # on a mux or demux card: two words of seven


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
    """The slot of a bus's control card. docs/dam.md explains each signal."""

    def __init__(self, bus: Bus, line: Wire, odd_parity: bool) -> None:
        super().__init__(f"{bus.name}.control", bus)
        self.line = line  # TxD in mux mode, RxD in demux mode
        # The strap on pin Lc1. High gives odd parity in mux mode, and even parity in demux mode.
        self.lc1_high = odd_parity == bus.is_mux
        # The inputs, which are on when they are pulled low.
        self.rok = Wire()  # gives FAULT at once
        self.toff = Wire()  # stops the card sending
        # The LEDs.
        self.sd_ok = Wire()  # blocks are passing
        self.rx_fault = Wire()  # a block was received in error
        self.fault = Wire()
        # The outputs.
        self.rok_toff = Wire()  # on, which is low, during FAULT
        self.relay_drive = Wire()  # conducts while there is no FAULT
        self.relay_supply = Wire()  # on once the card has cleared its bus's relays
        self.uart_failed = Wire()  # a planted fault, which only a simulated card obeys

    def card_from(self, maker: CardMaker) -> FittedCard:
        return maker.control(self)

    def show_health(self, healthy: bool) -> None:
        """Set FAULT and the two outputs that follow it. All three are off without power."""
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
        # For each bit, the opto-isolator or the relay's driver, whose current lights its LED.
        self.leds = [Wire() for _ in range(BIT_COUNT)]
        self.lamps = self.leds  # the LEDs as they are seen; a circuit board puts its own here
        self.scan_ok = Wire()  # the LED that shows that the card has been addressed lately
        # Planted faults in the card's address decoder.
        self.deaf = False  # it misses its own identity
        self.also_answers: int | None = None  # it takes this identity for its own
        # If the slot is on an extension of the bus, a fault in the Busbender turns these off.
        self.joined = Wire(True)  # the bus reaches the slot
        self.strobed = Wire(True)  # so does its strobe, RD or WR
        self._pulling = {bus.sf: False, bus.cos: False}  # by the card, even while it is not joined
        watch(bus.rewire, self.live, self.strobed)
        watch(self._joined_changed, self.joined)

    def pull(self, line: WiredOr, on: bool) -> None:
        """Pull the bus's line for a scan failure (SF) or a change of state (COS), or let it go."""
        self._pulling[line] = on
        line.pull(self, on and self.joined.on)

    def _joined_changed(self) -> None:
        """Renew the card's pulls on SF and COS, which reach the bus only while it is joined."""
        for line, on in self._pulling.items():
            self.pull(line, on)

    def show_scan(self, ok: bool) -> None:
        """Light SCAN OK, or else pull SF to tell the control card. A dead card does neither."""
        self.scan_ok.set(self.live.on and ok)
        self.pull(self.bus.sf, self.live.on and not ok)

    def misdecode(self, deaf: bool = False, also_answers: int | None = None) -> None:
        """Give the card a fault in its address decoding, or with no arguments mend it."""
        self.deaf = deaf
        self.also_answers = also_answers
        self.bus.rewire()

    def sees(self, address: int) -> int:
        """Return the address to show the card, for the one that is on the bus.

        It is altered so that a sound card, even an emulated one, acts out any planted fault.
        """
        identity = address >> 1
        if identity == self.also_answers and self.strobed.on:
            return (self.identity << 1) | (address & 1)
        if identity == self.identity and (self.deaf or not self.strobed.on):
            return address ^ 2  # the next card's, which this one will ignore
        return address

    def answers(self, address: int) -> bool:
        """Say whether the card responds to an address on the bus, given its power and faults."""
        return self.live.on and (self.sees(address) >> 1) == self.identity


class MuxSlot(WordSlot):
    """The slot of a mux card, whose 14 contacts reach it through opto-isolators."""

    def __init__(self, bus: Bus, identity: int, isolation_supply: Wire) -> None:
        super().__init__(bus, identity)
        self.isolation_supply = isolation_supply  # feeds the contacts
        self.inputs = 0  # a bit for each opto-isolator that conducts, with A0 lowest
        for bit, (contact, led) in enumerate(zip(self.bits, self.leds, strict=True)):
            led.join(contact, isolation_supply, self.live)
            watch(partial(self._isolator_changed, bit), led)

    def card_from(self, maker: CardMaker) -> FittedCard:
        return maker.mux(self)

    def _isolator_changed(self, bit: int) -> None:
        """Copy the state of one opto-isolator into `inputs`."""
        if self.leds[bit].on:
            self.inputs |= 1 << bit
        else:
            self.inputs &= ~(1 << bit)


class DemuxSlot(WordSlot):
    """The slot of a demux card, with its 14 relays."""

    def __init__(self, bus: Bus, identity: int, relay_supply: Wire) -> None:
        super().__init__(bus, identity)
        self.relay_supply = relay_supply
        self._drivers = 0  # as last given to `drive`
        for relay, led in zip(self.bits, self.leds, strict=True):
            relay.join(led)
        watch(self._energise, relay_supply, self.live)

    def card_from(self, maker: CardMaker) -> FittedCard:
        return maker.demux(self)

    def drive(self, drivers: int) -> None:
        """Turn on the relay drivers whose bits are set, with A0 lowest, and turn off the rest."""
        if drivers != self._drivers:
            self._drivers = drivers
            self._energise()

    def _energise(self) -> None:
        """Set the LEDs, and so the relays, from the drivers. All drop if either supply is off."""
        drivers = self._drivers if self.relay_supply.on and self.live.on else 0
        for bit, led in enumerate(self.leds):
            led.set(bool((drivers >> bit) & 1))
