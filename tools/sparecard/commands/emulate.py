"""`sparecard emulate`, which runs an emulated Pico and serves its USB port on a socket.

The Pico's *seat* is what it is plugged into: nothing, the bench, or a place in a simulated site.
A *script* is that seat together with the scenario steps that it obeys, and its `link` is the
simulated world, with the clock.
"""

import re
import signal
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sparecard.commands.activity import activity, say
from sparecard.commands.common import stopping_on_sigterm
from sparecard.commands.keyboard import lines_as_typed
from sparecard.errors import InputError, needing_chip_extra
from sparecard.files.textfile import printable
from sparecard.kit.emulator_notice import announcing
from sparecard.scenario.runner import Runner
from sparecard.scenario.steps import Language
from sparecard.scenario.words import show_time
from sparecard.sim.clock import MS, SECOND, Clock
from sparecard.sim.world import World

if TYPE_CHECKING:
    from sparecard.api.seats import Emulation

_SLICE = 20 * MS  # of emulated time, between looks at the keyboard
_LEDS_STEADY = 200 * MS  # a briefer change of the LEDs is not printed

_warn = partial(say, err=True)


def emulate(
    listen: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="PORT", help="The port to serve; 0 is any that is free."
        ),
    ],
    image: Annotated[
        Path | None,
        typer.Argument(
            metavar="IMAGE.uf2",
            help="The file to boot. Without it, a card's seat has the site's own card, and any"
            " other seat has the Pico of --port emulator.",
        ),
    ] = None,
    seat: Annotated[
        str,
        typer.Option(
            metavar="bare|bench|CARD",
            help="No carrier, a carrier with its bench plug, or a place like field.demux.control.",
        ),
    ] = "bare",
    site: Annotated[
        str | None,
        typer.Option(
            metavar="SITE", help="The site that has CARD, or whose lines a bare tester hears."
        ),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Steps to play first, from power-up.")
    ] = None,
) -> None:
    """Boot an image on an emulated Pico, and serve its USB port to mpremote or to our commands."""
    with needing_chip_extra("emulate"):
        from sparecard.api import seats
        from sparecard.api.seat_steps import BenchSteps
        from sparecard.chip.usb_server import HOST, UsbServer, bound

    with stopping_on_sigterm(), suppress(KeyboardInterrupt), bound(listen) as listener:
        with activity("Starting, which takes longer the first time") as update:
            emulation = seats.build(seat, image, site)
            _start(emulation, scenario, lambda text: update(description=text))
        script = emulation.script
        tcp_port = listener.getsockname()[1]
        clock = script.link.clock
        server = UsbServer(listener, clock, emulation.pico, lambda: emulation.place.live.on, _warn)
        with closing(server), announcing(tcp_port, lambda: clock.now / SECOND):
            say(f"socket://{HOST}:{tcp_port}")
            _warn(f"{emulation.description} Type scenario steps here. Ctrl-C stops it.")
            if isinstance(script, BenchSteps):
                _LedReporter(clock, script.lit).look()
            _obey_the_keyboard(script)


def _start(emulation: "Emulation", scenario: Path | None, show: Callable[[str], None]) -> None:
    """Play any scenario as fast as it will go, and then run until the Pico has started.

    `show` is given the progress as text. A step that fails exits 1.
    """
    script = emulation.script
    clock = script.link.clock
    runner = Runner(script.link)
    is_starting = True

    def show_progress() -> None:
        if is_starting:
            show(f"{clock.now / SECOND:.2f} s of emulated time")
            clock.after(_SLICE, show_progress)

    steps = script.read(scenario) if scenario else []
    show_progress()
    runner.run(steps)
    if failed := runner.failed:
        say(f"FAILED {scenario}:{failed.step.line}: at {show_time(failed.ended)}: {failed.failure}")
        raise typer.Exit(1)
    while clock.now < emulation.settled:
        clock.run_until(emulation.settled)
    is_starting = False


def _obey_the_keyboard(script: Language) -> None:
    """Run the clock for ever, and each step as it is typed."""
    if sys.platform != "win32":  # a shell's background job would be stopped by reading its terminal
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    world = script.link
    lines = lines_as_typed()
    reported: set[str] = set()
    while True:
        _report_violations(world, reported)
        if lines.empty():
            world.clock.run_until(world.clock.now + _SLICE)
        elif line := lines.get():  # None is the end of the input, after which the Pico runs on
            _obey(script, line)


def _report_violations(world: World, reported: set[str]) -> None:
    """Warn of each new kind of misbehaviour by a card, and clear them so that steps can go on.

    A violation's kind is its text less any numbers. `reported` gathers the kinds seen so far.
    """
    for violation in world.violations:
        kind = re.sub(r"[0-9]+", "", violation)
        if kind not in reported:
            reported.add(kind)
            _warn(f"{world.violation}: {violation}")
    world.violations.clear()


def _obey(script: Language, line: str) -> None:
    """Run the steps on one typed line, and print how each ended. A mistake is only reported."""
    try:
        steps = script.parse(line)
    except InputError as error:
        _warn(f"not done: {error.cause}")
        return
    for step in steps:
        runner = Runner(script.link)
        runner.run([step])
        when = f"at {script.link.clock.now / SECOND:.3f} s"
        if runner.failed:
            say(f"FAILED {when}: {runner.failed.failure}")
        else:
            say(f"done {when}: {printable(step.text, '?')}")


class _LedReporter:
    """A reporter of the lit LEDs, so that the questions of `sparecard bench` can be answered."""

    def __init__(self, clock: Clock, lit: Callable[[], list[str]]) -> None:
        self._clock = clock
        self._lit = lit  # gives the names of the LEDs that are lit now
        self._seen: list[str] | None = None  # at the last look; None before the first
        self._printed: list[str] | None = None  # the last that were printed; None before any

    def look(self) -> None:
        """Print any change of the lit LEDs that has lasted, and arrange the next look."""
        lit = self._lit()
        is_steady = lit == self._seen
        if is_steady and lit != self._printed:
            say(f"LEDs lit: {', '.join(lit) or 'none'}")
            self._printed = lit
        self._seen = lit
        self._clock.after(_LEDS_STEADY, self.look)
