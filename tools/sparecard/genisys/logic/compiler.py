"""The compiler, from a source, a listing or the name of a stock program, to a table.

A *table* is the binary form that a card runs. A *stock* program is one of the maker's standard
ones. docs/logic.md lists the codes, such as X5, that errors and warnings have.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files.output import FileKind
from sparecard.files.textfile import dos_file, read_bytes
from sparecard.genisys.logic.generator import TooLarge, generate
from sparecard.genisys.logic.oscillation import oscillating_loops
from sparecard.genisys.logic.parser import parse
from sparecard.genisys.logic.problems import CompileError, Problems, Token, TooManyErrors
from sparecard.genisys.logic.program import Kind, Program, resolve
from sparecard.genisys.logic.sources import LIMIT as LIMIT
from sparecard.genisys.logic.sources import read_source
from sparecard.genisys.logic.stock import is_stock, stock_source
from sparecard.genisys.logic.table_check import check_table
from sparecard.genisys.logic.tokens import Switches
from sparecard_core import ConfigError
from sparecard_core.genisys.table import MARK, Table

_MOST_NAMED = 6  # relays in one list of a warning

TABLE = FileKind("a table that sparecard compiled", lambda old: old.startswith(MARK))


@dataclass(frozen=True)
class Compiled:
    """A program that has no errors, with its table."""

    program: Program
    content: bytes  # the table, as a .GTB file has it

    @cached_property
    def table(self) -> Table:
        """The table as the firmware reads it."""
        return Table(self.content)


def source_path(name: str | Path) -> Path:
    """Return the file of a program, whose name may be in any letter case and may lack .GEN."""
    return dos_file(Path(name), ".GEN")


def load_program(name: str | Path) -> Compiled:
    """Compile a stock program or a file, and raise `CompileError` if it has any error."""
    stock_text = stock_source(str(name)) if is_stock(str(name)) else None
    if stock_text:
        return compile_text(stock_text, str(name))
    path = source_path(name)
    return compile_text(read_source(path), str(path))


def load_table(name: str | Path) -> bytes:
    """Return a program's table: a .GTB file is read and checked, and all else is compiled."""
    path = Path(name)
    if path.suffix.lower() != ".gtb":
        return load_program(name).content
    content = read_bytes(path, LIMIT)
    try:
        check_table(content)
    except ConfigError as error:
        raise InputError(str(error), str(path)) from None
    return content


def compile_text(text: str, file: str = "program") -> Compiled:
    """Compile a source, or raise `CompileError` with all its errors. Messages call it `file`."""
    problems = Problems(file, text.split("\n"))
    switches = Switches()
    with suppress(TooManyErrors):
        parsed = parse(problems, switches)
        program = resolve(parsed, switches, problems)
        if not problems.errors:
            try:
                content = generate(program)
            except TooLarge as error:
                problems.error("X4", Token("", 1, 0), str(error), "share the logic between units")
            else:
                _warn_of_unassigned(program)
                _warn_of_oscillation(program)
                return Compiled(program, content)
    raise CompileError(problems)


def _warn_of_unassigned(program: Program) -> None:
    """Warn of each output, and each internal relay that is used, that no equation assigns."""
    used = {relay for equation in program.equations for relay in equation.contacts()}
    for relay in program.relays:
        if relay.equation:
            continue
        if relay.kind is Kind.OUTPUT:
            if program.switches.validate:  # it never becomes valid, and holds back its neighbours
                result = f"its whole {'word' if relay.local else 'byte'} is never delivered"
            else:
                result = "it stays off"
            cause = f"{relay.name} is never assigned, so {result}"
            program.problems.warn("X5", relay.at, cause, "assign it, or make it SPARE")
        elif relay.kind is Kind.INTERNAL and relay in used:
            cause = f"{relay.name} is used and never assigned, so it stays down"
            program.problems.warn("X6", relay.at, cause, "assign it, if that is not what you mean")


def _warn_of_oscillation(program: Program) -> None:
    """Warn of each loop of relays that was seen not to settle, with the contacts that cause it."""
    for loop, outside in oscillating_loops(program):
        names = [relay.name for equation in loop for relay in equation.targets]
        states = [f"{relay.name} {'up' if up else 'down'}" for relay, up in outside.items()]
        when = f" with {_abridged(states)}" if states else ""
        cause = f"{_abridged(names)} can never settle{when}, and would stop all the unit's outputs"
        program.problems.warn("X7", loop[0].at, cause, "give one relay of the loop a timer")


def _abridged(items: list[str]) -> str:
    """Join the first few items with commas, and count the rest."""
    listed = ", ".join(items[:_MOST_NAMED])
    more = len(items) - _MOST_NAMED
    return f"{listed} and {more} more" if more > 0 else listed
