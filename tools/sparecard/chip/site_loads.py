"""What a site puts on a board's pins."""

from collections.abc import Callable
from functools import partial

from sparecard.chip.board import CircuitBoard
from sparecard.circuit.network import RELEASED, Drive
from sparecard.hardware.netlist import Pin
from sparecard.sim.clock import Clock, Timer
from sparecard.sim.wires import Wire, watch

SPACE, MARK, V24_LOAD, V24 = (5.0, 300.0), (-5.0, 300.0), (0.0, 3e3), (1.0, 3.0)
CLOSED: Drive = (0.0, 1.0)

_B50, _BR930, _PICKED = (50.0, 1.0), (0.0, 1e3), (20.0, 40.0)


def feed(board: CircuitBoard, pin: Pin, wire: Wire, on: Drive, off: Drive = RELEASED) -> None:
    terminal = board.terminal(pin, on if wire.on else off)

    def changed() -> None:
        with board.touched():
            terminal.drive(on if wire.on else off)

    watch(changed, wire)


def contact(board: CircuitBoard, one: Pin, other: Pin, supply: Drive = _B50) -> Wire:
    """It is on while the board passes enough current from a supply to pick a relay."""
    board.terminal(one, supply)
    share = supply[0] / _B50[0]
    return board.terminal(other, _BR930, (_PICKED[0] * share, _PICKED[1] * share)).high


def follow_dips(clock: Clock, wire: Wire, switch: Callable[[bool], object], least: int) -> None:
    """A dip in a scenario takes no time, which no supervisor would see. So each lasts `least`."""
    switch_on, off_at = Timer(clock, partial(switch, True)), -least

    def changed() -> None:
        nonlocal off_at
        if wire.on:
            switch_on.set(max(clock.now, off_at + least))
        else:
            off_at = clock.now
            switch_on.cancel()
            switch(False)

    watch(changed, wire)
