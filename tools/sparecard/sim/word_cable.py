"""The word boards of a simulated card, as its cable meets them."""

from sparecard.sim.keyed_slot import KeyedSlot
from sparecard_core.latching import CheckedBoards
from sparecard_core.word_chain import WordChain

_CHECK = 0xA5  # each input board's fixed byte
_CLOSED_LEVEL = 1


class SimulatedCable:
    """A slot's boards as one shift register, which takes no time to shift."""

    def __init__(self, slot: KeyedSlot) -> None:
        self._slot = slot
        self._input_bytes = 3 * len(slot.contacts.words)
        # The byte that is nearest to the carrier's input is first.
        self._registers = bytes(self._input_bytes + 2 * len(slot.relays.words))

    def load(self) -> None:
        words = reversed(self._slot.contacts.words)
        inputs = b"".join((_CHECK << 16 | word).to_bytes(3, "big") for word in words)
        self._registers = inputs + self._registers[self._input_bytes :]

    def shift(self, sending: memoryview, received: memoryview) -> None:
        stream = self._registers + sending
        received[:] = stream[: len(sending)]
        self._registers = stream[len(sending) :]

    def latch(self) -> None:
        relays = self._slot.relays
        outputs = int.from_bytes(self._registers[self._input_bytes :], "big")
        for word in reversed(range(len(relays.words))):  # a panel's lamps go last
            relays.set(word, (outputs >> 16 * word) & 0xFFFF)


def started_boards(slot: KeyedSlot) -> CheckedBoards:
    """Start the core's driver on a slot's boards."""
    chain = WordChain(len(slot.relays.words), len(slot.contacts.words), _CHECK, _CLOSED_LEVEL)
    boards = CheckedBoards(chain, SimulatedCable(slot))
    boards.start()
    return boards
