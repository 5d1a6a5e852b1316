"""A chain of word boards, a bit at a time, written from docs/units.md alone."""

CHECK = 0xA5


class Boards:
    """Output boards of 16 stages and then input boards of 24. Stage 0 takes the carrier's data.

    `upset(boards)` is called before each clock, and may spoil a stage or say that the clock is
    lost (0) or doubled (2).
    """

    def __init__(self, outputs, inputs, rng):
        self.contacts = [0] * inputs
        self.stages = rng.getrandbits(16 * outputs + 24 * inputs)
        self.length = 16 * outputs + 24 * inputs
        self.clocks = 0
        self.latches = []  # the count of clocks and the output words, at each
        self.upset = lambda boards: None
        self._outputs = outputs

    def load(self):
        self.stages %= 1 << 16 * self._outputs
        for board, word in enumerate(self.contacts):
            self.stages |= (CHECK << 16 | word) << 16 * self._outputs + 24 * board

    def shift(self, sending, received):
        for at, byte in enumerate(sending):
            received[at] = 0
            for bit in reversed(range(8)):
                self.stages = self.stages << 1 | byte >> bit & 1  # with the carrier's own pin
                edges = self.upset(self)
                received[at] |= (self.stages >> self.length & 1) << bit
                if edges == 0:
                    self.stages >>= 1
                elif edges == 2:
                    self.stages = self.stages << 1 | self.stages & 1
                self.stages %= 1 << self.length
                self.clocks += 1

    def latch(self):
        words = tuple(self.stages >> 16 * word & 0xFFFF for word in range(self._outputs))
        self.latches.append((self.clocks, words))
