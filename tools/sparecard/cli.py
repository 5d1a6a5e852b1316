"""The `sparecard` command. It exits 0 if all is well, 1 if a check fails, and 2 for bad input."""

import functools
import io
import sys
from collections.abc import Callable
from typing import Annotated, ParamSpec

import typer

from sparecard.commands.catalogue import root_group
from sparecard.errors import InputError

Arguments = ParamSpec("Arguments")


def _print_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
    if asked:
        from importlib.metadata import version  # here, since it is slow to load

        typer.echo(f"sparecard {version('sparecard')}")
        raise typer.Exit


def _main(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Prepare standard output. Typer calls this before any command."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A user's file may have names with letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")


def _explaining_bad_input(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Wrap a command so that an `InputError` prints its message and exits 2, with no traceback."""

    @functools.wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        try:
            command(*arguments, **options)
        except InputError as error:
            typer.echo(str(error), err=True)
            raise typer.Exit(2) from None

    return run


app = typer.Typer(
    cls=root_group(_explaining_bad_input),
    callback=_main,
    help="A Raspberry Pi Pico as a spare card for remote control systems.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
