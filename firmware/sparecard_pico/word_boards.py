"""The genisys carrier's chain of word boards, shifted by the processor."""

from machine import SoftSPI

from sparecard_core import ConfigError
from sparecard_core.tally import Tally
from sparecard_core.word_chain import WordChain
from sparecard_pico import board, pins

_MOST_DOUBTS = 5  # passes in a row


class WordBoards:
    def __init__(self, outputs: int, inputs: int) -> None:
        """Returns with every output off and enabled, and the inputs read."""
        self._chain = chain = WordChain(outputs, inputs, board.WORD_CHECK, board.WORD_CLOSED)
        self.outputs, self.inputs = chain.outputs, chain.inputs
        self.glitches = Tally("word board glitches")
        self.fitted = outputs + inputs > 0
        self._doubts = 0
        if not self.fitted:
            return
        self._load, self._latch = pins.output("WORD_LOAD"), pins.output("WORD_LATCH")
        clock, serial_out, serial_in = (pins.pin("WORD_" + n) for n in ("CLOCK", "OUT", "IN"))
        # SoftSPI reads after the clock's first edge, so the edge that shifts must be its second.
        idle = pins.on_level("WORD_CLOCK")
        self._spi = SoftSPI(500_000, polarity=idle, sck=clock, mosi=serial_out, miso=serial_in)
        self._shift()
        for _ in range(2):
            if not self._shift():
                raise ConfigError(
                    f"the word boards are not {outputs} output and then {inputs} input,"
                    " or their cable is broken"
                )
            chain.sample()
        self.write()
        pins.output("WORD_ENABLE").on()

    def write(self) -> bool:
        """Put `outputs` on the relays, if the chain is sound. One that stays unsound is a crash."""
        if not self.fitted:
            return False
        if self._shift():
            self._latch.on()
            self._latch.off()
            self._doubts = 0
            return True
        self.glitches.add(0)
        self._doubts += 1
        if self._doubts == _MOST_DOUBTS:
            raise OSError("the word boards have stopped answering")
        return False

    def scan(self) -> bool:
        """The same, and read `inputs`. True if any has changed."""
        return self.write() and self._chain.sample() != 0

    def _shift(self) -> bool:
        chain = self._chain
        chain.prepare()
        self._load.on()
        self._load.off()
        self._spi.write_readinto(chain.sending, chain.received)
        return chain.is_sound()
