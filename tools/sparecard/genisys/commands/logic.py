"""`sparecard logic`"""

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

_COLOURS = {"set": "green", "clr": "cyan", "?": "yellow"}


def warned(name: str) -> Compiled:
    compiled = load_program(name)
    if compiled.program.problems.found:
        typer.echo(str(compiled.program.problems), err=True)
    return compiled


def check(program: ProgramArgument) -> None:
    """Report every error and warning, and write nothing."""
    compiled = warned(program).program
    count = len(compiled.problems.found)
    typer.echo(f"{compiled.name}: no errors, {count or 'no'} warning{'s' * (count != 1)}")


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
    if output and output.suffix.lower() != ".gtb":
        raise InputError("the name must end in .GTB", str(output))
    if source.name in ("", ".."):
        raise InputError("this is a folder; give a .GEN file", str(source))
    table = output or _beside(source, ".GTB")
    listed = _beside(table, ".GLS")
    if source.suffix.lower() == ".gls" and listed.name.lower() == source.name.lower():
        listed = listed.with_stem(f"{listed.stem}-new")  # the one that it was given is kept
    table_file, listing_file = Output(table, TABLE, force), Output(listed, listing.LISTING, force)
    table_file.check(source)
    listing_file.check(source)
    try:
        compiled = warned(program)
    except CompileError as error:
        listing_file.write(_text(listing.source_listing(error.problems)))
        if table.exists():
            typer.echo(f"{table} is from an earlier compile, and is now out of date.", err=True)
        raise
    text = _text(listing.listing(compiled.program))
    write_together((listing_file, text), (table_file, compiled.content))
    typer.echo(f"{table}: {len(compiled.content)} bytes, check {compiled.table.check:08x}")
    typer.echo(f"{listed}: the listing")


def _beside(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix if path.suffix.isupper() else suffix.lower())


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def size(program: ProgramArgument) -> None:
    """Show how much of a unit the program takes."""
    typer.echo("\n".join(listing.size(warned(program))))


class _Screen(Terminal):
    def __init__(self) -> None:
        self.is_keyboard = sys.stdin.isatty()
        piped = (line.decode("utf-8-sig", "replace").strip("\r\n\x1a") for line in sys.stdin.buffer)
        super().__init__(piped, self._say)

    def _say(self, line: str) -> None:
        if self.colour:
            line = re.sub(
                r"(?<= )(set|clr|\?)(?= |$)", lambda v: typer.style(v[0], _COLOURS[v[0]]), line
            )
        typer.echo(line, color=self.colour)

    def ask(self, prompt: str) -> str | None:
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
    screen = _Screen()
    session = Session(warned(program), screen, source_path(program).parent, force)
    if screen.is_keyboard:
        with suppress(ImportError):
            import readline  # noqa: F401 (it gives the prompt its line editing)
    if commands:
        session.obey(f"READ {commands}")
    session.run()
    raise typer.Exit(2 if session.errors and not screen.is_keyboard else 0)
