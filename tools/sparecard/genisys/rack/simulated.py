"""The core's unit, fitted into a slot and run by the simulator's clock."""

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

RESTLESS = "has logic that will not come to rest; `sparecard logic sim` can trace it"

_LOOK_US = 50_000  # at DCD, in the port test


class SimulatedUnit(KeyedCard):
    """The core's unit, whose logic takes no time.

    The inputs of a port that is on no line are there to be worked by hand.
    """

    def __init__(self, world: World, slot: KeyedSlot, plan: UnitPlan) -> None:
        super().__init__(world.clock, slot)
        self.unit = plan.build()
        self._world, self._plan = world, plan
        self._port_test = Settings(plan.settings).port_test
        self._shown = bytes(len(self.unit.executive.states))
        program = plan.compiled.program
        self.relays = {relay: Wire() for relay in program.named.values()}
        self.by_hand = [
            relay
            for station in program.stations
            if not slot.taps["SLAVE" if station is program.own else "MASTER"].connected
            for relay in (*station.inputs, station.status)
            if relay.kind is not Kind.SPARE
        ]
        for relay in self.by_hand:
            watch(partial(self._worked, relay), self.relays[relay])

    def start(self) -> None:
        unit = self.unit = self._plan.build(self.ticks())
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
        super().stop()
        for relay, wire in self.relays.items():
            if relay not in self.by_hand or relay.equation:
                wire.set(False)

    def show(self) -> int:
        if self._port_test:
            master, slave = (tap.dcd.on for tap in self.slot.taps.values())
            self.slot.show(master, slave, False)
            self.nudge()
            return _LOOK_US
        unit, was_oscillating = self.unit, self.unit.oscillating
        pause = self.run_jobs()
        if unit.oscillating and not was_oscillating:
            self._world.report(self.slot.name, RESTLESS)
        if (states := unit.executive.states) != self._shown:
            self._shown = bytes(states)
            for relay, wire in self.relays.items():
                wire.set(states[relay.number] == UP)
        self.slot.show(unit.master_port_ok(), unit.slave_port_ok(), not unit.oscillating)
        self.nudge()
        return pause

    def _worked(self, relay: Relay) -> None:
        executive, on = self.unit.executive, self.relays[relay].on
        if self.running and on != (executive.states[relay.number] == UP):
            executive.put(relay.number, on)
            executive.received = True
            self._shown = b""
            self.clock.after(0, self.update)
