"""`sparecard monitor`"""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.live import Live

from sparecard.capture.background import LinePort, reading
from sparecard.capture.blocks import Block, PairBlock
from sparecard.capture.port import known_ports, listening
from sparecard.capture.recording import RECORDING, recording_to
from sparecard.capture.watch import Watch
from sparecard.commands.common import (
    BookOption,
    DurationOption,
    LineName,
    NamesOption,
    Parity,
    ProfileOption,
    SeedOption,
    SilenceOption,
    SiteOption,
    seconds_in,
    stopping_on_sigterm,
)
from sparecard.commands.force import ForceOption
from sparecard.commands.lines import LineOptions, watching
from sparecard.commands.lines import System as System
from sparecard.commands.tester import is_a_picos_port, listening_through
from sparecard.errors import InputError
from sparecard.files.output import Output
from sparecard.kit.tap import TesterTap
from sparecard_core.dam.blocks import BAUD

_REDRAW = 0.2


def monitor(
    port: Annotated[
        str | None,
        typer.Option(
            "--port", metavar="PORT", help="A serial port, a pyserial URL, or a tester's port."
        ),
    ] = None,
    line: Annotated[
        LineName | None,
        typer.Option(help="The DAM line to watch. Without it: the controls, or both on a tester."),
    ] = None,
    site: SiteOption = None,
    book: BookOption = None,
    parity: Annotated[Parity | None, typer.Option(help="In place of the line's own.")] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record to a new file, for `decode`.")
    ] = None,
    duration: DurationOption = None,
    system: Annotated[System, typer.Option(help="The kind of line.")] = System.dam,
    baud: Annotated[
        int, typer.Option(min=50, max=115200, metavar="RATE", help="Of a GENISYS line.")
    ] = BAUD,
    program: NamesOption = None,
    seed: SeedOption = None,
    profile: ProfileOption = None,
    silence: SilenceOption = None,
    force: ForceOption = False,
) -> None:
    """Watch a DAM, GENISYS or E2 line until Ctrl-C. It never transmits."""
    if port is None:
        raise InputError(f"give --port; {known_ports()}")
    if record:
        named = (Path(name) for name in (port, site, program) if name)
        Output(record, RECORDING, force).check(book, profile, *named)
    seconds, has_tester = seconds_in(duration), is_a_picos_port(port)
    console = Console(markup=False, highlight=False, emoji=False)
    options = LineOptions(system, line, site, book, parity, baud, program, seed, profile, silence)
    how = watching(options, has_tester)

    with ExitStack() as stack:
        stack.enter_context(stopping_on_sigterm())
        opened: LinePort[Any]
        recorder = None  # a tester has one of its own
        if has_tester:
            opened = stack.enter_context(listening_through(port, options, how, record, force))
        else:
            opened = stack.enter_context(listening(port, how.odd, baud))
            if record:
                recorder = stack.enter_context(recording_to(record, how.name, force))
        console.print(f"Listening to {how.description}.", soft_wrap=True)
        if how.view.needs_parity and not opened.checks_parity:
            console.print("This port does not report parity errors, so a word may be wrong.")
        try:
            with suppress(KeyboardInterrupt), reading(opened, recorder, seconds) as batches:
                _watch(console, opened, how.watch, batches)
        finally:
            console.print(how.watch.table(opened.elapsed))
            console.print("\n".join(how.watch.report()))
            if isinstance(opened, TesterTap):
                console.print("\n".join(opened.report()), soft_wrap=True)


def watch_for(
    system: str,
    line: str | None = None,
    site: str | None = None,
    book: Path | None = None,
    parity: str | None = None,
    baud: int = BAUD,
    program: str | None = None,
    seed: str | None = None,
) -> tuple[Watch, str, bool | None]:
    """Give a serial port's display, its line's name, and whether any parity is odd."""
    how = watching(LineOptions(system, line, site, book, parity, baud, program, seed), False)
    return how.watch, how.name, how.odd


def _watch(
    console: Console,
    port: LinePort[Any],
    display: Watch,
    batches: Iterator[tuple[float, list[Block | PairBlock]]],
) -> None:
    with ExitStack() as stack:
        live = None
        if console.is_terminal:
            live = stack.enter_context(Live(console=console, auto_refresh=False, transient=True))
        drawn_at, losses = 0.0, ""
        for now, heard in batches:
            events = display.take_all(heard) + display.tick(now)
            if port.describe_losses() != losses:
                losses = port.describe_losses()
                events += display.logged([losses], now)
            if live is None and events:
                typer.echo("\n".join(events))
            elif live and port.elapsed - drawn_at >= _REDRAW:
                drawn_at = port.elapsed
                live.update(display.draw(now), refresh=True)
