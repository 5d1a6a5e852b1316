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

_PATIENCE = 0.1
_MOST_AT_ONCE = 1024
# Five probes, 2 s apart, after 5 s of quiet. macOS has its own name for the first option.
_KEEPALIVE = {"TCP_KEEPIDLE": 5, "TCP_KEEPALIVE": 5, "TCP_KEEPINTVL": 2, "TCP_KEEPCNT": 5}


class Unmarker:
    """Reads termios's PARMRK: FF FF is FF, FF 00 00 a break, and FF 00 X a spoilt X."""

    def __init__(self) -> None:
        self._held = b""

    def blocks(self, received: bytes, now: float) -> list[Block]:
        blocks, data, at = [], self._held + received, 0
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
    def __init__(self, name: str, opened: serial.Serial) -> None:
        self._name = name
        self._serial = opened
        self._unmarker: Unmarker | None = None
        self.checks_parity = False
        if sys.platform != "win32" and (descriptor := getattr(opened, "fd", None)) is not None:
            settings = termios.tcgetattr(descriptor)
            settings[0] &= ~(termios.IGNPAR | termios.BRKINT)
            settings[0] |= termios.INPCK | termios.PARMRK
            termios.tcsetattr(descriptor, termios.TCSAFLUSH, settings)
            self._unmarker = Unmarker()
            has_parity = bool(termios.tcgetattr(descriptor)[2] & termios.PARENB)
            self.checks_parity = has_parity and not hides_errors(descriptor)
        self._began = time.monotonic()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def read(self) -> list[Block]:
        """Whatever has come, after a short wait for it."""
        try:
            received = self._serial.read(min(self._serial.in_waiting, _MOST_AT_ONCE) or 1)
        except OSError:
            raise InputError(gone(self._name), self._name) from None
        now = self.elapsed
        if self._unmarker:
            return self._unmarker.blocks(received, now)
        return [Block(byte, now) for byte in received]

    def describe_losses(self) -> str:
        """Say nothing, for a serial port does not tell what it has lost."""
        return ""


@contextmanager
def listening(name: str, odd: bool | None, baud: int = USUAL_BAUD) -> Iterator[Port]:
    """None is no parity."""
    parity = {None: serial.PARITY_NONE, True: serial.PARITY_ODD, False: serial.PARITY_EVEN}[odd]
    with opening(name, baud, parity) as opened:
        yield Port(name, opened)


@contextmanager
def opening(name: str, baud: int, parity: str, stop_bits: int = 1) -> Iterator[serial.Serial]:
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
    port = serial.serial_for_url(name, baud, parity=parity, timeout=_PATIENCE, do_not_open=True)
    port.stopbits, port.exclusive, port.rts, port.dtr = stop_bits, True, False, False
    port.open()
    if isinstance(connection := getattr(port, "_socket", None), socket.socket):
        _keep_alive(connection)
    return port


def _keep_alive(connection: socket.socket) -> None:
    """Have TCP probe the far end. A listener sends no data, so it would never learn of its loss."""
    with suppress(OSError):  # not every system has every option
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
