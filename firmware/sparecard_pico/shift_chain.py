"""The carrier's shift registers: straps, contacts, relays and LEDs."""

import rp2

from sparecard_core import ConfigError
from sparecard_pico import board, pins

_MACHINE = 4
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


class ShiftChain:
    """PIO keeps it scanned, and wakes the processor when an input changes."""

    def __init__(self, period_us: int) -> None:
        """Start with every output off, and return once the registers hold that."""
        self._inputs = 0
        self._outputs = board.CHECK_OUT
        self.sound = False  # whether the latest reading can be trusted
        self._was_sound = True
        self._check_mask, self._check_bits = board.CHECK_MASK, board.CHECK_BITS
        for name in board.SHIFT_OUT:
            field = output_field(name)
            self._outputs |= field.off << field.lowest
        self._start(period_us)
        for _ in range(_FIRST_PASSES):
            self._send()
        self.flush()
        if not self.sound:
            raise ConfigError(f"this is no {board.ROLE} carrier, or its shift registers are faulty")
        self.doubted = False  # whether any has been unsound, since this was last cleared

    def _start(self, period_us: int) -> None:
        from sparecard_pico.pio import shift  # here, since a SoftChain has no need of it

        has_outputs = bool(board.SHIFT_OUT)
        program = shift.scanner(
            board.SHIFT_BITS, pins.on_level("SHIFT_CLOCK"), pins.on_level("SHIFT_STROBE")
        )
        self._machine = rp2.StateMachine(
            _MACHINE,
            program,
            freq=shift.cycles(board.SHIFT_BITS) * 1_000_000 // period_us,
            in_base=pins.pio_input("SHIFT_IN"),
            out_base=pins.pin("SHIFT_OUT") if has_outputs else None,
            sideset_base=pins.pin("SHIFT_CLOCK"),
        )
        self._machine.active(1)

    def poll(self) -> bool:
        """Take in any new reading of the inputs. True if there was one that can be trusted."""
        fresh = False
        while self._machine.rx_fifo():
            fresh |= self._take(self._machine.get())
        return fresh

    def read(self, field: Field) -> int:
        return self._inputs >> field.lowest & field.mask ^ field.off

    def strap(self, field: Field) -> int:
        """Read something that the backplane sets. From now on, a change in it is a fault."""
        self._check_mask |= field.mask << field.lowest
        self._check_bits |= self._inputs & field.mask << field.lowest
        return self.read(field)

    def write(self, field: Field, value: int) -> None:
        others = self._outputs & ~(field.mask << field.lowest)
        outputs = others | (value ^ field.off) << field.lowest
        if outputs != self._outputs:
            self._outputs = outputs
            self._send()

    def flush(self) -> None:
        """Wait until the output registers hold all that has been written, and read the inputs."""
        self._send()
        self._send()  # PIO takes this one only once it has finished with the first
        while self._machine.tx_fifo():
            self.poll()
        self.poll()

    def prove(self) -> None:
        """Called now and then in service. A chain that stays unsound crashes the card.

        If the state machine has stopped, its FIFO fills and this stalls until the watchdog bites.
        """
        self._send()
        if not (self.sound or self._was_sound):
            raise OSError("the shift registers' check bits are wrong, or a strap has changed")
        self._was_sound = self.sound

    def _take(self, reading: int) -> bool:
        self.sound = reading & self._check_mask == self._check_bits
        if self.sound:
            self._inputs = reading
        else:
            self.doubted = True
        return self.sound

    def _send(self) -> None:
        self._machine.put(self._outputs, 32 - board.SHIFT_BITS)
