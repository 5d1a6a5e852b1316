"""Shift registers that PIO keeps scanned. It wakes the processor when an input changes."""

import rp2

from sparecard_core.native import micropython
from sparecard_pico import board, pins, state_machines
from sparecard_pico.chain import Chain
from sparecard_pico.chain import Field as Field
from sparecard_pico.chain import input_field as input_field
from sparecard_pico.chain import output_field as output_field
from sparecard_pico.pio import shift

_SPARE_BITS = 32 - board.SHIFT_BITS


class ShiftChain(Chain):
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
        """Take in any new reading of the inputs. True if there was one that can be trusted."""
        fresh, machine = False, self._machine
        while machine.rx_fifo():
            if self._take(machine.get()):
                fresh = True
        return fresh

    def flush(self) -> None:
        self._send()
        self._send()  # PIO takes this one only once it has finished with the first
        while self._machine.tx_fifo():
            self.poll()
        self.poll()

    @micropython.viper
    def _send(self) -> None:
        self._machine.put(self._outputs, _SPARE_BITS)
