"""How a command knows that a `socket://` port is a running `sparecard emulate`.

It cannot ask the port, for any other may lead to a live line. So each server keeps a notice in the
user's state folder, named for its port, and rewrites it with the emulated time ten times a second.
One that has not been rewritten lately was left by a server that was killed.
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
_REWRITE_EVERY = 0.1  # seconds, as is the next
_STALE_AFTER = 10.0
_MOST_AT_ONCE = 65536


def is_served_emulator(port: str) -> bool:
    """Whether `sparecard emulate` is serving this URL now. Nothing is sent to the port."""
    notice = _notice_for(port)
    return notice is not None and _is_fresh(notice)


@contextmanager
def announcing(port_number: int, emulated_seconds: Callable[[], float]) -> Iterator[None]:
    """Keep the notice for a port that this process has bound, and remove it at the end."""
    path, ended = _notice_path(port_number), threading.Event()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        notice = FileIO(path, "w")
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", str(path)) from None

    def rewrite() -> None:
        # It is written in place, since Windows cannot replace a file that is being read.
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
        self.timeout: float | None = None
        self._socket = socket
        self._notice = _notice_for(url)
        self._received = bytearray()  # from the socket, and not yet read
        self._seconds = 0.0  # what `monotonic` gives
        self._looked_at = time.monotonic()  # when the notice was last read
        self._emulated = self._read_notice()  # and what it said

    def monotonic(self) -> float:
        """Emulated seconds. They go on even if the server hangs or dies, so every limit ends."""
        elapsed = time.monotonic() - self._looked_at
        if elapsed >= _REWRITE_EVERY:
            before, self._emulated = self._emulated, self._read_notice()
            self._looked_at += elapsed
            if before is None or self._emulated is None:
                self._seconds += elapsed
            else:
                self._seconds += max(self._emulated - before, elapsed / self.slowness)
        return self._seconds

    def write(self, data: bytes, /) -> int | None:
        return self._socket.write(data)

    def inWaiting(self) -> int:
        """pyserial's socket says only whether a byte has come, so all that have are fetched."""
        if not self._received:
            self._socket.timeout = 0
            self._received += self._socket.read(_MOST_AT_ONCE)
        return len(self._received)

    def read(self, size: int = 1, /) -> bytes:
        if (missing := size - self.inWaiting()) > 0:
            self._socket.timeout = self.timeout
            self._received += self._socket.read(missing)
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def _read_notice(self) -> float | None:
        with suppress(OSError, ValueError):
            if self._notice and _is_fresh(self._notice):
                return float(self._notice.read_bytes())
        return None


def _notice_path(port_number: int) -> Path:
    return platformdirs.user_state_path("sparecard") / f"emulate-{port_number}.txt"


def _notice_for(url: str) -> Path | None:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.scheme == "socket" and parts.hostname in _LOOPBACK and parts.port:
            return _notice_path(parts.port)
    return None


def _is_fresh(notice: Path) -> bool:
    try:
        return abs(time.time() - notice.stat().st_mtime) < _STALE_AFTER
    except OSError:
        return False
