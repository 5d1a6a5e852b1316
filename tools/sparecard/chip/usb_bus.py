"""An emulated Pico's USB port, and a computer on it. It relies on rp2040py's internals.

rp2040py has no bus to speak of. Here the lines have a state, which the workaround for erratum
RP2040-E5 waits on, and a host sends a frame every millisecond, which that for E15 waits on.

    controller  the RP2040's USB controller. Its registers are named as in the datasheet.
    pull-up     the resistor on D+ by which a device shows a host that it is there
    J           the state of the lines on an idle bus
    SOF         the packet that starts each frame, and carries the frame's number
    IN, OUT     towards the host, and towards the Pico
"""

from collections import deque
from enum import Enum, auto
from typing import Any

from rp2040py.peripherals import usb
from rp2040py.usb.cdc import USBCDC

from sparecard.chip.peripherals import after_write
from sparecard.sim.clock import MS

_FRAME_TIME = MS
_FRAME_NUMBER_MASK = 0x7FF
_SUSPEND_AFTER = 3 * _FRAME_TIME  # with no SOF
# USB 2.0, 7.1.7.5 and 9.2.6.2. A host also waits 100 ms before it resets a device that has just
# appeared. This one does not, so that a reset can fall at any moment of a boot.
_RESET_TIME = 10 * MS
_RECOVERY_TIME = 10 * MS
_CONTROL_ENDPOINT = 0

_DP_PULLUP = 1 << 1  # in USBPHY_DIRECT
_DP_PULLUP_OVERRIDE = 1 << 2  # in USBPHY_DIRECT_OVERRIDE
_USB_FUNCTION = 8  # of a GPIO
_LINE_STATE_BITS = usb.SIE_LINE_STATE_MASK << usb.SIE_LINE_STATE_SHIFT  # in SIE_STATUS
_LINE_STATE_J = usb.SIELineState.J << usb.SIE_LINE_STATE_SHIFT


class _State(Enum):
    """How far the host has got with the Pico. `UsbHost` has the transitions."""

    UNPLUGGED = auto()
    WAITING = auto()  # for the Pico's pull-up
    ATTACHED = auto()  # it has seen the pull-up, and resets, enumerates and then uses the Pico


class UsbHost:
    """A computer that has the Pico's serial port open whenever it is plugged in.

    What the Pico writes to that port is added to `printed`.

    state       event                       next state
    any         `unplug`                    UNPLUGGED
    any         `plug`                      WAITING
    WAITING     the Pico's pull-up is on    ATTACHED
    ATTACHED    the pull-up goes off        WAITING
    """

    def __init__(self, mcu: Any, printed: bytearray, plugged: bool = True) -> None:  # noqa: ANN401
        controller = mcu.usb_ctrl
        self.reset_time = _RESET_TIME  # ns for which it holds the bus in reset
        self._controller = controller
        self._clock = mcu.clock  # whose time is in ns from the Pico's last reset
        self._gp15 = mcu.gpio[15]
        self._state = _State.WAITING if plugged else _State.UNPLUGGED

        self._port = USBCDC(controller)  # rp2040py's driver for a serial port
        self._port.on_serial_data = printed.extend
        self._typed: deque[int] = deque()  # bytes that the Pico has yet to take
        # The endpoint and the size of an OUT buffer that the Pico has offered and that is empty.
        self._offered_buffer: tuple[int, int] | None = None
        self._is_reading = True  # it takes what the Pico writes
        self._unread_endpoints: list[int] = []  # each has an IN packet that waits to be read

        self._reset_ends_at = 0.0  # valid while ATTACHED, and otherwise 0
        self._frame = 0  # the number of the last SOF, as `_count_frames` left it
        self._last_frame_read = 0  # from SOF_RD, by the Pico
        # Registers that are kept here, by offset, so that they read back as they were written.
        self._registers = dict.fromkeys(
            (usb.USB_MUXING, usb.USBPHY_DIRECT, usb.USBPHY_DIRECT_OVERRIDE), 0
        )
        self._suspend_alarm = mcu.clock.create_alarm(self._suspend)
        self._enumerate_alarm = mcu.clock.create_alarm(self._enumerate)
        self._frame_alarm = mcu.clock.create_alarm(self._send_frames)

        # These four are rp2040py's own handlers. This class takes their places, and calls each
        # when a real bus would.
        self._start_enumeration = controller.on_reset_received
        self._fill_buffer = controller.on_endpoint_read
        self._complete_transfer = controller._indicate_buffer_ready
        self._read_from_controller = controller.read_uint32
        controller.on_usb_enabled = None
        controller.on_reset_received = None
        controller.on_endpoint_read = self._buffer_offered
        controller._indicate_buffer_ready = self._transfer_ready
        controller.read_uint32 = self._read_register
        after_write(controller, self._register_written)

    @property
    def backlog(self) -> int:
        """The number of bytes that have been typed and that the Pico has yet to take."""
        return len(self._typed)

    def type(self, data: bytes) -> None:
        """Queue bytes for the Pico's serial port. They are lost if the lead is out."""
        if self._state is not _State.UNPLUGGED:
            self._typed.extend(data)
        if self._offered_buffer:
            self._buffer_offered(*self._offered_buffer)

    def read(self, reading: bool) -> None:
        """Go on taking what the Pico writes, or stop, as a program that has hung does."""
        self._is_reading = reading
        while reading and self._unread_endpoints:
            self._complete_transfer(self._unread_endpoints.pop(), False)  # IN, and not OUT

    def plug(self) -> None:
        """Reset the bus and enumerate the Pico, now or as soon as it shows itself."""
        self._detach()
        self._state = _State.WAITING
        self._follow_pull_up()

    def unplug(self) -> None:
        """Pull the lead out. To a Pico with a supply of its own, the bus is then suspended."""
        if self._state is _State.ATTACHED:
            self._suspend_alarm.schedule(_SUSPEND_AFTER)
        self._detach()
        self._state = _State.UNPLUGGED
        self._typed.clear()

    # The bus

    def _is_pulled_up(self) -> bool:
        """Say whether the Pico has its pull-up on. The PHY's override beats SIE_CTRL."""
        if self._registers[usb.USBPHY_DIRECT_OVERRIDE] & _DP_PULLUP_OVERRIDE:
            return bool(self._registers[usb.USBPHY_DIRECT] & _DP_PULLUP)
        return bool(self._controller._sie_ctrl & usb.SIE_CTRL_PULLUP_EN)

    def _controller_sees_j(self) -> bool:
        """Say whether the bus looks idle to the controller.

        It does once the pull-up is on and any reset is over. The workaround for erratum E5 has the
        controller take D+ from GP15 instead, and then only that pin counts.
        """
        if self._registers[usb.USB_MUXING] & usb.TO_DIGITAL_PAD:
            return bool(self._gp15.function_select == _USB_FUNCTION and self._gp15.input_value)
        return self._is_pulled_up() and self._clock.nanos >= self._reset_ends_at

    def _follow_pull_up(self) -> None:
        """Attach a Pico that has just shown itself, or detach one that cannot be seen."""
        if self._state is _State.UNPLUGGED or not self._is_pulled_up():
            self._detach()
        elif self._state is _State.WAITING:
            self._attach()

    def _attach(self) -> None:
        """Reset the bus, and have the Pico enumerated once it has recovered."""
        self._state = _State.ATTACHED
        self._is_reading = True
        self._reset_ends_at = self._clock.nanos + self.reset_time
        self._unread_endpoints.clear()
        self._port._on_controller_reset()
        self._suspend_alarm.cancel()
        self._enumerate_alarm.schedule(self.reset_time + _RECOVERY_TIME)
        self._controller._on_reset_alarm()

    def _detach(self) -> None:
        """Stop the frames, and drop every transfer that is under way."""
        self._count_frames()
        if self._state is _State.ATTACHED:
            self._state = _State.WAITING
        self._reset_ends_at = 0.0
        self._offered_buffer = None
        self._enumerate_alarm.cancel()
        for endpoint in self._controller.endpoint_write_alarms:
            endpoint.buffers.clear()

    def _enumerate(self) -> None:
        """Begin to enumerate the Pico, or try again in a frame if it has yet to see the reset."""
        if self._controller._sie_status & usb.SIE_BUS_RESET:
            self._enumerate_alarm.schedule(_FRAME_TIME)
        else:
            self._start_enumeration()
            self._send_frames()

    def _suspend(self) -> None:
        self._controller._sie_status |= usb.SIE_SUSPENDED
        self._controller._sie_status_updated()

    def _count_frames(self) -> None:
        """Bring the frame number up to date. It stands still while no frames are being sent."""
        is_sending = self._state is _State.ATTACHED and self._clock.nanos >= self._reset_ends_at
        if is_sending:
            self._frame = int(self._clock.nanos // _FRAME_TIME)

    def _send_frames(self) -> None:
        """Raise the SOF interrupt at each frame, for as long as the Pico has that enabled."""
        controller = self._controller
        if self._state is _State.ATTACHED and controller._int_enable & usb.INTR_DEV_SOF:
            self._count_frames()
            self._frame_alarm.schedule(_FRAME_TIME - (self._clock.nanos % _FRAME_TIME))
            if self._frame != self._last_frame_read:
                controller._int_raw |= usb.INTR_DEV_SOF
                controller.check_interrupts()

    # The controller's registers

    def _read_register(self, offset: int) -> int:
        """Return a register's value, with the line state and the frames that rp2040py lacks."""
        controller = self._controller
        if offset in self._registers:
            return self._registers[offset]
        if offset == usb.SOF_RD:  # to read it clears the SOF interrupt
            self._count_frames()
            self._last_frame_read = self._frame
            controller._int_raw &= ~usb.INTR_DEV_SOF
            controller.check_interrupts()
            return self._frame & _FRAME_NUMBER_MASK
        value: int = self._read_from_controller(offset)
        if offset == usb.SIE_STATUS:
            line_state = _LINE_STATE_J if self._controller_sees_j() else 0
            return int((value & ~_LINE_STATE_BITS) | line_state)
        if offset == usb.INTS and value & usb.INTR_DEV_SUSPEND:  # rp2040py cannot clear it
            controller._sie_status &= ~usb.SIE_SUSPENDED
            controller._sie_status_updated()
        return value

    def _register_written(self, offset: int, value: int) -> None:
        if offset in self._registers:
            self._registers[offset] = value
        if offset == usb.INTE:
            self._send_frames()
        self._follow_pull_up()

    # The serial port

    def _transfer_ready(self, endpoint: int, out: bool) -> None:
        """Complete a transfer. Serial data from the Pico is held until the host is reading."""
        is_taking_data = self._is_reading and self._state is _State.ATTACHED
        if out or endpoint == _CONTROL_ENDPOINT or is_taking_data:
            self._complete_transfer(endpoint, out)
        else:
            self._unread_endpoints.append(endpoint)

    def _buffer_offered(self, endpoint: int, size: int) -> None:
        """Fill an OUT buffer of the Pico's with typed bytes, or keep it until there are some.

        A real host is silent until it has something to send. rp2040py's sends empty packets without
        end, and the Pico would never sleep.
        """
        if endpoint != _CONTROL_ENDPOINT:
            if not self._typed:
                self._offered_buffer = endpoint, size
                return
            self._offered_buffer = None
            for _ in range(min(size, len(self._typed))):
                self._port.send_serial_byte(self._typed.popleft())
        self._fill_buffer(endpoint, size)
