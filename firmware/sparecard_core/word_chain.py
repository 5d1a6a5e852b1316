"""The bytes that go round a chain of word boards, and what can be believed of those that come back.

    carrier -> output words, first to last -> input words, first to last -> carrier

An output board is two bytes of shift register, and an input board three, one of them fixed. Each
*pass*, or shift of the whole chain, sends one byte more than the chain holds. So back come the
inputs, the outputs of the pass before, and then the first byte that was sent, the *marker*. If the
chain is broken or has the wrong boards, the marker or a fixed byte comes back wrong.

    sent       the marker; 3 bytes of padding for each input board; the outputs
    received   each input board's fixed byte and word; the outputs of the pass before; the marker

A *word* is one board's 16 relays or contacts. Words travel last board first, and high byte first.
The routines that loop over the boards are viper, which is machine code and checks no bounds.
"""

from array import array

from sparecard_core.native import const, micropython, ptr8, ptr16

# The verdicts on a pass.
SOUND = const(0)  # all that can be checked is right
WRONG_ECHO = const(1)  # the fixed bytes are right, but not the outputs of the pass before
OUT_OF_STEP = const(2)  # the marker or an input board's fixed byte is wrong

_MARKER = const(0x40)  # the marker's fixed bits
_PASS_COUNT = const(0x1F)  # its other bits count passes, so that the last pass's marker will not do
_INPUT_BYTES = const(3)  # of each input board
_OUTPUT_BYTES = const(2)  # of each output board


class WordChain:
    """The buffers for a pass. The caller calls `prepare`, shifts them, and asks for a `verdict`."""

    def __init__(self, outputs: int, inputs: int, check: int, closed_level: int) -> None:
        """Make the buffers for `outputs` output boards and `inputs` input boards.

        `check` is each input board's fixed byte, and `closed_level` is how a closed contact reads.
        """
        self.outputs = array("H", bytes(2 * outputs))  # a word for each board; 1 picks a relay
        self.inputs = array("H", bytes(2 * inputs))  # a word for each board; 1 is a closed contact
        self.sending = bytearray(1 + _INPUT_BYTES * inputs + _OUTPUT_BYTES * outputs)
        self.received = bytearray(len(self.sending))  # valid once a whole pass has been shifted
        self._before = bytearray(len(self.sending))  # the outputs in the last pass's `sending`
        self._readings = array("H", self.inputs)  # the inputs as last read, before debouncing
        self._output_count = outputs
        self._input_count = inputs
        self._check = check
        self._inversion = 0 if closed_level else 0xFFFF  # to exclusive-or each input word with

    @micropython.viper
    def set_outputs(self, words: ptr16) -> int:
        """Fill `outputs` from `words`, which must be at least as long. Return 0 if none changed."""
        outputs = ptr16(self.outputs)
        changed = 0
        for word in range(int(self._output_count)):
            changed |= outputs[word] ^ words[word]
            outputs[word] = words[word]
        return changed

    @micropython.viper
    def prepare(self) -> object:
        """Fill `sending` with a new marker and `outputs`, and keep the old outputs to check."""
        outputs = ptr16(self.outputs)
        sending = ptr8(self.sending)
        before = ptr8(self._before)
        count = int(self._output_count)
        at = _INPUT_BYTES * int(self._input_count) + _OUTPUT_BYTES * count  # the last byte
        sending[0] = _MARKER | ((sending[0] + 1) & _PASS_COUNT)
        for byte in range(_OUTPUT_BYTES * count):  # backwards, from the first word's low byte
            before[at] = sending[at]
            shift = 8 * (byte & 1)
            sending[at] = (outputs[byte >> 1] >> shift) & 0xFF
            at -= 1
        return None

    @micropython.viper
    def verdict(self) -> int:
        """Judge `received` as SOUND, WRONG_ECHO or OUT_OF_STEP."""
        received = ptr8(self.received)
        before = ptr8(self._before)
        check = int(self._check)
        inputs = int(self._input_count)
        marker_at = _INPUT_BYTES * inputs + _OUTPUT_BYTES * int(self._output_count)
        wrong = received[marker_at] ^ ptr8(self.sending)[0]  # the bits that differ, so far
        for board in range(inputs):
            wrong |= received[_INPUT_BYTES * board] ^ check
        if wrong:
            return OUT_OF_STEP
        for at in range(_INPUT_BYTES * inputs, marker_at):
            wrong |= received[at] ^ before[at + 1]  # + 1, since what was sent began with the marker
        return WRONG_ECHO if wrong else SOUND

    @micropython.viper
    def sample(self) -> int:
        """Debounce the inputs in `received` into `inputs`. Return 0 if none has changed.

        A bit changes once two samples in a row differ from it. Call it only for a SOUND pass.
        """
        received = ptr8(self.received)
        inputs = ptr16(self.inputs)
        readings = ptr16(self._readings)
        inversion = int(self._inversion)
        count = int(self._input_count)
        changed = 0
        for word in range(count):
            at = _INPUT_BYTES * (count - 1 - word)  # this board's fixed byte
            reading = ((received[at + 1] << 8) | received[at + 2]) ^ inversion
            moved = (reading ^ inputs[word]) & (readings[word] ^ inputs[word])
            inputs[word] = inputs[word] ^ moved
            readings[word] = reading
            changed |= moved
        return changed

    # Kept for programs written for earlier releases. No firmware calls this.

    def is_sound(self) -> bool:
        """Say whether the pass in `received` is SOUND."""
        return self.verdict() == SOUND
