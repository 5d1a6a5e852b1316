"""A unit's boards in a slot. The site meets them only at their screw terminals.

A *unit* is the keyed carrier and its word boards. A board's *number* is its place on the cable:
the carrier, then the output boards from 1, then the input boards. A *post* is a terminal, by name.
"""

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
from sparecard.sim.keyed_slot import KeyedSlot, Tap
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World

# The battery and a live input are as low as service manual 6300A allows.
_BATTERY_VOLTS = 9.5
_LIVE_INPUT: Drive = (5.0, 1.0)
_SHORTEST_DIP = 5 * MS  # a supply or a cable that goes off stays off for so long
_WORD_BITS = 16


def fit_boards(
    world: World,
    slot: KeyedSlot,
    files: Mapping[str, bytes],
    changed: Sequence[Netlist] = (),
    corner: Corner = Corner.SLOW,
) -> UnitBoards:
    """Return a unit for a slot, with a board for each word and a Pico that has these files.

    Each netlist in `changed` is used in place of the sound one of the same name.
    """
    word_netlists = word_boards(len(slot.relays.words), len(slot.contacts.words))
    sound = [load_netlist(keyed_carrier()), *word_netlists]
    warnings = length_warnings(len(word_netlists))
    if warnings:
        raise InputError(f"--board {slot.name}: {warnings[0]}; give it fewer, or use --chip")
    replacements = {netlist.name: netlist for netlist in changed}
    netlists = [replacements.get(netlist.name, netlist) for netlist in sound]
    pico = SeatedPico(world.clock, image.flash_contents(runtime.load(), files), world.silicon)
    return UnitBoards(world.clock, pico, netlists, world.rng_for(slot.name), corner)


class BoardKeyed(Keyed):
    """A unit's circuit, wired to its slot's ports, words, LEDs and supply.

    Its ports' outputs reach the line one WINDOW late, so that no chip hears an edge early.
    """

    def __init__(self, unit: UnitBoards, slot: KeyedSlot, clock: Clock) -> None:
        self.unit = unit
        self.pico = unit.pico
        self.slot = slot
        self._clock = clock
        for port, tap in slot.taps.items():
            self._wire_port(port, tap)
        self.alarm_contact = unit.contact(CARRIER, "ALARM_")  # on while it is closed
        for name, led in slot.leds.items():
            led.join(unit.board.lamp(name.replace("_", " ")))
        outputs = len(slot.relays.words)
        for word in range(outputs):
            self._wire_output_board(1 + word, word)
        for word in range(len(slot.contacts.words)):
            self._wire_input_board(1 + outputs + word, word)
        unit.start()

        slot.plug_usb = self.plug_usb
        self._feed_battery(CARRIER, slot.live)
        for number in range(1, len(unit.netlists)):
            self._add_place(number, has_a_battery=number <= outputs)  # as output boards do

    def plug_usb(self, plugged: bool) -> None:
        self.unit.board.plug_usb(plugged)

    def is_healthy(self) -> bool:
        return self.alarm_contact.on

    def _wire_port(self, port: str, tap: Tap) -> None:
        """Join a port's terminals to a tap, at V24 levels. Positive is space, or a control on."""
        self._feed(CARRIER, f"{port}_RXD", tap.rxd, on=site_loads.MARK, off=site_loads.SPACE)
        self._feed(CARRIER, f"{port}_DCD", tap.dcd, on=site_loads.SPACE, off=site_loads.MARK)
        for signal, wire in (("TXD", tap.txd), ("RTS", tap.rts)):
            on_when_positive = signal == "RTS"  # a tap's TXD is on at mark
            post = f"{port}_{signal}"
            receiver = self.unit.terminal(
                CARRIER, post, site_loads.V24_LOAD, thresholds=site_loads.V24
            )
            watch(partial(self._pass_on, receiver.high, wire, on_when_positive), receiver.high)

    def _wire_output_board(self, number: int, word: int) -> None:
        """Have a word of the slot's relays follow a board's contacts."""
        contacts = [self.unit.contact(number, f"BITS_{bit + 1}") for bit in range(_WORD_BITS)]
        watch(partial(self._contacts_changed, word, contacts), *contacts)

    def _wire_input_board(self, number: int, word: int) -> None:
        """Have a word of the slot's contacts feed a board's inputs."""
        for bit in range(_WORD_BITS):
            wire = self.slot.contacts.wire(word, bit)
            self.unit.terminal(number, f"BITS_{bit + 1}-", site_loads.CLOSED)
            self._feed(number, f"BITS_{bit + 1}+", wire, on=_LIVE_INPUT)

    def _add_place(self, number: int, has_a_battery: bool) -> None:
        """Give a word board a place of its own, so that a scenario can pull it or switch it off.

        To pull it is to pull its cable. If it has no battery, to switch it off is to blow its fuse.
        """
        name = f"{self.slot.name}.board{number}"
        power = Wire(on=True)
        place = Place(name, power)
        self.slot.word_boards[name] = place, power
        plug_cable = partial(self.unit.plug, number)
        site_loads.follow_dips(self._clock, place.fitted, plug_cable, _SHORTEST_DIP)
        if has_a_battery:
            fed = Wire()
            fed.join(power, self.slot.live)
            self._feed_battery(number, fed)
        else:
            set_fuse = partial(self.unit.fuse, number)
            site_loads.follow_dips(self._clock, power, set_fuse, _SHORTEST_DIP)

    def _feed_battery(self, number: int, live: Wire) -> None:
        """Give a board its battery whenever a wire is on."""

        def switch(on: bool) -> None:
            self.unit.battery(number, _BATTERY_VOLTS if on else None)

        site_loads.follow_dips(self._clock, live, switch, _SHORTEST_DIP)

    def _feed(self, number: int, post: str, wire: Wire, on: Drive, off: Drive = RELEASED) -> None:
        """Drive a board's post with `on` while a wire is on, and otherwise with `off`."""
        site_loads.feed(self.unit.board, self.unit.pin(number, post), wire, on, off)

    def _pass_on(self, positive: Wire, wire: Wire, on_when_positive: bool) -> None:
        """Have a wire follow a port's output, or its inverse, one WINDOW from now."""
        self._clock.after(WINDOW, partial(wire.set, positive.on == on_when_positive))

    def _contacts_changed(self, word: int, contacts: list[Wire]) -> None:
        self.slot.relays.set(word, sum(contact.on << bit for bit, contact in enumerate(contacts)))
