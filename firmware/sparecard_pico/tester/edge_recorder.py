"""Notes the time of every edge on a pin, to the microsecond, with no help from the processor.

PIO counts each edge. One DMA channel, the *counter*, stores that count and starts a second. That is
the *stamper*, which copies the timer into a ring and starts the first again. So nothing that Python
does can spoil a time. A *word* here has 32 bits, and holds one time.
"""

from array import array

import rp2
import uctypes

from sparecard_core.native import micropython, ptr32
from sparecard_pico.tester.pio import edges

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from machine import Pin

    from sparecard_pico.pio import Program

TIMER_LOW = 0x40054028  # RP2040 datasheet 4.6.5, TIMERAWL: the low word of the microsecond timer

_WORD_BYTES = 4
_PIO_BLOCK_SIZE = 4  # in state machines
# Datasheet 2.5.3.1: the DMA request of the first RX FIFO, and how far on the second PIO block's is.
_DREQ_PIO0_RX0 = 4
_DREQS_PER_BLOCK = 8


class EdgeRecorder:
    """The times of a pin's latest edges, as the low word of the microsecond timer has them."""

    def __init__(self, pin: "Pin", machine: int, program: "Program", ring_bits: int) -> None:
        """Make a stopped recorder, whose ring has 2 ** `ring_bits` bytes: four for each edge.

        `program` comes from `edges.counter`. Recorders in one PIO block may share one.
        """
        ring_bytes = 1 << ring_bits
        # DMA needs a ring whose address is a multiple of its size. So take twice the memory, and
        # round the address of its middle down to such a multiple.
        self._memory = bytearray(2 * ring_bytes)
        self._ring_address = (uctypes.addressof(self._memory) + ring_bytes) & -ring_bytes
        self._ring_bits = ring_bits
        self._slot_mask = (ring_bytes // _WORD_BYTES) - 1  # from an edge's number to its place
        self._negated_count = array("i", [0])  # DMA writes this; PIO can only count down
        self._pin = pin
        self._program = program
        self._machine_number = machine
        self._machine = rp2.StateMachine(machine)
        # The DMA channels, of which there are none while stopped. The type stubs lack `channel`.
        self._channels: list[Any] = []

    def start(self) -> None:
        """Begin recording afresh, from edge number 0."""
        self.stop()
        self._negated_count[0] = 0
        self._machine.init(self._program, freq=edges.HZ, in_base=self._pin)
        self._channels = [rp2.DMA(), rp2.DMA()]
        counter, stamper = self._channels
        block, place = divmod(self._machine_number, _PIO_BLOCK_SIZE)
        request = _DREQ_PIO0_RX0 + (block * _DREQS_PER_BLOCK) + place
        into_the_ring = stamper.pack_ctrl(
            inc_read=False, ring_sel=True, ring_size=self._ring_bits, chain_to=counter.channel
        )
        at_each_edge = counter.pack_ctrl(
            inc_read=False, inc_write=False, treq_sel=request, chain_to=stamper.channel
        )
        stamper.config(read=TIMER_LOW, write=self._ring_address, count=1, ctrl=into_the_ring)
        counter.config(
            read=self._machine, write=self._negated_count, count=1, ctrl=at_each_edge, trigger=True
        )
        self._machine.active(1)

    def stop(self) -> None:
        """Stop recording, and give back the DMA channels. The edges so far can still be read."""
        self._machine.active(0)  # first, so that neither channel starts the other as it is closed
        while self._channels:
            self._channels.pop().close()

    @micropython.viper
    def count(self) -> int:
        """Return the number of edges so far, which wraps at 32 bits."""
        return 0 - ptr32(self._negated_count)[0]  # type: ignore[no-any-return]

    @micropython.viper
    def copy(self, first: int, count: int, words: object, at: int) -> None:
        """Copy the times of `count` edges, from edge number `first`, to `words[at]` and on."""
        ring = ptr32(int(self._ring_address))
        target = ptr32(words)
        slot_mask = int(self._slot_mask)
        for index in range(count):
            target[at + index] = ring[(first + index) & slot_mask]
