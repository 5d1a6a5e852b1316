"""This says what a simulated unit knows of the far ends of its lines."""

from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard_core.genisys.executive import EITHER


class SerialInputs:
    """A unit's serial inputs keep their last states when their line fails, and are then stale."""

    def __init__(self, network: GenisysNetwork, unit: str) -> None:
        self._card = network.cards[unit]
        self._fault = network.slots[unit].leds["FAULT"]
        self._inputs: dict[str, tuple[Relay, Relay]] = {}  # each, and its SLAVE.ON or MASTER.ON
        for station in network.site.units[unit].compiled.program.stations:
            for relay in station.inputs:
                if relay.kind is not Kind.SPARE:
                    self._inputs[relay.name] = relay, station.status

    def __contains__(self, name: str) -> bool:
        return name in self._inputs

    def state(self, name: str) -> bool | None:
        """Give an input's state, or None if it has yet to come or its far end is off line."""
        card = self._card
        relay, on_line = self._inputs[name]
        if not isinstance(card, SimulatedUnit) or self._fault.on or not card.relays[on_line].on:
            return None
        if card.unit.executive.states[relay.number] == EITHER:
            return None
        return card.relays[relay].on
