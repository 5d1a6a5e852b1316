"""The keyed carrier's end of the word boards' cable. PIO times its clock, and DMA feeds that.

A *word board* has 16 relays or 16 inputs on shift registers. The cable joins them in one chain.
"""

import rp2

from sparecard_pico import pins, state_machines
from sparecard_pico.pio import keyed
from sparecard_pico.service import wait_for_interrupt, wake

# The machine's DMA requests, RP2040 datasheet 2.5.3.1. The first PIO block's TX FIFOs have 0 to 3,
# and its RX FIFOs have 4 to 7.
_DREQ_TX = state_machines.WORD_CLOCK
_DREQ_RX = 4 + state_machines.WORD_CLOCK
_SIZE_BYTE = 0  # DATA_SIZE, in a DMA channel's CTRL register


class WordCable:
    """The cable's driver. It moves bits for `sparecard_core.latching`, which decides when."""

    def __init__(self) -> None:
        self._load = pins.output("WORD_LOAD")
        self._latch = pins.output("WORD_LATCH")
        machine = rp2.StateMachine(
            state_machines.WORD_CLOCK,
            keyed.word_clock(pins.on_level("WORD_CLOCK")),
            freq=keyed.WORD_CLOCK_HZ,
            in_base=pins.pio_input("WORD_IN"),
            out_base=pins.pin("WORD_OUT"),
            sideset_base=pins.pin("WORD_CLOCK"),
        )
        machine.active(1)
        tx = rp2.DMA()
        rx = rp2.DMA()
        tx_ctrl = tx.pack_ctrl(size=_SIZE_BYTE, inc_write=False, treq_sel=_DREQ_TX)
        rx_ctrl = rx.pack_ctrl(size=_SIZE_BYTE, inc_read=False, treq_sel=_DREQ_RX, irq_quiet=False)
        tx.config(write=machine, ctrl=tx_ctrl)
        rx.config(read=machine, ctrl=rx_ctrl)
        rx.irq(wake, hard=True)
        self._tx_dma = tx  # from memory to the state machine
        self._rx_dma = rx  # from the state machine to memory; it interrupts when it has finished

    def load(self) -> None:
        """Pulse LOAD, at which the input boards take their contacts into their registers."""
        self._load.on()
        self._load.off()

    def shift(self, sending: memoryview, received: memoryview) -> None:
        """Shift bytes out and as many in, and sleep until that is done. Each takes 16 µs."""
        rx = self._rx_dma
        count = len(sending)
        rx.config(write=received, count=count, trigger=True)
        self._tx_dma.config(read=sending, count=count, trigger=True)
        # If the transfer ends between the test and the sleep, the sleep returns at once.
        while rx.active():
            wait_for_interrupt()

    def latch(self) -> None:
        """Pulse LATCH, at which the output boards put their registers on their relays."""
        self._latch.on()
        self._latch.off()

    def close(self) -> None:
        """Give back the DMA channels."""
        self._tx_dma.close()
        self._rx_dma.close()
