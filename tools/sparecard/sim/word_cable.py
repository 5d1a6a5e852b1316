"""The word boards of a simulated card, as its cable meets them.

A *word board* has 16 inputs or 16 relays. The boards' shift registers are in one chain, which the
core's `CheckedBoards` works through the three methods of `SimulatedCable`.
"""

from sparecard.sim.keyed_slot import KeyedSlot
from sparecard_core.latching import CheckedBoards
from sparecard_core.word_chain import WordChain

_CHECK = 0xA5  # each input board's fixed byte
_CLOSED_LEVEL = 1  # what a closed contact reads as
_INPUT_BOARD_BYTES = 3  # the check byte, and then its word
_OUTPUT_BOARD_BYTES = 2


class SimulatedCable:
    """A slot's boards as one shift register, which takes no time to shift."""

    def __init__(self, slot: KeyedSlot) -> None:
        self._slot = slot
        self._input_bytes = _INPUT_BOARD_BYTES * len(slot.contacts.words)
        output_bytes = _OUTPUT_BOARD_BYTES * len(slot.relays.words)
        # The byte that is nearest to the carrier's input is first.
        self._registers = bytes(self._input_bytes + output_bytes)

    def load(self) -> None:
        """Fill each input board's registers with its check byte and its contacts."""
        words = reversed(self._slot.contacts.words)  # the last board's bytes come out first
        check = _CHECK << 16
        inputs = b"".join((check | word).to_bytes(_INPUT_BOARD_BYTES, "big") for word in words)
        self._registers = inputs + self._registers[self._input_bytes :]

    def shift(self, sending: memoryview, received: memoryview) -> None:
        """Shift `sending` into the chain, and as many bytes out of its far end into `received`."""
        stream = self._registers + sending
        received[:] = stream[: len(sending)]
        self._registers = stream[len(sending) :]

    def latch(self) -> None:
        """Set the relays from what the output boards' registers hold."""
        relays = self._slot.relays
        outputs = int.from_bytes(self._registers[self._input_bytes :], "big")
        # Word 0 is set last. It has a panel's lamps, whose watchers may read the other words.
        for word in reversed(range(len(relays.words))):
            relays.set(word, (outputs >> (16 * word)) & 0xFFFF)


def started_boards(slot: KeyedSlot) -> CheckedBoards:
    """Start the core's driver on a slot's boards, and return it."""
    chain = WordChain(len(slot.relays.words), len(slot.contacts.words), _CHECK, _CLOSED_LEVEL)
    boards = CheckedBoards(chain, SimulatedCable(slot))
    boards.start()
    return boards
