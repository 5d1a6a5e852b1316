"""Joins an emulated Pico to a slot, as each role's buffers, drivers and isolators would.

chip      an emulated Pico that runs our firmware. Its *carrier* gives its pins their names.
load      to set an input that the Pico reads through a shift register, and not on a pin
latched   an output that the Pico sets through a shift register
address   CARD, which is five lines, and below them WORD. The data lines are DATA, and FLAG above.
strobe    RD, which reads a mux card, or WR, which writes a demux card
AK, COS   the lines that a card pulls to answer a strobe, and to report a change of state
referee   what holds each chip to the rules of the bus. A breach of them is a *foul*.
"""

from sparecard.chip.card import Chip
from sparecard.chip.carrier import Carrier
from sparecard.dam.chips.backplane import Backplane
from sparecard.dam.rack.bus import FLOATING
from sparecard.dam.rack.slots import ControlSlot, DemuxSlot, MuxSlot, Slot, WordSlot
from sparecard.sim.wires import Wire, watch


class ChipCard(Chip):
    """A chip on a bus."""

    def __init__(self, carrier: Carrier, slot: Slot, bus: Backplane) -> None:
        super().__init__(carrier, slot)
        self.bus = bus


class ChipControl(ChipCard):
    """A chip as a control card, which is the master of its bus."""

    def __init__(self, carrier: Carrier, slot: ControlSlot, bus: Backplane) -> None:
        super().__init__(carrier, slot, bus)
        self.slot = slot
        self._enabled = False  # BUS_ENABLE has turned on the bus buffers and the latched outputs
        self._strobe = "RD" if bus.is_mux else "WR"
        self._wrong_strobe = "WR" if bus.is_mux else "RD"
        bus.master = self.pico
        bus.on_data = self._hear_data
        bus.referee.chip_master = slot.name

        carrier.load("MUX_MODE", bus.is_mux)
        carrier.load("DEMUX_MODE", not bus.is_mux)
        carrier.load("LC1", slot.lc1_high)
        inputs = {"SF": bus.sf, "ROK": slot.rok, "TOFF": slot.toff, "AK": bus.ak, "COS": bus.cos}
        for name, wire in inputs.items():
            self.feed(name, wire)
        space = Wire()  # TXD and RXD are on for a space, but a line is on for a mark
        if bus.is_mux:
            carrier.watch(lambda: slot.line.set(not self.on("TXD")), "TXD")
        else:
            space.follow(lambda: not slot.line.on, slot.line)
        self.feed("RXD", space)
        self._hear_data()

        carrier.watch(lambda: slot.show_health(self.on("HEALTHY")), "HEALTHY")
        carrier.watch(self._enable_changed, "BUS_ENABLE")
        carrier.watch(self._address_changed, "CARD", "WORD")
        carrier.watch(self._data_changed, "DATA", "FLAG")
        carrier.watch(self._strobe_changed, "RD", "WR")
        carrier.on_latch = self._latch_changed

    def _latched(self, name: str) -> bool:
        """Say whether a latched output is on. All are off until the firmware enables them."""
        return self._enabled and bool(self.carrier.latched(name))

    def _enable_changed(self) -> None:
        """Put the Pico's outputs on the bus, or take them off it, as BUS_ENABLE changes."""
        was_enabled = self._enabled
        self._enabled = self.on("BUS_ENABLE")
        if was_enabled and not self._enabled:
            self.bus.master_lost(self.slot.name)
        self._strobe_changed()
        self._address_changed()
        self._latch_changed()

    def _latch_changed(self) -> None:
        """Pass on the latched outputs: two LEDs, the relay supply and the data's direction."""
        self.slot.sd_ok.set(self._latched("SD_OK"))
        self.slot.rx_fault.set(self._latched("RX_FAULT"))
        self.slot.relay_supply.set(self._latched("RELAY_SUPPLY"))
        self._data_changed()

    def _address_changed(self) -> None:
        if self._enabled:
            self.bus.set_address((self.carrier.get("CARD") << 1) | self.carrier.get("WORD"))

    def _data_changed(self) -> None:
        """Put the Pico's data on the bus while the data buffer faces outwards.

        While it faces inwards it drives the Pico's pins, so it is a foul if the Pico does too.
        """
        if self._latched("DATA_OUT"):
            levels = (self.carrier.get("FLAG") << 7) | self.carrier.get("DATA")
            self.bus.drive_data(self.slot.name, levels)
            return
        self.bus.drive_data(self.slot.name, None)
        if self._enabled and self.carrier.drives("DATA"):
            self.bus.referee.foul(self.slot.name, "drove its data pins against their buffer")

    def _strobe_changed(self) -> None:
        """Pass this bus's strobe on, and report a foul if the Pico pulls the other."""
        if self._enabled:
            self.bus.set_strobe(self.on(self._strobe))
            if self.on(self._wrong_strobe):
                self.bus.referee.foul(self.slot.name, f"pulled {self._wrong_strobe} on this bus")

    def _hear_data(self) -> None:
        """Show the Pico the data lines. On a demux bus no other card drives them."""
        levels = self.bus.data if self.bus.is_mux else FLOATING
        self.carrier.set("DATA", levels & 0x7F)
        self.carrier.set("FLAG", levels >> 7)


class ChipSlave(ChipCard):
    """A chip as a mux or demux card, which raises SELECTED while it is strobed at its address."""

    def __init__(self, carrier: Carrier, slot: WordSlot, bus: Backplane) -> None:
        super().__init__(carrier, slot, bus)
        self.slot = slot
        self._acknowledging = False  # it is pulling AK
        self._strobe = "RD" if bus.is_mux else "WR"
        bus.slaves.append(self)
        carrier.load("IDENTITY", slot.identity)
        carrier.watch(lambda: slot.show_scan(self.on("SCAN_OK")), "SCAN_OK")
        carrier.watch(self._ak_changed, "AK")
        carrier.watch(self._selected_changed, "SELECTED")
        self.see_bus()

    def see_bus(self) -> None:
        """Put the bus's address and strobe on the Pico's pins, as any planted fault alters them."""
        address = self.slot.sees(self.bus.address)
        self.carrier.set("CARD", address >> 1)
        self.carrier.set("WORD", address & 1)
        self.carrier.set(self._strobe, self.bus.strobing)

    def _selected_changed(self) -> None:
        """Let the Pico read SELECTED back, as a real pad does. Its AK stretcher listens there."""
        self.carrier.set("SELECTED", self.carrier.get("SELECTED"))

    def _ak_changed(self) -> None:
        """Pull AK or let it go, and have the referee time the edge."""
        on = self.on("AK")
        if on != self._acknowledging:
            self._acknowledging = on
            self.bus.ak.pull(self, on)
            if self.carrier.drives("AK"):  # or else it has been reset
                self.bus.referee.slave_ak(self.slot.name, on, self.bus.ak_us)


class ChipMux(ChipSlave):
    """A chip as a mux card, which reports 14 contacts."""

    def __init__(self, carrier: Carrier, slot: MuxSlot, bus: Backplane) -> None:
        super().__init__(carrier, slot, bus)
        self._driving: int | None = None  # the levels that it has on the data lines, if any
        watch(lambda: carrier.load("INPUTS", slot.inputs), *slot.leds)
        carrier.watch(self._data_changed, "DATA", "FLAG")
        carrier.watch(self._cos_changed, "COS_0", "COS_1")

    def _cos_changed(self) -> None:
        """Pull COS while either word has changed. The Pico has a pin for each."""
        self.slot.pull(self.bus.cos, self.on("COS_0") or self.on("COS_1"))

    def _selected_changed(self) -> None:
        """Turn the data buffer on or off too, since SELECTED is what enables it."""
        super()._selected_changed()
        self._data_changed()

    def _data_changed(self) -> None:
        """Drive the data lines while the card is selected, and have the referee time that."""
        carrier = self.carrier
        slot = self.slot
        levels = None
        if self.on("SELECTED"):
            levels = (carrier.get("FLAG") << 7) | carrier.get("DATA")
        if levels == self._driving:
            return
        self._driving = levels
        self.bus.drive_data(slot.name, levels)
        if levels is not None:
            self.bus.referee.slave_drove(slot.name, slot.answers(self.bus.address))
        elif carrier.drives("SELECTED"):  # or else it has been reset
            self.bus.referee.slave_released(slot.name)


class ChipDemux(ChipSlave):
    """A chip as a demux card, which works 14 relays."""

    slot: DemuxSlot

    def __init__(self, carrier: Carrier, slot: DemuxSlot, bus: Backplane) -> None:
        super().__init__(carrier, slot, bus)
        carrier.watch(self._relays_changed, "RELAY_ENABLE")
        carrier.on_latch = self._relays_changed

    def see_bus(self) -> None:
        """Put the data on the Pico's pins, and then the address and the strobe."""
        self.carrier.set("DATA", self.bus.data & 0x7F)
        super().see_bus()

    def _relays_changed(self) -> None:
        """Drive the relays from their shift registers, or drop them all until those are enabled."""
        self.slot.drive(self.carrier.latched("RELAYS") if self.on("RELAY_ENABLE") else 0)
