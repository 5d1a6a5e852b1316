"""The keyed carrier's end of the word boards' cable. PIO times its clock, and DMA feeds that."""

import rp2

from sparecard_pico import pins, state_machines
from sparecard_pico.pio import keyed
from sparecard_pico.service import wait_for_interrupt, wake

# The machine's DMA requests, as RP2040 datasheet 2.5.3.1 numbers those of the first PIO block.
_DREQ_TX = state_machines.WORD_CLOCK
_DREQ_RX = 4 + state_machines.WORD_CLOCK
_BYTES = 0  # as a DMA channel's transfer size


class WordCable:
    """Moves bits for `sparecard_core.latching`, which decides when."""

    def __init__(self) -> None:
        self._load, self._latch = pins.output("WORD_LOAD"), pins.output("WORD_LATCH")
        machine = rp2.StateMachine(
            state_machines.WORD_CLOCK,
            keyed.word_clock(pins.on_level("WORD_CLOCK")),
            freq=keyed.WORD_CLOCK_HZ,
            in_base=pins.pio_input("WORD_IN"),
            out_base=pins.pin("WORD_OUT"),
            sideset_base=pins.pin("WORD_CLOCK"),
        )
        machine.active(1)
        self._sender, self._taker = sender, taker = rp2.DMA(), rp2.DMA()
        sending = sender.pack_ctrl(size=_BYTES, inc_write=False, treq_sel=_DREQ_TX)
        taking = taker.pack_ctrl(size=_BYTES, inc_read=False, treq_sel=_DREQ_RX, irq_quiet=False)
        sender.config(write=machine, ctrl=sending)
        taker.config(read=machine, ctrl=taking)
        taker.irq(wake, hard=True)

    def load(self) -> None:
        self._load.on()
        self._load.off()

    def shift(self, sending: memoryview, received: memoryview) -> None:
        """Exchange these bytes, which takes 16 µs for each."""
        taker, count = self._taker, len(sending)
        taker.config(write=received, count=count, trigger=True)
        self._sender.config(read=sending, count=count, trigger=True)
        while taker.active():
            wait_for_interrupt()

    def latch(self) -> None:
        self._latch.on()
        self._latch.off()

    def close(self) -> None:
        """Give back the DMA channels."""
        self._sender.close()
        self._taker.close()
