"""The `sparecard` command. It exits 0 if all is well, 1 if a check fails, and 2 for bad input."""

import functools
import io
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, ParamSpec

import typer

from sparecard.commands import dam, decode, decode_e2, decode_genisys, e2, genisys, logic
from sparecard.commands.bench import bench
from sparecard.commands.check import check
from sparecard.commands.diagnose import diagnose
from sparecard.commands.emulate import emulate
from sparecard.commands.flash import flash
from sparecard.commands.help import Command, Group
from sparecard.commands.image import image
from sparecard.commands.monitor import monitor
from sparecard.commands.panel import panel
from sparecard.commands.runtime import runtime
from sparecard.commands.selftest import selftest
from sparecard.commands.sim import sim
from sparecard.commands.status import status, stop
from sparecard.commands.survey import links, survey
from sparecard.errors import InputError

Arguments = ParamSpec("Arguments")

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"sparecard {version('sparecard')}")
        raise typer.Exit


@app.callback()
def _main(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A Raspberry Pi Pico as a spare card for remote control systems."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal has no letters for


def _explaining_bad_input(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    @functools.wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            typer.echo(str(error), err=True)
            raise typer.Exit(2) from None

    return run


_COMMANDS: list[Callable[..., None]] = [sim, panel, diagnose, check, survey, links, image, flash]
_COMMANDS += [bench, selftest, status, stop, emulate, monitor, runtime]
for _command in _COMMANDS:
    app.command(cls=Command)(_explaining_bad_input(_command))

_GROUPS: dict[str, tuple[str, list[Callable[..., None]]]] = {
    "decode": (
        "Turn a capture of a line into messages.",
        [decode.dam, decode_genisys.genisys, decode_e2.e2],
    ),
    "logic": (
        "Check, compile and simulate a GENISYS program.",
        [logic.check, logic.compile, logic.size, logic.sim],
    ),
    "dam": ("Be one end of a DAM line.", [dam.send]),
    "e2": (
        "Operate an E2 card over USB.",
        [e2.alarms, e2.display, e2.switch, e2.turnaround, e2.callup],
    ),
    "genisys": ("Be one end of a GENISYS code line.", [genisys.unit, genisys.master]),
}
for _name, (_purpose, _commands) in _GROUPS.items():
    _group = typer.Typer(cls=Group, no_args_is_help=True, help=_purpose)
    for _command in _commands:
        _group.command(cls=Command)(_explaining_bad_input(_command))
    app.add_typer(_group, name=_name)
