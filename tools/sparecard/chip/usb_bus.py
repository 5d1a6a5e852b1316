"""An emulated Pico's USB port, and a computer on it. It relies on rp2040py's internals.

rp2040py has no bus to speak of. Here the lines have a state, which the workaround for erratum
RP2040-E5 waits on, and a host sends a frame every millisecond, which that for E15 waits on.
"""

from collections import deque
from typing import Any

from rp2040py.peripherals import usb
from rp2040py.usb.cdc import USBCDC

from sparecard.chip.peripherals import after_write
from sparecard.sim.clock import MS

_FRAME = MS
_SUSPEND_AFTER = 3 * _FRAME
# USB 2.0, 7.1.7.5 and 9.2.6.2. A host also waits 100 ms before it resets a device that has just
# appeared. This one does not, so that a reset can fall at any moment of a boot.
_RESET = 10 * MS
_RECOVERY = 10 * MS

_DP_PULLUP = 1 << 1  # in USBPHY_DIRECT
_DP_PULLUP_OVERRIDE = 1 << 2  # in USBPHY_DIRECT_OVERRIDE
_USB_FUNCTION = 8  # of a GPIO
_LINE_STATE = usb.SIE_LINE_STATE_MASK << usb.SIE_LINE_STATE_SHIFT
_J = usb.SIELineState.J << usb.SIE_LINE_STATE_SHIFT


class UsbHost:
    """While it is plugged in, it has the Pico's serial port open."""

    def __init__(self, mcu: Any, printed: bytearray, plugged: bool = True) -> None:  # noqa: ANN401
        controller = self._controller = mcu.usb_ctrl
        self.reset_time = _RESET  # ns for which it holds the bus in reset
        self._clock, self._gp15 = mcu.clock, mcu.gpio[15]
        self._port = USBCDC(controller)
        self._port.on_serial_data = printed.extend
        self._typed: deque[int] = deque()
        self._asked: tuple[int, int] | None = None
        self._reading = True
        self._untaken: list[int] = []  # endpoints whose packet waits to be read
        self._plugged = plugged
        self._attached = False  # it is plugged in, and has seen the Pico's pull-up
        self._reset_ends = 0.0
        self._frame = self._frame_read = 0
        self._registers = dict.fromkeys(
            (usb.USB_MUXING, usb.USBPHY_DIRECT, usb.USBPHY_DIRECT_OVERRIDE), 0
        )
        self._suspender = mcu.clock.create_alarm(self._suspend)
        self._enumerator = mcu.clock.create_alarm(self._enumerate)
        self._framer = mcu.clock.create_alarm(self._send_frames)

        self._first_request = controller.on_reset_received
        controller.on_usb_enabled = controller.on_reset_received = None
        self._answer, controller.on_endpoint_read = controller.on_endpoint_read, self._ask
        self._done, controller._indicate_buffer_ready = (
            controller._indicate_buffer_ready,
            self._take,
        )
        self._read_register, controller.read_uint32 = controller.read_uint32, self._read
        after_write(controller, self._written)

    @property
    def backlog(self) -> int:
        """How many bytes have been typed that the Pico has yet to take."""
        return len(self._typed)

    def type(self, data: bytes) -> None:
        if self._plugged:
            self._typed.extend(data)
        if self._asked:
            self._ask(*self._asked)

    def read(self, reading: bool) -> None:
        """Stop taking what the Pico writes, as a program that has hung does; or go on."""
        self._reading = reading
        while reading and self._untaken:
            self._done(self._untaken.pop(), False)

    def plug(self) -> None:
        """Reset the bus and enumerate the Pico, now or as soon as it shows itself."""
        self._detach()
        self._plugged = True
        self._look_for_the_pico()

    def unplug(self) -> None:
        """To a Pico with a supply of its own, this is a bus that has been suspended."""
        if self._attached:
            self._suspender.schedule(_SUSPEND_AFTER)
        self._plugged = False
        self._detach()
        self._typed.clear()

    # The bus

    def _pulled_up(self) -> bool:
        if self._registers[usb.USBPHY_DIRECT_OVERRIDE] & _DP_PULLUP_OVERRIDE:
            return bool(self._registers[usb.USBPHY_DIRECT] & _DP_PULLUP)
        return bool(self._controller._sie_ctrl & usb.SIE_CTRL_PULLUP_EN)

    def _looks_idle(self) -> bool:
        """To the controller, which can be made to take D+ from GP15."""
        if self._registers[usb.USB_MUXING] & usb.TO_DIGITAL_PAD:
            return bool(self._gp15.function_select == _USB_FUNCTION and self._gp15.input_value)
        return self._pulled_up() and self._clock.nanos >= self._reset_ends

    def _look_for_the_pico(self) -> None:
        if not (self._plugged and self._pulled_up()):
            self._detach()
        elif not self._attached:
            self._attached, self._reading = True, True
            self._reset_ends = self._clock.nanos + self.reset_time
            self._untaken.clear()
            self._port._on_controller_reset()
            self._suspender.cancel()
            self._enumerator.schedule(self.reset_time + _RECOVERY)
            self._controller._on_reset_alarm()

    def _detach(self) -> None:
        self._count_frames()
        self._attached, self._reset_ends, self._asked = False, 0.0, None
        self._enumerator.cancel()
        for endpoint in self._controller.endpoint_write_alarms:
            endpoint.buffers.clear()

    def _enumerate(self) -> None:
        if self._controller._sie_status & usb.SIE_BUS_RESET:
            self._enumerator.schedule(_FRAME)  # a host tries again until the device is ready
        else:
            self._first_request()
            self._send_frames()

    def _suspend(self) -> None:
        self._controller._sie_status |= usb.SIE_SUSPENDED
        self._controller._sie_status_updated()

    def _count_frames(self) -> None:
        if self._attached and self._clock.nanos >= self._reset_ends:
            self._frame = int(self._clock.nanos // _FRAME)

    def _send_frames(self) -> None:
        """Only for as long as the Pico wants to hear of each."""
        controller = self._controller
        if self._attached and controller._int_enable & usb.INTR_DEV_SOF:
            self._count_frames()
            self._framer.schedule(_FRAME - self._clock.nanos % _FRAME)
            if self._frame != self._frame_read:
                controller._int_raw |= usb.INTR_DEV_SOF
                controller.check_interrupts()

    # The controller's registers

    def _read(self, offset: int) -> int:
        controller = self._controller
        if offset in self._registers:
            return self._registers[offset]
        if offset == usb.SOF_RD:
            self._count_frames()
            self._frame_read = self._frame
            controller._int_raw &= ~usb.INTR_DEV_SOF
            controller.check_interrupts()
            return self._frame & 0x7FF
        value: int = self._read_register(offset)
        if offset == usb.SIE_STATUS:
            return int(value & ~_LINE_STATE | _J * self._looks_idle())
        if offset == usb.INTS and value & usb.INTR_DEV_SUSPEND:  # rp2040py cannot clear it
            controller._sie_status &= ~usb.SIE_SUSPENDED
            controller._sie_status_updated()
        return value

    def _written(self, offset: int, value: int) -> None:
        if offset in self._registers:
            self._registers[offset] = value
        if offset == usb.INTE:
            self._send_frames()
        self._look_for_the_pico()

    # The serial port

    def _take(self, endpoint: int, out: bool) -> None:
        if out or not endpoint or (self._reading and self._attached):
            self._done(endpoint, out)
        else:
            self._untaken.append(endpoint)

    def _ask(self, endpoint: int, size: int) -> None:
        # A real host is silent until it has something to send. rp2040py's sends empty packets
        # without end, and the Pico would never sleep.
        if endpoint:
            self._asked = None if self._typed else (endpoint, size)
        if not (endpoint and self._asked):
            for _ in range(min(size, len(self._typed)) if endpoint else 0):
                self._port.send_serial_byte(self._typed.popleft())
            self._answer(endpoint, size)
