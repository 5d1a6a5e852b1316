"""The keyed carrier's chain of word boards, from power-up until they drive their relays.

A *word board* has 16 relays or 16 inputs on shift registers, which power up at random. So it stays
out of the chain until it is *woken*, by LATCH rising while ENABLE is off.
"""

import utime

from sparecard_core.latching import CheckedBoards
from sparecard_core.word_chain import WordChain
from sparecard_pico import board, pins
from sparecard_pico.word_cable import WordCable

_WAKING_US = 200  # for which LATCH is held on, while each board wakes in turn


class WordBoards(CheckedBoards):
    """The word boards on this carrier's cable."""

    def __init__(self, outputs: int, inputs: int) -> None:
        """Wake the given numbers of boards, read the inputs, and enable the outputs, all off.

        It raises `Missing` if the boards on the cable are not those.
        """
        cable = WordCable()
        super().__init__(WordChain(outputs, inputs, board.WORD_CHECK, board.WORD_CLOSED), cable)
        if not self.fitted:  # no boards were asked for, so the outputs stay disabled
            return
        latch = pins.output("WORD_LATCH")
        latch.on()
        utime.sleep_us(_WAKING_US)
        latch.off()
        self.start()  # this reads the inputs and latches every output off, so enabling is safe
        pins.output("WORD_ENABLE").on()
