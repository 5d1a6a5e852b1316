"""The Line Routeing card's gates and receivers: `sparecard_core.dam.gates`, in PIO."""

import time

import rp2
from machine import Pin

from sparecard_pico import board, pins, uart
from sparecard_pico.dam import dam_machines
from sparecard_pico.dam.pio import routes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from sparecard_pico.pio import Program

_THROW_US = 150  # a gatekeeper that has read the wanted route has applied it by then


class GatedSource:
    def __init__(self, name: str, machine: int, follower: "Program", keeper: "Program") -> None:
        first, width, _ = board.PINS[name + "_ROUTE"]
        self._wanted = [Pin(gpio, Pin.OUT, value=0) for gpio in range(first, first + width)]
        gates = pins.pin(name + "_GATE")
        self.receiver = uart.Receiver(name, machine, keeper, gates)
        self.pin = pins.pin(name)
        self._follower = rp2.StateMachine(
            machine + 1, follower, in_base=self.pin, set_base=gates, sideset_base=gates
        )
        self._follower.active(1)
        self._forcings = routes.forcings(width, 0)[0], routes.forcings(width, 1)[0]

    def want(self, route: int) -> None:
        for bit in range(len(self._wanted)):
            self._wanted[bit].value(route >> bit & 1)

    def force(self, route: int) -> None:
        self.want(route)
        time.sleep_us(_THROW_US)
        self._follower.exec(self._forcings[self.pin.value()][route])


class PioGates:
    def __init__(self) -> None:
        # Only the links wake the processor. The other two receivers keep until the next tick.
        links = routes.follower(2), routes.gatekeeper(2, True)
        others = routes.follower(1), routes.gatekeeper(1, False)
        self.sources = (
            GatedSource("L1RX", dam_machines.L1RX_RECEIVER, *links),
            GatedSource("L2RX", dam_machines.L2RX_RECEIVER, *links),
            GatedSource("L3RX", dam_machines.L3RX_RECEIVER, *others),
            GatedSource("TXRR", dam_machines.TXRR_RECEIVER, *others),
        )

    def throw(self, source: int, route: int) -> None:
        self.sources[source].want(route)

    def force(self, source: int, route: int) -> None:
        self.sources[source].force(route)

    def at_mark(self, source: int) -> bool:
        return bool(self.sources[source].pin.value())


Source = GatedSource  # its name in earlier releases
Gates = PioGates  # its name in earlier releases
