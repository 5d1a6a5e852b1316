"""The commands of `sparecard logic`, which check, compile, measure and simulate a program.

A *table* (.GTB) is the compiled program that a card runs. A *listing* (.GLS) is the numbered
source with its errors and its symbol table, and can itself be given as a program.
"""

import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sparecard.commands.force import ForceOption
from sparecard.errors import InputError
from sparecard.files.output import Output, write_together
from sparecard.genisys.commands.options import ProgramArgument
from sparecard.genisys.logic import listing
from sparecard.genisys.logic.compiler import TABLE, Compiled, load_program, source_path
from sparecard.genisys.logic.problems import CompileError
from sparecard.genisys.logic.session import Session, Terminal

_COLOURS = {"set": "green", "clr": "cyan", "?": "yellow"}  # of a relay's values
_VALUE = re.compile(r"(?<= )(set|clr|\?)(?= |$)")


def warned(name: str) -> Compiled:
    """Compile a program, and print its warnings to standard error."""
    compiled = load_program(name)
    if compiled.program.problems.found:
        typer.echo(str(compiled.program.problems), err=True)
    return compiled


def check(program: ProgramArgument) -> None:
    """Report every error and warning, and write nothing."""
    checked = warned(program).program
    count = len(checked.problems.found)
    plural = "" if count == 1 else "s"
    typer.echo(f"{checked.name}: no errors, {count or 'no'} warning{plural}")


def compile(
    program: ProgramArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE.GTB", help="The table. The listing goes beside it."
        ),
    ] = None,
    force: ForceOption = False,
) -> None:
    """Write the table that a card runs, and a listing with the symbol table."""
    source = source_path(program)
    table_path, listing_path = _output_paths(source, output)
    table_file = Output(table_path, TABLE, force)
    listing_file = Output(listing_path, listing.LISTING, force)
    table_file.check(source)
    listing_file.check(source)
    try:
        compiled = warned(program)
    except CompileError as error:
        listing_file.write(_text(listing.source_listing(error.problems)))
        if table_path.exists():
            warning = f"{table_path} is from an earlier compile, and is now out of date."
            typer.echo(warning, err=True)
        raise
    text = _text(listing.listing(compiled.program))
    write_together((listing_file, text), (table_file, compiled.content))
    typer.echo(f"{table_path}: {len(compiled.content)} bytes, check {compiled.table.check:08x}")
    typer.echo(f"{listing_path}: the listing")


def _output_paths(source: Path, output: Path | None) -> tuple[Path, Path]:
    """Return where a source's table and its listing are to go, given any `--output`."""
    if output and output.suffix.lower() != ".gtb":
        raise InputError("the name must end in .GTB", str(output))
    if source.name in ("", ".."):
        raise InputError("this is a folder; give a .GEN file", str(source))
    table_path = output or _beside(source, ".GTB")
    listing_path = _beside(table_path, ".GLS")
    if source.suffix.lower() == ".gls" and listing_path.name.lower() == source.name.lower():
        listing_path = listing_path.with_stem(f"{listing_path.stem}-new")  # to keep the source
    return table_path, listing_path


def _beside(path: Path, suffix: str) -> Path:
    """Return a path with another suffix, which stays in capitals only if the old one was."""
    return path.with_suffix(suffix if path.suffix.isupper() else suffix.lower())


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def size(program: ProgramArgument) -> None:
    """Show how much of a unit the program takes."""
    typer.echo("\n".join(listing.size(warned(program))))


class _StandardTerminal(Terminal):
    """The simulator's terminal on standard input and output, which is a keyboard or a pipe."""

    def __init__(self) -> None:
        self.is_keyboard = sys.stdin.isatty()
        # A piped file may have a byte order mark, or end with Ctrl-Z as in DOS.
        piped = (line.decode("utf-8-sig", "replace").strip("\r\n\x1a") for line in sys.stdin.buffer)
        super().__init__(piped, self._say)

    def _say(self, line: str) -> None:
        """Print a line, with its relays' values in colour if that has been asked for."""
        if self.colour:
            line = _VALUE.sub(lambda value: typer.style(value[0], _COLOURS[value[0]]), line)
        typer.echo(line, color=self.colour)

    def ask(self, prompt: str) -> str | None:
        """Return the next line that is typed or piped, or None at the end of the input."""
        if not self.is_keyboard:
            return super().ask(prompt)
        try:
            return input(prompt)
        except EOFError:
            return None


def sim(
    program: ProgramArgument,
    commands: Annotated[
        Path | None, typer.Argument(metavar="FILE.GSI", help="Commands to READ first.")
    ] = None,
    force: ForceOption = False,
) -> None:
    """Step the logic by hand, with the original simulator's commands. HELP lists them."""
    terminal = _StandardTerminal()
    session = Session(warned(program), terminal, source_path(program).parent, force)
    if terminal.is_keyboard:
        with suppress(ImportError):
            import readline  # noqa: F401 (it gives the prompt its line editing)
    if commands:
        session.obey(f"READ {commands}")
    session.run()
    script_failed = session.errors and not terminal.is_keyboard  # a typist has seen each error
    raise typer.Exit(2 if script_failed else 0)
