"""The parts around an emulated Pico: its pull resistors and its shift registers.

Everything is wired from the carrier's description, and signals go by their names there.

    level       what is on a pin: 1 for high
    value       what a signal means: 1 for active, whichever level that is
    chain       shift registers in series. One chain reads inputs, and another holds outputs.
    strobe      SHIFT_STROBE. It loads the input chain, and as it ends the outputs are latched.
    echo        inputs that are wired to the far end of the output chain, so as to prove it
"""

import random
from collections.abc import Callable
from functools import partial

from sparecard.chip.emulator import Pico
from sparecard.hardware.boards import Board
from sparecard.sim.clock import Action


class Carrier:
    """A carrier as pure logic, with no delays. `chance` decides what it powers up holding."""

    def __init__(self, board: Board, pico: Pico, chance: random.Random) -> None:
        self.board = board
        self.pico = pico
        self.on_latch: Action = lambda: None  # called when the latched outputs have changed
        self.on_strobe: Action = lambda: None  # called at both edges of the strobe
        self._broken_chain: int | None = None
        self._broken_output: int | None = None
        self._rng = chance
        self._watchers: dict[str, Action] = {}  # by signal

        # Each field of a chain, by name, with the number of its lowest bit.
        self._inputs = {field.name: (at, field) for at, field in board.placed(board.shift_in)}
        self._outputs = {field.name: (at, field) for at, field in board.placed(board.shift_out)}
        self._top_bit = board.shift_bits - 1
        self._chain_mask = (1 << board.shift_bits) - 1
        self._echo_bits = sum(field.width for field in board.shift_in if field.echo)

        _, tied_levels = board.check_bits()
        self._parallel = tied_levels  # the levels on the input chain's pins
        self._input_chain = 0  # its top bit is on SHIFT_IN
        self._output_chain = 0  # its lowest bit is the last that came from SHIFT_OUT
        self._latched = 0  # the levels that the output chain had as the last strobe ended
        self._serial_out = 0  # the level on SHIFT_OUT
        self._loading = False  # the strobe is active
        self._serial_in_gpio = board.pins["SHIFT_IN"].gpio
        self._clock_gpio = board.pins["SHIFT_CLOCK"].gpio
        self._clock_on_level = board.pins["SHIFT_CLOCK"].on_level

        pico.on_reset = self._pico_was_reset
        pico.watch(self._clock_gpio, self._clocked)
        self.watch(self._strobed, "SHIFT_STROBE")
        if board.shift_out:
            pico.watch(board.pins["SHIFT_OUT"].gpio, self._serial_out_changed)
        for name, (_, field) in self._inputs.items():
            if field.tied is None:
                self.load(name, value=0)

    @property
    def broken_chain(self) -> int | None:
        """The level at which a fault holds SHIFT_IN, or None if the input chain is sound."""
        return self._broken_chain

    @broken_chain.setter
    def broken_chain(self, level: int | None) -> None:
        self.pico.disturb_scan()
        self._broken_chain = level

    @property
    def broken_output(self) -> int | None:
        """The level at which a fault holds SHIFT_OUT, or None if that is sound."""
        return self._broken_output

    @broken_output.setter
    def broken_output(self, level: int | None) -> None:
        self.pico.disturb_scan()
        self._broken_output = level

    def power(self, on: bool) -> None:
        """Switch the card on or off. Either leaves the output registers holding random bits."""
        self.pico.disturb_scan()
        self._output_chain = self._rng.getrandbits(self.board.shift_bits)
        self._latched = self._rng.getrandbits(self.board.shift_bits)
        self.pico.power(on)

    def get(self, name: str) -> int:
        """Return the value on an output of the Pico. An undriven pin goes where it is pulled."""
        pin = self.board.pins[name]
        levels = 0
        for bit, gpio in enumerate(pin.gpios):
            level = self.pico.level(gpio)
            if level is None:
                level = pin.pull == "up"
            levels |= level << bit
        return pin.flip(levels)

    def show_pulls(self) -> None:
        """Let the Pico read the resistors on its outputs, as only another role's firmware would."""
        for pin in self.board.pins.values():
            if pin.direction == "out" and pin.pulled_level is not None:
                for gpio in pin.gpios:
                    self.pico.drive(gpio, pin.pulled_level, timed=False)

    def drives(self, name: str) -> bool:
        """Say whether the Pico is driving any pin of a signal."""
        return any(self.pico.level(gpio) is not None for gpio in self.board.pins[name].gpios)

    def set(self, name: str, value: int) -> None:
        """Put a value on an input of the Pico."""
        pin = self.board.pins[name]
        levels = pin.flip(value)
        for bit, gpio in enumerate(pin.gpios):
            self.pico.drive(gpio, (levels >> bit) & 1)

    def watch(self, watcher: Action, *names: str) -> None:
        """Call `watcher` when any of the named outputs may have changed. Each can have only one."""
        for name in names:
            self._watchers[name] = watcher
            for gpio in self.board.pins[name].gpios:
                self.pico.watch(gpio, partial(_call_without_level, watcher))

    def load(self, name: str, value: int) -> None:
        """Put a value on a field of the input chain's pins."""
        lowest, field = self._inputs[name]
        other_levels = self._parallel & ~(field.mask << lowest)
        self._set_parallel(other_levels | (field.flip(value) << lowest))

    def load_level(self, bit: int, level: int) -> None:
        """Put a level on one of the input chain's pins, which is given by its bit in the chain."""
        other_levels = self._parallel & ~(1 << bit)
        self._set_parallel(other_levels | (level << bit))

    def latched(self, name: str) -> int:
        """Return the value in a field of the output registers, whether or not they are enabled."""
        lowest, field = self._outputs[name]
        return field.flip((self._latched >> lowest) & field.mask)

    def _set_parallel(self, levels: int) -> None:
        if levels != self._parallel:
            self.pico.disturb_scan()
            self._parallel = levels

    def _pico_was_reset(self) -> None:
        """Tell every watcher, for a reset lets go of all the pins and rp2040py reports no edge."""
        self._serial_out = 0
        for watcher in self._watchers.values():
            watcher()

    def _serial_out_changed(self, level: int | None) -> None:
        self._serial_out = level or 0

    def _clocked(self, level: int | None) -> None:
        """Shift both chains at the clock's active edge. The input chain stays while it loads."""
        if level == self._clock_on_level:
            bit = self._serial_out if self._broken_output is None else self._broken_output
            self._output_chain = ((self._output_chain << 1) | bit) & self._chain_mask
            if not self._loading:
                self._set_input_chain((self._input_chain << 1) & self._chain_mask)

    def _strobed(self) -> None:
        """Load the input chain at both edges of the strobe, and latch the outputs at its end."""
        was_loading = self._loading
        self._loading = bool(self.get("SHIFT_STROBE"))
        if self._loading or was_loading:
            self.on_strobe()
            # The lowest inputs are the top bits of the output chain.
            echo_bits = self._echo_bits
            echo = self._output_chain >> (self.board.shift_bits - echo_bits)
            other_levels = (self._parallel >> echo_bits) << echo_bits
            self._set_input_chain(other_levels | echo)
        if was_loading and not self._loading:
            if self._latched != self._output_chain:
                self._latched = self._output_chain
                self.on_latch()
            else:  # the next pass may be one that can be skipped
                self.pico.mark_scan(self._clock_gpio, (self._input_chain, self._output_chain))

    def _set_input_chain(self, bits: int) -> None:
        """Put new bits in the input chain, and the top one on SHIFT_IN."""
        self._input_chain = bits
        level = (bits >> self._top_bit) if self._broken_chain is None else self._broken_chain
        self.pico.drive(self._serial_in_gpio, level, timed=False)


def _call_without_level(watcher: Callable[[], object], _: int | None) -> None:
    watcher()
