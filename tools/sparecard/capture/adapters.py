"""The serial adapters that accept a parity setting, and yet mark no byte as spoilt.

An adapter is found from its open port, so it does not matter by what name that was opened.
"""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from serial.tools import list_ports

# Linux's ch341.c passes every byte on as good. cdc-acm.c counts errors, but marks no byte.
_DRIVERS_THAT_MARK_NOTHING = ("ch341-uart", "cdc_acm")
_WCH_VENDOR_IDS = (0x1A86, 0x4348)  # the maker of the CH340, CH341, CH343 and CH9102
_CHARACTER_DEVICES = Path("/sys/dev/char")


def hides_errors(descriptor: int) -> bool:
    """Say whether an open port is known to pass a byte with a parity error as a good one."""
    if sys.platform == "win32":
        return True  # pyserial discards the driver's error flags
    else:
        device = os.fstat(descriptor).st_rdev
        driver = _CHARACTER_DEVICES / f"{os.major(device)}:{os.minor(device)}" / "device" / "driver"
        if driver.resolve().name in _DRIVERS_THAT_MARK_NOTHING:
            return True
        for path in _wch_devices():
            with suppress(OSError):
                if os.stat(path).st_rdev == device:
                    return True
        return False


def _wch_devices() -> Iterator[str]:
    """Yield every path that an adapter made by WCH may have.

    macOS gives a port two devices, /dev/cu. and /dev/tty., and pyserial lists only the first.
    """
    for port in list_ports.comports():
        if port.vid in _WCH_VENDOR_IDS:
            yield port.device
            yield re.sub(r"^/dev/cu\.", "/dev/tty.", port.device)
