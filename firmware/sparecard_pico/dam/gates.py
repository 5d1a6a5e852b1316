"""The Line Routeing card's gates and receivers: `sparecard_core.dam.gates`, in PIO.

A *source* is a serial line that comes in, and a *gate* passes it on, bit by bit, to one place. A
*route* has a bit for the gate that is open, or is 0 if none is. Each source has two state machines.
Its *follower* copies it onto its gates. Its *gatekeeper* receives its blocks, and opens and closes
the gates, which is to *throw* them. It does so between messages, so that none is split. Only
`force` throws them at any other time.
"""

import time

import rp2
from machine import Pin

from sparecard_pico import board, pins, uart
from sparecard_pico.dam import dam_machines
from sparecard_pico.dam.pio import routes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.pio import Program

_THROW_US = 150  # ample for the 78 µs in which a gatekeeper applies a route that it has read


class GatedSource:
    """One source with its gates. Its gatekeeper is on `machine`, and its follower on the next."""

    def __init__(self, name: str, machine: int, follower: "Program", keeper: "Program") -> None:
        first, width, _ = board.PINS[name + "_ROUTE"]
        # Python drives these pins with the route that it wants, and the gatekeeper reads them.
        self._wanted = [Pin(gpio, Pin.OUT, value=0) for gpio in range(first, first + width)]
        gates = pins.pin(name + "_GATE")
        self.receiver = uart.Receiver(name, machine, keeper, gates)  # the gatekeeper
        self.pin = pins.pin(name)  # the source itself, which reads 1 at mark
        self._follower = rp2.StateMachine(
            machine + 1, follower, in_base=self.pin, set_base=gates, sideset_base=gates
        )
        self._follower.active(1)
        # The instructions that give a route at once, by the source's level and then by the route.
        # A program's first item is its instructions.
        self._forcings = routes.forcings(width, level=0)[0], routes.forcings(width, level=1)[0]

    def want(self, route: int) -> None:
        """Ask the gatekeeper for a route, which it gives as soon as no message is under way."""
        for bit in range(len(self._wanted)):
            self._wanted[bit].value((route >> bit) & 1)

    def force(self, route: int) -> None:
        """Give the source a route now, even in the middle of a block."""
        self.want(route)
        # Race: the gatekeeper may just have read the old route. Let it apply that first, or it
        # would undo this.
        time.sleep_us(_THROW_US)
        # Race: the instruction also drives the gates, with the level that is read here. If the
        # source moves in between, they have its old level until the follower next drives them.
        self._follower.exec(self._forcings[self.pin.value()][route])


class PioGates:
    """The gates of all four sources, which are numbered as in `sparecard_core.dam.outlets`."""

    def __init__(self) -> None:
        # Each of these is a follower and a gatekeeper. A link has two routes, and the others one.
        # Only the links wake the processor. The others' blocks keep until it next wakes.
        links = routes.follower(routes=2), routes.gatekeeper(routes=2, interrupts=True)
        others = routes.follower(routes=1), routes.gatekeeper(routes=1, interrupts=False)
        self.sources = (
            GatedSource("L1RX", dam_machines.L1RX_RECEIVER, *links),  # link 1
            GatedSource("L2RX", dam_machines.L2RX_RECEIVER, *links),  # link 2
            GatedSource("L3RX", dam_machines.L3RX_RECEIVER, *others),  # the local link
            GatedSource("TXRR", dam_machines.TXRR_RECEIVER, *others),  # the field
        )

    def throw(self, source: int, route: int) -> None:
        """Give a source a route as soon as no message is under way on it."""
        self.sources[source].want(route)

    def force(self, source: int, route: int) -> None:
        """Give a source a route now, even in the middle of a block."""
        self.sources[source].force(route)

    def at_mark(self, source: int) -> bool:
        """Say whether a source is at mark, its idle level, at this instant."""
        return bool(self.sources[source].pin.value())


# Kept for programs written for an earlier release.
Source = GatedSource
Gates = PioGates
