"""From a source, a listing or the name of a stock program, to a table."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sparecard.errors import InputError
from sparecard.files.output import FileKind
from sparecard.files.textfile import dos_file, read_bytes
from sparecard.genisys.logic.generator import TooLarge, generate
from sparecard.genisys.logic.oscillation import restless_loops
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

_MOST_NAMED = 6

TABLE = FileKind("a table that sparecard compiled", lambda old: old.startswith(MARK))


@dataclass(frozen=True)
class Compiled:
    program: Program
    content: bytes

    @cached_property
    def table(self) -> Table:
        return Table(self.content)


def source_path(name: str | Path) -> Path:
    return dos_file(Path(name), ".GEN")


def load_program(name: str | Path) -> Compiled:
    """Raises `CompileError` if it has any error."""
    if is_stock(str(name)) and (text := stock_source(str(name))):
        return compile_text(text, str(name))
    path = source_path(name)
    return compile_text(read_source(path), str(path))


def load_table(name: str | Path) -> bytes:
    """The table of a source or a stock program, or one that was compiled before."""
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
    problems, switches = Problems(file, text.split("\n")), Switches()
    with suppress(TooManyErrors):
        program = resolve(parse(problems, switches), switches, problems)
        if not problems.errors:
            try:
                content = generate(program)
            except TooLarge as error:
                problems.error("X4", Token("", 1, 0), str(error), "share the logic between units")
            else:
                _warn_of_unassigned(program)
                _warn_of_restlessness(program)
                return Compiled(program, content)
    raise CompileError(problems)


def _warn_of_unassigned(program: Program) -> None:
    used = {relay for equation in program.equations for relay in equation.contacts()}
    for relay in program.relays:
        if relay.kind is Kind.OUTPUT and not relay.equation:
            held = f"its whole {'word' if relay.local else 'byte'} is never delivered"
            result = held if program.switches.validate else "it stays off"
            cause = f"{relay.name} is never assigned, so {result}"
            program.problems.warn("X5", relay.at, cause, "assign it, or make it SPARE")
        elif relay.kind is Kind.INTERNAL and not relay.equation and relay in used:
            cause = f"{relay.name} is used and never assigned, so it stays down"
            program.problems.warn("X6", relay.at, cause, "assign it, if that is not what you mean")


def _warn_of_restlessness(program: Program) -> None:
    for loop, outside in restless_loops(program):
        names = [relay.name for equation in loop for relay in equation.targets]
        states = [f"{relay.name} {'up' if up else 'down'}" for relay, up in outside.items()]
        when = f" with {_some(states)}" if states else ""
        cause = f"{_some(names)} can never settle{when}, and would stop all the unit's outputs"
        program.problems.warn("X7", loop[0].at, cause, "give one relay of the loop a timer")


def _some(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
