"""The Line Routeing card's slot, and the core's card in it."""

from collections.abc import Sequence
from functools import partial

from sparecard.dam.rack.simulated import SimulatedCard
from sparecard.sim import uart
from sparecard.sim.clock import Clock, Timer
from sparecard.sim.line import BIT
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam import router
from sparecard_core.dam.outlets import FIELD, LINK1, LINK2, LOCAL, SOURCES
from sparecard_core.dam.settings import Settings

BREAKS = ("BREAK1", "BREAK2", "BREAK_RXRR")  # the switches, as the core's bits

_STOP_AND_EIGHTH_BIT = 0x500
_STOP_BIT = 0x400
_QUIET = 16 * BIT


class RouterSlot(Place):
    def __init__(self, power: Wire, sources: Sequence[Wire], outputs: Sequence[Wire]) -> None:
        """`sources` are L1RX, L2RX, L3RX and TXRR; `outputs` are L1TX, L2TX, L3TX and RXRR."""
        super().__init__("field.lr", power)
        self.sources = sources
        self.local = Wire()  # as the opto-isolator passes it on
        self.switches = {name: Wire() for name in BREAKS}
        self.leds = {name: Wire() for name in router.LEDS}
        self.spaces = [0] * SOURCES  # for each source, the routes on which it is giving a space
        self.breaks = 0
        self._outputs = outputs
        watch(self.join_gates, self.live, sources[FIELD])

    def take_outputs(self) -> Sequence[Wire]:
        """For a card that has gates of its own to drive them with."""
        outputs, self._outputs = self._outputs, [Wire() for _ in self._outputs]
        return outputs

    def join_gates(self) -> None:
        """Set the outputs from `spaces` and `breaks`, as the carrier's AND gates do."""
        spaces, breaks = self.spaces, self.breaks
        at_space = (
            spaces[LINK1] & 2 or spaces[FIELD] or breaks & router.BREAK_LINK1,
            spaces[LINK2] & 2 or spaces[FIELD] or breaks & router.BREAK_LINK2,
            not self.sources[FIELD].on,
            (spaces[LINK1] | spaces[LINK2] | spaces[LOCAL]) & 1 or breaks & router.BREAK_RXRR,
        )
        for output, space in zip(self._outputs, at_space, strict=True):
            output.set(not (space and self.live.on))

    def show(self, leds: int) -> None:
        for bit, led in enumerate(self.leds.values()):
            led.set(self.live.on and bool(leds >> bit & 1))

    def switch_bits(self) -> int:
        return sum(wire.on << n for n, wire in enumerate((*self.switches.values(), self.local)))


class _Gate:
    """One source's gates, and the receiver that says when they may be thrown."""

    def __init__(self, card: "SimulatedRouter", source: int) -> None:
        self.wanted = 0
        self._route = 0
        self._card = card
        self._source = source
        self._line = card.slot.sources[source]
        self._edge_at = 0
        self._quiet = Timer(card.clock, self._throw_if_quiet)
        self.uart = uart.UartReceiver(card.clock, self._line, self._heard)
        watch(self._edge, self._line)

    def want(self, route: int) -> None:
        self.wanted = route
        self._quiet.set(max(self._edge_at + _QUIET, self._card.clock.now))

    def throw(self) -> None:
        self._route = self.wanted
        self._pass_on()

    def _heard(self, frame: int, idle_us: int) -> None:
        if frame & _STOP_AND_EIGHTH_BIT == _STOP_BIT and self._route != self.wanted:
            self.throw()
        self._card.hear(self._source, frame, idle_us)

    def _throw_if_quiet(self) -> None:
        if self._line.on:
            self.throw()

    def _edge(self) -> None:
        self._edge_at = self._card.clock.now
        if self._route != self.wanted:
            self.want(self.wanted)
        if self._route:
            self._pass_on()

    def _pass_on(self) -> None:
        self._card.slot.spaces[self._source] = 0 if self._line.on else self._route
        self._card.slot.join_gates()


class SimulatedRouter(SimulatedCard):
    """It is also the core's `Gates`."""

    card: router.Router

    def __init__(self, clock: Clock, slot: RouterSlot, settings: Settings) -> None:
        super().__init__(clock, slot, settings)
        self.slot = slot
        self._gates = list(map(partial(_Gate, self), range(SOURCES)))

    def throw(self, source: int, route: int) -> None:
        self._gates[source].want(route)

    def force(self, source: int, route: int) -> None:
        self._gates[source].wanted = route
        self._gates[source].throw()

    def at_mark(self, source: int) -> bool:
        return self.slot.sources[source].on

    def hear(self, source: int, frame: int, idle_us: int) -> None:
        if self.card.listening >> source & 1:
            self.card.hear(source, frame, idle_us, self.ticks())

    def start(self) -> None:
        self.card = router.Router(self, self.slot.switch_bits(), self.settings, self.ticks())
        for gate in self._gates:
            gate.uart.start()

    def stop(self) -> None:
        self.slot.breaks = 0
        self.slot.show(0)
        for source, gate in enumerate(self._gates):
            gate.uart.stop()
            self.force(source, 0)

    def show(self) -> int:
        self.card.switches = self.slot.switch_bits()
        self.card.update(self.ticks())
        self.slot.show(self.card.leds)
        if self.slot.breaks != self.card.breaks:
            self.slot.breaks = self.card.breaks
            self.slot.join_gates()
        return router.TICK_US
