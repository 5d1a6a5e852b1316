"""A code line over a network: TCP or UDP, calling or being called.

Each class with a `read` is a `transports.Transport`, and its `read` and `write` run in different
threads. A write takes `byte_time` seconds for each byte, as it would on a serial line. Bytes that
cannot be sent are dropped, as on a line that is cut, and the protocol's retries deal with that.
"""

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

# The schemes, one of which begins the name of a network port.
LISTEN = "listen:"
LISTEN_UDP = "listen-udp:"
CALL = "socket://"
CALL_UDP = "udp://"

Say = Callable[[str], None]  # prints one event

# These three are in seconds.
_READ_TIMEOUT = 0.1
_TCP_TIMEOUT = 5  # for the first call to be answered, and for each send
_REDIAL_INTERVAL = 1

_READ_SIZE = 65_536  # bytes, which is enough for any datagram
# An optional host, which may be in brackets; a port; and any query, which is ignored.
_ADDRESS = re.compile(r"(?:\[?(.+?)\]?:)?([0-9]{1,5})/?(?:\?.*)?")


class Stream:
    """A TCP connection, which may come and go."""

    def __init__(self, name: str, byte_time: float, say: Say) -> None:
        self.name = name
        self._byte_time = byte_time
        self._say = say
        self._connection: socket.socket | None = None  # None while there is no call
        self._lock = threading.Lock()  # keeps the connection from being closed during a send

    def write(self, data: bytes) -> None:
        """Send bytes if there is a connection, and wait for as long as a line would take."""
        with self._lock, suppress(OSError):
            if self._connection:
                self._connection.sendall(data)
        time.sleep(len(data) * self._byte_time)

    def hang_up(self) -> None:
        """Close the connection, if there is one."""
        with self._lock:
            if self._connection:
                self._connection.close()
            self._connection = None

    def _adopt(self, connection: socket.socket) -> None:
        """Use a new connection in place of any old one."""
        self.hang_up()
        connection.settimeout(_TCP_TIMEOUT)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connection = connection

    def _receive(self, connection: socket.socket, if_gone: str) -> list[Block]:
        """Read a connection that is ready. If it has closed, hang up and say `if_gone`."""
        with suppress(OSError):
            if data := connection.recv(_READ_SIZE):
                return [Block(byte) for byte in data]
        self.hang_up()
        self._say(if_gone)
        return []


class ServerStream(Stream):
    """A TCP server with one caller at a time. A new one takes over, as after a cable fault."""

    def __init__(self, server: socket.socket, byte_time: float, say: Say) -> None:
        host, port = server.getsockname()[:2]
        super().__init__(f"TCP port {port} of {host}", byte_time, say)
        self._server = server

    def read(self) -> list[Block]:
        """Wait briefly, and return the caller's bytes. If there are none, answer any new call."""
        caller = self._connection
        ready = _readable(self._server, caller) if caller else _readable(self._server)
        if caller and caller in ready:
            return self._receive(caller, "the caller has gone")
        if ready:
            with suppress(OSError):
                connection, address = self._server.accept()
                self._adopt(connection)
                self._say(f"{address[0]} has called")
        return []


class Caller(Stream):
    """A TCP client. Its first call must be answered, and one that drops is made again."""

    def __init__(self, name: str, address: tuple[str, int], byte_time: float, say: Say) -> None:
        super().__init__(name, byte_time, say)
        self._address = address
        self._idle_reads = 0  # how many have found no connection; this times the redialling
        self._adopt(socket.create_connection(address, _TCP_TIMEOUT))

    def read(self) -> list[Block]:
        """Wait briefly, and return any bytes. With no connection, redial once a second."""
        connection = self._connection
        if not connection:
            self._redial_if_due()
        elif _readable(connection):
            return self._receive(connection, "the call has dropped; redialling")
        return []

    def _redial_if_due(self) -> None:
        """Wait as long as a read does, and call again if such waits add up to the interval."""
        time.sleep(_READ_TIMEOUT)
        self._idle_reads += 1
        reads_per_call = round(_REDIAL_INTERVAL / _READ_TIMEOUT)
        if self._idle_reads % reads_per_call == 0:
            with suppress(OSError):
                self._adopt(socket.create_connection(self._address, _REDIAL_INTERVAL))
                self._say("the call is connected again")


class Datagrams:
    """A UDP socket, on which each message is one datagram."""

    def __init__(self, name: str, own: socket.socket, byte_time: float, listens: bool) -> None:
        self.name = name
        self._socket = own
        self._byte_time = byte_time
        self._listens = listens  # whether it answers its last sender, and has no fixed far end
        self._last_sender: tuple[str, int] | None = None  # of the latest datagram, if any has come

    def read(self) -> list[Block]:
        """Wait briefly, and return the bytes of the next datagram if one has come."""
        with suppress(OSError):  # as when nothing had that port open
            if _readable(self._socket):
                data, self._last_sender = self._socket.recvfrom(_READ_SIZE)
                return [Block(byte) for byte in data]
        return []

    def write(self, data: bytes) -> None:
        """Send a datagram if a far end is known, and wait for as long as a line would take."""
        with suppress(OSError):
            if not self._listens:
                self._socket.send(data)
            elif self._last_sender:
                self._socket.sendto(data, self._last_sender)
        time.sleep(len(data) * self._byte_time)


def _readable(*sockets: socket.socket) -> list[socket.socket]:
    """Wait briefly for any of the sockets to have something to read, and list those that do."""
    ready, _, _ = select.select(sockets, [], [], _READ_TIMEOUT)
    return ready


def scheme_of(name: str) -> str | None:
    """Return the scheme that a port's name begins with, or None if it is no network port."""
    for scheme in (LISTEN, LISTEN_UDP, CALL, CALL_UDP):
        if name.lower().startswith(scheme):
            return scheme
    return None


@contextmanager
def open_socket(
    name: str, byte_time: float, say: Say
) -> Iterator[ServerStream | Caller | Datagrams]:
    """Open the network port with this name, such as "listen:10001", and close it afterwards."""
    scheme = scheme_of(name) or CALL
    listens = scheme in (LISTEN, LISTEN_UDP)
    address = _address_in(name, scheme, listens)
    family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
    if scheme == CALL:
        with _explaining_failure(name, listens):
            caller = Caller(name, address, byte_time, say)
        try:
            yield caller
        finally:
            caller.hang_up()
    elif scheme == LISTEN:
        with _explaining_failure(name, listens):
            server = socket.create_server(address, family=family)
        with server:
            listener = ServerStream(server, byte_time, say)
            try:
                yield listener
            finally:
                listener.hang_up()
    else:
        with socket.socket(family, socket.SOCK_DGRAM) as udp:
            with _explaining_failure(name, listens):
                if listens:
                    udp.bind(address)
                else:
                    udp.connect(address)
            host, port = udp.getsockname()[:2]
            title = f"UDP port {port} of {host}" if listens else name
            yield Datagrams(title, udp, byte_time, listens)


def _address_in(name: str, scheme: str, listens: bool) -> tuple[str, int]:
    """Return the host and the port in a name. A listener with no host gets the loopback address."""
    match = _ADDRESS.fullmatch(name[len(scheme) :])
    if match:
        host = match[1]
        port = int(match[2])
        if port <= 65535 and (host or listens):
            return host or "127.0.0.1", port
    if listens:
        raise InputError(f"write {scheme}10001, or {scheme}ADDRESS:10001 to let others call", name)
    raise InputError(f"write {scheme}HOST:10001", name)


@contextmanager
def _explaining_failure(name: str, listens: bool) -> Iterator[None]:
    """Turn a failure to listen or to connect into an InputError that gives the cause."""
    try:
        yield
    except (OSError, TypeError, UnicodeError) as error:  # the last two come of a malformed host
        code = getattr(error, "errno", None)
        if code and code > 0:  # a failed look-up of a host has a negative one
            cause = os.strerror(code)
        elif isinstance(error, TimeoutError):
            cause = "timed out"
        elif listens:
            cause = "that is no address of this computer"
        else:
            cause = "that host is not known"
        action = "listen there" if listens else "connect"
        raise InputError(f"cannot {action}: {cause}", name) from None
