"""The Line Routeing card's slot, and a simulated card that runs the firmware's core in it.

The card passes serial lines on bit by bit, and so chooses which office the field hears.

source   a line into the card: LINK1 or LINK2 from Yoker, LOCAL from the local panel, or FIELD
route    where a source's gates send it, as bits: its usual way, or for a link, back on itself
mark     the level of an idle line, which is a wire that is on. *Space* is the other level.
break    a line out of the card that a test switch holds at space
throw    to change a source's route
"""

from collections.abc import Sequence

from sparecard.dam.rack.simulated import SimulatedCard
from sparecard.sim import uart
from sparecard.sim.clock import Clock, Timer
from sparecard.sim.line import BIT
from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch
from sparecard_core.dam import router
from sparecard_core.dam.outlets import FIELD, LINK1, LINK2, LOCAL, SOURCES
from sparecard_core.dam.settings import Settings

BREAKS = ("BREAK1", "BREAK2", "BREAK_RXRR")  # the test switches, in the order of the core's bits

# The bits of a route.
_USUAL = 1
_LOOP_BACK = 2

# Bits of a frame. The eighth bit of its byte is 0 in a data block, which ends a message.
_STOP_AND_EIGHTH_BIT = 0x500
_STOP_BIT = 0x400
_QUIET = 16 * BIT  # ns at mark: well over a block, which shows that the line is between messages


class RouterSlot(Place):
    """The wiring, the switches and the LEDs of the Line Routeing card.

    `sources` are its pins L1RX, L2RX, L3RX and TXRR, and `outputs` are L1TX, L2TX, L3TX and RXRR.
    Those are from and to link 1, link 2, the local link and the field.
    """

    def __init__(self, power: Wire, sources: Sequence[Wire], outputs: Sequence[Wire]) -> None:
        super().__init__("field.lr", power)
        self.sources = sources
        self.local = Wire()  # the contact for local control, as the opto-isolator passes it on
        self.switches = {name: Wire() for name in BREAKS}
        self.leds = {name: Wire() for name in router.LEDS}
        self.spaces = [0] * SOURCES  # for each source, the routes on which it is giving a space
        self.breaks = 0  # the core's BREAK_ bit for each output that the card holds at space
        self._outputs = outputs
        watch(self.join_gates, self.live, sources[FIELD])

    def take_outputs(self) -> Sequence[Wire]:
        """Hand the outputs to a card that has gates of its own. The slot stops driving them."""
        outputs = self._outputs
        self._outputs = [Wire() for _ in outputs]
        return outputs

    def join_gates(self) -> None:
        """Set the outputs from `spaces` and `breaks`, as the carrier's AND gates do."""
        spaces = self.spaces
        breaks = self.breaks
        from_offices = spaces[LINK1] | spaces[LINK2] | spaces[LOCAL]
        at_space = (
            (spaces[LINK1] & _LOOP_BACK) or spaces[FIELD] or (breaks & router.BREAK_LINK1),
            (spaces[LINK2] & _LOOP_BACK) or spaces[FIELD] or (breaks & router.BREAK_LINK2),
            not self.sources[FIELD].on,  # the local link always hears the field
            (from_offices & _USUAL) or (breaks & router.BREAK_RXRR),
        )
        for output, space in zip(self._outputs, at_space, strict=True):
            output.set(not (space and self.live.on))

    def show(self, leds: int) -> None:
        """Light the LEDs whose bits are set, in the order of `router.LEDS`, if there is power."""
        for bit, led in enumerate(self.leds.values()):
            led.set(self.live.on and bool((leds >> bit) & 1))

    def switch_bits(self) -> int:
        """Return the three test switches and then the local contact, as the core's `switches`."""
        wires = (*self.switches.values(), self.local)
        return sum(wire.on << bit for bit, wire in enumerate(wires))


class _Gate:
    """One source's gates, and the receiver that says when they may be thrown."""

    def __init__(self, card: "SimulatedRouter", source: int) -> None:
        self.wanted = 0  # the route to take at the next gap between messages
        self._route = 0  # the route in force
        self._card = card
        self._source = source
        self._line = card.slot.sources[source]
        self._edge_at = 0  # when the line last changed, by the clock
        self._quiet = Timer(card.clock, self._throw_if_quiet)
        self.uart = uart.UartReceiver(card.clock, self._line, self._heard)
        watch(self._edge, self._line)

    def want(self, route: int) -> None:
        """Take a route as the next data block ends, or once the line has gone quiet."""
        self.wanted = route
        self._quiet.set(max(self._edge_at + _QUIET, self._card.clock.now))

    def throw(self) -> None:
        """Take the wanted route at once."""
        self._route = self.wanted
        self._pass_on()

    def _heard(self, frame: int, idle_us: int) -> None:
        """Throw the gates if a frame ends a message, and give the frame to the card."""
        ends_a_message = (frame & _STOP_AND_EIGHTH_BIT) == _STOP_BIT
        if ends_a_message and self._route != self.wanted:
            self.throw()
        self._card.hear(self._source, frame, idle_us)

    def _throw_if_quiet(self) -> None:
        """Throw the gates now that the line has been still, unless it is stuck at space."""
        if self._line.on:
            self.throw()

    def _edge(self) -> None:
        """Pass on a change of the line, and start any wait for quiet afresh."""
        self._edge_at = self._card.clock.now
        if self._route != self.wanted:
            self.want(self.wanted)
        if self._route:
            self._pass_on()

    def _pass_on(self) -> None:
        """Put the line's level on the outputs that its route leads to."""
        self._card.slot.spaces[self._source] = 0 if self._line.on else self._route
        self._card.slot.join_gates()


class SimulatedRouter(SimulatedCard):
    """A simulated Line Routeing card. It runs the core's `Router`, and serves as its `Gates`."""

    card: router.Router

    def __init__(self, clock: Clock, slot: RouterSlot, settings: Settings) -> None:
        super().__init__(clock, slot, settings)
        self.slot = slot
        self._gates = [_Gate(self, source) for source in range(SOURCES)]

    def throw(self, source: int, route: int) -> None:
        """Give a source a route, or none for 0, at its next gap between messages."""
        self._gates[source].want(route)

    def force(self, source: int, route: int) -> None:
        """Give a source a route, or none for 0, at once, even in the middle of a block."""
        self._gates[source].wanted = route
        self._gates[source].throw()

    def at_mark(self, source: int) -> bool:
        return self.slot.sources[source].on

    def hear(self, source: int, frame: int, idle_us: int) -> None:
        """Give the core a frame that came after a gap of `idle_us`, if it wants that source."""
        if (self.card.listening >> source) & 1:
            self.card.hear(source, frame, idle_us, self.ticks())

    def start(self) -> None:
        """Power up with a fresh core, and begin to listen to every source."""
        self.card = router.Router(self, self.slot.switch_bits(), self.settings, self.ticks())
        for gate in self._gates:
            gate.uart.start()

    def stop(self) -> None:
        """Lose power, which puts out the LEDs, ends any break and disconnects every source."""
        self.slot.breaks = 0
        self.slot.show(leds=0)
        for source, gate in enumerate(self._gates):
            gate.uart.stop()
            self.force(source, route=0)

    def show(self) -> int:
        """Run the core once and show its LEDs and breaks. Return when to do so again, in µs."""
        self.card.switches = self.slot.switch_bits()
        self.card.update(self.ticks())
        self.slot.show(self.card.leds)
        if self.slot.breaks != self.card.breaks:
            self.slot.breaks = self.card.breaks
            self.slot.join_gates()
        return router.TICK_US
