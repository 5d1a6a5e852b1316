"""A Pico on a USB port: its console while it runs, and mpremote's raw REPL while it does not.

console   the part of our firmware that answers requests on the USB port, without stopping the card
prompt    MicroPython's own `>>>`, where a card waits when our firmware is not running
raw REPL  the mode in which MicroPython runs code that the host sends
wire      the byte stream to the Pico, whose clock is an emulated one if the Pico is
exchange  one request with its answer, which is limited in time and in size

A card is in one of three modes, and these methods of `ConnectedCard` move it between them:

    running   --stop----->  prompt
    prompt    --enter---->  raw REPL
    raw REPL  --leave---->  prompt
    raw REPL  --restart-->  running, or the prompt if the firmware cannot start
"""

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
_TIMEOUT = 10
_CODE_TIMEOUT = 20  # for code to be sent, and to run
_READ_TIMEOUT = 0.25  # for one read of the port
_SILENCE_TIMEOUT = 4  # on the console: a card may have a flood of old bytes to get through
_MOST_CONSOLE_BYTES = 20_000
_MOST_REPL_BYTES = 256 * 1024  # about all that a Pico's memory holds

_PORT_LOST_ERRORS: tuple[type[Exception], ...] = (OSError, *REFUSALS)
_LEAVE_RAW_REPL = b"\x02"  # Ctrl-B
_SOFT_RESET = b"\x04"  # Ctrl-D, which at the prompt restarts MicroPython and runs main.py
_PROMPT = b"\r\n>>> "
# On the card, this gives the firmware's reason for not starting, or "" if it has not been loaded.
_CAUSE = "getattr(__import__('sys').modules.get('sparecard_pico.start'), 'cause', '')"

# The texts of error messages.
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
_SILENT = "the Pico has stopped answering; unplug it, and plug it in again"
_GARBLED = f"the Pico prints something other than its answer; if it does so again, {_NEW_IMAGE}"


class _Transport(SerialTransport):  # type: ignore[misc]
    """The transport of mpremote, put on a port that is open already.

    Left to open the port itself, mpremote would not say why a port cannot be opened.
    """

    def __init__(self, wire: LimitedWire) -> None:
        super().__init__("loop://")  # a dummy port, since mpremote must open something
        self.serial = wire

    def read_until(self, least: int, ending: bytes, *_: object, **__: object) -> bytes:
        """Read up to and including `ending`, or until the wire raises `LimitReached`.

        The time-outs that mpremote passes are ignored, for they go by this computer's clock.
        """
        data = bytearray()
        while not data.endswith(ending):
            data += self.serial.read(1)
        return bytes(data)


class ConnectedCard:
    """A Pico on an open port.

    Each method is one exchange or a fixed number of them, so none of them can wait for ever.
    """

    def __init__(self, name: str, wire: Wire) -> None:
        self.name = name  # the port's, for messages
        self.at_prompt = False  # whether the last `report` found the card at the prompt
        # The factor by which to stretch a time limit that goes by this computer's clock.
        self.slowness = wire.slowness if isinstance(wire, EmulatedWire) else 1
        self.emulated: bool = self.slowness > 1  # by `--port emulator` or by `sparecard emulate`
        self._wire = LimitedWire(wire, _READ_TIMEOUT)
        self._repl = _Transport(self._wire)

    def now(self) -> float:
        """Return the time in seconds, on the clock by which the card's deadlines are measured."""
        return self._wire.now()

    def report(self) -> Report | None:
        """Ask the card for its status report, which does not disturb its work.

        None means that our firmware did not answer. `at_prompt` then says whether MicroPython did.
        """
        # The card puts this tag on both sides of its answer, which tells that from any older one.
        tag = secrets.token_hex(console.TAG_SIZE // 2).encode()
        # A command that was cut off may have left the card in the raw REPL.
        request = _LEAVE_RAW_REPL + console.STATUS + tag + b"\r"
        self.at_prompt = False
        for received in self._answer_so_far(request):
            # MicroPython takes the request for a comment. It echoes it, and prompts again.
            self.at_prompt = (tag + _PROMPT) in received
            if self.at_prompt:
                break
            tagged = re.search(rb"%s(\{.*)%s" % (tag, tag), received, re.DOTALL)
            report = parse(tagged[1]) if tagged else None
            if report:
                return report
        return None

    def tell(self, requests: bytes) -> None:
        """Give a running card requests that have no answer."""
        self._wire.begin(_TIMEOUT, _MOST_CONSOLE_BYTES)
        self._wire.write(requests)

    def exchange(self, request: bytes, most_bytes: int = _MOST_CONSOLE_BYTES) -> Iterator[bytes]:
        """Send a request, and yield each piece of the answer, until silence or a limit ends it."""
        self._wire.begin(_TIMEOUT, most_bytes)
        self._wire.write(request)
        with suppress(LimitReached):
            while self._wire.silent_for() < _SILENCE_TIMEOUT:
                if piece := self._wire.read_waiting():
                    yield piece

    def wait(self, seconds: float) -> None:
        """Let time pass on the card's own clock, and discard whatever it prints meanwhile."""
        self._wire.begin(seconds, _MOST_CONSOLE_BYTES)
        with suppress(LimitReached):
            while True:
                self._wire.read_waiting()

    def sleep(self, seconds: float) -> None:
        """Let time pass on the card's own clock, without reading the port.

        This keeps better time than `wait`, which can overrun by the length of one read.
        """
        self._wire.sleep(seconds)

    def stop(self) -> None:
        """Take a running card out of service, which leaves it at the prompt."""
        for received in self._answer_so_far(console.STOP + b"\r"):
            if b"out of service" in received and _PROMPT in received:
                return
        raise InputError("the card has not stopped; try again", self.name)

    def cause(self) -> str:
        """Return why a card at its prompt is not running, or "" if it has not tried to start."""
        self.enter(soft_reset=False)  # a reset would lose the cause
        cause = str(self.eval(_CAUSE))
        self.leave()
        return cause

    def enter(self, soft_reset: bool = True) -> None:
        """Go to the raw REPL, for `exec` and `eval`. A soft reset clears MicroPython's memory."""
        self._wire.begin(_TIMEOUT, _MOST_REPL_BYTES)
        try:
            self._repl.enter_raw_repl(soft_reset)
        except TransportError as error:
            is_printing = isinstance(error, LimitReached) and error.still_printing
            raise InputError(_KEEPS_PRINTING if is_printing else NO_ANSWER, self.name) from None

    def exec(self, code: str) -> None:
        """Run Python statements on a card that is at its raw REPL."""
        with self._running_code():
            self._repl.exec(code)

    def eval(self, expression: str) -> Any:  # noqa: ANN401
        """Return the value of a Python expression, on a card that is at its raw REPL."""
        with self._running_code():
            return self._repl.eval(expression)

    def leave(self) -> None:
        """Go from the raw REPL back to the prompt."""
        self._wire.begin(_TIMEOUT, _MOST_REPL_BYTES)
        self._repl.exit_raw_repl()

    def restart(self) -> Report | None:
        """Leave the raw REPL and run main.py, without dropping the USB connection.

        Return the card's first report, or None if the firmware has not started.
        """
        self.leave()
        self.tell(_SOFT_RESET)
        return self.report()

    def resume(self) -> None:
        """Leave the raw REPL, and put the card back as the last `report` found it.

        A card that was at the prompt is left there, and any other is restarted.
        """
        if self.at_prompt:
            self.leave()
        else:
            self.restart()

    def _answer_so_far(self, request: bytes) -> Iterator[bytes]:
        """Send a request, and yield all that has come back so far, each time that more comes."""
        return itertools.accumulate(self.exchange(request))

    @contextmanager
    def _running_code(self) -> Iterator[None]:
        """Begin an exchange that runs code, and raise TransportError if its answer is garbled."""
        self._wire.begin(_CODE_TIMEOUT, _MOST_REPL_BYTES)
        try:
            yield
        except (SyntaxError, ValueError) as error:  # something else has printed into the answer
            raise TransportError("the answer cannot be read") from error


@contextmanager
def talking(card: ConnectedCard, advice: str = "") -> Iterator[ConnectedCard]:
    """Turn any failure of the port or the card, within the block, into a plain InputError.

    `advice` is a further sentence for each message, and must begin with a space.
    """

    def failure(cause: str) -> InputError:
        full_stop = "." if advice and not cause.endswith("?") else ""
        return InputError(cause + full_stop + advice, card.name)

    try:
        yield card
    except TransportExecError as error:
        raise failure(f"the Pico failed: {_summary_of(error.error_output)}") from None
    except LimitReached as limit:
        raise failure(_GARBLED if limit.still_printing else _SILENT) from None
    except TransportError:
        raise failure(_GARBLED) from None
    except serial.SerialTimeoutException:
        raise failure(_SILENT) from None
    except BrokenPipeError:
        raise  # it is this program's own output that has closed, and not the port
    except _PORT_LOST_ERRORS:
        raise failure(gone(card.name)) from None


def _summary_of(traceback: str) -> str:
    """Return the last line of a card's traceback, made safe to print, or plainer words for it."""
    lines = traceback.strip().splitlines()
    last_line = lines[-1] if lines else ""
    if re.search(r"OSError.*(28|ENOSPC)", last_line):
        return "its flash is full"
    return ascii(last_line)


@contextmanager
def plugged_in(port: str) -> Iterator[ConnectedCard]:
    """Open the port that a `--port` option names, give its Pico, and close the port at the end."""
    name = pico_port(port)
    # pyserial's RFC 2217 refuses a write time-out, and its socket has one already.
    write_timeout = None if name.lower().startswith("rfc2217://") else _TIMEOUT
    try:
        opened = serial.serial_for_url(name, 115200, write_timeout=write_timeout, exclusive=True)
    except FAILURES as error:
        raise InputError(why_not(error), name) from None
    try:
        wire = cast(Wire, opened)  # pyserial's stubs lack the old name, inWaiting
        if is_served_emulator(name):
            wire = ServedWire(name, wire)
        yield ConnectedCard(name, wire)
    finally:
        with suppress(*FAILURES):
            opened.close()
