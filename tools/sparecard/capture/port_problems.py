"""Serial ports: which there are, and why one will not open."""

import errno
import os
import re
import sys

from serial.tools import list_ports

# REFUSALS are what a driver raises for a setting that it lacks. pyserial lets them through.
if sys.platform != "win32":
    import termios

    REFUSALS: tuple[type[Exception], ...] = (termios.error,)
else:
    REFUSALS = ()

# Everything that opening a port can raise.
FAILURES: tuple[type[Exception], ...] = (OSError, ValueError, *REFUSALS)
GONE = "the port has gone; is its cable in?"


def gone(name: str) -> str:
    """Return the message for a port or a URL that has stopped working while it was open."""
    return "the far end has closed the connection" if "://" in name else GONE


def known_ports() -> str:
    """Return a clause that lists this computer's serial ports, for the end of a message."""
    names = sorted(port.device for port in list_ports.comports())
    return f"the ports are {', '.join(names)}" if names else "this computer shows no serial port"


def why_not(error: Exception) -> str:
    """Explain why a port did not open, and what to do about it.

    pyserial often gives the cause only in its error's text, so that is searched too.
    """
    code = getattr(error, "errno", None)
    text = str(error)
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return f"there is no such port; {known_ports()}"
    # Windows says "access is denied" of a port that is in use.
    if code in (errno.EBUSY, errno.EAGAIN) or (os.name == "nt" and "PermissionError" in text):
        return "another program is using this port; close that first"
    if code in (errno.EACCES, errno.EPERM):
        return "you have no permission to use this port; join its group, usually dialout"
    cause = re.search(r"\[Errno -?\d+\] (.*)|timed out", text)
    if "socket://" in text and cause:
        return f"cannot connect: {cause[1] or cause[0]}"
    return f"cannot open it as a serial port ({text})"
