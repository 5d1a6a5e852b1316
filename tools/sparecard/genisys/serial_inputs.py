"""What a simulated unit knows of the far ends of its lines."""

from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard_core.genisys.executive import EITHER


class SerialInputs:
    """The inputs that one unit receives over its lines, and whether each can be trusted.

    They keep their last states when their line fails, and are then stale.
    """

    def __init__(self, network: GenisysNetwork, unit: str) -> None:
        self._card = network.cards[unit]
        self._fault = network.slots[unit].leds["FAULT"]
        # By name, each input and the SLAVE.ON.n or MASTER.ON that says its far end is on line.
        self._inputs: dict[str, tuple[Relay, Relay]] = {}
        for station in network.site.units[unit].compiled.program.stations:
            for relay in station.inputs:
                if relay.kind is not Kind.SPARE:
                    self._inputs[relay.name] = relay, station.status

    def __contains__(self, name: str) -> bool:
        return name in self._inputs

    def state(self, name: str) -> bool | None:
        """Return an input's state, or None if it is not known to be current."""
        card = self._card
        relay, on_line = self._inputs[name]
        if not isinstance(card, SimulatedUnit):
            return None  # an emulated Pico does not show its relays
        if self._fault.on or not card.relays[on_line].on:
            return None
        if card.unit.executive.states[relay.number] == EITHER:
            return None  # it has yet to be received
        return card.relays[relay].on
