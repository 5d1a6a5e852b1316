"""The keyed carrier's chain of word boards, from power-up until they drive their relays."""

import utime

from sparecard_core.latching import CheckedBoards
from sparecard_core.word_chain import WordChain
from sparecard_pico import board, pins
from sparecard_pico.word_cable import WordCable

_WAKING_US = 200


class WordBoards(CheckedBoards):
    """The word boards on this carrier's cable."""

    def __init__(self, outputs: int, inputs: int) -> None:
        """Returns with every output off and enabled, and the inputs read."""
        cable = WordCable()
        super().__init__(WordChain(outputs, inputs, board.WORD_CHECK, board.WORD_CLOSED), cable)
        if not self.fitted:
            return
        latch = pins.output("WORD_LATCH")
        latch.on()  # with ENABLE off, which wakes each board in turn
        utime.sleep_us(_WAKING_US)
        latch.off()
        self.start()
        pins.output("WORD_ENABLE").on()
