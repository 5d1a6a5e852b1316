"""What carries a code line to a laptop: a serial port, or a network.

To *key* a modem is to turn its carrier on, with RTS. The *port test* sends a steady mark, a steady
space, or each by turns, so that a modem's levels can be set.
"""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Protocol

import serial

from sparecard.capture.blocks import Block
from sparecard.capture.port import Port, opening
from sparecard.capture.port_problems import FAILURES, GONE, gone
from sparecard.errors import InputError
from sparecard.genisys.cardfile import PORT_TESTS
from sparecard.genisys.line.sockets import LISTEN as LISTEN  # kept for programs that use it
from sparecard.genisys.line.sockets import open_socket, scheme_of
from sparecard_core.genisys.settings import Settings

_PLAIN_CHARACTER_BITS = 10  # with a start bit, no parity and one stop bit
_REFILL_INTERVAL = 0.05  # seconds between one filling of a port's buffer and the next
_SQUARE_WAVE = b"\x55"  # with its start and stop bits, it is mark and space by turns


class Transport(Protocol):
    """A carrier of bytes, which is read in one thread and written in another."""

    name: str  # for messages to the user

    def read(self) -> list[Block]:
        """Return whatever characters have come, after a short wait for some."""

    def write(self, data: bytes) -> None:
        """Send bytes, and return when they have gone."""


class _Serial:
    """A transport on a serial port, which keys its modem for each message."""

    def __init__(
        self, name: str, opened: serial.Serial, settings: Settings, constant_carrier: bool
    ) -> None:
        self.name = name
        self.read = Port(name, opened).read
        self._serial = opened
        self._constant_carrier = constant_carrier  # RTS stays on, so there are no keying delays
        # These three are in bit times.
        self._key_on_bits = 0 if constant_carrier else settings.key_on_bits
        self._key_off_bits = 0 if constant_carrier else settings.key_off_bits
        parity_bits = 1 if settings.parity else 0
        self._character_bits = 1 + 8 + parity_bits + settings.stop_bits
        self._key(on=False)

    def write(self, data: bytes) -> None:
        """Key the modem, send the bytes, and unkey it once they must have left the port."""
        port = self._serial
        try:
            self._key(on=True)
            time.sleep(self._key_on_bits / port.baudrate)
            began = time.monotonic()
            port.write(data)
            port.flush()
            # A USB adapter says that it has finished while its own buffer is still full.
            bits = len(data) * self._character_bits + self._key_off_bits
            ends_at = began + bits / port.baudrate
            time.sleep(max(0, ends_at - time.monotonic()))
            self._key(on=False)
        except Exception as error:  # pyserial lets termios's own through
            raise InputError(gone(self.name), self.name) from error

    def _key(self, on: bool) -> None:
        """Turn RTS on or off. It stays on if the carrier is constant, and DTR always does."""
        with suppress(OSError):  # a pseudo-terminal has no RTS
            self._serial.rts = on or self._constant_carrier
            self._serial.dtr = True


@contextmanager
def open_transport(
    name: str, baud: int, settings: Settings, constant: bool, say: Callable[[str], None]
) -> Iterator[Transport]:
    """Open a serial or network port by its name, and close it afterwards.

    `constant` asks for constant carrier, so that a serial port keeps RTS on.
    """
    if scheme_of(name):
        with open_socket(name, _PLAIN_CHARACTER_BITS / baud, say) as transport:
            yield transport
    else:
        parity = "NOE"[settings.parity]  # pyserial's letters for none, odd and even
        with opening(name, baud, parity, settings.stop_bits) as opened:
            yield _Serial(name, opened, settings, constant)


def send_pattern(ports: Mapping[str, int], port_test: int, seconds: float) -> None:
    """Run the port test for `seconds`. `ports` has each serial port's name and baud rate."""
    for name in ports:
        if scheme_of(name):
            raise InputError("the port test is for a modem, so it needs a serial port", name)
    pattern = PORT_TESTS[port_test]
    ends_at = time.monotonic() + seconds
    with ExitStack() as stack:
        opened = [stack.enter_context(opening(name, baud, "N")) for name, baud in ports.items()]
        try:
            for port in opened:
                with suppress(OSError):  # a pseudo-terminal has no RTS
                    port.rts = True
                    port.dtr = True
                port.break_condition = pattern == "space"  # an idle port already sends mark
                stack.callback(_stop_pattern, port)
            while time.monotonic() < ends_at:
                if pattern == "alternate":
                    for port in opened:
                        _refill(port)
                time.sleep(_REFILL_INTERVAL)
        except FAILURES:
            raise InputError(GONE, " or ".join(ports)) from None


def _refill(port: serial.Serial) -> None:
    """Fill a port's buffer with enough of the square wave for two intervals, so it has no gap."""
    wanted = 2 + int(2 * _REFILL_INTERVAL * port.baudrate / _PLAIN_CHARACTER_BITS)
    missing = max(wanted - port.out_waiting, 0)
    port.write(_SQUARE_WAVE * missing)


def _stop_pattern(port: serial.Serial) -> None:
    """Return a port to idle, and drop whatever it has yet to send."""
    with suppress(*FAILURES):
        port.break_condition = False
        port.reset_output_buffer()
