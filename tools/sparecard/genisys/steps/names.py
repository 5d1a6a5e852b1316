"""Everything on a GENISYS site that a scenario can name.

A relay's name has its unit's before it, as in west.NORMAL, unless the site is a lone program.
A *chip* is a unit that runs as an emulated Pico, whose relays cannot be seen from outside.
"""

from sparecard.errors import InputError
from sparecard.genisys.logic.program import Kind, Relay
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.rack.simulated import SimulatedUnit
from sparecard.scenario.directory import Directory
from sparecard.sim.keyed_slot import Bank, places_and_supplies
from sparecard.sim.wires import Wire


class GenisysNames:
    """The directories in which a scenario looks up a site's relays, lines and units."""

    def __init__(self, network: GenisysNetwork) -> None:
        # These two have names in lower case, and serve only to explain why one cannot be used.
        self._inside_chips: set[str] = set()
        self._not_fitted: set[str] = set()  # the inputs that have no board

        signals: dict[str, Wire] = {}
        inputs: dict[str, Wire] = {}
        for unit, slot in network.slots.items():
            prefix = network.site.prefix(unit)
            card = network.cards[unit]
            program = network.site.units[unit].compiled.program
            signals |= {f"{prefix}card.{name}": led for name, led in slot.leds.items()}
            if isinstance(card, SimulatedUnit):
                signals |= {prefix + relay.name: wire for relay, wire in card.relays.items()}
                inputs |= {prefix + relay.name: card.relays[relay] for relay in card.by_hand}
            else:
                self._inside_chips |= {(prefix + name).lower() for name in program.named}
            fitted_boards = len(slot.contacts.words)
            for word in program.input_words[fitted_boards:]:
                self._not_fitted |= {(prefix + relay.name).lower() for relay in word}
            # The name of a local relay means its board's terminal, and not its state in the logic.
            signals |= _terminals(prefix, slot.relays, program.output_words)
            contacts = _terminals(prefix, slot.contacts, program.input_words)
            signals |= contacts
            inputs |= contacts

        places, supplies = places_and_supplies(network.slots.values())
        self.signals = Directory(network, "a relay of this site", signals)  # for `expect`
        self.inputs = Directory(network, "an input of this site", inputs)  # for `set`
        self.links = Directory(network, "a line", network.links)  # for `cut` and `noise`
        self.cards = Directory(network, "a unit", places)  # for `pull` and `insert`
        self.supplies = Directory(network, "a unit", supplies)  # for `power`

    def signal(self, name: str) -> Wire:
        """Return the wire of a relay or an LED, or raise InputError if it cannot be seen."""
        if name.lower() in self._inside_chips and name not in self.signals:
            raise InputError(f"{name} is inside a chip, which shows only its local words")
        return self.signals[name]

    def input(self, name: str) -> Wire:
        """Return the wire of an input, or raise InputError if a scenario cannot work it."""
        if name.lower() in self._not_fitted:
            raise InputError(f"{name} is on an input board that is not fitted")
        exists = name in self.signals or name.lower() in self._inside_chips
        if exists and name not in self.inputs:
            self.signal(name)  # which has its own error for a relay inside a chip
            cause = "only local inputs, and those of a port that is on no line, can be worked"
            raise InputError(f"{name} is worked by the logic or by a line; {cause}")
        return self.inputs[name]


def _terminals(prefix: str, bank: Bank, words: list[list[Relay]]) -> dict[str, Wire]:
    """Return the wire of each named relay in those of `words` whose boards are fitted, by name."""
    return {
        prefix + relay.name: bank.wire(word, bit)
        for word, relays in enumerate(words[: len(bank.words)])
        for bit, relay in enumerate(relays)
        if relay.kind is not Kind.SPARE
    }
