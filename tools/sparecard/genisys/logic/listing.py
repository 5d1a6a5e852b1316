"""What a person reads of a compiled program: its listing, its equations and its size."""

import re
from collections.abc import Iterator

from sparecard.files.output import FileKind
from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.compiler import Compiled
from sparecard.genisys.logic.generator import MOST_BYTES
from sparecard.genisys.logic.problems import Problem, Problems, printable
from sparecard.genisys.logic.program import MOST_RELAYS, MOST_WORDS, Equation, Kind, Program, Relay
from sparecard.genisys.logic.tokens import Switches

_FIRST_SLOT = 3
_BINDING = {syntax.OR: 1, syntax.XOR: 1, syntax.AND: 2}
_TIGHTEST = 3
_EPROM = 8192

# The original compiler's listing has a title first, and ends its source with "Errors Detected".
_OUR_START = re.compile(
    rb"(\f?[ 0-9]{4}[0-9].*\n| {7}.*\n)*+\nErrors: [0-9]+\. Warnings: [0-9]+\.\n"
)
LISTING = FileKind("a listing that sparecard wrote", lambda old: bool(_OUR_START.match(old)))


def source_listing(problems: Problems, switches: Switches | None = None) -> Iterator[str]:
    switches = switches or Switches()
    by_line: dict[int, list[Problem]] = {}
    for problem in sorted(problems.found):
        by_line.setdefault(problem.line, []).append(problem)
    for number, line in enumerate(problems.lines, 1):
        page = "\f" * (number - 1 in switches.page_breaks)
        if line or number < len(problems.lines) or number in by_line:
            mark = "!" if number in switches.comment_lines else " "
            yield f"{page}{number:5}{mark} {printable(line.expandtabs())}".rstrip()
        for problem in by_line.get(number, ()):
            before = len(line[: problem.column].expandtabs())
            yield f"{'':7}{' ' * before}{'^' * problem.width} {problem}"
    yield ""
    yield f"Errors: {problems.errors}. Warnings: {len(problems.found) - problems.errors}."


def listing(program: Program) -> Iterator[str]:
    yield from source_listing(program.problems, program.switches)
    if program.switches.symbols:
        yield from _symbols(program)
    yield from _switches(program.switches)


def _symbols(program: Program) -> Iterator[str]:
    words = [("OUTPUT", w) for w in program.output_words] + [
        ("INPUT", w) for w in program.input_words
    ]
    groups = [(f"{way} SLOT {n}", word) for n, (way, word) in enumerate(words, _FIRST_SLOT)]
    for station in program.stations:
        port = f"{'SLAVE' if station is program.own else 'MASTER'} ADDRESS {station.address}"
        groups += [(f"{port} OUTPUT", station.outputs), (f"{port} INPUT", station.inputs)]
    for title, kind in (("VAR", Kind.INTERNAL), ("PREDEFINED", Kind.STATUS)):
        groups.append((title, [relay for relay in program.relays if relay.kind is kind]))
    yield from ("", f"Symbol table for {program.name}", "")
    yield f"  {'name':14}{'bit':>4}  {'type':12}{'set':>10}{'clear':>10}"
    for title, relays in groups:
        if relays:
            yield title
            yield from map(_symbol, relays)


def _symbol(relay: Relay) -> str:
    unassigned = relay.kind in (Kind.OUTPUT, Kind.INTERNAL) and not relay.equation
    kind = "UNASSIGNED" if unassigned else relay.kind.upper()
    delays = "".join(f"{_delay(delay):>10}" for delay in reversed(relay.delays or ()))
    return f"  {relay.name:14}{relay.number:4}  {kind:12}{delays}".rstrip()


def _delay(milliseconds: int) -> str:
    for unit, size in (("MIN", 60_000), ("SEC", 1000)):
        if milliseconds and not milliseconds % size:
            return f"{milliseconds // size} {unit}"
    return f"{milliseconds} MSEC"


def _switches(switches: Switches) -> Iterator[str]:
    card, on = "the card's setting", ("off", "on")
    settings = {
        "Slave baud rate": switches.slave_baud or card,
        "Master baud rate": switches.master_baud or card,
        "Polling time-out": f"{switches.timeout_ms} MSEC",
        "Control delivery time": _delay(switches.delivery_ms) if switches.delivery_ms else card,
        "Security": "on" if switches.secure else "automatic",
        "Debug": on[switches.debug],
        "Symbol table listing": on[switches.symbols],
        "Validity check": on[switches.validate],
        "Two queues": on[switches.two_queues],
    }
    yield from ("", "Switches", *(f"  {name:24}{value}" for name, value in settings.items()))


def shorthand(equation: Equation) -> str:
    """An ASSIGN statement that means the same, and can be compiled again."""
    stack: list[tuple[str, int]] = []

    def operand(least: int) -> str:
        text, binding = stack.pop()
        return text if binding >= least else f"({text})"

    for item in equation.postfix:
        if isinstance(item, Relay):
            stack.append((item.name, _TIGHTEST))
        elif item == syntax.NOT:
            stack.append((item + operand(_TIGHTEST), _TIGHTEST))
        else:
            right, left = operand(_BINDING[item] + 1), operand(_BINDING[item])
            stack.append((f"{left} {item} {right}", _BINDING[item]))
    return f"ASSIGN {stack[0][0]} TO {', '.join(relay.name for relay in equation.targets)};"


def size(compiled: Compiled) -> Iterator[str]:
    program, equations = compiled.program, compiled.program.equations
    words = len(program.output_words) + len(program.input_words)
    timers = sum(bool(relay.delays) for relay in program.relays)
    spares = sum(relay.kind is Kind.SPARE for relay in program.relays)
    contacts = sum(len(equation.contacts()) for equation in equations)
    operations = sum(len(equation.postfix) for equation in equations) - contacts
    parallel = sum(len(equation.targets) - 1 for equation in equations)
    # 6300A, 4.7.1, with this program's own counts in place of the averages.
    original = 22 + 6 * len(equations) + 4 * contacts + operations + 2 * (parallel + spares)
    original += 6 * len(program.relays) + 4 * (timers + words)
    original += 9 * bool(program.own) + 11 * len(program.remotes)
    yield f"bits       {len(program.relays)} of {MOST_RELAYS}"
    yield f"words      {words} of {MOST_WORDS}"
    yield f"stations   {len(program.remotes)}"
    yield f"timers     {timers}"
    yield f"equations  {len(equations)}, with {contacts} contacts"
    yield f"table      {len(compiled.content)} of {MOST_BYTES} bytes"
    yield f"original   about {original} bytes, or {-(-original // _EPROM)} of its 5 EPROMs"
