"""The carrier's shift registers: straps, contacts, relays and LEDs. PIO keeps them scanned."""

import rp2

from sparecard_core import ConfigError
from sparecard_pico import board, pins
from sparecard_pico.pio import shift

_MACHINE = 4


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
    def __init__(self, period_us: int) -> None:
        """Start with every output off, and return once the registers hold that."""
        self._inputs = 0
        self._outputs = 0
        self._sound = False
        self._was_sound = True
        for name in board.SHIFT_OUT:
            field = output_field(name)
            self._outputs |= field.off << field.lowest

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
        self.flush()
        if not self._sound:
            raise ConfigError(f"this is no {board.ROLE} carrier, or its shift registers are faulty")

    def poll(self) -> bool:
        """Take in any new reading of the inputs. True if there was one that can be trusted."""
        fresh = False
        while self._machine.rx_fifo():
            reading = self._machine.get()
            self._sound = reading & board.CHECK_MASK == board.CHECK_BITS
            if self._sound:
                self._inputs = reading
                fresh = True
        return fresh

    def read(self, field: Field) -> int:
        return self._inputs >> field.lowest & field.mask ^ field.off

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
        if not (self._sound or self._was_sound):
            raise OSError("the shift registers' check bits are wrong")
        self._was_sound = self._sound

    def _send(self) -> None:
        self._machine.put(self._outputs, 32 - board.SHIFT_BITS)
