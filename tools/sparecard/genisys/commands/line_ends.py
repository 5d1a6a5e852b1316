"""`sparecard genisys`"""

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

_PORTS = "A serial port, socket://HOST:PORT, udp://HOST:PORT, listen:PORT or listen-udp:PORT."


def unit(
    program: ProgramArgument,
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help=f"For its slave port. {_PORTS}")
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
    wanted = {
        "--port": (port, operator.unit.slave_port, "SLAVE"),
        "--master-port": (master_port, operator.unit.master_port, "MASTER"),
    }
    for option, (name, own, section) in wanted.items():
        if name and not own:
            raise InputError(f"{option} needs a program with a {section} section")
    ports = [(name, own) for name, own, _ in wanted.values() if name and own]
    if not ports and (options := [option for option, (_, own, _) in wanted.items() if own]):
        raise InputError(f"give {' or '.join(options)}; {known_ports()}")
    for line in settings_text.in_words(compiled.table, plan.settings):
        typer.echo(f"  {line}", err=True)
    echo_settings((), settings_text.warnings(compiled.table, plan.settings))
    _play(operator, ports, Settings(plan.settings), duration)


def master(
    port: Annotated[str, typer.Option("--port", metavar="PORT", help=_PORTS)],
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
        own = Settings(cardfile.parse(changes or (), None))
    except ConfigError as error:
        raise InputError(f"--set: {error}") from None
    operator = KeyboardMaster(list(dict.fromkeys(station or [1])), own, timeout_ms, _say)
    _play(
        operator,
        [(port, CharacterPort(operator.master, baud, own, bool(own.constant_carrier)))],
        own,
        duration,
    )
    for polled, on in zip(operator.master.stations, operator.master.on, strict=True):
        if not on:
            how = "is off line" if polled.address in operator.ever_on else "has never answered"
            typer.echo(f"station {polled.address} {how}")
    raise typer.Exit(1 if operator.master.off_line else 0)


def _say(text: str) -> None:
    typer.echo(f"{datetime.datetime.now().time().isoformat('milliseconds')}  {text}")


def _play(
    operator: KeyboardUnit | KeyboardMaster,
    ports: list[tuple[str, CharacterPort]],
    own: Settings,
    duration: str | None,
) -> None:
    seconds = seconds_in(duration)
    if own.port_test:
        typer.echo(f"Sending {cardfile.PORT_TESTS[own.port_test]}, with RTS on. Ctrl-C stops it.")
        with stopping_on_sigterm(), suppress(KeyboardInterrupt):
            send_pattern({name: port.baud for name, port in ports}, own.port_test, seconds)
        raise typer.Exit
    ends: list[tuple[Master | Slave, Transport]] = []
    with ExitStack() as stack:
        stack.enter_context(stopping_on_sigterm())
        for name, port in ports:
            transport = stack.enter_context(
                open_transport(name, port.baud, own, port.constant_carrier, _say)
            )
            ends.append((port.end, transport))
            which = f"Station {port.end.address}" if isinstance(port.end, Slave) else "The master"
            typer.echo(f"{which} is on {transport.name}, at {port.baud} baud.")
        typer.echo(operator.HELP)
        try:
            with suppress(KeyboardInterrupt):
                seeds = {end: watch_seeds(end, own, _say) for end, _ in ends}
                realtime.RealTimeLoop(operator, ends, seeds).run(typed_lines(), seconds)
        finally:
            for end, transport in ends:
                counts = zip(end.errors.names, end.errors.counts, strict=True)
                errors = ", ".join(f"{name}: {count}" for name, count in counts if count)
                typer.echo(f"{transport.name}: {errors or 'no errors'}")
            if isinstance(operator, KeyboardUnit) and (
                lost := operator.unit.outbox.errors.counts[0]
            ):
                typer.echo(f"overflows: {lost}")
