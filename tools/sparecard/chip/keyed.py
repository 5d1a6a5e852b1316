"""The keyed carrier and its word boards, joined to a slot."""

import random
from abc import ABC, abstractmethod
from functools import partial

from sparecard.chip.card import Chip
from sparecard.chip.carrier import Carrier
from sparecard.chip.emulator import Pico
from sparecard.sim.clock import WINDOW, Clock
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.wires import Wire, watch


class WordShiftRegister:
    """One long shift register. Its lowest bit is next to WORD_OUT."""

    def __init__(self, carrier: Carrier, slot: KeyedSlot) -> None:
        assert carrier.board.words
        self.stuck: int | None = None  # a fault: the level at which WORD_IN stays
        self._flip_after = 0  # a fault: the clocks until a bit is flipped, or 0 for none
        self._flip_stage = 0
        self._carrier, self._slot, self._kind = carrier, slot, carrier.board.words
        self.fit(len(slot.relays.words))
        self._shifting = self._latched = self._serial_out = 0
        self._loading = False
        pins = carrier.board.pins
        self._serial_in, self._clock_on = pins["WORD_IN"].gpio, pins["WORD_CLOCK"].on_level
        carrier.pico.watch(pins["WORD_CLOCK"].gpio, self._clocked)
        carrier.pico.watch(pins["WORD_OUT"].gpio, self._serial_out_changed)
        carrier.watch(self._load_changed, "WORD_LOAD")
        carrier.watch(self._latch_changed, "WORD_LATCH")
        carrier.watch(self._drive, "WORD_ENABLE")

    def fit(self, outputs: int) -> None:
        """Have boards for only so many of the slot's output words."""
        self._outputs, self._output_bits = outputs, 16 * outputs
        self._bits = self._output_bits + 24 * len(self._slot.contacts.words)
        self._mask = (1 << self._bits) - 1

    def flip(self, clocks: int, stage: int) -> None:
        """Spoil the bit that enters a stage of the register, at that many clocks from now."""
        self._flip_after, self._flip_stage = clocks, stage

    def power_up(self, chance: random.Random) -> None:
        self._shifting, self._latched = (chance.getrandbits(self._bits) for _ in range(2))

    def _serial_out_changed(self, level: int | None) -> None:
        self._serial_out = level or 0

    def _clocked(self, level: int | None) -> None:
        if level == self._clock_on:
            self._shifting = (self._shifting << 1 | self._serial_out) & self._mask
            if self._flip_after:
                self._flip_after -= 1
                self._shifting ^= (not self._flip_after) << self._flip_stage
            self._present()

    def _load_changed(self) -> None:
        self._serial_out = self._carrier.get("WORD_OUT")
        self._present()
        self._loading = bool(self._carrier.get("WORD_LOAD"))

    def _present(self) -> None:
        if self._loading:
            inputs, inversion = 0, 0 if self._kind.closed_level else 0xFFFF
            for word in reversed(self._slot.contacts.words):
                inputs = inputs << 24 | self._kind.check << 16 | word ^ inversion
            outputs = self._shifting & (1 << self._output_bits) - 1
            self._shifting = inputs << self._output_bits | outputs
        level = self._shifting << 1 >> self._bits if self.stuck is None else self.stuck
        self._carrier.pico.drive(self._serial_in, level, timed=False)

    def _latch_changed(self) -> None:
        if self._carrier.get("WORD_LATCH"):
            self._latched = self._shifting
            self._drive()

    def _drive(self) -> None:
        driven = self._latched if self._carrier.get("WORD_ENABLE") else 0
        for word in reversed(range(self._outputs)):  # a panel's lamps go last
            self._slot.relays.set(word, driven >> 16 * word & 0xFFFF)


class Keyed(ABC):
    """An emulated Pico in a keyed slot, with or without its boards' circuits."""

    pico: Pico
    slot: KeyedSlot
    _clock: Clock

    @abstractmethod
    def plug_usb(self, plugged: bool) -> None: ...

    @abstractmethod
    def is_healthy(self) -> bool: ...


class ChipKeyed(Chip, Keyed):
    """Its ports' outputs reach the line one WINDOW late, so that no chip hears an edge early."""

    def __init__(self, carrier: Carrier, slot: KeyedSlot, clock: Clock) -> None:
        self.slot, self._clock = slot, clock
        self.boards = WordShiftRegister(carrier, slot)
        watch(partial(self.boards.power_up, random.Random(slot.name)), slot.live)
        super().__init__(carrier, slot)
        for port, tap in slot.taps.items():
            space = Wire()
            space.follow(partial(_is_off, tap.rxd), tap.rxd)
            self.feed(f"{port}_RXD", space)
            self.feed(f"{port}_DCD", tap.dcd)
            carrier.watch(partial(self._pass_on, f"{port}_TXD", tap.txd, False), f"{port}_TXD")
            carrier.watch(partial(self._pass_on, f"{port}_RTS", tap.rts, True), f"{port}_RTS")
        carrier.watch(self._panel_changed, "PANEL_ENABLE", "HEALTHY")
        carrier.on_latch = self._panel_changed

    def is_healthy(self) -> bool:
        return self.on("HEALTHY")

    def _pass_on(self, name: str, wire: Wire, when_on: bool) -> None:
        self._clock.after(WINDOW, partial(wire.set, self.on(name) == when_on))

    def _panel_changed(self) -> None:
        leds = self.carrier.latched("LEDS") if self.on("PANEL_ENABLE") else 0
        self.slot.show(bool(leds & 1), bool(leds & 2), self.on("HEALTHY"))


def _is_off(wire: Wire) -> bool:
    return not wire.on
