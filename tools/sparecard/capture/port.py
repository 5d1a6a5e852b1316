"""Listens to a serial port. Nothing here writes to it.

pyserial reports no parity or framing error on any system. On POSIX it turns the driver's checks
off, so they are turned on again here. On Windows it throws the driver's error flags away, and a
network port has none, so there a spoilt byte passes for a good one. So it does on some adapters.
"""

import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from sparecard.capture.adapters import hides_errors
from sparecard.capture.blocks import BREAK, SPOILT, Block
from sparecard.capture.port_problems import FAILURES, REFUSALS, gone, why_not
from sparecard.capture.port_problems import known_ports as known_ports
from sparecard.errors import InputError

if sys.platform != "win32":
    import termios

USUAL_BAUD = 1200

_READ_TIMEOUT = 0.1  # seconds
_MOST_AT_ONCE = 1024  # bytes in one read
_IFLAG = 0  # the place of the input flags, in the list that termios.tcgetattr gives
_CFLAG = 2  # the place of the control flags
# Five probes, 2 s apart, after 5 s of quiet. macOS has its own name for the first option.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPALIVE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5}


class Unmarker:
    """A decoder of the escapes with which termios's PARMRK marks errors.

    FF FF is a good FF, FF 00 00 is a break, and FF 00 X is an X with a parity or framing error.
    """

    def __init__(self) -> None:
        self._held = b""  # the start of an escape whose end has yet to come

    def blocks(self, received: bytes, now: float) -> list[Block]:
        """Decode the bytes of one read, as blocks that have the time `now`."""
        blocks = []
        data = self._held + received
        at = 0
        while at < len(data):
            if data[at] != 0xFF:
                blocks.append(Block(data[at], now))
                at += 1
            elif data[at + 1 : at + 2] == b"\xff":
                blocks.append(Block(0xFF, now))
                at += 2
            elif at + 2 < len(data):
                blocks.append(Block(data[at + 2], now, SPOILT if data[at + 2] else BREAK))
                at += 3
            else:
                break
        self._held = data[at:]
        return blocks


class Port:
    """An open serial port that gives timed blocks, with their errors where the driver tells."""

    def __init__(self, name: str, opened: serial.Serial) -> None:
        self._name = name
        self._serial = opened
        self._unmarker: Unmarker | None = None  # set if the driver has been asked to mark errors
        self.checks_parity = False  # whether a byte with a parity error will be seen to have one
        descriptor = getattr(opened, "fd", None)  # a network port has none
        if sys.platform != "win32" and descriptor is not None:
            settings = termios.tcgetattr(descriptor)
            settings[_IFLAG] &= ~(termios.IGNPAR | termios.BRKINT)
            settings[_IFLAG] |= termios.INPCK | termios.PARMRK
            termios.tcsetattr(descriptor, termios.TCSAFLUSH, settings)
            self._unmarker = Unmarker()
            has_parity = bool(termios.tcgetattr(descriptor)[_CFLAG] & termios.PARENB)
            self.checks_parity = has_parity and not hides_errors(descriptor)
        self._began = time.monotonic()

    @property
    def elapsed(self) -> float:
        """The seconds since the port began to listen, on the clock that times its blocks."""
        return time.monotonic() - self._began

    def read(self) -> list[Block]:
        """Return the blocks that have come, after a short wait if there are none yet."""
        try:
            waiting = min(self._serial.in_waiting, _MOST_AT_ONCE)
            received = self._serial.read(waiting or 1)
        except OSError:
            raise InputError(gone(self._name), self._name) from None
        now = self.elapsed
        if self._unmarker:
            return self._unmarker.blocks(received, now)
        return [Block(byte, now) for byte in received]

    def describe_losses(self) -> str:
        """Return "", for a serial port does not tell what it has lost."""
        return ""


@contextmanager
def listening(name: str, odd: bool | None, baud: int = USUAL_BAUD) -> Iterator[Port]:
    """Open a port to listen, with odd or even parity, or with none if `odd` is None."""
    parity = {None: serial.PARITY_NONE, True: serial.PARITY_ODD, False: serial.PARITY_EVEN}[odd]
    with opening(name, baud, parity) as opened:
        yield Port(name, opened)


@contextmanager
def opening(name: str, baud: int, parity: str, stop_bits: int = 1) -> Iterator[serial.Serial]:
    """Open a serial port or a pyserial URL, or raise an InputError that says why it will not."""
    try:
        try:
            opened = _open(name, baud, parity, stop_bits)
        except REFUSALS:  # a pseudo-terminal has no parity
            opened = _open(name, baud, serial.PARITY_NONE, stop_bits)
    except FAILURES as error:
        raise InputError(why_not(error), name) from None
    try:
        yield opened
    finally:
        with suppress(OSError):
            opened.close()


def _open(name: str, baud: int, parity: str, stop_bits: int) -> serial.Serial:
    """Open a port for this program alone, with RTS and DTR off from the start."""
    port = serial.serial_for_url(name, baud, parity=parity, timeout=_READ_TIMEOUT, do_not_open=True)
    port.stopbits = stop_bits
    port.exclusive = True
    port.rts = False
    port.dtr = False
    port.open()
    connection = getattr(port, "_socket", None)
    if isinstance(connection, socket.socket):
        _keep_alive(connection)
    return port


def _keep_alive(connection: socket.socket) -> None:
    """Have TCP probe the far end. A listener sends no data, so it would never learn of its loss."""
    with suppress(OSError):  # not every system has every option
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
