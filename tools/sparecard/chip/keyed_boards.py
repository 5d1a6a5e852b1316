"""A unit's boards in a slot. The site meets them only at their screw terminals."""

from collections.abc import Mapping, Sequence
from functools import partial

from sparecard.chip import site_loads
from sparecard.chip.board import SeatedPico
from sparecard.chip.keyed import Keyed
from sparecard.chip.unit import CARRIER, UnitBoards, word_boards
from sparecard.circuit.network import RELEASED, Drive
from sparecard.circuit.simulation import Corner
from sparecard.errors import InputError
from sparecard.hardware.boards import keyed_carrier
from sparecard.hardware.netlist import Netlist, load_netlist
from sparecard.hardware.word_cable import length_warnings
from sparecard.images import image, runtime
from sparecard.sim.clock import MS, WINDOW, Clock
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World

# The site is as unhelpful as 6300A allows.
_BATTERY_VOLTS = 9.5
_LIVE_INPUT: Drive = (5.0, 1.0)
_LEAST_DIP = 5 * MS


def fit_boards(
    world: World,
    slot: KeyedSlot,
    files: Mapping[str, bytes],
    changed: Sequence[Netlist] = (),
    corner: Corner = Corner.SLOW,
) -> UnitBoards:
    """A Pico with these files, and a board for each word. Any `changed` netlist is used instead."""
    sound = [
        load_netlist(keyed_carrier()),
        *word_boards(len(slot.relays.words), len(slot.contacts.words)),
    ]
    for warning in length_warnings(len(sound) - 1):
        raise InputError(f"--board {slot.name}: {warning}; give it fewer, or use --chip")
    instead = {netlist.name: netlist for netlist in changed}
    netlists = [instead.get(netlist.name, netlist) for netlist in sound]
    pico = SeatedPico(world.clock, image.flash_contents(runtime.load(), files), world.silicon)
    return UnitBoards(world.clock, pico, netlists, world.chance(slot.name), corner)


class BoardKeyed(Keyed):
    """Its ports' outputs reach the line one WINDOW late, as a chip's do."""

    def __init__(self, unit: UnitBoards, slot: KeyedSlot, clock: Clock) -> None:
        self.unit, self.pico, self.slot, self._clock = unit, unit.pico, slot, clock
        for port, tap in slot.taps.items():
            self._feed(CARRIER, f"{port}_RXD", tap.rxd, site_loads.MARK, site_loads.SPACE)
            self._feed(CARRIER, f"{port}_DCD", tap.dcd, site_loads.SPACE, site_loads.MARK)
            for line, wire, when_positive in (("TXD", tap.txd, False), ("RTS", tap.rts, True)):
                heard = unit.terminal(
                    CARRIER, f"{port}_{line}", site_loads.V24_LOAD, site_loads.V24
                ).high
                watch(partial(self._pass_on, heard, wire, when_positive), heard)
        self.alarm_contact = unit.contact(CARRIER, "ALARM_")
        for name, led in slot.leds.items():
            led.join(unit.board.lamp(name.replace("_", " ")))

        outputs = len(slot.relays.words)
        for word in range(outputs):
            contacts = [unit.contact(1 + word, f"BITS_{bit}") for bit in range(1, 17)]
            watch(partial(self._contacts_changed, word, contacts), *contacts)
        for word in range(len(slot.contacts.words)):
            for bit in range(16):
                number, wire = 1 + outputs + word, slot.contacts.wire(word, bit)
                unit.terminal(number, f"BITS_{bit + 1}-", site_loads.CLOSED)
                self._feed(number, f"BITS_{bit + 1}+", wire, _LIVE_INPUT)
        unit.start()

        slot.plug_usb = self.plug_usb
        self._feed_battery(CARRIER, slot.live)
        for number in range(1, len(unit.netlists)):
            self._add_place(number, number <= outputs)

    def plug_usb(self, plugged: bool) -> None:
        self.unit.board.plug_usb(plugged)

    def is_healthy(self) -> bool:
        return self.alarm_contact.on

    def _add_place(self, number: int, has_a_battery: bool) -> None:
        name, power = f"{self.slot.name}.board{number}", Wire(True)
        place = Place(name, power)
        self.slot.word_boards[name] = place, power
        site_loads.follow_dips(
            self._clock, place.fitted, partial(self.unit.plug, number), _LEAST_DIP
        )
        if has_a_battery:
            fed = Wire()
            fed.join(power, self.slot.live)
            self._feed_battery(number, fed)
        else:
            site_loads.follow_dips(self._clock, power, partial(self.unit.fuse, number), _LEAST_DIP)

    def _feed_battery(self, number: int, live: Wire) -> None:
        def switch(on: bool) -> None:
            self.unit.battery(number, _BATTERY_VOLTS if on else None)

        site_loads.follow_dips(self._clock, live, switch, _LEAST_DIP)

    def _feed(self, number: int, post: str, wire: Wire, on: Drive, off: Drive = RELEASED) -> None:
        site_loads.feed(self.unit.board, self.unit.pin(number, post), wire, on, off)

    def _pass_on(self, heard: Wire, wire: Wire, when_positive: bool) -> None:
        self._clock.after(WINDOW, partial(wire.set, heard.on == when_positive))

    def _contacts_changed(self, word: int, contacts: list[Wire]) -> None:
        self.slot.relays.set(word, sum(contact.on << bit for bit, contact in enumerate(contacts)))
