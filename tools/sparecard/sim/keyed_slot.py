"""The place of a card on the keyed carrier: two ports, its word boards, and three LEDs."""

from collections.abc import Callable, Iterable
from functools import partial

from sparecard.sim.place import Place
from sparecard.sim.wires import Wire, watch


class Tap:
    """The socket of a port. TXD and RXD are on at mark."""

    def __init__(self) -> None:
        self.txd, self.rxd = Wire(True), Wire(True)
        self.rts, self.dcd = Wire(), Wire()
        self.connected = False


class Bank:
    """Words of 16 contacts or relays. A bit gets its wire only when that is asked for."""

    def __init__(self, count: int) -> None:
        self.words = [0] * count
        self.on_change: Callable[[int], None] = lambda _: None  # gets the word's number
        self._wires: list[dict[int, Wire]] = [{} for _ in range(count)]

    def wire(self, word: int, bit: int) -> Wire:
        wires = self._wires[word]
        if bit not in wires:
            wires[bit] = Wire(bool(self.words[word] >> bit & 1))
            watch(partial(self._bit_changed, word, bit), wires[bit])
        return wires[bit]

    def set(self, word: int, value: int) -> None:
        if value != self.words[word]:
            self.words[word] = value
            for bit, wire in self._wires[word].items():
                wire.set(bool(value >> bit & 1))
            self.on_change(word)

    def _bit_changed(self, word: int, bit: int) -> None:
        self.set(word, self.words[word] & ~(1 << bit) | self._wires[word][bit].on << bit)


class KeyedSlot(Place):
    def __init__(self, name: str, outputs: int, inputs: int) -> None:
        self.power = Wire()
        super().__init__(name, self.power)
        self.taps = {"MASTER": Tap(), "SLAVE": Tap()}
        self.relays, self.contacts = Bank(outputs), Bank(inputs)
        self.leds = {"MASTER_PORT": Wire(), "SLAVE_PORT": Wire(), "FAULT": Wire()}
        self.word_boards: dict[str, tuple[Place, Wire]] = {}  # with `--board`: each, and its supply

    def show(self, master_port: bool, slave_port: bool, healthy: bool) -> None:
        for led, lit in zip(
            self.leds.values(), (master_port, slave_port, not healthy), strict=True
        ):
            led.set(lit and self.live.on)

    def go_dark(self) -> None:
        self.show(False, False, False)
        for word in range(len(self.relays.words)):
            self.relays.set(word, 0)


def places_and_supplies(slots: Iterable[KeyedSlot]) -> tuple[dict[str, Place], dict[str, Wire]]:
    """Of these units and of their word boards, by name."""
    both: dict[str, tuple[Place, Wire]] = {}
    for slot in slots:
        both |= {slot.name: (slot, slot.power), **slot.word_boards}
    return {name: own[0] for name, own in both.items()}, {
        name: own[1] for name, own in both.items()
    }
