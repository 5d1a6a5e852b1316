"""A Pico on a USB port: its console while it runs, and mpremote's raw REPL while it does not."""

import itertools
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

import serial
from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from sparecard.capture.port_problems import FAILURES, REFUSALS, gone, why_not
from sparecard.errors import InputError
from sparecard.kit.emulator_notice import ServedWire, is_served_emulator
from sparecard.kit.report import Report, parse
from sparecard.kit.serial_port import is_surely_a_pico as is_surely_a_pico
from sparecard.kit.serial_port import pico_port
from sparecard.kit.wire import EmulatedWire, LimitedWire, LimitReached
from sparecard.kit.wire import UsbWire as Wire
from sparecard_core import console

# The limits of one exchange. Times are in seconds, on the wire's clock.
_PATIENCE = 10
_CODE_PATIENCE = 20  # for code to be sent, and to run
_GLANCE = 0.25  # one read
_GLANCES = 16  # of silence on the console: a card may have a flood of old bytes to get through
_MOST_BYTES = 20_000  # on the console
_MOST_REPL_BYTES = 256 * 1024  # about all that a Pico's memory holds

_LOST: tuple[type[Exception], ...] = (OSError, *REFUSALS)
_LEAVE_RAW_REPL = b"\x02"  # where a command that was cut off may have left it
_PROMPT = b"\r\n>>> "
_CAUSE = "getattr(__import__('sys').modules.get('sparecard_pico.start'), 'cause', '')"
_NEW_IMAGE = (
    "hold BOOTSEL as you plug it in, and copy a `sparecard image` to it, unless it is a Pico 2 or a"
    " Pico W, which will not serve"
)

NO_ANSWER = (
    "nothing answers on this port. Close any other program that reads it. If it is a Pico's, unplug"
    f" it and try again; or {_NEW_IMAGE}"
)
_KEEPS_PRINTING = (
    "nothing answers on this port, where a program keeps printing and will not be interrupted."
    f" If it is a Pico's, {_NEW_IMAGE}"
)


class _Transport(SerialTransport):  # type: ignore[misc]
    """mpremote's, on a port that is open already: its own would not say why one cannot be."""

    def __init__(self, wire: LimitedWire) -> None:
        super().__init__("loop://")
        self.serial = wire

    def read_until(self, least: int, ending: bytes, *_: object, **__: object) -> bytes:
        """The wire's limits replace mpremote's, which are measured on this computer's clock."""
        data = bytearray()
        while not data.endswith(ending):
            data += self.serial.read(1)
        return bytes(data)


class ConnectedCard:
    """Each method is an exchange with limits of its own, or a fixed number of them."""

    def __init__(self, name: str, wire: Wire) -> None:
        self.name = name
        self.at_prompt = False  # whether the REPL answered the last request
        self.slowness = wire.slowness if isinstance(wire, EmulatedWire) else 1
        self.emulated: bool = self.slowness > 1  # by `--port emulator` or by `sparecard emulate`
        self._wire = LimitedWire(wire, _GLANCE)
        self._repl = _Transport(self._wire)

    def now(self) -> float:
        """Seconds, on the clock by which its deadlines are measured."""
        return self._wire.now()

    def report(self) -> Report | None:
        """Ask for it, which disturbs nothing. None unless sparecard is running."""
        tag = secrets.token_hex(console.TAG_SIZE // 2).encode()
        self.at_prompt = False
        for heard in self._ask(_LEAVE_RAW_REPL + console.STATUS + tag + b"\r"):
            self.at_prompt = tag + _PROMPT in heard
            if self.at_prompt:
                break
            found = re.search(rb"%s(\{.*)%s" % (tag, tag), heard, re.DOTALL)
            if found and (report := parse(found[1])):
                return report
        return None

    def tell(self, requests: bytes) -> None:
        """Give a running card requests that have no answer."""
        self._wire.begin(_PATIENCE, _MOST_BYTES)
        self._wire.write(requests)

    def exchange(self, request: bytes, most_bytes: int = _MOST_BYTES) -> Iterator[bytes]:
        """Send a request, and give each piece that comes back, until silence or a limit ends it."""
        self._wire.begin(_PATIENCE, most_bytes)
        self._wire.write(request)
        with suppress(LimitReached):
            while self._wire.silent_for() < _GLANCES * _GLANCE:
                if piece := self._wire.read_waiting():
                    yield piece

    def wait(self, seconds: float) -> None:
        """Let time pass on the card's own clock, and discard whatever it prints meanwhile."""
        self._wire.begin(seconds, _MOST_BYTES)
        with suppress(LimitReached):
            while True:
                self._wire.read_waiting()

    def sleep(self, seconds: float) -> None:
        """Leave the port alone for so long. Unlike `wait`, this does not overrun by a read."""
        self._wire.sleep(seconds)

    def stop(self) -> None:
        """Take a running card out of service."""
        answers = self._ask(console.STOP + b"\r")
        if not any(b"out of service" in heard and _PROMPT in heard for heard in answers):
            raise InputError("the card has not stopped; try again", self.name)

    def cause(self) -> str:
        """Why a card at its prompt is not running. Empty if it has not tried to since a reset."""
        self.enter(soft_reset=False)
        cause = str(self.eval(_CAUSE))
        self.leave()
        return cause

    def enter(self, soft_reset: bool = True) -> None:
        """Go to the raw REPL, for `exec` and `eval`."""
        self._wire.begin(_PATIENCE, _MOST_REPL_BYTES)
        try:
            self._repl.enter_raw_repl(soft_reset)
        except TransportError as error:
            printing = isinstance(error, LimitReached) and error.still_printing
            raise InputError(_KEEPS_PRINTING if printing else NO_ANSWER, self.name) from None

    def exec(self, code: str) -> None:
        with self._running_code():
            self._repl.exec(code)

    def eval(self, expression: str) -> Any:  # noqa: ANN401
        with self._running_code():
            return self._repl.eval(expression)

    def leave(self) -> None:
        self._wire.begin(_PATIENCE, _MOST_REPL_BYTES)
        self._repl.exit_raw_repl()

    def restart(self) -> Report | None:
        """Leave the raw REPL and run main.py, without dropping the USB connection."""
        self.leave()
        self.tell(b"\x04")
        return self.report()

    def resume(self) -> None:
        """Leave the raw REPL, and start whatever was running before. A stopped card stays so."""
        if self.at_prompt:
            self.leave()
        else:
            self.restart()

    def _ask(self, request: bytes) -> Iterator[bytes]:
        """All that has come so far, each time there is more, until it ends or passes a limit."""
        return itertools.accumulate(self.exchange(request))

    @contextmanager
    def _running_code(self) -> Iterator[None]:
        self._wire.begin(_CODE_PATIENCE, _MOST_REPL_BYTES)
        try:
            yield
        except (SyntaxError, ValueError) as error:  # something else has printed into the answer
            raise TransportError("the answer cannot be read") from error


@contextmanager
def talking(card: ConnectedCard, advice: str = "") -> Iterator[ConnectedCard]:
    """Explains whatever goes wrong between here and the card."""

    def failure(cause: str) -> InputError:
        stop = "." if advice and not cause.endswith("?") else ""
        return InputError(cause + stop + advice, card.name)

    silent = "the Pico has stopped answering; unplug it, and plug it in again"
    garbled = f"the Pico prints something other than its answer; if it does so again, {_NEW_IMAGE}"
    try:
        yield card
    except TransportExecError as error:
        said = (error.error_output.strip().splitlines() or [""])[-1]
        said = "its flash is full" if re.search(r"OSError.*(28|ENOSPC)", said) else ascii(said)
        raise failure(f"the Pico failed: {said}") from None
    except LimitReached as limit:
        raise failure(garbled if limit.still_printing else silent) from None
    except TransportError:
        raise failure(garbled) from None
    except serial.SerialTimeoutException:
        raise failure(silent) from None
    except BrokenPipeError:
        raise  # that is our own output
    except _LOST:
        raise failure(gone(card.name)) from None


@contextmanager
def plugged_in(port: str) -> Iterator[ConnectedCard]:
    """The Pico on a port that is named as for mpremote."""
    name = pico_port(port)
    # pyserial's RFC 2217 refuses a write time-out, and its socket has one already.
    write_timeout = None if name.lower().startswith("rfc2217://") else _PATIENCE
    try:
        wire = serial.serial_for_url(name, 115200, write_timeout=write_timeout, exclusive=True)
    except FAILURES as error:
        raise InputError(why_not(error), name) from None
    try:
        opened = cast(Wire, wire)  # its stubs lack the old name, inWaiting
        yield ConnectedCard(name, ServedWire(name, opened) if is_served_emulator(name) else opened)
    finally:
        with suppress(*FAILURES):
            wire.close()
