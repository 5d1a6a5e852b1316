"""A code line over a network: TCP or UDP, calling or being called."""

import os
import re
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sparecard.capture.blocks import Block
from sparecard.errors import InputError

LISTEN, LISTEN_UDP, CALL, CALL_UDP = "listen:", "listen-udp:", "socket://", "udp://"

Say = Callable[[str], None]

_PATIENCE = 0.1
_STALLED = 5
_REDIAL = 1
_LARGEST = 65_536


class Stream:
    """A TCP connection, which may come and go."""

    def __init__(self, name: str, byte_time: float, say: Say) -> None:
        self.name = name
        self._byte_time, self._say = byte_time, say
        self._far: socket.socket | None = None
        self._lock = threading.Lock()

    def write(self, data: bytes) -> None:
        with self._lock, suppress(OSError):
            if self._far:
                self._far.sendall(data)
        time.sleep(len(data) * self._byte_time)

    def hang_up(self) -> None:
        with self._lock:
            if self._far:
                self._far.close()
            self._far = None

    def _take_up(self, far: socket.socket) -> None:
        self.hang_up()
        far.settimeout(_STALLED)
        far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._far = far

    def _receive(self, far: socket.socket, if_gone: str) -> list[Block]:
        with suppress(OSError):
            if data := far.recv(_LARGEST):
                return [Block(byte) for byte in data]
        self.hang_up()
        self._say(if_gone)
        return []


class ServerStream(Stream):
    """One caller at a time. A new one takes over, as it does after a cable has been out."""

    def __init__(self, server: socket.socket, byte_time: float, say: Say) -> None:
        host, port = server.getsockname()[:2]
        super().__init__(f"TCP port {port} of {host}", byte_time, say)
        self._server = server

    def read(self) -> list[Block]:
        caller = self._far
        ready = select.select([self._server, *([caller] if caller else [])], [], [], _PATIENCE)[0]
        if caller and caller in ready:
            return self._receive(caller, "the caller has gone")
        if ready:
            with suppress(OSError):
                new, address = self._server.accept()
                self._take_up(new)
                self._say(f"{address[0]} has called")
        return []


class Caller(Stream):
    """The first call must be answered. One that is dropped is made again, once a second."""

    def __init__(self, name: str, address: tuple[str, int], byte_time: float, say: Say) -> None:
        super().__init__(name, byte_time, say)
        self._address, self._waits = address, 0
        self._take_up(socket.create_connection(address, _STALLED))

    def read(self) -> list[Block]:
        if far := self._far:
            is_ready = select.select([far], [], [], _PATIENCE)[0]
            return self._receive(far, "the call has dropped; redialling") if is_ready else []
        time.sleep(_PATIENCE)
        self._waits += 1
        if not self._waits % round(_REDIAL / _PATIENCE):
            with suppress(OSError):
                self._take_up(socket.create_connection(self._address, _REDIAL))
                self._say("the call is connected again")
        return []


class Datagrams:
    """Each message is a datagram. A listener answers whoever it last heard from."""

    def __init__(self, name: str, own: socket.socket, byte_time: float, listens: bool) -> None:
        self.name = name
        self._socket, self._byte_time, self._listens = own, byte_time, listens
        self._far: tuple[str, int] | None = None

    def read(self) -> list[Block]:
        with suppress(OSError):  # as when nothing had that port open
            if select.select([self._socket], [], [], _PATIENCE)[0]:
                data, self._far = self._socket.recvfrom(_LARGEST)
                return [Block(byte) for byte in data]
        return []

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            if not self._listens:
                self._socket.send(data)
            elif self._far:
                self._socket.sendto(data, self._far)
        time.sleep(len(data) * self._byte_time)


def scheme_of(name: str) -> str | None:
    schemes = LISTEN, LISTEN_UDP, CALL, CALL_UDP
    return next((scheme for scheme in schemes if name.lower().startswith(scheme)), None)


@contextmanager
def open_socket(
    name: str, byte_time: float, say: Say
) -> Iterator[ServerStream | Caller | Datagrams]:
    scheme = scheme_of(name) or CALL
    listens = scheme in (LISTEN, LISTEN_UDP)
    found = re.fullmatch(r"(?:\[?(.+?)\]?:)?([0-9]{1,5})/?(?:\?.*)?", name[len(scheme) :])
    if not found or int(found[2]) > 65535 or not (listens or found[1]):
        cure = f"{scheme}10001, or {scheme}ADDRESS:10001 to let others call"
        raise InputError(f"write {cure if listens else scheme + 'HOST:10001'}", name)
    address = found[1] or "127.0.0.1", int(found[2])
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    if scheme == CALL:
        with _explained(name, listens):
            caller = Caller(name, address, byte_time, say)
        try:
            yield caller
        finally:
            caller.hang_up()
    elif scheme == LISTEN:
        with _explained(name, listens):
            server = socket.create_server(address, family=family)
        with server:
            listener = ServerStream(server, byte_time, say)
            try:
                yield listener
            finally:
                listener.hang_up()
    else:
        with socket.socket(family, socket.SOCK_DGRAM) as own:
            with _explained(name, listens):
                (own.bind if listens else own.connect)(address)
            host, port = own.getsockname()[:2]
            yield Datagrams(
                f"UDP port {port} of {host}" if listens else name, own, byte_time, listens
            )


@contextmanager
def _explained(name: str, listens: bool) -> Iterator[None]:
    try:
        yield
    except (OSError, TypeError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        unknown = "that is no address of this computer" if listens else "that host is not known"
        unknown = "timed out" if isinstance(error, TimeoutError) else unknown
        cause = os.strerror(code) if code and code > 0 else unknown
        raise InputError(
            f"cannot {'listen there' if listens else 'connect'}: {cause}", name
        ) from None
