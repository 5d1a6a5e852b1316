"""How a command knows that a `socket://` port is a running `sparecard emulate`.

It cannot ask the port, for any other may lead to a live line. So each server keeps a *notice*: a
file in the user's state folder, which is named for its port. The server rewrites the notice with
the emulated time ten times a second, so a stale notice was left by a server that was killed.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs

from sparecard.errors import InputError
from sparecard.kit.wire import UsbWire

_LOOPBACK = ("127.0.0.1", "localhost")
_REWRITE_EVERY = 0.1  # seconds
_STALE_AFTER = 10.0  # seconds
_MOST_AT_ONCE = 65536  # bytes, in one read of the socket


def is_served_emulator(port: str) -> bool:
    """Say whether `sparecard emulate` is serving this URL now. Nothing is sent to the port."""
    notice = _notice_for(port)
    return notice is not None and _is_fresh(notice)


@contextmanager
def announcing(port_number: int, emulated_seconds: Callable[[], float]) -> Iterator[None]:
    """Keep the notice for a port that this process has bound, and remove it at the end."""
    path = _notice_path(port_number)
    ended = threading.Event()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        notice = FileIO(path, "w")
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", str(path)) from None

    def rewrite() -> None:
        # It is written in place, since Windows cannot replace a file that is being read. The fixed
        # width leaves nothing of the text before.
        with suppress(OSError):
            notice.seek(0)
            notice.write(f"{emulated_seconds():016.3f}\n".encode())

    def keep_fresh() -> None:
        while not ended.wait(_REWRITE_EVERY):
            rewrite()

    writer = threading.Thread(target=keep_fresh, daemon=True)
    rewrite()
    writer.start()
    try:
        yield
    finally:
        ended.set()
        writer.join()
        notice.close()
        with suppress(OSError):
            path.unlink()


class ServedWire:
    """A socket to `sparecard emulate`, whose clock is the emulated Pico's."""

    slowness = 60  # a time limit on this computer's clock needs stretching by so much

    def __init__(self, url: str, socket: UsbWire) -> None:
        self.timeout: float | None = None  # seconds for which `read` waits; None is for ever
        self._socket = socket
        self._notice = _notice_for(url)
        self._received = bytearray()  # from the socket, and not yet read
        self._seconds = 0.0  # what `monotonic` gives
        self._notice_read_at = time.monotonic()  # on this computer's clock
        self._notice_time = self._read_notice()  # the emulated seconds that it gave then, if any

    def monotonic(self) -> float:
        """Return the emulated seconds since the wire was opened.

        So that every time limit ends, this clock never stops. It runs at 1/`slowness` of real time
        if the server hangs, and in real time once the server's notice is stale or gone.
        """
        elapsed = time.monotonic() - self._notice_read_at
        if elapsed >= _REWRITE_EVERY:
            before = self._notice_time
            self._notice_time = self._read_notice()
            self._notice_read_at += elapsed
            if before is None or self._notice_time is None:
                self._seconds += elapsed
            else:
                self._seconds += max(self._notice_time - before, elapsed / self.slowness)
        return self._seconds

    def write(self, data: bytes, /) -> int | None:
        return self._socket.write(data)

    def inWaiting(self) -> int:
        """Return how many bytes can be read without waiting.

        A pyserial socket says only whether any byte has come, so the bytes are fetched and counted.
        """
        if not self._received:
            self._socket.timeout = 0
            self._received += self._socket.read(_MOST_AT_ONCE)
        return len(self._received)

    def read(self, size: int = 1, /) -> bytes:
        """Return `size` bytes, or fewer if they do not come within `timeout`."""
        missing = size - self.inWaiting()
        if missing > 0:
            self._socket.timeout = self.timeout
            self._received += self._socket.read(missing)
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def _read_notice(self) -> float | None:
        """Return the emulated seconds in the notice, or None if it is stale or unreadable."""
        with suppress(OSError, ValueError):
            if self._notice and _is_fresh(self._notice):
                return float(self._notice.read_bytes())
        return None


def _notice_path(port_number: int) -> Path:
    return platformdirs.user_state_path("sparecard") / f"emulate-{port_number}.txt"


def _notice_for(url: str) -> Path | None:
    """Return where the notice for a local `socket://` would be. For any other URL, return None."""
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == "socket" and parts.hostname in _LOOPBACK and parts.port:
            return _notice_path(parts.port)
    return None


def _is_fresh(notice: Path) -> bool:
    """Say whether a notice's server is alive, going by when it last rewrote the notice.

    A missing notice is not fresh. Nor is one dated well ahead, as after the clock is put back.
    """
    try:
        return abs(time.time() - notice.stat().st_mtime) < _STALE_AFTER
    except OSError:
        return False
