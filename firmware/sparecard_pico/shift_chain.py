"""Shift registers that PIO keeps scanned. It wakes the processor when an input changes.

A reading of the inputs is *sound* if its check bits are right. `chain` has the other terms.
"""

import rp2

from sparecard_core.native import micropython
from sparecard_pico import board, pins, state_machines
from sparecard_pico.chain import Chain

# Kept for programs written for an earlier release, which import these three from here.
from sparecard_pico.chain import Field as Field
from sparecard_pico.chain import input_field as input_field
from sparecard_pico.chain import output_field as output_field
from sparecard_pico.pio import shift

_SPARE_BITS = 32 - board.SHIFT_BITS  # below the outputs, which go at the top of a FIFO's entry


class ShiftChain(Chain):
    """A chain that a state machine shifts every `period_us`, without the processor."""

    def __init__(self, period_us: int) -> None:
        has_outputs = bool(board.SHIFT_OUT)
        program = shift.scanner(
            board.SHIFT_BITS, pins.on_level("SHIFT_CLOCK"), pins.on_level("SHIFT_STROBE")
        )
        self._machine = rp2.StateMachine(
            state_machines.SHIFT_SCANNER,
            program,
            freq=shift.cycles(board.SHIFT_BITS) * 1_000_000 // period_us,
            in_base=pins.pio_input("SHIFT_IN"),
            out_base=pins.pin("SHIFT_OUT") if has_outputs else None,
            sideset_base=pins.pin("SHIFT_CLOCK"),
        )
        self._machine.active(1)
        super().__init__()

    @micropython.viper
    def poll(self) -> bool:
        """Take in any new readings of the inputs, and say whether any of them was sound.

        This can run in a hard interrupt.
        """
        fresh = False
        machine = self._machine
        while machine.rx_fifo():
            if self._take(machine.get()):
                fresh = True
        return fresh

    def flush(self) -> None:
        self._send()
        self._send()  # PIO takes this one only once it has finished with the first
        while self._machine.tx_fifo():
            self.poll()  # the scanner stalls if its readings are not taken
        self.poll()

    @micropython.viper
    def _send(self) -> None:
        """Queue the outputs for the scanner, and wait only if its FIFO is full.

        This can run in a hard interrupt.
        """
        self._machine.put(self._outputs, _SPARE_BITS)
