"""`sparecard monitor`"""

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
from sparecard.commands.lines import System as System
from sparecard.commands.system_options import Given, files_in, with_system_options
from sparecard.commands.tester import is_a_picos_port, listening_through
from sparecard.errors import InputError
from sparecard.files.output import Output
from sparecard.kit.tap import TesterTap

_REDRAW = 0.2  # seconds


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
    own: Given,
) -> None:
    """Watch a line of any system until Ctrl-C. It never transmits."""
    if port is None:
        raise InputError(f"give --port; {known_ports()}")
    if record:
        named = (Path(name) for name in (port, site) if name)
        Output(record, RECORDING, force).check(book, *files_in("monitor", own), *named)
    seconds, has_tester = seconds_in(duration), is_a_picos_port(port)
    options = LineOptions(system, site, book, parity, own)
    how = watching(options, has_tester)

    with ExitStack() as stack:
        stack.enter_context(stopping_on_sigterm())
        recorder = None  # a tester has one of its own
        if has_tester:
            opened = _open_tester(stack, port, options, how, record, force)
        else:
            opened, recorder = _open_adapter(stack, port, how, record, force)
        monitoring = Monitoring(opened, how.watch, recorder)
        output = _Output(outlives_its_reader=record is not None)
        try:
            with suppress(KeyboardInterrupt), monitoring.running(seconds):
                output.say(f"Listening to {how.description}.")
                if how.view.needs_parity and not opened.port.checks_parity:
                    output.say("This port does not report parity errors, so a word may be wrong.")
                _show(output, monitoring)
        finally:
            _report(output, monitoring, how.watch, opened)
    if opened.failure:
        raise opened.failure
    if output.failure and output.is_terminal:  # every command explains the loss of a pipe alike
        raise InputError(f"cannot write it: {output.failure.strerror}", "standard output")


def _open_adapter(
    stack: ExitStack, port: str, how: Watching, record: Path | None, force: bool
) -> tuple[ReopeningPort, Recorder | None]:
    opener = partial(listening, port, how.odd, how.baud)
    opened = stack.enter_context(ReopeningPort(opener, [GAP], is_adapter=True))
    recorder = stack.enter_context(recording_to(record, how.name, force)) if record else None
    opened.record = recorder
    return opened, recorder


def _open_tester(
    stack: ExitStack,
    port: str,
    options: LineOptions,
    how: Watching,
    record: Path | None,
    force: bool,
) -> ReopeningPort:
    @cache
    def recording() -> EdgeRecording:
        assert record
        return stack.enter_context(recording_edges_to(record, force))

    opener = partial(listening_through, port, options, how, recording if record else None)
    gaps = [PairBlock(pair, GAP) for pair in range(len(PAIRS))]
    opened = stack.enter_context(ReopeningPort(opener, gaps))
    opened.record = recording() if record else None
    return opened


class _Output:
    """Standard output, which may be a pipe whose reader goes, or a terminal that is closed."""

    def __init__(self, outlives_its_reader: bool) -> None:
        self.console = Console(markup=False, highlight=False, emoji=False)
        self.is_terminal = sys.stdout.isatty()  # FORCE_COLOR has Rich take even a pipe for one
        self.can_redraw = self.is_terminal and self.console.is_interactive
        self._outlives_its_reader = outlives_its_reader
        self.failure: OSError | None = None

    @property
    def is_wanted(self) -> bool:
        """Say whether there is any point in going on listening."""
        return self._outlives_its_reader or not self.failure

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if self.failure:
                return
            self.failure = error
            if self.is_terminal:  # Python would try the unwritten text again as it exits
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), sys.stdout.fileno())
            if self._outlives_its_reader:
                _say_aside(f"The output has failed ({error.strerror}), but the recording goes on.")

    def say(self, text: str) -> None:
        if not self.failure:
            with self.noting_failure():
                typer.echo(text)

    def say_table(self, table: RenderableType) -> None:
        if self.can_redraw and not self.failure:
            with self.noting_failure():
                self.console.print(table)
                return
        text = io.StringIO()
        plain = Console(file=text, markup=False, highlight=False, emoji=False)
        plain.print(table)
        self.say_report(text.getvalue().rstrip("\n"))

    def say_report(self, text: str) -> None:
        """Say it on standard error, if it cannot be said here."""
        self.say(text)
        if self.failure:
            _say_aside(text)


def _say_aside(text: str) -> None:
    with suppress(OSError):  # standard error may be the same pipe
        typer.echo(text, err=True)


def _show(output: _Output, monitoring: Monitoring) -> None:
    if output.can_redraw:
        _redraw(output, monitoring)
    while output.is_wanted and not monitoring.has_ended.wait(_REDRAW):
        _list_events(output, monitoring)


def _redraw(output: _Output, monitoring: Monitoring) -> None:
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


def _list_events(output: _Output, monitoring: Monitoring) -> None:
    for event in iter(monitoring.next_event, None):
        output.say(event)


def _report(output: _Output, monitoring: Monitoring, watch: Watch, opened: ReopeningPort) -> None:
    """Report the line as it was when listening ended, however long the output has stalled since."""
    if not output.can_redraw:
        _list_events(output, monitoring)
    output.say_table(watch.table(monitoring.now))
    lines = [*watch.report(), *watch.report_silences(), *opened.report(monitoring.now)]
    if isinstance(opened.port, TesterTap):
        lines += opened.port.report()
    output.say_report("\n".join(lines))
