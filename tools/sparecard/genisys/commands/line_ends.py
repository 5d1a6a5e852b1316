"""The commands `sparecard genisys unit` and `master`, which make a laptop one end of a code line.

operator     the unit or the master, with the commands that can be typed to it
end          the firmware's own master or slave, which speaks the protocol
transport    the serial port or the socket that carries an end's bytes
"""

import datetime
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from sparecard.capture.port_problems import known_ports
from sparecard.commands.common import (
    DurationOption,
    SetOption,
    echo_settings,
    seconds_in,
    stopping_on_sigterm,
)
from sparecard.commands.keyboard import typed_lines
from sparecard.errors import InputError
from sparecard.genisys import cardfile, settings_text
from sparecard.genisys.commands.logic import warned
from sparecard.genisys.commands.options import ProgramArgument
from sparecard.genisys.line import realtime
from sparecard.genisys.line.keyboard import KeyboardMaster, KeyboardUnit
from sparecard.genisys.line.seeds import watch_seeds
from sparecard.genisys.line.transports import Transport, open_transport, send_pattern
from sparecard.genisys.site import UnitPlan, refuse_overridden
from sparecard_core import ConfigError
from sparecard_core.genisys.master import Master
from sparecard_core.genisys.port import CharacterPort
from sparecard_core.genisys.settings import BAUD_RATES, Settings
from sparecard_core.genisys.slave import Slave
from sparecard_core.genisys.unit import Unit

_PORT_HELP = "A serial port, socket://HOST:PORT, udp://HOST:PORT, listen:PORT or listen-udp:PORT."


def unit(
    program: ProgramArgument,
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help=f"For its slave port. {_PORT_HELP}")
    ] = None,
    master_port: Annotated[
        str | None, typer.Option(metavar="PORT", help="Likewise, for its master port.")
    ] = None,
    changes: SetOption = None,
    duration: DurationOption = None,
) -> None:
    """Run a program as a unit, with its local inputs worked from the keyboard."""
    compiled = warned(program)
    plan = UnitPlan(compiled, cardfile.parse(changes or (), compiled.table))
    refuse_overridden(compiled.table, plan.settings)
    operator = KeyboardUnit(plan, realtime.now(), _say)
    ports = _chosen_ports(operator.unit, port, master_port)
    for line in settings_text.in_words(compiled.table, plan.settings):
        typer.echo(f"  {line}", err=True)
    echo_settings((), settings_text.warnings(compiled.table, plan.settings))
    _run(operator, ports, Settings(plan.settings), duration)


def _chosen_ports(
    unit: Unit, slave_name: str | None, master_name: str | None
) -> list[tuple[str, CharacterPort]]:
    """Pair each port that the user has named with the unit's port that is to use it.

    A unit that has any port must be given at least one.
    """
    chosen = []
    usable_options = []
    for option, name, port, section in (
        ("--port", slave_name, unit.slave_port, "SLAVE"),
        ("--master-port", master_name, unit.master_port, "MASTER"),
    ):
        if name and not port:
            raise InputError(f"{option} needs a program with a {section} section")
        if name and port:
            chosen.append((name, port))
        if port:
            usable_options.append(option)
    if usable_options and not chosen:
        raise InputError(f"give {' or '.join(usable_options)}; {known_ports()}")
    return chosen


def master(
    port: Annotated[str, typer.Option("--port", metavar="PORT", help=_PORT_HELP)],
    station: Annotated[
        list[int] | None,
        typer.Option(
            min=1, max=255, metavar="N", help="To be polled; 1 if none is given. Repeatable."
        ),
    ] = None,
    baud: Annotated[int, typer.Option(metavar="RATE", help="Over TCP, it sets the pace.")] = 1200,
    timeout_ms: Annotated[
        int, typer.Option(min=100, max=9999, metavar="MS", help="For a reply.")
    ] = 1000,
    changes: SetOption = None,
    duration: DurationOption = None,
) -> None:
    """Poll stations and show their indications. Exits 1 unless every one is on line at the end."""
    if baud not in BAUD_RATES:
        raise InputError(f"--baud must be one of {', '.join(map(str, BAUD_RATES))}")
    cardfile.refuse_those_of_a_unit(changes or ())
    try:
        settings = Settings(cardfile.parse(changes or (), table=None))
    except ConfigError as error:
        raise InputError(f"--set: {error}") from None
    addresses = list(dict.fromkeys(station or [1]))  # in order, and each only once
    operator = KeyboardMaster(addresses, settings, timeout_ms, _say)
    master_port = CharacterPort(operator.master, baud, settings, bool(settings.constant_carrier))
    _run(operator, [(port, master_port)], settings, duration)
    for polled, on in zip(operator.master.stations, operator.master.on, strict=True):
        if not on:
            how = "is off line" if polled.address in operator.ever_on else "has never answered"
            typer.echo(f"station {polled.address} {how}")
    raise typer.Exit(1 if operator.master.off_line else 0)


def _say(text: str) -> None:
    """Print an event after the time of day."""
    typer.echo(f"{datetime.datetime.now().time().isoformat('milliseconds')}  {text}")


def _run(
    operator: KeyboardUnit | KeyboardMaster,
    ports: list[tuple[str, CharacterPort]],
    settings: Settings,
    duration: str | None,
) -> None:
    """Open the named ports and run the operator on them, until `quit`, Ctrl-C or the duration.

    If the settings ask for the port test, send its pattern instead, and then exit.
    """
    seconds = seconds_in(duration)
    if settings.port_test:
        _run_port_test({name: port.baud for name, port in ports}, settings.port_test, seconds)
        raise typer.Exit
    ends: list[tuple[Master | Slave, Transport]] = []
    with ExitStack() as stack:
        stack.enter_context(stopping_on_sigterm())
        for name, port in ports:
            opening = open_transport(name, port.baud, settings, port.constant_carrier, _say)
            transport = stack.enter_context(opening)
            ends.append((port.end, transport))
            title = f"Station {port.end.address}" if isinstance(port.end, Slave) else "The master"
            typer.echo(f"{title} is on {transport.name}, at {port.baud} baud.")
        typer.echo(operator.HELP)
        try:
            with suppress(KeyboardInterrupt):
                seeds = {end: watch_seeds(end, settings, _say) for end, _ in ends}
                realtime.RealTimeLoop(operator, ends, seeds).run(typed_lines(), seconds)
        finally:
            _report_errors(operator, ends)


def _run_port_test(baud_rates: dict[str, int], port_test: int, seconds: float) -> None:
    """Send a test pattern on each named serial port, until Ctrl-C or for `seconds`."""
    typer.echo(f"Sending {cardfile.PORT_TESTS[port_test]}, with RTS on. Ctrl-C stops it.")
    with stopping_on_sigterm(), suppress(KeyboardInterrupt):
        send_pattern(baud_rates, port_test, seconds)


def _report_errors(
    operator: KeyboardUnit | KeyboardMaster, ends: list[tuple[Master | Slave, Transport]]
) -> None:
    """Print each port's counts of errors, and how many changes a unit's queues have dropped."""
    for end, transport in ends:
        counts = zip(end.errors.names, end.errors.counts, strict=True)
        errors = ", ".join(f"{name}: {count}" for name, count in counts if count)
        typer.echo(f"{transport.name}: {errors or 'no errors'}")
    if isinstance(operator, KeyboardUnit):
        overflows = operator.unit.outbox.errors.counts[0]
        if overflows:
            typer.echo(f"overflows: {overflows}")
