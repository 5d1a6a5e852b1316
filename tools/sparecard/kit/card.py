"""A Pico on a USB port: its console while it runs, and mpremote's raw REPL while it does not."""

import io
import re
import secrets
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, Protocol, cast

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from sparecard.errors import InputError
from sparecard.kit.report import Report, parse
from sparecard.ports import FAILURES, GONE, REFUSALS, known_ports, why_not
from sparecard_core import console

_MICROPYTHON = (0x2E8A, 0x0005)  # on a Raspberry Pi board: its USB vendor and product
_SHORT_NAMES = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}  # as mpremote has them
_GLANCE = 0.25  # seconds
_GLANCES = 16  # a card may have a flood of old bytes to get through
_PATIENCE = 10
_MOST_BYTES = 20_000
_LOST: tuple[type[Exception], ...] = (OSError, *REFUSALS)
_LEAVE_RAW_REPL = b"\x02"  # where a command that was cut off may have left it
_PROMPT = b"\r\n>>> "
_CAUSE = "getattr(__import__('sys').modules.get('sparecard_pico.start'), 'cause', '')"

NO_ANSWER = (
    "nothing answers on this port. Close any other program that reads it. If it is a Pico's, unplug"
    " it and try again; or hold BOOTSEL as you plug it in, and copy a `sparecard image` to it"
)


class Wire(Protocol):
    """As much of a pyserial port as is used here and by mpremote."""

    timeout: float | None

    def read(self, size: int = 1, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def inWaiting(self) -> int: ...


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's, on a port that is open already: its own would not say why one cannot be."""

    def __init__(self, wire: Wire) -> None:
        super().__init__("loop://")
        self.serial = wire
        self._slowness = getattr(wire, "slowness", 1)

    def read_until(self, least: int, ending: bytes, timeout: float = 10, **more: Any) -> bytes:  # noqa: ANN401
        if more.get("timeout_overall"):
            more["timeout_overall"] *= self._slowness
        return bytes(super().read_until(least, ending, timeout * self._slowness, **more))


class Card:
    def __init__(self, name: str, wire: Wire) -> None:
        self.name = name
        self.at_prompt = False  # whether the REPL answered the last request
        self.slowness: int = getattr(wire, "slowness", 1)  # an emulated one's time is slow
        self._wire = wire
        self._transport = _Transport(wire)

    def report(self) -> Report | None:
        """Ask for it, which disturbs nothing. None unless sparecard is running."""
        tag = secrets.token_hex(console.TAG_SIZE // 2).encode()
        self._wire.write(_LEAVE_RAW_REPL + console.STATUS + tag + b"\r")
        for heard in self._hearing():
            self.at_prompt = tag + _PROMPT in heard
            if self.at_prompt:
                break
            found = re.search(rb"%s(\{.*)%s" % (tag, tag), heard, re.DOTALL)
            if found and (report := parse(found[1])):
                return report
        return None

    def tell(self, requests: bytes) -> None:
        """Give a running card requests that have no answer."""
        self._wire.write(requests)

    def stop(self) -> None:
        """Take a running card out of service."""
        self._wire.write(console.STOP + b"\r")
        if not any(b"out of service" in heard and _PROMPT in heard for heard in self._hearing()):
            raise InputError("the card has not stopped; try again", self.name)

    def cause(self) -> str:
        """Why a card at its prompt is not running. Empty if it has not tried to since a reset."""
        self.enter(soft_reset=False)
        cause = str(self.eval(_CAUSE))
        self.leave()
        return cause

    def enter(self, soft_reset: bool = True) -> None:
        """Go to the raw REPL, for `exec` and `eval`."""
        self._wire.timeout = _PATIENCE
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it could not make out
                self._transport.enter_raw_repl(soft_reset)
        except TransportError:
            raise InputError(NO_ANSWER, self.name) from None

    def exec(self, code: str) -> None:
        self._transport.exec(code)

    def eval(self, expression: str) -> Any:  # noqa: ANN401
        return self._transport.eval(expression)

    def leave(self) -> None:
        self._transport.exit_raw_repl()

    def restart(self) -> Report | None:
        """Leave the raw REPL and run main.py, without dropping the USB connection."""
        self.leave()
        self._wire.write(b"\x04")
        return self.report()

    def resume(self) -> None:
        """Leave the raw REPL, and start whatever was running before. A stopped card stays so."""
        if self.at_prompt:
            self.leave()
        else:
            self.restart()

    def _hearing(self) -> Iterator[bytes]:
        """All that has come so far, each time there is more, until it ends or takes too long."""
        self._wire.timeout, heard, glances = _GLANCE, b"", 0
        end = time.monotonic() + _PATIENCE * self.slowness
        while glances < _GLANCES and len(heard) < _MOST_BYTES and time.monotonic() < end:
            if more := self._wire.read(self._wire.inWaiting() or 1):
                heard, glances = heard + more, 0
                yield heard
            else:
                glances += 1


@contextmanager
def talking(card: Card, advice: str = "") -> Iterator[Card]:
    """Explains whatever goes wrong between here and the card."""
    try:
        yield card
    except TransportExecError as error:
        said = error.error_output.strip().splitlines()[-1]
        said = "its flash is full" if re.search(r"OSError.*(28|ENOSPC)", said) else ascii(said)
        raise InputError(f"the Pico failed: {said}{advice}", card.name) from None
    except (TransportError, struct.error, serial.SerialTimeoutException):
        raise InputError(f"the Pico has stopped answering{advice}", card.name) from None
    except BrokenPipeError:
        raise  # that is our own output
    except _LOST:
        raise InputError(f"{GONE}{advice}", card.name) from None


@contextmanager
def plugged_in(port: str) -> Iterator[Card]:
    """The Pico on a port that is named as for mpremote."""
    name = _device(port)
    try:
        wire = serial.serial_for_url(name, 115200, write_timeout=_PATIENCE, exclusive=True)
    except FAILURES as error:
        raise InputError(why_not(error), name) from None
    try:
        yield Card(name, cast(Wire, wire))  # its stubs lack the old name, inWaiting
    finally:
        with suppress(*FAILURES):
            wire.close()


def is_surely_a_pico(port: str) -> bool:
    """Or else the user has insisted, with `port:`."""
    picos = [found.device for found in list_ports.comports() if found.vid == _MICROPYTHON[0]]
    return port.startswith("port:") or _device(port) in picos


def _device(port: str) -> str:
    if port.startswith("port:"):
        return port.removeprefix("port:")
    # mpremote would take any USB port, and that might be an adapter on the rack's V24 socket.
    ports = list_ports.comports()
    if port == "auto":
        names = sorted(found.device for found in ports if (found.vid, found.pid) == _MICROPYTHON)
    elif port.startswith("id:"):
        names = sorted(found.device for found in ports if found.serial_number == port[3:])
    else:
        short = re.fullmatch(r"([auc])([0-9]+)", port)
        names = [_SHORT_NAMES[short[1]] + short[2] if short else port]
    for found in ports:
        if found.device in names and found.vid not in (None, _MICROPYTHON[0]):
            cure = f"if it is on no line, and you mean it, write port:{found.device}"
            raise InputError(f"this USB port is not a Pico's; {cure}", found.device)
    if len(names) > 1:
        raise InputError(f"there are Picos on {', '.join(names)}; choose one with --port")
    if not names:
        cure = (
            "A new Pico needs a file from `sparecard image` first; `--port emulator` needs no Pico"
        )
        raise InputError(f"no such Pico is plugged in: {known_ports()}. {cure}")
    return names[0]
