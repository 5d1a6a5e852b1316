"""The firmware core's unit, fitted into a slot and run by the simulator's clock.

The *executive* is the part of the unit that runs its relay logic. In the *port test* a unit is out
of service: both ports send a fixed pattern, and each port's LED shows its carrier detect, DCD.
"""

from functools import partial

from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.site import UnitPlan
from sparecard.sim.keyed_card import KeyedCard
from sparecard.sim.keyed_slot import KeyedSlot
from sparecard.sim.wires import Wire, watch
from sparecard.sim.word_cable import started_boards
from sparecard.sim.world import World
from sparecard_core.genisys.executive import UP
from sparecard_core.genisys.pattern import Pattern
from sparecard_core.genisys.settings import Settings

# What is said of a unit whose logic oscillates, after its name.
OSCILLATION_REPORT = "has logic that will not come to rest; `sparecard logic sim` can trace it"

_DCD_POLL_US = 50_000  # between readings of DCD, in the port test


class SimulatedUnit(KeyedCard):
    """A unit whose logic takes no time, with a wire that shows each of its relays.

    The inputs of a port that is on no line can be worked by hand, through those wires.
    """

    def __init__(self, world: World, slot: KeyedSlot, plan: UnitPlan) -> None:
        super().__init__(world.clock, slot)
        program = plan.compiled.program
        self.unit = plan.build()  # made afresh at each start
        self._world = world
        self._plan = plan
        self._port_test = Settings(plan.settings).port_test  # the pattern, or 0 in service
        # The executive's states as last copied to the wires. Any other value forces a new copy.
        self._shown = bytes(len(self.unit.executive.states))
        self.relays = {relay: Wire() for relay in program.named.values()}
        self.by_hand: list[Relay] = []  # the inputs and status relays of the ports on no line
        for station in program.stations:
            if not slot.taps[program.port_of(station)].connected:
                self.by_hand += [relay for relay in station.inputs if relay.kind is not Kind.SPARE]
                self.by_hand.append(station.status)
        for relay in self.by_hand:
            watch(partial(self._wire_changed, relay), self.relays[relay])

    def start(self) -> None:
        """Reset the unit, and put it in service or in its port test."""
        unit = self._plan.build(self.ticks())
        self.unit = unit
        if self._port_test:
            rates = Settings(self._plan.settings).baud_rates(unit.table)
            self.connect(*(Pattern(baud, self._port_test) for baud in rates))
            return
        self.schedule(unit, started_boards(self.slot))
        for relay in self.by_hand:
            unit.executive.put(relay.number, self.relays[relay].on)
        self._shown = bytes(len(self._shown))
        self.connect(unit.master_port, unit.slave_port)

    def stop(self) -> None:
        """Stop the unit, and turn off its relays' wires. The user's own inputs stay as they are."""
        super().stop()
        for relay, wire in self.relays.items():
            only_user_works_it = relay in self.by_hand and not relay.equation
            if not only_user_works_it:
                wire.set(False)

    def show(self) -> int:
        """Run the unit, and update its wires and LEDs. Return how soon to call again, in µs."""
        if self._port_test:
            master_dcd, slave_dcd = (tap.dcd.on for tap in self.slot.taps.values())
            self.slot.show(master_dcd, slave_dcd, healthy=False)
            self.nudge()
            return _DCD_POLL_US
        unit = self.unit
        was_oscillating = unit.oscillating
        pause = self.run_jobs()
        if unit.oscillating and not was_oscillating:
            self._world.report(self.slot.name, OSCILLATION_REPORT)
        states = unit.executive.states
        if states != self._shown:
            self._shown = bytes(states)
            for relay, wire in self.relays.items():
                wire.set(states[relay.number] == UP)
        self.slot.show(unit.master_port_ok(), unit.slave_port_ok(), healthy=not unit.oscillating)
        self.nudge()  # a port may have something to send
        return pause

    def _wire_changed(self, relay: Relay) -> None:
        """Give the logic an input that has been worked by hand, as if it had been received."""
        executive = self.unit.executive
        on = self.relays[relay].on
        is_up = executive.states[relay.number] == UP
        if self.running and on != is_up:  # they are alike if `show` moved the wire
            executive.put(relay.number, on)
            executive.received = True
            self._shown = b""  # the logic may put the relay back, and its wire must then follow
            self.clock.after(0, self.update)
