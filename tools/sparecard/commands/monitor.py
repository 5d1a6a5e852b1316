"""`sparecard monitor`"""

import signal
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from sparecard.capture.blocks import Block
from sparecard.capture.display import Display
from sparecard.capture.port import Port, known_ports, listening
from sparecard.capture.recording import Recorder, recording_to
from sparecard.capture.words import Words
from sparecard.commands.common import BookOption, LineName, Parity, SiteOption, naming
from sparecard.errors import InputError
from sparecard.scenario.words import Words as StepWords
from sparecard.sim.clock import SECOND

Batch = tuple[float, list[Block]]

_REDRAW = 0.2


def monitor(
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="A serial port, or a pyserial URL.")
    ] = None,
    line: Annotated[
        LineName, typer.Option(help="The line that is wired to it.")
    ] = LineName.controls,
    site: SiteOption = None,
    book: BookOption = None,
    parity: Annotated[Parity | None, typer.Option(help="In place of the line's own.")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record to a new file, for `decode dam`.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="TIME", help="Stop after this long, like 10min.")
    ] = None,
) -> None:
    """Watch a DAM line at the rack's V24 socket, until Ctrl-C. It never transmits."""
    if port is None:
        raise InputError(f"give --port; {known_ports()}")
    names, settings, where = naming(site, book)
    usual = where.odd_parity(line) if where else line == "controls"
    odd = parity == "odd" if parity else usual
    seconds = StepWords([duration], "--for TIME").duration() / SECOND if duration else float("inf")
    console = Console(markup=False, highlight=False, emoji=False)
    display = Display(Words(names, line, settings))

    with ExitStack() as stack:
        usual_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.callback(signal.signal, signal.SIGTERM, usual_handler)
        opened = stack.enter_context(listening(port, odd))
        recorder = stack.enter_context(recording_to(record, line)) if record else None
        console.print(f"Listening to the {line}, with {'odd' if odd else 'even'} parity.")
        if not opened.checks_parity:
            console.print("This port does not report parity errors, so a word may be wrong.")
        try:
            with suppress(KeyboardInterrupt):
                _watch(console, opened, display, recorder, seconds)
        finally:
            console.print(display.table(opened.elapsed))
            console.print("\n".join(display.listener.report()))


def _watch(
    console: Console, port: Port, display: Display, recorder: Recorder | None, seconds: float
) -> None:
    with ExitStack() as stack:
        live = None
        if console.is_terminal:
            live = stack.enter_context(Live(console=console, auto_refresh=False, transient=True))
        drawn_at = 0.0
        for now, blocks in stack.enter_context(_reading(port, recorder, seconds)):
            events = [event for block in blocks for event in display.take(block)]
            events += display.tick(now)
            if live is None and events:
                typer.echo("\n".join(events))
            elif live and port.elapsed - drawn_at >= _REDRAW:
                drawn_at = port.elapsed
                live.update(display.draw(now), refresh=True)


@contextmanager
def _reading(port: Port, recorder: Recorder | None, seconds: float) -> Iterator[Iterator[Batch]]:
    """Read and record in a thread, so that a terminal that is paused loses nothing."""
    batches: SimpleQueue[Batch | None] = SimpleQueue()
    stop = threading.Event()

    def read() -> None:
        try:
            while port.elapsed < seconds and not stop.is_set():
                blocks = port.read()
                if recorder:
                    recorder.write(blocks)
                batches.put((port.elapsed, blocks))
        finally:
            batches.put(None)

    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(read)
        try:
            yield iter(batches.get, None)
        finally:
            stop.set()
        reader.result()
