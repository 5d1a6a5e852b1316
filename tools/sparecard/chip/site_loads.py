"""What a site puts on a board's pins.

A `Drive` is a voltage and the ohms behind it. Thresholds are the falling and the rising voltage.
"""

from collections.abc import Callable
from functools import partial

from sparecard.chip.board import CircuitBoard
from sparecard.circuit.network import RELEASED, Drive
from sparecard.hardware.netlist import Pin
from sparecard.sim.clock import Clock, Timer
from sparecard.sim.wires import Wire, watch

SPACE: Drive = (5.0, 300.0)  # a V24 driver that sends a space, or has a control line on
MARK: Drive = (-5.0, 300.0)
V24_LOAD: Drive = (0.0, 3e3)  # a V24 receiver
V24 = (1.0, 3.0)  # that receiver's thresholds
CLOSED: Drive = (0.0, 1.0)  # a closed contact to 0 V

_RELAY_SUPPLY: Drive = (50.0, 1.0)  # a signalling supply, B50
_RELAY_COIL: Drive = (0.0, 1e3)  # a BR930 relay
_RELAY_DROPS_VOLTS = 20.0
_RELAY_PICKS_VOLTS = 40.0


def feed(board: CircuitBoard, pin: Pin, wire: Wire, on: Drive, off: Drive = RELEASED) -> None:
    """Drive a board's pin from a wire: with `on` while the wire is on, and otherwise with `off`."""
    terminal = board.terminal(pin, on if wire.on else off)

    def changed() -> None:
        with board.touched():
            terminal.drive(on if wire.on else off)

    watch(changed, wire)


def contact(board: CircuitBoard, one: Pin, other: Pin, supply: Drive = _RELAY_SUPPLY) -> Wire:
    """Put a supply on one pin and a relay on the other. Return a wire that is on while it picks.

    The relay's thresholds are scaled to suit the supply.
    """
    board.terminal(one, supply)
    scale = supply[0] / _RELAY_SUPPLY[0]  # the ratio of their volts
    thresholds = (_RELAY_DROPS_VOLTS * scale, _RELAY_PICKS_VOLTS * scale)
    return board.terminal(other, _RELAY_COIL, thresholds).high


def follow_dips(clock: Clock, wire: Wire, switch: Callable[[bool], object], least: int) -> None:
    """Call `switch` with each new state of a wire, stretching each dip to at least `least` ns.

    A dip in a scenario takes no time, and no supervisor would see that.
    """
    switch_on = Timer(clock, partial(switch, True))
    off_at = -least  # so that the first switching on is not held back

    def changed() -> None:
        nonlocal off_at
        if wire.on:
            switch_on.set(max(clock.now, off_at + least))
        else:
            off_at = clock.now
            switch_on.cancel()
            switch(False)

    watch(changed, wire)
