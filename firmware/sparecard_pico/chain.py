"""The carrier's shift registers: straps, contacts, relays and LEDs.

The terms are:

    chain        All the registers, whose inputs are read as one number and outputs written as one.
    field        A named group of bits in one of those numbers.
    strap        An input that the backplane's wiring sets.
    check bits   Inputs whose levels are known. They show a chain that is stuck, broken or foreign.
    sound        A reading is sound if its check bits are right. Any other is ignored.
    doubted      The chain is doubted from an unsound reading until that is counted as a glitch.
    prove        To prove the chain is to raise an exception if its readings stay unsound.
"""

from sparecard_core import Missing
from sparecard_core.native import micropython
from sparecard_pico import board

# Some carriers wire outputs back as check bits, so the first sound reading needs those outputs to
# be latched and then read twice. So many passes, followed by a flush, are enough for that.
_FIRST_PASSES = 2


class Field:
    """The place of a named group of bits in the chain. Each is on when it is at `level`."""

    def __init__(self, lowest: int, width: int, level: int) -> None:
        self.lowest = lowest  # the number of its lowest bit
        self.mask = (1 << width) - 1  # a 1 for each of its bits, from bit 0
        self.off = 0 if level else self.mask  # their levels when all are off, from bit 0


def input_field(name: str) -> Field:
    """Look up a group of inputs by its name in the carrier's file."""
    return Field(*board.SHIFT_IN[name])


def output_field(name: str) -> Field:
    """Look up a group of outputs by its name in the carrier's file."""
    return Field(*board.SHIFT_OUT[name])


class Chain:
    """The state of the shift registers. A subclass shifts them, and gives `_take` each reading."""

    def __init__(self) -> None:
        """Turn every output off and read the inputs, or raise `Missing` if they are unsound."""
        self._inputs = 0  # the levels of the last sound reading
        self._outputs = board.CHECK_OUT  # the levels that were last written
        self.sound = False  # whether the latest reading was sound
        self._was_sound = True  # `sound`, at the last call of `prove`
        self._check_mask = board.CHECK_MASK  # which inputs are check bits; `strap` adds to them
        self._check_bits = board.CHECK_BITS  # the levels that they must have
        for name in board.SHIFT_OUT:
            field = output_field(name)
            self._outputs |= field.off << field.lowest
        for _ in range(_FIRST_PASSES):
            self._send()
        self.flush()
        if not self.sound:
            raise Missing(f"this is no {board.ROLE} carrier, or its shift registers are faulty")
        self.doubted = False  # set by an unsound reading, until the service loop has counted it

    @micropython.viper
    def read(self, field: Field) -> int:
        """Return a field of the last sound reading, with a 1 for each input that is on.

        This can run in a hard interrupt.
        """
        levels = (int(self._inputs) >> int(field.lowest)) & int(field.mask)
        return levels ^ int(field.off)

    def strap(self, field: Field) -> int:
        """Read a field that the backplane sets, and make any later change of it unsound."""
        self._check_mask |= field.mask << field.lowest
        self._check_bits |= self._inputs & (field.mask << field.lowest)
        return self.read(field)

    @micropython.viper
    def write(self, field: Field, value: int) -> None:
        """Set a field, with a 1 for each output that is on. Nothing is sent unless it changes.

        This can run in a hard interrupt.
        """
        outputs = int(self._outputs)
        lowest = int(field.lowest)
        changed = ((outputs >> lowest) ^ value ^ int(field.off)) & int(field.mask)
        if changed:
            self._outputs = outputs ^ (changed << lowest)
            self._send()

    def flush(self) -> None:
        """Wait until the output registers hold all that has been written, and read the inputs."""
        raise NotImplementedError

    def prove(self) -> None:
        """Send the outputs again, and raise `OSError` if the chain is unsound at two calls running.

        The service loop calls this every 50 ms, and the exception restarts the card. If a state
        machine shifts the chain and has stopped, its FIFO fills, and this stalls until the watchdog
        restarts the card.
        """
        self._send()
        if not (self.sound or self._was_sound):
            raise OSError("the shift registers' check bits are wrong, or a strap has changed")
        self._was_sound = self.sound

    @micropython.viper
    def _take(self, reading: int) -> bool:
        """Keep a reading of the inputs if it is sound, and say whether it was.

        This can run in a hard interrupt.
        """
        sound = (reading & int(self._check_mask)) == int(self._check_bits)
        self.sound = sound
        if sound:
            self._inputs = reading
        else:
            self.doubted = True
        return sound

    def _send(self) -> None:
        """Start `_outputs` on their way to the registers."""
        raise NotImplementedError
