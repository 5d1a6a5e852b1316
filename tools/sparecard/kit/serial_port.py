"""Which serial port `--port` means, and whether it is safe to transmit on.

Any port that is not a Pico's may be an adapter on a rack's V24 socket, and even to open that can
key a modem. One port goes by many names, so a name is first traced to the device that it opens.
"""

import os
import re
import stat
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from sparecard.capture.port_problems import FAILURES, known_ports, why_not
from sparecard.errors import InputError
from sparecard.kit.emulator_notice import is_served_emulator

_INSIST = "port:"
_MICROPYTHON = (0x2E8A, 0x0005)  # on a Raspberry Pi board: its USB vendor and product
_SHORT_NAMES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}  # as mpremote has them
_WRAPPERS = ("spy", "alt")  # pyserial's URLs that hold a device's name
_NO_DEVICE = ("socket", "rfc2217", "loop")  # and those that open no port of this computer's
_WINDOWS_NAME = re.compile(r"(?:[\\/]{2}[.?][\\/])?(COM[0-9]+):?", re.IGNORECASE)
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/[0-9]+|ttys[0-9]{3,})")  # on Linux, and on macOS
_BAD_NAME: tuple[type[Exception], ...] = (*FAILURES, re.error, TypeError)  # as pyserial raises


def pico_port(port: str) -> str:
    """The name to open, for a port that is named as for mpremote."""
    return _find(port)[0]


def is_surely_a_pico(port: str) -> bool:
    """Whether it is a Pico's port or `sparecard emulate`'s, or the user insists with `port:`.

    A port that is surely not one is refused.
    """
    return _find(port)[1]


def _find(port: str) -> tuple[str, bool]:
    if port.startswith(_INSIST):
        return port.removeprefix(_INSIST), True
    ports = list_ports.comports()
    name = _chosen(port, ports)
    try:
        if name.startswith("hwgrep://"):
            name = _searched_for(name, ports)
        scheme, is_url, _ = name.lower().partition("://")
        if not is_url:
            return name, _check(name, name, ports)
        if scheme in _WRAPPERS:
            parts = urlsplit(name)
            return name, _check(name, parts.netloc + parts.path, ports)
    except _BAD_NAME as error:
        raise InputError(why_not(error), name) from None
    if scheme not in _NO_DEVICE:
        _refuse("this kind of URL does not lead to a Pico", name)
    return name, is_served_emulator(name)


def _chosen(port: str, ports: Sequence[ListPortInfo]) -> str:
    if port == "auto":  # mpremote would take any USB port
        names = sorted(found.device for found in ports if _is_pico(found))
    elif port.startswith("id:"):
        names = sorted(found.device for found in ports if found.serial_number == port[3:])
        for name in names:
            _check(name, name, ports)
    else:
        short = re.fullmatch(r"([auc])([0-9]+)", port)
        return _SHORT_NAMES[short[1]] + short[2] if short else port
    if len(names) > 1:
        raise InputError(f"there are Picos on {', '.join(names)}; choose one with --port")
    if not names:
        cure = (
            "A new Pico needs a file from `sparecard image` first. That file is for the plain Pico,"
            " whose drive is RPI-RP2. A Pico 2, whose drive is RP2350, ignores it, and a Pico W"
            " will not serve. `--port emulator` needs no Pico"
        )
        raise InputError(f"no such Pico is plugged in: {known_ports()}. {cure}")
    return names[0]


def _searched_for(url: str, ports: Sequence[ListPortInfo]) -> str:
    """The device that pyserial picks for a hwgrep:// URL."""
    pattern, *options = url.removeprefix("hwgrep://").split("&")
    if any(option.startswith("skip_busy") for option in options):  # it opens each match in turn
        for found in list_ports.grep(pattern):
            _check(found.device, found.device, ports)
    return str(serial.serial_for_url(url, do_not_open=True).port)


def _check(name: str, device: str, ports: Sequence[ListPortInfo]) -> bool:
    """True of a Pico, and False of a pseudo-terminal or of what is no port. It refuses the rest."""
    identities = _identities(device)
    listed = [found for found in ports if identities & _identities(found.device)]
    for found in listed:
        if found.vid is None:
            _refuse("this is not a USB port, so it is not a Pico's", name)
        if not _is_pico(found):
            _refuse("this USB port is not a Pico's", name)
    if not listed and _may_be_a_line(device):
        _refuse(f"no Pico is plugged in under this name: {known_ports()}", name)
    return bool(listed)


def _is_pico(found: ListPortInfo) -> bool:
    """The product matters too: Raspberry Pi's debug probe has a UART."""
    return (found.vid, found.pid) == _MICROPYTHON


def _identities(device: str) -> set[str | int]:
    """Two names of one port have at least one of these in common."""
    if (windows := _WINDOWS_NAME.fullmatch(device)) and not _device_number(device):
        return {windows[1].upper()}
    if sys.platform == "win32":  # where to look a path up is to open it
        return {device.upper()}
    # macOS gives each port a /dev/tty. name and a /dev/cu. name, and pyserial lists the second.
    path = re.sub(r"^/dev/tty\.", "/dev/cu.", os.path.realpath(device))
    number = _device_number(device)
    return {path} if number is None else {path, number}


def _may_be_a_line(device: str) -> bool:
    """Of a name that pyserial does not list, as it does not some built-in ports."""
    if sys.platform == "win32":
        return True  # AUX and a driver's own path open ports too, and only opening them would tell
    is_device = _device_number(device) is not None
    return is_device and not _PSEUDO_TERMINAL.fullmatch(os.path.realpath(device))


def _device_number(path: str) -> int | None:
    if sys.platform != "win32":  # where os.stat opens the device
        with suppress(OSError):
            status = os.stat(path)
            return status.st_rdev if stat.S_ISCHR(status.st_mode) else None
    return None


def _refuse(cause: str, name: str) -> NoReturn:
    raise InputError(f"{cause}; if it is on no line, and you mean it, write {_INSIST}{name}", name)
