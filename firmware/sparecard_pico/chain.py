"""The carrier's shift registers: straps, contacts, relays and LEDs."""

from sparecard_core import Missing
from sparecard_core.native import micropython
from sparecard_pico import board

_FIRST_PASSES = 2  # with a flush, enough for the outputs to come round and be read alike twice


class Field:
    """Where a named group of bits lies in the chain."""

    def __init__(self, lowest: int, width: int, level: int) -> None:
        self.lowest = lowest
        self.mask = (1 << width) - 1
        self.off = 0 if level else self.mask


def input_field(name: str) -> Field:
    return Field(*board.SHIFT_IN[name])


def output_field(name: str) -> Field:
    return Field(*board.SHIFT_OUT[name])


class Chain:
    """A subclass does the shifting, and gives each reading to `_take`."""

    def __init__(self) -> None:
        """Start with every output off, and return once the registers hold that."""
        self._inputs = 0
        self._outputs = board.CHECK_OUT
        self.sound = False  # whether the latest reading can be trusted
        self._was_sound = True
        self._check_mask, self._check_bits = board.CHECK_MASK, board.CHECK_BITS
        for name in board.SHIFT_OUT:
            field = output_field(name)
            self._outputs |= field.off << field.lowest
        for _ in range(_FIRST_PASSES):
            self._send()
        self.flush()
        if not self.sound:
            raise Missing(f"this is no {board.ROLE} carrier, or its shift registers are faulty")
        self.doubted = False  # whether any reading has failed its check bits, since it was cleared

    @micropython.viper
    def read(self, field: Field) -> int:
        return int(self._inputs) >> int(field.lowest) & int(field.mask) ^ int(field.off)

    def strap(self, field: Field) -> int:
        """Read something that the backplane sets. From now on, a change in it is a fault."""
        self._check_mask |= field.mask << field.lowest
        self._check_bits |= self._inputs & field.mask << field.lowest
        return self.read(field)

    @micropython.viper
    def write(self, field: Field, value: int) -> None:
        outputs, lowest = int(self._outputs), int(field.lowest)
        moved = (outputs >> lowest ^ value ^ int(field.off)) & int(field.mask)
        if moved:
            self._outputs = outputs ^ moved << lowest
            self._send()

    def flush(self) -> None:
        """Wait until the output registers hold all that has been written, and read the inputs."""
        raise NotImplementedError

    def prove(self) -> None:
        """Called now and then in service. A chain that stays unsound crashes the card.

        If the state machine has stopped, its FIFO fills and this stalls until the watchdog fires.
        """
        self._send()
        if not (self.sound or self._was_sound):
            raise OSError("the shift registers' check bits are wrong, or a strap has changed")
        self._was_sound = self.sound

    @micropython.viper
    def _take(self, reading: int) -> bool:
        sound = self.sound = reading & int(self._check_mask) == int(self._check_bits)
        if sound:
            self._inputs = reading
        else:
            self.doubted = True
        return sound

    def _send(self) -> None:
        raise NotImplementedError
