"""Each role's circuit board in a slot. The rack meets it only at the pins of its plugs."""

import random
from functools import partial
from typing import NamedTuple

from sparecard.chip import site_loads
from sparecard.chip.board import CircuitBoard, SeatedPico
from sparecard.chip.site_loads import CLOSED, MARK, SPACE, V24, V24_LOAD
from sparecard.circuit.assembly import ExternalLoad
from sparecard.circuit.network import RELEASED, Drive, Sense
from sparecard.circuit.simulation import Corner
from sparecard.dam.chips.backplane import Backplane
from sparecard.dam.chips.referee import PICO_DELAY
from sparecard.dam.rack.bus import ADDRESS_LINES, DATA_LINES
from sparecard.dam.rack.router import RouterSlot
from sparecard.dam.rack.slots import ControlSlot, DemuxSlot, MuxSlot, WordSlot
from sparecard.dam.site import BITS
from sparecard.hardware.boards import LR_SOURCES
from sparecard.hardware.links import Links
from sparecard.hardware.netlist import Netlist
from sparecard.sim.clock import MS, Clock
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam.settings import Settings

# The rack is as unhelpful as the manuals allow, and as the budget in docs/dam.md assumes.
LOGIC_VOLTS, TWELVE_VOLTS = 4.75, 11.75
BUS_FARADS = 700e-12  # of a line with 32 cards on it

_LOW: Drive = (0.4, 50.0)
_HIGH: Drive = (LOGIC_VOLTS, 50.0)
_WEAK_LOW, _WEAK_HIGH = (0.4, 1e3), (LOGIC_VOLTS, 1e3)  # a mux card's 74C240
_PULL_UP: Drive = (LOGIC_VOLTS, 4.7e3)
_POWER_OK = 3.0  # volts, which is above any gate's threshold
_CMOS = 1.4, 3.4
_LEAST_DIP = 1 * MS


class Fitting(NamedTuple):
    """What a card is made of."""

    clock: Clock
    netlist: Netlist
    links: Links
    pico: SeatedPico
    chance: random.Random
    corner: Corner


class BoardCard:
    supplies: tuple[str, ...] = ("5V",)

    def __init__(self, fitting: Fitting, slot: Place) -> None:
        clock, netlist, links, self.pico, chance, corner = fitting
        fed = {name: links.pins[name] for name in self.supplies}
        self.board = CircuitBoard(clock, netlist, self.pico, links.wires, fed, chance, corner)
        self._clock, self._pins = clock, links.pins
        self._fitted = slot.fitted
        slot.plug_usb = self.plug_usb = self.board.plug_usb
        site_loads.follow_dips(clock, slot.live, self._switch, _LEAST_DIP)

    def _switch(self, on: bool) -> None:
        self.board.supply("5V", LOGIC_VOLTS if on else None)

    def _terminal(
        self,
        signal: str,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
        farads: float = 0.0,
    ) -> ExternalLoad:
        return self.board.terminal(self._pins[signal], load, thresholds, farads)

    def _feed(self, signal: str, wire: Wire, on: Drive, off: Drive = RELEASED) -> None:
        site_loads.feed(self.board, self._pins[signal], wire, on, off)

    def _feed_12_volts(self, signal: str, *switches: Wire) -> None:
        def changed() -> None:
            on = all(wire.on for wire in (*switches, self._fitted))
            self.board.supply(signal, TWELVE_VOLTS if on else None)

        watch(changed, *switches, self._fitted)
        self._clock.after(0, changed)

    def _pulls(self, signal: str) -> Wire:
        """It is on while the card pulls that line low."""
        line, low = self._terminal(signal, _PULL_UP, _CMOS), Wire()
        low.follow(lambda: line.driven.on and not line.high.on, line.driven, line.high)
        return low

    def _contact(self, one: str, other: str, *supply: Drive) -> Wire:
        return site_loads.contact(self.board, self._pins[one], self._pins[other], *supply)

    def _send(self, signal: str, line: Wire) -> None:
        space = self._terminal(signal, V24_LOAD, V24).high
        watch(lambda: line.set(not space.on), space)


def _value(terminals: list[ExternalLoad]) -> int:
    return sum(terminal.high.on << bit for bit, terminal in enumerate(terminals))


def _driven_value(terminals: list[ExternalLoad]) -> int | None:
    """A line that nothing drives is taken to be high."""
    if not any(terminal.driven.on for terminal in terminals):
        return None
    levels = (terminal.high.on or not terminal.driven.on for terminal in terminals)
    return sum(level << bit for bit, level in enumerate(levels))


def _put(
    terminals: list[ExternalLoad], levels: int, low: Drive = _LOW, high: Drive = _HIGH
) -> None:
    for bit, terminal in enumerate(terminals):
        terminal.drive(high if levels >> bit & 1 else low)


class BoardControl(BoardCard):
    supplies = ("5V", "V24_12V")

    def __init__(
        self, fitting: Fitting, slot: ControlSlot, bus: Backplane, settings: Settings
    ) -> None:
        super().__init__(fitting, slot)
        self.slot, self.bus = slot, bus
        bus.master, bus.on_data = self.pico, self._hear_data
        self._address = [self._terminal(line, thresholds=_CMOS) for line in ADDRESS_LINES]
        self._data = [self._terminal(line, thresholds=_CMOS) for line in DATA_LINES]
        used, unused = ("RD", "WR") if bus.is_mux else ("WR", "RD")
        self._strobe, wrong = self._terminal(used, _PULL_UP, _CMOS), self._pulls(unused)
        watch(self._address_changed, *(line.high for line in self._address))
        watch(self._data_changed, *(w for line in self._data for w in (line.high, line.driven)))
        watch(self._strobe_changed, self._strobe.high, self._strobe.driven)
        watch(lambda: wrong.on and bus.referee.foul(slot.name, f"pulled {unused}"), wrong)

        self._terminal("LC1", _HIGH if slot.lc1_high else CLOSED)
        for name, wire in (("AK", bus.ak), ("COS", bus.cos), ("SF", bus.sf)):
            self._feed(name, wire, _LOW)
        self._feed("ROK", slot.rok, _LOW)
        self._feed("TOFF", slot.toff, _LOW)
        self._feed_12_volts("V24_12V", slot.live)
        if bus.is_mux:
            self._send("TXD", slot.line)
        else:
            self._feed("RXD", slot.line, MARK, SPACE)

        slot.sd_ok.join(self.board.lamp("SD OK"))
        slot.rx_fault.join(self.board.lamp("Rx FAULT"))
        slot.fault.join(self.board.lamp("FAULT"))
        slot.rok_toff.join(self._pulls("ROK_TOFF"))
        slot.relay_drive.join(self._contact("RELAY_DRIVE_1", "RELAY_DRIVE_2"))
        twelve_volts = TWELVE_VOLTS, 1.0
        slot.relay_supply.join(self._contact("RELAY_SUPPLY_1", "RELAY_SUPPLY_2", twelve_volts))
        # The supervisor stops the clearing write a little before it stops the Pico.
        power_ok = self.board.simulation.node("POWER_OK")
        self._power_ok = Sense(power_ok, _POWER_OK, _POWER_OK + 0.1, self._excuse)
        self.board.start()
        self.board.on_reset = self._excuse
        for line in ("AK", "COS", "SF"):
            self.board.switch(f"{line} PULL-UP", True)
        self.board.switch("OFF IS HIGH", not settings.demux_on_level)
        watch(self._excuse, slot.live)
        self._hear_data()

    def _excuse(self) -> None:
        """A reset may cut a cycle short, and that is no foul."""
        self.bus.referee.chip_master = None

    def _address_changed(self) -> None:
        self.bus.set_address(_value(self._address))

    def _data_changed(self) -> None:
        self.bus.drive_data(self.slot.name, _driven_value(self._data))

    def _strobe_changed(self) -> None:
        strobe = self._strobe
        if strobe.driven.on and strobe.high.on and not self.bus.strobing:
            self._address_changed()
            self.bus.referee.chip_master = self.slot.name if self._power_ok.on else None
        elif not strobe.driven.on:
            self._excuse()
        self.bus.set_strobe(not strobe.high.on and (strobe.driven.on or self.bus.strobing))

    def _hear_data(self) -> None:
        if self.bus.is_mux:
            with self.board.touched():
                _put(self._data, self.bus.data, _WEAK_LOW, _WEAK_HIGH)


class BoardSlave(BoardCard):
    def __init__(self, fitting: Fitting, slot: WordSlot, bus: Backplane) -> None:
        super().__init__(fitting, slot)
        self.slot, self.bus = slot, bus
        bus.slaves.append(self)
        bus.referee.unmodelled[slot.name] = PICO_DELAY
        self._address = [self._terminal(line) for line in ADDRESS_LINES]
        self._strobe = self._terminal("RD" if bus.is_mux else "WR")
        for bit in range(5):
            self._terminal(f"IDENTITY{bit}", RELEASED if slot.identity >> bit & 1 else CLOSED)
        self._ak, sf = self._pulls("AK"), self._pulls("SF")
        watch(self._ak_changed, self._ak)
        watch(lambda: slot.pull(bus.sf, sf.on), sf)
        slot.scan_ok.join(self.board.lamp("SCAN OK"))
        slot.lamps = [self.board.lamp(bit) for bit in BITS]

    def see_bus(self) -> None:
        with self.board.touched():
            _put(self._address, self.slot.sees(self.bus.address))
            self._strobe.drive(_LOW if self.bus.strobing else _HIGH)

    def _ak_changed(self) -> None:
        self.bus.ak.pull(self, self._ak.on)
        if self.pico.is_running and self.slot.live.on:
            self.bus.referee.slave_ak(self.slot.name, self._ak.on, self.bus.ak_us)


class BoardMux(BoardSlave):
    supplies = ("5V", "ISO_12V", "ISO_0V")

    def __init__(self, fitting: Fitting, slot: MuxSlot, bus: Backplane) -> None:
        super().__init__(fitting, slot, bus)
        self._driving: int | None = None
        self._data = [self._terminal(line, _PULL_UP, _CMOS, BUS_FARADS) for line in DATA_LINES]
        watch(self._data_changed, *(w for line in self._data for w in (line.high, line.driven)))
        cos = self._pulls("COS")
        watch(lambda: slot.pull(bus.cos, cos.on), cos)
        for bit, circuit_is_complete in zip(BITS, slot.leds, strict=True):
            self._feed(bit, circuit_is_complete, CLOSED)
        self._feed_12_volts("ISO_12V", slot.isolation_supply)
        self.board.start()
        self.board.supply("ISO_0V", 0.0)
        self.see_bus()

    def _data_changed(self) -> None:
        levels, slot, referee = _driven_value(self._data), self.slot, self.bus.referee
        if levels == self._driving:
            return
        self._driving = levels
        self.bus.drive_data(slot.name, levels)
        if not (self.pico.is_running and slot.live.on):
            return
        if levels is None:
            referee.slave_released(slot.name)
        elif all(line.driven.on for line in self._data):
            referee.slave_drove(slot.name, slot.answers(self.bus.address))


class BoardDemux(BoardSlave):
    supplies = ("5V", "12V")
    slot: DemuxSlot

    def __init__(self, fitting: Fitting, slot: DemuxSlot, bus: Backplane) -> None:
        super().__init__(fitting, slot, bus)
        self._data = [self._terminal(line) for line in DATA_LINES[:7]]
        self.contacts = [self._contact(f"{bit}_COM", bit) for bit in BITS]
        watch(self._contacts_changed, *self.contacts)
        self._feed_12_volts("12V", slot.relay_supply)
        self.board.start()
        self.see_bus()

    def see_bus(self) -> None:
        with self.board.touched():
            _put(self._data, self.bus.data)
        super().see_bus()

    def _contacts_changed(self) -> None:
        self.slot.drive(sum(contact.on << bit for bit, contact in enumerate(self.contacts)))


class BoardRouter(BoardCard):
    supplies = ("5V", "V24_12V", "ISO_12V", "ISO_0V")

    def __init__(self, fitting: Fitting, slot: RouterSlot) -> None:
        super().__init__(fitting, slot)
        self.slot = slot
        for name, line in zip(LR_SOURCES, slot.sources, strict=True):
            self._feed(name, line, MARK, SPACE)
        for name, line in zip(("L1TX", "L2TX", "L3TX", "RXRR"), slot.take_outputs(), strict=True):
            self._send(name, line)
        self._feed("LOCAL", slot.local, CLOSED)
        for supply in ("V24_12V", "ISO_12V"):
            self._feed_12_volts(supply, slot.live)
        for legend, led in slot.leds.items():
            led.join(self.board.lamp(legend))
        for pole, switch in enumerate(slot.switches.values()):
            watch(partial(self._switch_moved, pole, switch), switch)
        self.board.start()
        self.board.supply("ISO_0V", 0.0)

    def _switch_moved(self, pole: int, switch: Wire) -> None:
        self.board.switch("BREAK", switch.on, pole)
