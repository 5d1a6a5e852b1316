"""`sparecard monitor`, which watches a line and reports on it.

The line is heard through a serial *adapter*, which gives bytes, or through a *tester*, which is a
Pico that times the edges on each pair of wires. Either is opened again if it is unplugged and comes
back. `Monitoring` reads, records and counts in a thread of its own, and this module only prints.
"""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console, RenderableType
from rich.live import Live

from sparecard.capture.blocks import GAP, PAIRS, PairBlock
from sparecard.capture.edge_recording import EdgeRecording, recording_edges_to
from sparecard.capture.monitor_thread import Monitoring
from sparecard.capture.port import known_ports, listening
from sparecard.capture.recording import RECORDING, Recorder, recording_to
from sparecard.capture.reopening_port import ReopeningPort
from sparecard.capture.watch import Watch
from sparecard.commands.common import (
    BookOption,
    DurationOption,
    Parity,
    SiteOption,
    seconds_in,
    stopping_on_sigterm,
)
from sparecard.commands.force import ForceOption
from sparecard.commands.lines import USUAL_SYSTEM, LineOptions, Watching, watching
from sparecard.commands.lines import System as System  # programs import it from here
from sparecard.commands.system_options import Given, files_in, with_system_options
from sparecard.commands.tester import is_a_picos_port, listening_through
from sparecard.errors import InputError
from sparecard.files.output import Output
from sparecard.kit.tap import TesterTap

_REDRAW = 0.2  # seconds between two updates of the output


@with_system_options
def monitor(
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="PORT", help="A serial port, a pyserial URL, or a tester's port."
        ),
    ] = None,
    site: SiteOption = None,
    book: BookOption = None,
    parity: Annotated[Parity | None, typer.Option(help="In place of the line's own.")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record to a new file, for `decode`.")
    ] = None,
    duration: DurationOption = None,
    system: Annotated[System, typer.Option(help="The kind of line.")] = USUAL_SYSTEM,
    force: ForceOption = False,
    *,
    system_options: Given,
) -> None:
    """Watch a line of any system until Ctrl-C. It never transmits."""
    if port is None:
        raise InputError(f"give --port; {known_ports()}")
    if record:
        port_and_site = [Path(name) for name in (port, site) if name]
        Output(record, RECORDING, force).check(
            book, *files_in("monitor", system_options), *port_and_site
        )
    seconds = seconds_in(duration)
    has_tester = is_a_picos_port(port)
    options = LineOptions(system, site, book, parity, system_options)
    setup = watching(options, has_tester)

    with ExitStack() as stack:
        stack.enter_context(stopping_on_sigterm())
        recorder = None  # a tester records its edges for itself
        if has_tester:
            opened = _open_tester(stack, port, options, setup, record, force)
        else:
            opened, recorder = _open_adapter(stack, port, setup, record, force)
        monitoring = Monitoring(opened, setup.watch, recorder)
        output = _StandardOutput(is_recording=record is not None)
        try:
            with suppress(KeyboardInterrupt), monitoring.running(seconds):
                output.say(f"Listening to {setup.description}.")
                if setup.view.needs_parity and not opened.port.checks_parity:
                    output.say("This port does not report parity errors, so a word may be wrong.")
                _show(output, monitoring)
        finally:
            _report(output, monitoring, setup.watch, opened)
    if opened.failure:
        raise opened.failure
    if output.failure and output.is_terminal:  # `streams.py` reports a failed pipe or file
        raise InputError(f"cannot write it: {output.failure.strerror}", "standard output")


def _open_adapter(
    stack: ExitStack, port: str, setup: Watching, record: Path | None, force: bool
) -> tuple[ReopeningPort, Recorder | None]:
    """Open a serial adapter and any recording of its bytes, both until `stack` closes."""
    opener = partial(listening, port, setup.odd, setup.baud)
    opened = stack.enter_context(ReopeningPort(opener, [GAP], is_adapter=True))
    recorder = None
    if record:
        recorder = stack.enter_context(recording_to(record, setup.name, force))
    opened.record = recorder
    return opened, recorder


def _open_tester(
    stack: ExitStack,
    port: str,
    options: LineOptions,
    setup: Watching,
    record: Path | None,
    force: bool,
) -> ReopeningPort:
    """Open a tester and any recording of its edges, both until `stack` closes."""

    @cache
    def recording() -> EdgeRecording:
        """Open the file when the tester first answers, and return the same one ever after."""
        assert record
        return stack.enter_context(recording_edges_to(record, force))

    opener = partial(listening_through, port, options, setup, recording if record else None)
    gap_markers = [PairBlock(pair, GAP) for pair in range(len(PAIRS))]
    opened = stack.enter_context(ReopeningPort(opener, gap_markers))
    opened.record = recording() if record else None
    return opened


class _StandardOutput:
    """Standard output, which may fail: a pipe's reader can go, and a terminal can be closed."""

    def __init__(self, is_recording: bool) -> None:
        self.console = Console(markup=False, highlight=False, emoji=False)
        self.is_terminal = sys.stdout.isatty()  # FORCE_COLOR has Rich take even a pipe for one
        self.can_redraw = self.is_terminal and self.console.is_interactive
        self._is_recording = is_recording  # then listening goes on after a failure
        self.failure: OSError | None = None  # the first, after which nothing more is printed here

    @property
    def is_worth_listening(self) -> bool:
        """True while what is heard still goes somewhere: to the output, or to a recording."""
        return self._is_recording or not self.failure

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Catch a failure to write in the block, and keep the first as `failure`."""
        try:
            yield
        except OSError as error:
            if self.failure:
                return
            self.failure = error
            if self.is_terminal:  # Python would try the unwritten text again as it exits
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), sys.stdout.fileno())
            if self._is_recording:
                notice = f"The output has failed ({error.strerror}), but the recording goes on."
                _say_on_stderr(notice)

    def say(self, text: str) -> None:
        """Print a line, or drop it if the output has failed."""
        if not self.failure:
            with self.noting_failure():
                typer.echo(text)

    def say_table(self, table: RenderableType) -> None:
        """Print a table with its styles on a working terminal, and otherwise as a plain report."""
        if self.can_redraw and not self.failure:
            with self.noting_failure():
                self.console.print(table)
                return
        text = io.StringIO()
        plain = Console(file=text, markup=False, highlight=False, emoji=False)
        plain.print(table)
        self.say_report(text.getvalue().rstrip("\n"))

    def say_report(self, text: str) -> None:
        """Print text that must not be lost, on standard error if the output has failed."""
        self.say(text)
        if self.failure:
            _say_on_stderr(text)


def _say_on_stderr(text: str) -> None:
    with suppress(OSError):  # standard error may be the same pipe
        typer.echo(text, err=True)


def _show(output: _StandardOutput, monitoring: Monitoring) -> None:
    """Show the line until listening ends: as a live display if possible, or else as events."""
    if output.can_redraw:
        _redraw(output, monitoring)
    while output.is_worth_listening and not monitoring.has_ended.wait(_REDRAW):
        _list_events(output, monitoring)


def _redraw(output: _StandardOutput, monitoring: Monitoring) -> None:
    """Keep the display up to date, until listening ends or the terminal goes."""
    live = Live(
        console=output.console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    try:
        with output.noting_failure():
            live.start()
            while not monitoring.has_ended.wait(_REDRAW):
                live.update(monitoring.draw(), refresh=True)
                if not sys.stdout.isatty():  # Rich stops drawing, and raises nothing
                    raise OSError(errno.EIO, os.strerror(errno.EIO))
    finally:
        with output.noting_failure():
            live.stop()


def _list_events(output: _StandardOutput, monitoring: Monitoring) -> None:
    """Print each event that is waiting, without waiting for more."""
    for event in iter(monitoring.next_event, None):
        output.say(event)


def _report(
    output: _StandardOutput, monitoring: Monitoring, watch: Watch, opened: ReopeningPort
) -> None:
    """Report the line as it was when listening ended, however long the output has stalled since."""
    if not output.can_redraw:
        _list_events(output, monitoring)
    output.say_table(watch.table(monitoring.now))
    lines = [*watch.report(), *watch.report_silences(), *opened.report(monitoring.now)]
    if isinstance(opened.port, TesterTap):
        lines += opened.port.report()
    output.say_report("\n".join(lines))
