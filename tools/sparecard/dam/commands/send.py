"""The command `sparecard dam send`, which transmits as the mux end of a line would.

It sends through a *tester*, which is a Pico with that role, or through a plain serial *adapter*.
A *step* is a line of a scenario, like `set 0.A3 on`. Typed lines come through a queue, in which
None marks the end of the input.
"""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Annotated

import typer

from sparecard.capture.port_problems import known_ports
from sparecard.commands.activity import paused, say
from sparecard.commands.common import (
    BookOption,
    DurationOption,
    Parity,
    SiteOption,
    seconds_in,
    stopping_on_sigterm,
)
from sparecard.commands.keyboard import lines_as_typed
from sparecard.commands.tester import is_a_picos_port, testers_card
from sparecard.dam.book import Book
from sparecard.dam.commands.bit_names import naming
from sparecard.dam.commands.options import LineName
from sparecard.dam.send.sender import FarEndSender
from sparecard.dam.send.steps import FarEndSteps
from sparecard.dam.send.through_adapter import through_adapter
from sparecard.dam.send.through_tester import through_tester
from sparecard.dam.site import Site
from sparecard.errors import InputError
from sparecard.files.textfile import printable
from sparecard.kit.tester import ConnectedTester
from sparecard.scenario.steps import Step

_KEYBOARD_POLL = 0.05  # seconds of sending, between two looks at the keyboard
_HELP = "Type steps, such as `set {}.A3 on`. Ctrl-C stops it."


def send(
    steps_file: Annotated[
        Path | None,
        typer.Argument(metavar="STEPS", help="A file of steps, in place of the keyboard."),
    ] = None,
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="PORT", help="A tester's port, or a serial adapter's."),
    ] = None,
    line: Annotated[LineName, typer.Option(help="The line to play.")] = LineName.controls,
    site: SiteOption = None,
    book: BookOption = None,
    parity: Annotated[Parity | None, typer.Option(help="In place of the line's own.")] = None,
    duration: DurationOption = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Do not ask before transmitting.")
    ] = False,
) -> None:
    """Play the far end of a DAM line. This can move real relays, so it asks first."""
    if port is None:
        raise InputError(f"give --port; {known_ports()}")
    seconds = seconds_in(duration)
    has_tester = is_a_picos_port(port)
    loaded_book, settings, loaded_site = naming(site, book)
    cards = _cards(loaded_site, loaded_book, line)
    odd = _has_odd_parity(line, loaded_site, parity)
    language = FarEndSteps(line, cards, loaded_book, has_tester)
    steps = language.read(steps_file) if steps_file else None

    with ExitStack() as stack:
        # A tester is found before the question. To open an adapter could key a modem.
        tester = None
        if has_tester:
            tester = ConnectedTester(stack.enter_context(testers_card(port)))
        stack.enter_context(paused())
        needs_keyboard = steps is None or not yes
        typed = lines_as_typed() if needs_keyboard else SimpleQueue()
        noun = "cards" if len(cards) > 1 else "card"
        what = f"the {line} of {noun} {', '.join(map(str, cards))}"
        if not yes:
            _ask(what, port, typed)
        stack.enter_context(stopping_on_sigterm())
        stack.enter_context(suppress(KeyboardInterrupt))
        sender: FarEndSender = stack.enter_context(
            through_tester(tester, odd, settings)
            if tester
            else through_adapter(port, odd, settings)
        )
        say(f"Sending {what}, with {'odd' if odd else 'even'} parity.")
        language.begin(sender, seconds)
        if steps is None:
            say(_HELP.format(cards[0]))
            _play(language, _typed_steps(language, typed))
        else:
            _play(language, steps)
        if seconds < math.inf:  # send for whatever is left of --duration
            language.wait(seconds)
        else:  # a change that still waits goes out within a scan, or two if each is sent twice
            language.finish(scans=1 + settings.confirm)
    say("Sending has stopped, and the line is at mark. Relays that it has picked stay up.")


def _has_odd_parity(line: str, site: Site | None, parity: Parity | None) -> bool:
    """Say whether to send odd parity. With no --parity and no site, only the controls have it."""
    if parity:
        return parity == "odd"
    if site:
        return site.odd_parity(line)
    return line == "controls"


def _play(language: FarEndSteps, steps: Iterable[Step]) -> None:
    """Print and play each step, until they end or the time that --duration gives is up."""
    for step in steps:
        if language.is_over:
            say(f"The time is up, so line {step.line} and any after it are not done.", err=True)
            return
        say(f"{time.strftime('%H:%M:%S')}  {printable(step.text, '?')}")
        language.play(step)


def _cards(site: Site | None, book: Book, line: str) -> list[int]:
    """List the site's cards, or else those that the book has, or else card 0 alone."""
    if site:
        return site.direction(line).cards
    return sorted({entry.card for entry in book.entries if entry.line == line}) or [0]


def _ask(what: str, port: str, typed: "SimpleQueue[str | None]") -> None:
    """Exit unless the user agrees to transmit."""
    typer.echo(
        f"This will send {what} on {port}, with every contact open until a step closes it."
        " In a rack that hears it, real relays will drop and pick. Transmit? [y/N]: ",
        nl=False,
        err=True,
    )
    answer = None
    with suppress(KeyboardInterrupt):
        answer = _next_line(typed)
    if (answer or "").strip().lower() not in ("y", "yes"):
        say("Nothing has been sent. --yes transmits without asking.", err=True)
        raise typer.Exit(1)


def _next_line(typed: "SimpleQueue[str | None]") -> str | None:
    """Wait for the user to type a line, and return it, or None at the end of the input."""
    while True:  # on Windows, Ctrl-C cannot end a wait that has no time-out
        with suppress(Empty):
            return typed.get(timeout=0.2)


def _typed_steps(language: FarEndSteps, typed: "SimpleQueue[str | None]") -> Iterator[Step]:
    """Give each step as it is typed, and keep sending meanwhile, until the input ends."""
    while not language.is_over:
        if typed.empty():
            language.wait(_KEYBOARD_POLL)
            continue
        line = typed.get()
        if line is None:
            return
        try:
            yield from language.parse(line)
        except InputError as error:
            say(f"not done: {error.cause}", err=True)
