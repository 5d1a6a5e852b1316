"""The keyed carrier and its word boards as pure logic, joined to a slot.

The *keyed carrier* has two serial ports, each of which keys its modem with RTS. Its contacts and
relays are on a chain of *word boards*, 16 to a board. A `KeyedSlot` is its place in a site.
"""

import random
from abc import ABC, abstractmethod
from functools import partial

from sparecard.chip.card import Chip
from sparecard.chip.carrier import Carrier
from sparecard.chip.emulator import Pico
from sparecard.sim.clock import WINDOW, Clock
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.wires import Wire, watch

_WORD_BITS = 16  # which is all that an output board shifts
_WORD_MASK = 0xFFFF
_INPUT_BOARD_BITS = 24  # its word, below a fixed check byte

_MASTER_PORT_LED = 1  # bits of the carrier's LEDS
_SLAVE_PORT_LED = 2


class WordShiftRegister:
    """A slot's word boards, as one long shift register.

    Its lowest bit is next to the Pico's WORD_OUT, and its highest is on WORD_IN. The output boards
    are the lower part, and the input boards the upper.
    """

    def __init__(self, carrier: Carrier, slot: KeyedSlot) -> None:
        assert carrier.board.words
        pins = carrier.board.pins
        self.stuck: int | None = None  # the level at which a fault holds WORD_IN, if one does
        self._flip_after = 0  # the clocks until a fault flips a bit, or 0 for no such fault
        self._flip_stage = 0  # which bit that is
        self._carrier = carrier
        self._slot = slot
        self._board_kind = carrier.board.words  # an input board's check byte and polarity
        self._shifting = 0  # the bits in the register
        self._latched = 0  # the same, as they were at the last WORD_LATCH
        self._serial_out = 0  # the level on WORD_OUT
        self._loading = False  # WORD_LOAD is active
        self._serial_in_gpio = pins["WORD_IN"].gpio
        self._clock_on_level = pins["WORD_CLOCK"].on_level
        self.fit(len(slot.relays.words))

        carrier.pico.watch(pins["WORD_CLOCK"].gpio, self._clocked)
        carrier.pico.watch(pins["WORD_OUT"].gpio, self._serial_out_changed)
        carrier.watch(self._load_changed, "WORD_LOAD")
        carrier.watch(self._latch_changed, "WORD_LATCH")
        carrier.watch(self._drive_relays, "WORD_ENABLE")

    def fit(self, outputs: int) -> None:
        """Have boards for only `outputs` of the slot's output words, and for every input word."""
        self._output_boards = outputs
        self._output_bits = _WORD_BITS * outputs
        self._length = self._output_bits + _INPUT_BOARD_BITS * len(self._slot.contacts.words)
        self._mask = (1 << self._length) - 1

    def flip(self, clocks: int, stage: int) -> None:
        """Spoil the bit that enters a stage of the register, at that many clocks from now."""
        self._flip_after = clocks
        self._flip_stage = stage

    def power_up(self, chance: random.Random) -> None:
        """Fill the register and its latches with random bits."""
        self._shifting = chance.getrandbits(self._length)
        self._latched = chance.getrandbits(self._length)

    def _serial_out_changed(self, level: int | None) -> None:
        self._serial_out = level or 0

    def _clocked(self, level: int | None) -> None:
        if level == self._clock_on_level:
            self._shifting = ((self._shifting << 1) | self._serial_out) & self._mask
            if self._flip_after:
                self._flip_after -= 1
                if self._flip_after == 0:
                    self._shifting ^= 1 << self._flip_stage
            self._drive_serial_in()

    def _load_changed(self) -> None:
        """Follow WORD_LOAD. The inputs are taken as it ends, while `_loading` is still set."""
        self._serial_out = self._carrier.get("WORD_OUT")  # a reset changes that with no edge
        self._drive_serial_in()
        self._loading = bool(self._carrier.get("WORD_LOAD"))

    def _drive_serial_in(self) -> None:
        """Put the register's top bit on WORD_IN, having taken the inputs if they are loading."""
        if self._loading:
            self._load_inputs()
        level = self.stuck
        if level is None:
            # A shift by `_length - 1` would fail with no boards, where this gives 0.
            level = (self._shifting << 1) >> self._length
        self._carrier.pico.drive(self._serial_in_gpio, level, timed=False)

    def _load_inputs(self) -> None:
        """Put each input board's check byte and contacts in its part of the register."""
        inversion = 0 if self._board_kind.closed_level else _WORD_MASK
        check = self._board_kind.check << _WORD_BITS
        inputs = 0
        for word in reversed(self._slot.contacts.words):  # so that word 0 ends up lowest
            inputs = (inputs << _INPUT_BOARD_BITS) | check | (word ^ inversion)
        outputs = self._shifting & ((1 << self._output_bits) - 1)
        self._shifting = (inputs << self._output_bits) | outputs

    def _latch_changed(self) -> None:
        if self._carrier.get("WORD_LATCH"):
            self._latched = self._shifting
            self._drive_relays()

    def _drive_relays(self) -> None:
        """Set the slot's relays from the latches, or drop them all if WORD_ENABLE is off."""
        driven = self._latched if self._carrier.get("WORD_ENABLE") else 0
        # Word 0 is set last. It has a panel's lamps, whose watchers may read the other words.
        for word in reversed(range(self._output_boards)):
            self._slot.relays.set(word, (driven >> (_WORD_BITS * word)) & _WORD_MASK)


class Keyed(ABC):
    """An emulated Pico in a keyed slot, with or without its boards' circuits."""

    pico: Pico
    slot: KeyedSlot
    _clock: Clock

    @abstractmethod
    def plug_usb(self, plugged: bool) -> None: ...

    @abstractmethod
    def is_healthy(self) -> bool:
        """Say whether the card is holding its alarm contact closed."""


class ChipKeyed(Chip, Keyed):
    """An emulated Pico on the plain keyed carrier, wired to its slot's ports, words and LEDs.

    Its ports' outputs reach the line one WINDOW late, so that no chip hears an edge early.
    """

    def __init__(self, carrier: Carrier, slot: KeyedSlot, clock: Clock) -> None:
        self.slot = slot
        self._clock = clock
        self.boards = WordShiftRegister(carrier, slot)
        watch(partial(self.boards.power_up, random.Random(slot.name)), slot.live)
        super().__init__(carrier, slot)
        for port, tap in slot.taps.items():
            # The carrier's RXD and TXD are active at space, where a tap's are on at mark.
            space = Wire()
            space.follow(partial(_is_off, tap.rxd), tap.rxd)
            self.feed(f"{port}_RXD", space)
            self.feed(f"{port}_DCD", tap.dcd)
            txd = f"{port}_TXD"
            rts = f"{port}_RTS"
            carrier.watch(partial(self._pass_on, txd, tap.txd, on_when_active=False), txd)
            carrier.watch(partial(self._pass_on, rts, tap.rts, on_when_active=True), rts)
        carrier.watch(self._panel_changed, "PANEL_ENABLE", "HEALTHY")
        carrier.on_latch = self._panel_changed

    def is_healthy(self) -> bool:
        return self.on("HEALTHY")

    def _pass_on(self, name: str, wire: Wire, on_when_active: bool) -> None:
        """Have a wire follow an output of the Pico, or its inverse, one WINDOW from now."""
        self._clock.after(WINDOW, partial(wire.set, self.on(name) == on_when_active))

    def _panel_changed(self) -> None:
        leds = self.carrier.latched("LEDS") if self.on("PANEL_ENABLE") else 0
        master_port = bool(leds & _MASTER_PORT_LED)
        slave_port = bool(leds & _SLAVE_PORT_LED)
        self.slot.show(master_port, slave_port, self.on("HEALTHY"))


def _is_off(wire: Wire) -> bool:
    return not wire.on
