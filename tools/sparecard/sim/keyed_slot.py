"""The place of a card on the keyed carrier: two ports, its word boards, and three LEDs."""

from collections.abc import Callable, Iterable
from functools import partial

from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch


class Tap:
    """The wires of a port's socket. TXD and RXD are on at mark."""

    def __init__(self) -> None:
        self.txd = Wire(on=True)
        self.rxd = Wire(on=True)
        self.rts = Wire()  # on while the card keys its modem's carrier
        self.dcd = Wire()  # on while the modem hears a carrier
        self.connected = False  # a line has been wired to it


class Bank:
    """Words of 16 contacts or relays. A bit gets its wire only when that is asked for."""

    def __init__(self, count: int) -> None:
        self.words = [0] * count  # a 1 is a closed contact or a picked relay. Write with `set`.
        self.on_change: Callable[[int], None] = lambda _: None  # gets the word's number
        self._wires: list[dict[int, Wire]] = [{} for _ in range(count)]  # by word, then by bit

    def wire(self, word: int, bit: int) -> Wire:
        """Return the wire for a bit of a word. To set either one changes the other."""
        wires = self._wires[word]
        if bit not in wires:
            wires[bit] = Wire(bool((self.words[word] >> bit) & 1))
            watch(partial(self._bit_changed, word, bit), wires[bit])
        return wires[bit]

    def set(self, word: int, value: int) -> None:
        """Give the word of that number a value, and tell its wires and `on_change` if it is new."""
        if value != self.words[word]:
            self.words[word] = value
            for bit, wire in self._wires[word].items():
                wire.set(bool((value >> bit) & 1))
            self.on_change(word)

    def _bit_changed(self, word: int, bit: int) -> None:
        other_bits = self.words[word] & ~(1 << bit)
        self.set(word, other_bits | (self._wires[word][bit].on << bit))


class KeyedSlot(Place):
    """The wiring of a unit, with its output words and its input words."""

    def __init__(self, name: str, outputs: int, inputs: int) -> None:
        self.power = Wire()  # the unit's own supply
        super().__init__(name, self.power)
        self.taps = {"MASTER": Tap(), "SLAVE": Tap()}
        self.relays = Bank(outputs)
        self.contacts = Bank(inputs)
        self.leds = {"MASTER_PORT": Wire(), "SLAVE_PORT": Wire(), "FAULT": Wire()}
        # The place and the supply of each word board, by name. Only `--board` gives it any.
        self.word_boards: dict[str, tuple[Place, Wire]] = {}

    def show(self, master_port: bool, slave_port: bool, healthy: bool) -> None:
        """Set the three LEDs. With no power, none is lit."""
        self.leds["MASTER_PORT"].set(master_port and self.live.on)
        self.leds["SLAVE_PORT"].set(slave_port and self.live.on)
        self.leds["FAULT"].set(not healthy and self.live.on)

    def go_dark(self) -> None:
        """Drop every relay and put out the ports' LEDs. FAULT is lit if there is power."""
        self.show(master_port=False, slave_port=False, healthy=False)
        for word in range(len(self.relays.words)):
            self.relays.set(word, 0)


def places_and_supplies(slots: Iterable[KeyedSlot]) -> tuple[dict[str, Place], dict[str, Wire]]:
    """Return the places, and the supplies, of some units and of their word boards, by name."""
    places: dict[str, Place] = {}
    supplies: dict[str, Wire] = {}
    for slot in slots:
        places[slot.name] = slot
        supplies[slot.name] = slot.power
        for name, (place, supply) in slot.word_boards.items():
            places[name] = place
            supplies[name] = supply
    return places, supplies
