"""Everything on a GENISYS site that a scenario can name."""

from sparecard.errors import InputError
from sparecard.genisys.logic.program import Kind
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard.scenario.directory import Directory
from sparecard.sim.keyed_slot import places_and_supplies
from sparecard.sim.wires import Wire


class GenisysNames:
    def __init__(self, network: GenisysNetwork) -> None:
        signals: dict[str, Wire] = {}
        inputs: dict[str, Wire] = {}
        self._hidden: set[str] = set()
        self._absent: set[str] = set()
        for unit, slot in network.slots.items():
            prefix, card = "" if network.site.is_lone else f"{unit}.", network.cards[unit]
            program = network.site.units[unit].compiled.program
            signals |= {f"{prefix}card.{name}": led for name, led in slot.leds.items()}
            if isinstance(card, SimulatedUnit):
                signals |= {prefix + relay.name: wire for relay, wire in card.relays.items()}
                inputs |= {prefix + relay.name: card.relays[relay] for relay in card.by_hand}
            else:
                self._hidden |= {(prefix + name).lower() for name in program.named}
            absent = program.input_words[len(slot.contacts.words) :]
            self._absent |= {(prefix + relay.name).lower() for word in absent for relay in word}
            for bank, words in (
                (slot.relays, program.output_words),
                (slot.contacts, program.input_words),
            ):
                wires = {
                    prefix + relay.name: bank.wire(word, bit)
                    for word, relays in enumerate(words[: len(bank.words)])
                    for bit, relay in enumerate(relays)
                    if relay.kind is not Kind.SPARE
                }
                signals |= wires
                inputs |= wires if bank is slot.contacts else {}
        self.signals = Directory(network, "a relay of this site", signals)
        self.inputs = Directory(network, "an input of this site", inputs)
        self.links = Directory(network, "a line", network.links)
        places, supplies = places_and_supplies(network.slots.values())
        self.cards = Directory(network, "a unit", places)
        self.supplies = Directory(network, "a unit", supplies)

    def signal(self, name: str) -> Wire:
        if name.lower() in self._hidden and name not in self.signals:
            raise InputError(f"{name} is inside a chip, which shows only its local words")
        return self.signals[name]

    def input(self, name: str) -> Wire:
        if name.lower() in self._absent:
            raise InputError(f"{name} is on an input board that is not fitted")
        if (name in self.signals or name.lower() in self._hidden) and name not in self.inputs:
            self.signal(name)
            cause = "only local inputs, and those of a port that is on no line, can be worked"
            raise InputError(f"{name} is worked by the logic or by a line; {cause}")
        return self.inputs[name]
