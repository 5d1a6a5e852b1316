"""Plays a far end on a plain serial adapter, with the control card's logic running here.

A *far end* is an imitation of the mux bus that sends on a line. A *block* is one character on the
line, and its *frame* is all 11 of its bits. For an *idle* block, the line rests for a block's time.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from sparecard.capture.port import opening
from sparecard.capture.port_problems import FAILURES, gone
from sparecard.dam.send.sender import FarEndSender
from sparecard.errors import InputError
from sparecard_core.dam.blocks import BAUD, BLOCK_US, IDLE_FRAME
from sparecard_core.dam.far_end import FarEnd, is_address
from sparecard_core.dam.settings import Settings
from sparecard_core.ticks import MASK

_BLOCK_SECONDS = BLOCK_US / 1e6
# A sleep may end late. Up to this many seconds come off the next, so that the scan keeps its pace.
_MOST_MADE_UP = _BLOCK_SECONDS / 4


class AdapterSender(FarEndSender):
    """A far end on a serial port.

    It writes each address together with its data, so that no delay of this computer's parts them.
    """

    def __init__(self, name: str, port: serial.Serial, odd: bool, settings: Settings) -> None:
        self._name = name  # the port's, for messages
        self._port = port
        self._far_end = FarEnd(odd, settings, now=0)
        self._blocks_sent = 0  # counting idle ones
        self._free_at = 0.0  # when the line will have sent them, by `time.monotonic`

    def fit(self, identity: int, fitted: bool) -> None:
        self._far_end.bus.fit(identity, fitted)

    def set_inputs(self, identity: int, inputs: int) -> None:
        self._far_end.set_inputs(identity, inputs, self._now_us())

    def run_for(self, seconds: float) -> None:
        """Send for this long, counted in blocks, so that a busy computer sends just the same."""
        if self._blocks_sent == 0:
            self._set_rts_and_dtr(on=True)
        ends_at = self.elapsed + seconds
        while self.elapsed < ends_at:
            message = self._next_message()
            try:
                self._port.write(message)
            except FAILURES:
                raise InputError(gone(self._name), self._name) from None
            self._wait_until_sent()

    def stop(self) -> None:
        with suppress(*FAILURES):
            self._port.flush()
        self._set_rts_and_dtr(on=False)

    def _wait_until_sent(self) -> None:
        """Add the latest blocks to `elapsed`, and sleep until the line will have carried them."""
        total_seconds = self._blocks_sent * _BLOCK_SECONDS
        duration = total_seconds - self.elapsed
        self.elapsed = total_seconds
        starts_at = max(self._free_at, time.monotonic() - _MOST_MADE_UP)
        self._free_at = starts_at + duration
        time.sleep(max(self._free_at - time.monotonic(), 0))

    def _next_message(self) -> bytes:
        """Return the bytes up to and including the next data block, or none for an idle block."""
        blocks = bytearray()
        while True:
            self._far_end.prepare(self._now_us())
            frame = self._far_end.next_frame(self._now_us())
            self._blocks_sent += 1
            if frame != IDLE_FRAME:
                blocks.append((frame >> 1) & 0xFF)  # the port adds the start, parity and stop bits
            if not is_address(frame):
                return bytes(blocks)

    def _now_us(self) -> int:
        """Return the far end's time in microseconds, which wraps as a Pico's ticks do."""
        return (self._blocks_sent * BLOCK_US) & MASK

    def _set_rts_and_dtr(self, on: bool) -> None:
        with suppress(*FAILURES):  # a pseudo-terminal has no RTS
            self._port.rts = on
            self._port.dtr = on


@contextmanager
def through_adapter(name: str, odd: bool, settings: Settings) -> Iterator[AdapterSender]:
    """Open the named serial port as a far end, and stop sending when the context ends."""
    with opening(name, BAUD, serial.PARITY_ODD if odd else serial.PARITY_EVEN) as port:
        sender = AdapterSender(name, port, odd, settings)
        try:
            yield sender
        finally:
            sender.stop()
