"""What a person reads of a compiled program: its listing, its equations and its size.

A *switch* is an option that is written in the source, such as `%$Q+`. *The original* is the maker's
own compiler, whose tables went into EPROMs.
"""

import math
import re
from collections.abc import Iterator

from sparecard.files.output import FileKind
from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.compiler import Compiled
from sparecard.genisys.logic.generator import MOST_BYTES
from sparecard.genisys.logic.problems import Problem, Problems, printable
from sparecard.genisys.logic.program import MOST_RELAYS, MOST_WORDS, Equation, Kind, Program, Relay
from sparecard.genisys.logic.tokens import Switches

_FIRST_SLOT = 3  # of the original's cardfile, which has the first word's board
_PRECEDENCE = {syntax.OR: 1, syntax.XOR: 1, syntax.AND: 2}
_TIGHTEST = 3  # the precedence of NOT, and of a name
_EPROM_BYTES = 8192  # in each of the original's

# The original compiler's listing has a title first, and ends its source with "Errors Detected".
_OUR_START = re.compile(
    rb"(\f?[ 0-9]{4}[0-9].*\n| {7}.*\n)*+\nErrors: [0-9]+\. Warnings: [0-9]+\.\n"
)
LISTING = FileKind("a listing that sparecard wrote", lambda old: bool(_OUR_START.match(old)))


def source_listing(problems: Problems, switches: Switches | None = None) -> Iterator[str]:
    """Yield a source's numbered lines, with each problem under its line, and then the totals.

    A line that begins in a comment has "!" after its number.
    """
    switches = switches or Switches()
    by_line: dict[int, list[Problem]] = {}
    for problem in sorted(problems.found):
        by_line.setdefault(problem.line, []).append(problem)
    for number, line in enumerate(problems.lines, 1):
        # What follows the last newline is no line, and is listed only to have a problem under it.
        is_after_last_newline = not line and number == len(problems.lines)
        if number in by_line or not is_after_last_newline:
            form_feed = "\f" if number - 1 in switches.page_breaks else ""
            mark = "!" if number in switches.comment_lines else " "
            yield f"{form_feed}{number:5}{mark} {printable(line.expandtabs())}".rstrip()
        for problem in by_line.get(number, ()):
            indent = " " * len(line[: problem.column].expandtabs())
            carets = "^" * problem.width
            yield f"{'':7}{indent}{carets} {problem}"
    yield ""
    yield f"Errors: {problems.errors}. Warnings: {len(problems.found) - problems.errors}."


def listing(program: Program) -> Iterator[str]:
    """Yield the lines of a .GLS file: the source, the symbol table and the switches."""
    yield from source_listing(program.problems, program.switches)
    if program.switches.symbols:
        yield from _symbol_table(program)
    yield from _switch_table(program.switches)


def _symbol_table(program: Program) -> Iterator[str]:
    """Yield a row for each relay, under the title of its slot, its station or its kind."""
    words = [("OUTPUT", word) for word in program.output_words]
    words += [("INPUT", word) for word in program.input_words]
    groups = [(f"{way} SLOT {slot}", word) for slot, (way, word) in enumerate(words, _FIRST_SLOT)]
    for station in program.stations:
        section = program.port_of(station)
        groups.append((f"{section} ADDRESS {station.address} OUTPUT", station.outputs))
        groups.append((f"{section} ADDRESS {station.address} INPUT", station.inputs))
    for title, kind in (("VAR", Kind.INTERNAL), ("PREDEFINED", Kind.STATUS)):
        groups.append((title, [relay for relay in program.relays if relay.kind is kind]))

    yield from ("", f"Symbol table for {program.name}", "")
    yield f"  {'name':14}{'bit':>4}  {'type':12}{'set':>10}{'clear':>10}"
    for title, relays in groups:
        if relays:
            yield title
            yield from map(_symbol_row, relays)


def _symbol_row(relay: Relay) -> str:
    """Return a relay's row of the symbol table: its name, number, kind and any delays."""
    is_unassigned = relay.kind in (Kind.OUTPUT, Kind.INTERNAL) and not relay.equation
    kind = "UNASSIGNED" if is_unassigned else relay.kind.upper()
    row = f"  {relay.name:14}{relay.number:4}  {kind:12}"
    if relay.delays:
        clear_ms, set_ms = relay.delays
        row += f"{_delay_text(set_ms):>10}{_delay_text(clear_ms):>10}"
    return row.rstrip()


def _delay_text(milliseconds: int) -> str:
    """Write a delay in the largest unit of which it is a whole number."""
    for unit, unit_ms in (("MIN", 60_000), ("SEC", 1000)):
        if milliseconds and milliseconds % unit_ms == 0:
            return f"{milliseconds // unit_ms} {unit}"
    return f"{milliseconds} MSEC"


def _switch_table(switches: Switches) -> Iterator[str]:
    """Yield the part of a listing that gives the value of each switch."""
    left_to_card = "the card's setting"
    delivery = _delay_text(switches.delivery_ms) if switches.delivery_ms else left_to_card
    values = {
        "Slave baud rate": switches.slave_baud or left_to_card,
        "Master baud rate": switches.master_baud or left_to_card,
        "Polling time-out": f"{switches.timeout_ms} MSEC",
        "Control delivery time": delivery,
        "Security": "on" if switches.secure else "automatic",
        "Debug": "on" if switches.debug else "off",
        "Symbol table listing": "on" if switches.symbols else "off",
        "Validity check": "on" if switches.validate else "off",
        "Two queues": "on" if switches.two_queues else "off",
    }
    yield from ("", "Switches")
    for name, value in values.items():
        yield f"  {name:24}{value}"


def shorthand(equation: Equation) -> str:
    """Write an equation as an ASSIGN statement that can be compiled again, with signs for words."""
    stack: list[tuple[str, int]] = []  # each operand's text, and its outermost precedence

    def pop_operand(least_precedence: int) -> str:
        text, precedence = stack.pop()
        return text if precedence >= least_precedence else f"({text})"

    for item in equation.postfix:
        if isinstance(item, Relay):
            stack.append((item.name, _TIGHTEST))
        elif item == syntax.NOT:
            stack.append((item + pop_operand(_TIGHTEST), _TIGHTEST))
        else:
            precedence = _PRECEDENCE[item]
            right = pop_operand(precedence + 1)  # since equal operators go from left to right
            left = pop_operand(precedence)
            stack.append((f"{left} {item} {right}", precedence))
    expression, _ = stack[0]
    targets = ", ".join(relay.name for relay in equation.targets)
    return f"ASSIGN {expression} TO {targets};"


def size(compiled: Compiled) -> Iterator[str]:
    """Yield the lines that set a program against a unit's limits, and the original's EPROMs."""
    program = compiled.program
    equations = program.equations
    words = len(program.output_words) + len(program.input_words)
    timers = sum(bool(relay.delays) for relay in program.relays)
    spares = sum(relay.kind is Kind.SPARE for relay in program.relays)
    contacts = sum(len(equation.contacts()) for equation in equations)
    operators = sum(len(equation.postfix) for equation in equations) - contacts
    extra_targets = sum(len(equation.targets) - 1 for equation in equations)

    # The original's bytes, from 6300A, 4.7.1, with this program's counts in place of the averages.
    original = 22 + 6 * len(equations) + 4 * contacts + operators + 2 * (extra_targets + spares)
    original += 6 * len(program.relays) + 4 * (timers + words)
    original += 11 * len(program.remotes)
    if program.own:  # it has a slave port
        original += 9
    eproms = math.ceil(original / _EPROM_BYTES)

    yield f"bits       {len(program.relays)} of {MOST_RELAYS}"
    yield f"words      {words} of {MOST_WORDS}"
    yield f"stations   {len(program.remotes)}"
    yield f"timers     {timers}"
    yield f"equations  {len(equations)}, with {contacts} contacts"
    yield f"table      {len(compiled.content)} of {MOST_BYTES} bytes"
    yield f"original   about {original} bytes, or {eproms} of its 5 EPROMs"
