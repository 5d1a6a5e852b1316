"""Hears both pairs of a line, and hands their edges to the laptop.

A *pair* is the wires of one direction: the controls, or the indications. The laptop fetches the
edges in a *reply*, which `sparecard_core.tester_orders` lays out in *words* of 32 bits. A pair's
*span* in a reply is two words: the number of its first edge there, and its count of edges.
"""

from machine import Pin

from sparecard_core import tester_orders as orders
from sparecard_core.native import micropython, ptr32
from sparecard_core.tally import Tally
from sparecard_pico import pins
from sparecard_pico.tester import tester_machines
from sparecard_pico.tester.edge_recorder import EdgeRecorder
from sparecard_pico.tester.pio import edges

# A ring has 4,096 edges. That is 512 more than a reply may, so none is overwritten as it is copied.
_RING_BITS = 14
_WORD_BYTES = 4
_SPAN_WORDS = 2
_DROPPED = 0  # the only counter in `LineListener.errors`


class LineListener:
    """An edge recorder on each pin of LINE_RXD."""

    def __init__(self) -> None:
        self.errors = Tally("times that edges were dropped")
        # A word for each pair: the number of its next edge to go to the laptop.
        self._fetched = bytearray(_WORD_BYTES * orders.PAIRS)
        self._recorders = []  # by pair
        program = edges.counter()
        for pair in range(orders.PAIRS):
            pin = Pin(pins.gpio("LINE_RXD") + pair, Pin.IN, Pin.PULL_UP)  # with no wire, at mark
            machine = tester_machines.FIRST_RECORDER + pair
            self._recorders.append(EdgeRecorder(pin, machine, program, _RING_BITS))

    def start(self) -> None:
        """Begin recording both pairs afresh, from edge number 0."""
        self._fetched[:] = bytes(len(self._fetched))
        for recorder in self._recorders:
            recorder.start()

    def stop(self) -> None:
        for recorder in self._recorders:
            recorder.stop()

    @micropython.viper
    def fetch(self, reply: object) -> int:
        """Put each pair's new edges into a reply, and return the reply's length in words.

        If a pair has more than a reply can hold, its oldest are dropped.
        """
        words = ptr32(reply)
        fetched = ptr32(self._fetched)
        length = int(orders.HEAD_WORDS)
        for pair in range(int(orders.PAIRS)):
            recorder = self._recorders[pair]
            total = int(recorder.count())
            count = total - fetched[pair]
            if count > int(orders.MOST_EDGES) or count < 0:  # it is negative if it overflowed
                count = int(orders.MOST_EDGES)
                self.errors.add(_DROPPED)
            first = total - count
            recorder.copy(first, count, reply, length)
            span_at = int(orders.SPANS_AT) + _SPAN_WORDS * pair
            words[span_at] = first
            words[span_at + 1] = count
            fetched[pair] = total
            length += count
        return length
