"""An emulated Pico with no carrier, whose pads read back what they drive."""

from functools import partial

from rp2040py.gpio_pin import GPIOPinState

from sparecard.chip.emulator import Pico
from sparecard.hardware.boards import PICO_GPIO, TESTER, load_board
from sparecard.sim.clock import Clock
from sparecard.sim.party_line import BACK, OUT
from sparecard.sim.silicon import Silicon
from sparecard.sim.wires import Wire, watch
from sparecard.sim.world import World


class BarePico(Pico):
    """A Pico that can have jumper wires between its pins, and that can read its own outputs.

    A pad reads its own output, or else what is put on it from outside, or else its pull. A real pad
    always does so. rp2040py's does not, and a Pico on a carrier is quicker without.
    """

    def __init__(self, clock: Clock, flash: bytes, silicon: Silicon) -> None:
        self._jumpers: dict[int, int] = {}  # the input that each output has been joined to
        super().__init__(clock, flash, silicon)

    def join(self, output: int, hearer: int | None) -> None:
        """Put a jumper wire from GPIO `output` to GPIO `hearer`, or with None take it off."""
        if output in self._jumpers:
            self.release(self._jumpers.pop(output))
        if hearer is not None:
            self._jumpers[output] = hearer
            self._drive_jumper(output)

    def _drive_jumper(self, output: int) -> None:
        """Give the far end of an output's jumper that output's level."""
        level = self.level(output)
        if level is None:
            self.release(self._jumpers[output])
        else:
            self.drive(self._jumpers[output], level, timed=False)

    def _boot(self) -> None:
        super()._boot()
        for gpio in PICO_GPIO:
            self._mcu.gpio[gpio].add_listener(partial(self._pad_changed, gpio))

    def _pad_changed(self, gpio: int, _state: GPIOPinState, _before: GPIOPinState) -> None:
        """Pass a pad's new level along its jumper, if it has one, and back to its own input."""
        if gpio in self._jumpers:
            self._drive_jumper(gpio)
        pad = self._mcu.gpio[gpio]
        level = self.level(gpio)
        if level is None:
            level = self._inputs.get(gpio)
        if level is None:
            pad.release_input()
        else:
            pad.set_input_value(level)


def hear_the_lines(pico: Pico, world: World) -> None:
    """Wire a tester's line inputs to the site's first pair of controls, and of indications."""
    gpios = load_board(TESTER).pins["LINE_RXD"].gpios
    for gpio, direction in zip(gpios, (OUT, BACK), strict=True):
        pairs = [line for name, line in world.lines.items() if name.rpartition(".")[2] == direction]
        if pairs:  # a site that is one unit alone has none
            _feed(pico, gpio, pairs[0].heard)


def _feed(pico: Pico, gpio: int, wire: Wire) -> None:
    """Hold a pin of the Pico high whenever a wire is on, and low otherwise."""
    watch(lambda: pico.drive(gpio, wire.on), wire)
    pico.drive(gpio, wire.on)
