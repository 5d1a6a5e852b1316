"""The bytes that go round a chain of word boards, and what can be believed of those that come back.

    carrier -> output words, first to last -> input words, first to last -> carrier

An output board is two bytes of shift register, and an input board three, one of them fixed. Each
pass sends one byte more than the chain holds. So back come the inputs, the outputs of the pass
before, and then that first byte: a chain that is broken, or has other boards, cannot pass for ours.
"""

from array import array

from sparecard_core.native import const, micropython, ptr8, ptr16

SOUND = const(0)
WRONG_ECHO = const(1)  # the fixed bytes are right, but not the outputs of the pass before
OUT_OF_STEP = const(2)

_MARKER = const(0x40)  # with a count of passes in its low five bits


class WordChain:
    def __init__(self, outputs: int, inputs: int, check: int, closed_level: int) -> None:
        """`check` is each input board's fixed byte."""
        self.outputs = array("H", bytes(2 * outputs))
        self.inputs = array("H", bytes(2 * inputs))
        self.sending = bytearray(1 + 3 * inputs + 2 * outputs)
        self.received = bytearray(len(self.sending))
        self._before = bytearray(len(self.sending))
        self._readings = array("H", self.inputs)
        self._output_count, self._input_count = outputs, inputs
        self._check = check
        self._inversion = 0 if closed_level else 0xFFFF

    @micropython.viper
    def set_outputs(self, words: ptr16) -> int:
        """Copy into `outputs` as many words as it holds. The result is 0 if none has changed."""
        outputs = ptr16(self.outputs)
        changed = 0
        for word in range(int(self._output_count)):
            changed |= outputs[word] ^ words[word]
            outputs[word] = words[word]
        return changed

    @micropython.viper
    def prepare(self) -> object:
        """Put `outputs` into `sending`."""
        outputs = ptr16(self.outputs)
        sending = ptr8(self.sending)
        before = ptr8(self._before)
        count = int(self._output_count)
        at = 3 * int(self._input_count) + 2 * count
        sending[0] = _MARKER | sending[0] + 1 & 0x1F
        for byte in range(2 * count):
            before[at] = sending[at]
            sending[at] = outputs[byte >> 1] >> 8 * (byte & 1) & 0xFF
            at -= 1
        return None

    def is_sound(self) -> bool:
        """Tell whether `received` proves the chain."""
        return self.verdict() == SOUND

    @micropython.viper
    def verdict(self) -> int:
        """Judge `received` as SOUND, WRONG_ECHO or OUT_OF_STEP."""
        received = ptr8(self.received)
        before = ptr8(self._before)
        check = int(self._check)
        inputs = int(self._input_count)
        end = 3 * inputs + 2 * int(self._output_count)
        wrong = received[end] ^ ptr8(self.sending)[0]
        for board in range(inputs):
            wrong |= received[3 * board] ^ check
        if wrong:
            return OUT_OF_STEP
        for at in range(3 * inputs, end):
            wrong |= received[at] ^ before[at + 1]
        return WRONG_ECHO if wrong else SOUND

    @micropython.viper
    def sample(self) -> int:
        """Give `inputs` each bit that has now been read twice alike. Not 0 if any has changed."""
        received = ptr8(self.received)
        inputs = ptr16(self.inputs)
        readings = ptr16(self._readings)
        inversion = int(self._inversion)
        count = int(self._input_count)
        changed = 0
        for word in range(count):
            at = 3 * (count - 1 - word)
            reading = (received[at + 1] << 8 | received[at + 2]) ^ inversion
            moved = (reading ^ inputs[word]) & (readings[word] ^ inputs[word])
            inputs[word] = inputs[word] ^ moved
            readings[word] = reading
            changed |= moved
        return changed
