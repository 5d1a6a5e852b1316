"""Plays a far end on a plain serial adapter, with the control card's logic running here."""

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

_BLOCK = BLOCK_US / 1e6


class AdapterSender(FarEndSender):
    """Writes each address with its data, so that no delay of this computer's can part them."""

    def __init__(self, name: str, port: serial.Serial, odd: bool, settings: Settings) -> None:
        self._name, self._port = name, port
        self._far_end = FarEnd(odd, settings, 0)
        self._blocks = 0  # how many have been sent, idle ones among them
        self._free_at = 0.0  # when the line will have sent them

    def fit(self, identity: int, fitted: bool) -> None:
        self._far_end.bus.fit(identity, fitted)

    def set_inputs(self, identity: int, inputs: int) -> None:
        self._far_end.set_inputs(identity, inputs, self._tick())

    def run_for(self, seconds: float) -> None:
        """The time is measured in blocks, so a computer that is busy sends all the same ones."""
        if not self._blocks:
            self._key(True)
        ends_at = self.elapsed + seconds
        while self.elapsed < ends_at:
            message = self._next_message()
            try:
                self._port.write(message)
            except FAILURES:
                raise InputError(gone(self._name), self._name) from None
            # A little lateness is made up, so that the scan keeps its pace.
            starts_at = max(self._free_at, time.monotonic() - _BLOCK / 4)
            self._free_at = starts_at + (self._blocks * _BLOCK - self.elapsed)
            self.elapsed = self._blocks * _BLOCK
            time.sleep(max(self._free_at - time.monotonic(), 0))

    def stop(self) -> None:
        with suppress(*FAILURES):
            self._port.flush()
        self._key(False)

    def _next_message(self) -> bytes:
        """Give the blocks up to the next of data, or none for an idle block."""
        blocks = bytearray()
        while True:
            self._far_end.prepare(self._tick())
            frame = self._far_end.next_frame(self._tick())
            self._blocks += 1
            if frame != IDLE_FRAME:
                blocks.append((frame >> 1) & 0xFF)
            if not is_address(frame):
                return bytes(blocks)

    def _tick(self) -> int:
        return (self._blocks * BLOCK_US) & MASK

    def _key(self, on: bool) -> None:
        with suppress(*FAILURES):  # a pseudo-terminal has no RTS
            self._port.rts = self._port.dtr = on


@contextmanager
def through_adapter(name: str, odd: bool, settings: Settings) -> Iterator[AdapterSender]:
    with opening(name, BAUD, serial.PARITY_ODD if odd else serial.PARITY_EVEN) as port:
        sender = AdapterSender(name, port, odd, settings)
        try:
            yield sender
        finally:
            sender.stop()
