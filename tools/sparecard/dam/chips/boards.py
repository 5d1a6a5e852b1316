"""Each role's circuit board in a slot. The rack meets it only at the pins of its plugs.

board      a simulation of a card's real circuit, with an emulated Pico on it
drive      what the rack puts on a pin: some volts, and the ohms behind them
terminal   the rack's side of one pin. It senses whether the pin is `high`, and is `driven` at all.
strobe     RD, which reads a mux card, or WR, which writes a demux card. Low is on.
AK         the line that a card pulls low to answer a strobe
COS, SF    the lines that it pulls for a change of state, and for a scan that has failed
referee    what holds each card to the rules of the bus. A breach of them is a *foul*.
"""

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
LOGIC_VOLTS = 4.75
TWELVE_VOLTS = 11.75
BUS_FARADS = 700e-12  # of a line with 32 cards on it

_LOW: Drive = (0.4, 50.0)
_HIGH: Drive = (LOGIC_VOLTS, 50.0)
_WEAK_LOW: Drive = (0.4, 1e3)  # these two are from an original mux card's 74C240
_WEAK_HIGH: Drive = (LOGIC_VOLTS, 1e3)
_PULL_UP: Drive = (LOGIC_VOLTS, 4.7e3)
_POWER_OK = 3.0  # volts, which is above any gate's threshold
_CMOS = 1.4, 3.4  # the volts below which an original's input is low, and above which it is high
_LEAST_DIP = 1 * MS  # a scenario's reset takes no time, so it is stretched for the board to see it
_IDENTITY_BITS = 5


class Fitting(NamedTuple):
    """Everything that is needed to build one board."""

    clock: Clock
    netlist: Netlist  # its circuit
    links: Links  # the wires from its signals to the pins of its plugs
    pico: SeatedPico
    chance: random.Random  # the random numbers for its circuit
    corner: Corner  # which extreme of their tolerances its parts are at


class BoardCard:
    """A board of any role, on its slot's 5 V. A subclass wires up the rest, and then starts it."""

    supplies: tuple[str, ...] = ("5V",)  # the signals by which the rack powers it

    def __init__(self, fitting: Fitting, slot: Place) -> None:
        clock, netlist, links, pico, rng, corner = fitting
        supply_pins = {name: links.pins[name] for name in self.supplies}
        self.pico = pico
        self.board = CircuitBoard(clock, netlist, pico, links.wires, supply_pins, rng, corner)
        self.plug_usb = self.board.plug_usb
        self._clock = clock
        self._pins = links.pins  # by signal: the pin of the plug that it is linked to
        self._fitted = slot.fitted  # on while the card is in its slot
        slot.plug_usb = self.plug_usb
        site_loads.follow_dips(clock, slot.live, self._switch_5_volts, _LEAST_DIP)

    def _switch_5_volts(self, on: bool) -> None:
        self.board.supply("5V", LOGIC_VOLTS if on else None)

    def _terminal(
        self,
        signal: str,
        load: Drive = RELEASED,
        thresholds: tuple[float, float] | None = None,
        farads: float = 0.0,
    ) -> ExternalLoad:
        """Put a load on a signal's pin. It senses the pin only if it has `thresholds`, in volts."""
        return self.board.terminal(self._pins[signal], load, thresholds, farads)

    def _feed(self, signal: str, wire: Wire, on: Drive, off: Drive = RELEASED) -> None:
        """Make an input of the board follow a wire, with one drive for on and another for off."""
        site_loads.feed(self.board, self._pins[signal], wire, on, off)

    def _feed_12_volts(self, signal: str, *switches: Wire) -> None:
        """Supply 12 V to a pin while the card is fitted and all the `switches` are on."""

        def changed() -> None:
            on = all(wire.on for wire in (*switches, self._fitted))
            self.board.supply(signal, TWELVE_VOLTS if on else None)

        watch(changed, *switches, self._fitted)
        self._clock.after(0, changed)  # once the board has been started

    def _pulls(self, signal: str) -> Wire:
        """Put a pull-up on a line, and return a wire that is on while the card pulls it low."""
        line = self._terminal(signal, _PULL_UP, _CMOS)
        low = Wire()
        low.follow(lambda: line.driven.on and not line.high.on, line.driven, line.high)
        return low

    def _contact(self, fed: str, loaded: str, *supply: Drive) -> Wire:
        """Wire a relay through two of the board's pins, and return a wire that is on as it picks.

        The relay has the usual 50 V, unless one other `supply` is given.
        """
        return site_loads.contact(self.board, self._pins[fed], self._pins[loaded], *supply)

    def _send(self, signal: str, line: Wire) -> None:
        """Make a serial line follow one of the board's V.24 outputs, on which high is a space."""
        space = self._terminal(signal, V24_LOAD, V24).high
        watch(lambda: line.set(not space.on), space)


def _value(terminals: list[ExternalLoad]) -> int:
    """Return the levels of some lines as a number, with the first as its lowest bit."""
    return sum(terminal.high.on << bit for bit, terminal in enumerate(terminals))


def _driven_value(terminals: list[ExternalLoad]) -> int | None:
    """Return the levels that the board drives on some lines, or None if it drives none of them.

    If it drives only some, the others are taken to be high.
    """
    if not any(terminal.driven.on for terminal in terminals):
        return None
    levels = (terminal.high.on or not terminal.driven.on for terminal in terminals)
    return sum(level << bit for bit, level in enumerate(levels))


def _put(
    terminals: list[ExternalLoad], levels: int, low: Drive = _LOW, high: Drive = _HIGH
) -> None:
    """Drive some lines from the rack's side, the first from the lowest bit of `levels`."""
    for bit, terminal in enumerate(terminals):
        terminal.drive(high if (levels >> bit) & 1 else low)


def _senses(terminals: list[ExternalLoad]) -> list[Wire]:
    """List every wire that `_driven_value` depends on."""
    return [wire for terminal in terminals for wire in (terminal.high, terminal.driven)]


class BoardControl(BoardCard):
    """A control card's board, which is the master of its bus."""

    supplies = ("5V", "V24_12V")

    def __init__(
        self, fitting: Fitting, slot: ControlSlot, bus: Backplane, settings: Settings
    ) -> None:
        super().__init__(fitting, slot)
        self.slot = slot
        self.bus = bus
        bus.master = self.pico
        bus.on_data = self._hear_data
        self._address = [self._terminal(line, thresholds=_CMOS) for line in ADDRESS_LINES]
        self._data = [self._terminal(line, thresholds=_CMOS) for line in DATA_LINES]
        self._strobe = self._terminal("RD" if bus.is_mux else "WR", _PULL_UP, _CMOS)
        self._forbid_pulling("WR" if bus.is_mux else "RD")
        watch(self._address_changed, *(line.high for line in self._address))
        watch(self._data_changed, *_senses(self._data))
        watch(self._strobe_changed, self._strobe.high, self._strobe.driven)
        self._wire_inputs_and_line()
        self._wire_outputs()

        # The supervisor stops the clearing write a little before it stops the Pico.
        power_ok = self.board.simulation.node("POWER_OK")
        self._power_ok = Sense(power_ok, _POWER_OK, _POWER_OK + 0.1, self._suspend_referee)
        self.board.start()
        self.board.on_reset = self._suspend_referee
        for line in ("AK", "COS", "SF"):
            self.board.switch(f"{line} PULL-UP", closed=True)
        self.board.switch("OFF IS HIGH", closed=not settings.demux_on_level)
        watch(self._suspend_referee, slot.live)
        self._hear_data()

    def _forbid_pulling(self, strobe: str) -> None:
        """Report a foul whenever the board pulls the strobe that this kind of bus does not use."""
        pulled = self._pulls(strobe)

        def changed() -> None:
            if pulled.on:
                self.bus.referee.foul(self.slot.name, f"pulled {strobe}")

        watch(changed, pulled)

    def _wire_inputs_and_line(self) -> None:
        """Wire the parity strap, the inputs that are pulled low, and the serial line."""
        slot = self.slot
        bus = self.bus
        self._terminal("LC1", _HIGH if slot.lc1_high else CLOSED)
        for name, wire in (("AK", bus.ak), ("COS", bus.cos), ("SF", bus.sf)):
            self._feed(name, wire, _LOW)
        self._feed("ROK", slot.rok, _LOW)
        self._feed("TOFF", slot.toff, _LOW)
        self._feed_12_volts("V24_12V", slot.live)
        if bus.is_mux:
            self._send("TXD", slot.line)
        else:
            self._feed("RXD", slot.line, on=MARK, off=SPACE)

    def _wire_outputs(self) -> None:
        """Make the slot's LEDs and alarm outputs follow the board's."""
        slot = self.slot
        slot.sd_ok.join(self.board.lamp("SD OK"))
        slot.rx_fault.join(self.board.lamp("Rx FAULT"))
        slot.fault.join(self.board.lamp("FAULT"))
        slot.rok_toff.join(self._pulls("ROK_TOFF"))
        slot.relay_drive.join(self._contact("RELAY_DRIVE_1", "RELAY_DRIVE_2"))
        twelve_volts: Drive = (TWELVE_VOLTS, 1.0)
        slot.relay_supply.join(self._contact("RELAY_SUPPLY_1", "RELAY_SUPPLY_2", twelve_volts))

    def _suspend_referee(self) -> None:
        """Stop judging this card's timing, since a reset may cut a cycle short with no foul."""
        self.bus.referee.chip_master = None

    def _address_changed(self) -> None:
        self.bus.set_address(_value(self._address))

    def _data_changed(self) -> None:
        self.bus.drive_data(self.slot.name, _driven_value(self._data))

    def _strobe_changed(self) -> None:
        """Pass the strobe on to the bus, and have it judged only while the board is in control."""
        strobe = self._strobe
        is_between_cycles = strobe.driven.on and strobe.high.on and not self.bus.strobing
        if is_between_cycles:  # the board has taken the bus, so judging can begin
            self._address_changed()
            self.bus.referee.chip_master = self.slot.name if self._power_ok.on else None
        elif not strobe.driven.on:
            self._suspend_referee()
        # A line that is low but not driven can prolong a strobe, but cannot begin one.
        is_low = not strobe.high.on
        self.bus.set_strobe(is_low and (strobe.driven.on or self.bus.strobing))

    def _hear_data(self) -> None:
        """Put a mux bus's data on the board's pins, as weakly as an original card drives it."""
        if self.bus.is_mux:
            with self.board.touched():
                _put(self._data, self.bus.data, _WEAK_LOW, _WEAK_HIGH)


class BoardSlave(BoardCard):
    """What a mux board and a demux board share: the address, the strobe, AK, SF and the LEDs."""

    def __init__(self, fitting: Fitting, slot: WordSlot, bus: Backplane) -> None:
        super().__init__(fitting, slot)
        self.slot = slot
        self.bus = bus
        bus.slaves.append(self)
        bus.referee.unmodelled[slot.name] = PICO_DELAY
        self._address = [self._terminal(line) for line in ADDRESS_LINES]
        self._strobe = self._terminal("RD" if bus.is_mux else "WR")
        for bit in range(_IDENTITY_BITS):
            is_open = (slot.identity >> bit) & 1  # a strap that is left open is a 1
            self._terminal(f"IDENTITY{bit}", RELEASED if is_open else CLOSED)
        self._ak = self._pulls("AK")
        sf = self._pulls("SF")
        watch(self._ak_changed, self._ak)
        watch(lambda: slot.pull(bus.sf, sf.on), sf)
        slot.scan_ok.join(self.board.lamp("SCAN OK"))
        slot.lamps = [self.board.lamp(bit) for bit in BITS]

    def see_bus(self) -> None:
        """Put the bus's address and strobe on the board's pins, as any planted fault has them."""
        with self.board.touched():
            _put(self._address, self.slot.sees(self.bus.address))
            self._strobe.drive(_LOW if self.bus.strobing else _HIGH)

    def _ak_changed(self) -> None:
        """Pass AK on to the bus, and have the referee time it unless the card is down."""
        self.bus.ak.pull(self, self._ak.on)
        if self.pico.is_running and self.slot.live.on:
            self.bus.referee.slave_ak(self.slot.name, self._ak.on, self.bus.ak_us)


class BoardMux(BoardSlave):
    """A mux card's board, which reads 14 contacts."""

    supplies = ("5V", "ISO_12V", "ISO_0V")  # ISO is the contacts' own, isolated supply

    def __init__(self, fitting: Fitting, slot: MuxSlot, bus: Backplane) -> None:
        super().__init__(fitting, slot, bus)
        self._driving: int | None = None  # the levels that it has on the data lines, if any
        self._data = [self._terminal(line, _PULL_UP, _CMOS, BUS_FARADS) for line in DATA_LINES]
        watch(self._data_changed, *_senses(self._data))
        cos = self._pulls("COS")
        watch(lambda: slot.pull(bus.cos, cos.on), cos)
        for bit, circuit_is_complete in zip(BITS, slot.leds, strict=True):
            self._feed(bit, circuit_is_complete, CLOSED)
        self._feed_12_volts("ISO_12V", slot.isolation_supply)
        self.board.start()
        self.board.supply("ISO_0V", 0.0)
        self.see_bus()

    def _data_changed(self) -> None:
        """Pass the board's data on to the bus, and have the referee time it unless it is down."""
        slot = self.slot
        referee = self.bus.referee
        levels = _driven_value(self._data)
        if levels == self._driving:
            return
        self._driving = levels
        self.bus.drive_data(slot.name, levels)
        if not (self.pico.is_running and slot.live.on):
            return
        if levels is None:
            referee.slave_released(slot.name)
        elif all(line.driven.on for line in self._data):  # the data is not valid until then
            referee.slave_drove(slot.name, slot.answers(self.bus.address))


class BoardDemux(BoardSlave):
    """A demux card's board, which works 14 relays."""

    supplies = ("5V", "12V")
    slot: DemuxSlot

    def __init__(self, fitting: Fitting, slot: DemuxSlot, bus: Backplane) -> None:
        super().__init__(fitting, slot, bus)
        self._data = [self._terminal(line) for line in DATA_LINES[:7]]  # it has no use for the flag
        self.contacts = [self._contact(f"{bit}_COM", bit) for bit in BITS]  # its outputs
        watch(self._contacts_changed, *self.contacts)
        self._feed_12_volts("12V", slot.relay_supply)
        self.board.start()
        self.see_bus()

    def see_bus(self) -> None:
        """Put the data on the board's pins, and then the address and the strobe."""
        with self.board.touched():
            _put(self._data, self.bus.data)
        super().see_bus()

    def _contacts_changed(self) -> None:
        """Make the slot's relays follow the board's outputs."""
        self.slot.drive(sum(contact.on << bit for bit, contact in enumerate(self.contacts)))


class BoardRouter(BoardCard):
    """The Line Routeing card's board, which switches serial lines with gates of its own."""

    supplies = ("5V", "V24_12V", "ISO_12V", "ISO_0V")

    def __init__(self, fitting: Fitting, slot: RouterSlot) -> None:
        super().__init__(fitting, slot)
        self.slot = slot
        for name, line in zip(LR_SOURCES, slot.sources, strict=True):
            self._feed(name, line, on=MARK, off=SPACE)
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
        """Set one pole of the board's test switch, which forces a break on one of its outputs."""
        self.board.switch("BREAK", switch.on, pole)
