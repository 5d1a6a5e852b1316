"""A computer on an emulated Pico's USB port. It relies on rp2040py's internals."""

from collections import deque
from typing import Any

from rp2040py.peripherals import usb
from rp2040py.usb.cdc import USBCDC

_FRAME = 1_000_000  # ns
_SUSPEND_AFTER = 3 * _FRAME


class Laptop:
    """It has the Pico's serial port open."""

    def __init__(self, mcu: Any, printed: bytearray) -> None:  # noqa: ANN401
        controller = self._controller = mcu.usb_ctrl
        self._clock = mcu.clock
        self._port = USBCDC(controller)
        self._port.on_serial_data = printed.extend
        self._typed: deque[int] = deque()
        self._asked: tuple[int, int] | None = None
        self._reading = True
        self._untaken: list[int] = []  # endpoints whose packet waits to be read
        self._unplugged_at: float | None = None
        self._answer, controller.on_endpoint_read = controller.on_endpoint_read, self._ask
        self._done, controller._indicate_buffer_ready = (
            controller._indicate_buffer_ready,
            self._take,
        )
        self._read_register, controller.read_uint32 = controller.read_uint32, self._read

    def type(self, data: bytes) -> None:
        self._typed.extend(data)
        if self._asked:
            self._ask(*self._asked)

    def read(self, reading: bool) -> None:
        """Stop taking what the Pico writes, as a program that has hung does; or go on."""
        self._reading = reading
        while reading and self._untaken:
            self._done(self._untaken.pop(), False)

    def unplug(self) -> None:
        """To a Pico with a supply of its own, this is a bus that has been suspended."""
        self._reading, self._unplugged_at = False, self._clock.nanos
        self._typed.clear()
        self._clock.create_alarm(self._suspend).schedule(_SUSPEND_AFTER)

    def _suspend(self) -> None:
        self._controller._sie_status |= usb.SIE_SUSPENDED
        self._controller._sie_status_updated()

    def _read(self, offset: int) -> int:
        # rp2040py counts no frames for a device, and cannot clear a suspension.
        if offset == usb.SOF_RD:
            return int((self._unplugged_at or self._clock.nanos) // _FRAME) & 0x7FF
        value: int = self._read_register(offset)
        if offset == usb.INTS and value & usb.INTR_DEV_SUSPEND:
            self._controller._sie_status &= ~usb.SIE_SUSPENDED
            self._controller._sie_status_updated()
        return value

    def _take(self, endpoint: int, out: bool) -> None:
        if out or not endpoint or self._reading:
            self._done(endpoint, out)
        else:
            self._untaken.append(endpoint)

    def _ask(self, endpoint: int, size: int) -> None:
        # A real host is silent until it has something to send. rp2040py's sends empty packets
        # without end, and the Pico would never sleep.
        self._asked = (endpoint, size) if endpoint and not self._typed else None
        if not self._asked:
            for _ in range(min(size, len(self._typed)) if endpoint else 0):
                self._port.send_serial_byte(self._typed.popleft())
            self._answer(endpoint, size)
