"""Serves an emulated Pico's USB serial port on a loopback socket, to one program at a time.

It works from events on the Pico's own clock, so it serves whatever makes that clock run. It also
holds that clock back, so that emulated time does not run ahead of real time.
"""

import errno
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from sparecard.chip.emulator import Pico
from sparecard.errors import InputError
from sparecard.sim.clock import MS, SECOND, Clock

HOST = "127.0.0.1"

_SERVE_EVERY = MS  # as a USB host does
_MOST_CATCH_UP_SECONDS = 0.05  # time that is lost beyond this is not made up
_MOST_QUEUED = 65536  # bytes, in each direction, before the sender is held up
_MOST_KEPT = 16384  # bytes that are printed with no client, which a scenario's step may be reading


@contextmanager
def bound(port_number: int) -> Iterator[socket.socket]:
    """Yield a socket that listens on loopback. Port 0 is any that is free."""
    try:
        listener = socket.create_server((HOST, port_number))
    except OSError as error:
        cause = "another program has it" if error.errno == errno.EADDRINUSE else error.strerror
        cure = "give --listen another number, or 0 for any that is free"
        raise InputError(f"cannot listen on port {port_number}: {cause}; {cure}") from None
    with listener:
        listener.setblocking(False)
        yield listener


class UsbServer:
    """A bridge between a Pico's serial port and a socket, which serves whenever the clock runs.

    `say` is told why a client is refused.
    """

    def __init__(
        self,
        listener: socket.socket,
        clock: Clock,
        pico: Pico,
        is_powered: Callable[[], bool],
        say: Callable[[str], None],
    ) -> None:
        self._listener = listener
        self._clock = clock
        self._pico = pico
        self._is_powered = is_powered
        self._say = say
        self._client: socket.socket | None = None  # None while no program is connected
        self._origin = time.monotonic() - (clock.now / SECOND)  # the real time of emulated time 0
        self._serve()

    def close(self) -> None:
        """Close the present connection, if there is one. Another client may follow."""
        if self._client:
            self._client.close()
            self._client = None

    def _serve(self) -> None:
        """Move bytes both ways, take any new client, and ask the clock for the next turn."""
        self._wait_for_real_time()
        if not self._is_plugged_in():
            self.close()  # as a real Pico's port goes
        self._exchange()
        self._accept()
        if not self._client:
            del self._pico.console[:-_MOST_KEPT]
        has_room = len(self._pico.console) < _MOST_QUEUED
        self._pico.laptop.read(has_room)
        self._clock.after(_SERVE_EVERY, self._serve)

    def _is_plugged_in(self) -> bool:
        return self._pico.usb_host and self._is_powered()

    def _wait_for_real_time(self) -> None:
        """Wait until the next stretch of emulated time is due to have ended."""
        due = self._origin + ((self._clock.now + _SERVE_EVERY) / SECOND)
        ahead = due - time.monotonic()  # negative if the emulator is behind
        if ahead > 0:
            time.sleep(ahead)
        elif -ahead > _MOST_CATCH_UP_SECONDS:
            self._origin += -ahead - _MOST_CATCH_UP_SECONDS

    def _accept(self) -> None:
        """Make a program that is waiting the client, or turn it away and say why."""
        try:
            newcomer, _ = self._listener.accept()
        except OSError:  # there is none, or it has gone again
            return
        self._exchange()  # the last client may have left only just now
        if self._client:
            self._say("A second program has been turned away. Close the first one.")
            newcomer.close()
        elif not self._is_plugged_in():
            self._say("A program has been turned away, since the Pico is off or unplugged.")
            newcomer.close()
        else:
            newcomer.setblocking(False)
            newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            self._client = newcomer
            self._pico.console.clear()

    def _exchange(self) -> None:
        """Move what can be moved each way without waiting, and close if the client has gone."""
        if not self._client:
            return
        try:
            with suppress(BlockingIOError):
                self._receive(self._client)
            with suppress(BlockingIOError):
                self._send(self._client)
        except (EOFError, OSError):
            self.close()

    def _receive(self, client: socket.socket) -> None:
        """Type what the client has sent. Raise EOFError if it has closed its end."""
        while self._pico.laptop.backlog < _MOST_QUEUED:
            data = client.recv(_MOST_QUEUED)
            if not data:
                raise EOFError
            self._pico.type(data)

    def _send(self, client: socket.socket) -> None:
        printed = self._pico.console
        if printed:
            sent = client.send(bytes(printed))
            del printed[:sent]
