"""The parts around an emulated Pico: its pull resistors and its shift registers.

Everything is wired from the carrier's description, and signals go by their names there.
"""

import random
from collections.abc import Callable
from functools import partial

from sparecard.chip.emulator import Pico
from sparecard.hardware.boards import Board
from sparecard.sim.clock import Action


class Carrier:
    def __init__(self, board: Board, pico: Pico, chance: random.Random) -> None:
        self.board = board
        self.pico = pico
        self.on_latch: Action = lambda: None  # the output registers have changed
        self.on_strobe: Action = lambda: None
        self._broken_chain: int | None = None
        self._broken_output: int | None = None
        self._chance = chance
        self._watchers: dict[str, Action] = {}
        self._inputs = {field.name: (at, field) for at, field in board.placed(board.shift_in)}
        self._outputs = {field.name: (at, field) for at, field in board.placed(board.shift_out)}
        self._top = board.shift_bits - 1
        self._mask = (1 << board.shift_bits) - 1
        self._echo_bits = sum(field.width for field in board.shift_in if field.echo)
        self._parallel = board.check_bits()[1]
        self._shifting_in = self._shifting_out = self._latched = 0
        self._serial_out = 0
        self._loading = False
        self._serial_in = board.pins["SHIFT_IN"].gpio
        self._clock_gpio = board.pins["SHIFT_CLOCK"].gpio
        self._clock_on = board.pins["SHIFT_CLOCK"].on_level

        pico.on_reset = self._settle
        pico.watch(self._clock_gpio, self._clocked)
        self.watch(self._strobed, "SHIFT_STROBE")
        if board.shift_out:
            pico.watch(board.pins["SHIFT_OUT"].gpio, self._serial_out_changed)
        for name, (_, field) in self._inputs.items():
            if field.tied is None:
                self.load(name, 0)

    @property
    def broken_chain(self) -> int | None:
        """A fault: the level at which the inputs are stuck."""
        return self._broken_chain

    @broken_chain.setter
    def broken_chain(self, level: int | None) -> None:
        self.pico.disturb_scan()
        self._broken_chain = level

    @property
    def broken_output(self) -> int | None:
        """Another: the level at which SHIFT_OUT is stuck."""
        return self._broken_output

    @broken_output.setter
    def broken_output(self, level: int | None) -> None:
        self.pico.disturb_scan()
        self._broken_output = level

    def power(self, on: bool) -> None:
        self.pico.disturb_scan()
        self._shifting_out = self._chance.getrandbits(self.board.shift_bits)
        self._latched = self._chance.getrandbits(self.board.shift_bits)
        self.pico.power(on)

    def get(self, name: str) -> int:
        """The value on an output of the Pico. An undriven pin goes where it is pulled."""
        pin, levels = self.board.pins[name], 0
        for bit, gpio in enumerate(pin.gpios):
            level = self.pico.level(gpio)
            levels |= (pin.pull == "up" if level is None else level) << bit
        return pin.flip(levels)

    def show_pulls(self) -> None:
        """Let the Pico read the resistors on its outputs, as only another role's firmware would."""
        for pin in self.board.pins.values():
            if pin.direction == "out" and pin.pull:
                for gpio in pin.gpios:
                    self.pico.drive(gpio, pin.pull == "up", timed=False)

    def drives(self, name: str) -> bool:
        return any(self.pico.level(gpio) is not None for gpio in self.board.pins[name].gpios)

    def set(self, name: str, value: int) -> None:
        """Put a value on an input of the Pico."""
        pin = self.board.pins[name]
        levels = pin.flip(value)
        for bit, gpio in enumerate(pin.gpios):
            self.pico.drive(gpio, levels >> bit & 1)

    def watch(self, watcher: Action, *names: str) -> None:
        """Call back when any of these outputs may have changed. Each can have one watcher."""
        for name in names:
            self._watchers[name] = watcher
            for gpio in self.board.pins[name].gpios:
                self.pico.watch(gpio, partial(_ignoring_level, watcher))

    def load(self, name: str, value: int) -> None:
        """Put a value on inputs of the shift registers."""
        at, field = self._inputs[name]
        self._set_parallel(self._parallel & ~(field.mask << at) | field.flip(value) << at)

    def load_level(self, bit: int, level: int) -> None:
        self._set_parallel(self._parallel & ~(1 << bit) | level << bit)

    def latched(self, name: str) -> int:
        """The value in the output registers, whether or not they are enabled."""
        at, field = self._outputs[name]
        return field.flip(self._latched >> at & field.mask)

    def _set_parallel(self, levels: int) -> None:
        if levels != self._parallel:
            self.pico.disturb_scan()
            self._parallel = levels

    def _settle(self) -> None:
        self._serial_out = 0
        for watcher in self._watchers.values():
            watcher()

    def _serial_out_changed(self, level: int | None) -> None:
        self._serial_out = level or 0

    def _clocked(self, level: int | None) -> None:
        if level == self._clock_on:
            bit = self._serial_out if self._broken_output is None else self._broken_output
            self._shifting_out = (self._shifting_out << 1 | bit) & self._mask
            if not self._loading:
                self._present(self._shifting_in << 1 & self._mask)

    def _strobed(self) -> None:
        was_loading, self._loading = self._loading, bool(self.get("SHIFT_STROBE"))
        if self._loading or was_loading:
            self.on_strobe()
            echoes = self._echo_bits
            echo = self._shifting_out >> self.board.shift_bits - echoes
            self._present(self._parallel >> echoes << echoes | echo)
        if was_loading and not self._loading and self._latched != self._shifting_out:
            self._latched = self._shifting_out
            self.on_latch()
        elif was_loading and not self._loading:
            self.pico.mark_scan(self._clock_gpio, (self._shifting_in, self._shifting_out))

    def _present(self, bits: int) -> None:
        self._shifting_in = bits
        level = bits >> self._top if self._broken_chain is None else self._broken_chain
        self.pico.drive(self._serial_in, level, timed=False)


def _ignoring_level(watcher: Callable[[], object], _: int | None) -> None:
    watcher()
