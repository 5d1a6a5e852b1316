"""Finds the serial port that `--port` means, and judges whether it is safe to transmit on.

Any port that is not a Pico's may be an adapter on a rack's V24 socket, and even to open that can
key a modem. One port goes by many names, so a name is first traced to the device that it opens.

port    the text of `--port`, in any form that mpremote takes: `auto`, `id:SERIAL`, `a0`, a name
name    what pyserial is to open, which is a device or a URL
device  the operating system's name for a serial port, such as /dev/ttyACM0 or COM3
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

_INSIST = "port:"  # before a name, this turns every check off
_MICROPYTHON = (0x2E8A, 0x0005)  # on a Raspberry Pi board: its USB vendor and product
_SHORT_NAMES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}  # as mpremote has them
_WRAPPERS = ("spy", "alt")  # pyserial's URLs that hold a device's name
_NO_DEVICE = ("socket", "rfc2217", "loop")  # pyserial's URLs that open no port of this computer's
# COM3 may also be written com3, COM3: or \\.\COM3.
_WINDOWS_NAME = re.compile(r"(?:[\\/]{2}[.?][\\/])?(COM[0-9]+):?", re.IGNORECASE)
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/[0-9]+|ttys[0-9]{3,})")  # on Linux, and on macOS
_BAD_NAME: tuple[type[Exception], ...] = (*FAILURES, re.error, TypeError)  # as pyserial raises


def pico_port(port: str) -> str:
    """Return the name to open for a `--port`. Raise InputError if it may be on a line."""
    name, _ = _resolve(port)
    return name


def is_surely_a_pico(port: str) -> bool:
    """Say whether a `--port` is known to lead to a Pico.

    That is so of a Pico's USB port, of `sparecard emulate`, and of a name after `port:`. False
    means that there is no telling, as with another socket. A port that may be on a line raises
    InputError.
    """
    _, is_pico = _resolve(port)
    return is_pico


def _resolve(port: str) -> tuple[str, bool]:
    """Return the name to open for a `--port`, and whether a Pico is surely there."""
    if port.startswith(_INSIST):
        return port.removeprefix(_INSIST), True
    ports = list_ports.comports()
    name = _expand_shorthand(port, ports)
    try:
        if name.startswith("hwgrep://"):
            name = _hwgrep_device(name, ports)
        scheme, separator, _ = name.lower().partition("://")
        if not separator:
            return name, _check_device(name, name, ports)
        if scheme in _WRAPPERS:
            url = urlsplit(name)
            return name, _check_device(name, url.netloc + url.path, ports)
    except _BAD_NAME as error:
        raise InputError(why_not(error), name) from None
    if scheme not in _NO_DEVICE:
        _refuse("this kind of URL does not lead to a Pico", name)
    return name, is_served_emulator(name)


def _expand_shorthand(port: str, ports: Sequence[ListPortInfo]) -> str:
    """Return the device that `auto`, `id:SERIAL` or the like of `a0` means. Others pass through."""
    if port == "auto":  # mpremote would take any USB port
        return _only_device(sorted(info.device for info in ports if _is_pico(info)))
    if port.startswith("id:"):
        serial_number = port.removeprefix("id:")
        devices = sorted(info.device for info in ports if info.serial_number == serial_number)
        for device in devices:
            _check_device(device, device, ports)
        return _only_device(devices)
    if short_name := re.fullmatch(r"([auc])([0-9]+)", port):
        letter, number = short_name.groups()
        return _SHORT_NAMES[letter] + number
    return port


def _only_device(names: list[str]) -> str:
    """Return the one Pico that a search has found. Raise InputError if it found none or several."""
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


def _hwgrep_device(url: str, ports: Sequence[ListPortInfo]) -> str:
    """Return the device that pyserial picks for a hwgrep:// URL, which is a search for a port."""
    pattern, *options = url.removeprefix("hwgrep://").split("&")
    # With skip_busy, pyserial opens each match in turn, so every match must be safe to open.
    if any(option.startswith("skip_busy") for option in options):
        for info in list_ports.grep(pattern):
            _check_device(info.device, info.device, ports)
    return str(serial.serial_for_url(url, do_not_open=True).port)


def _check_device(name: str, device: str, ports: Sequence[ListPortInfo]) -> bool:
    """Raise InputError for a device that may be on a line. `name` is for the message.

    Return True for a Pico, and False for a pseudo-terminal or a path that is no port at all.
    """
    identities = _identities(device)
    listed = [info for info in ports if identities & _identities(info.device)]
    for info in listed:
        if info.vid is None:
            _refuse("this is not a USB port, so it is not a Pico's", name)
        if not _is_pico(info):
            _refuse("this USB port is not a Pico's", name)
    if not listed and _may_be_a_line(device):
        _refuse(f"no Pico is plugged in under this name: {known_ports()}", name)
    return bool(listed)


def _is_pico(info: ListPortInfo) -> bool:
    """Say whether a port is MicroPython's, on a Raspberry Pi board.

    The vendor alone would not do, for Raspberry Pi's debug probe has a UART.
    """
    return (info.vid, info.pid) == _MICROPYTHON


def _identities(device: str) -> set[str | int]:
    """Return what identifies a device: its true name, and its number if it has one.

    Two names are for the same device if their sets have anything in common.
    """
    windows_name = _WINDOWS_NAME.fullmatch(device)
    if windows_name and not _device_number(device):  # elsewhere, COM3 may be a link to a device
        return {windows_name[1].upper()}
    if sys.platform == "win32":  # where to look a path up is to open it
        return {device.upper()}
    # macOS gives each port a /dev/tty. name and a /dev/cu. name, and pyserial lists the second.
    path = re.sub(r"^/dev/tty\.", "/dev/cu.", os.path.realpath(device))
    number = _device_number(device)
    return {path} if number is None else {path, number}


def _may_be_a_line(device: str) -> bool:
    """Say whether a device that pyserial does not list may be a real port all the same.

    A built-in port may be unlisted, so any character device counts, other than a pseudo-terminal.
    """
    if sys.platform == "win32":
        return True  # AUX and a driver's own path open ports too, and only opening them would tell
    is_device = _device_number(device) is not None
    return is_device and not _PSEUDO_TERMINAL.fullmatch(os.path.realpath(device))


def _device_number(path: str) -> int | None:
    """Return a character device's number, or None for any other path and for all on Windows."""
    if sys.platform != "win32":  # on Windows, os.stat would open the device
        with suppress(OSError):
            status = os.stat(path)
            return status.st_rdev if stat.S_ISCHR(status.st_mode) else None
    return None


def _refuse(cause: str, name: str) -> NoReturn:
    """Raise the InputError for a port that may be on a line, which says how to insist on it."""
    raise InputError(f"{cause}; if it is on no line, and you mean it, write {_INSIST}{name}", name)
