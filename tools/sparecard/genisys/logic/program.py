"""A program whose names all mean something, and the checks that make it so (6300A, 8.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from sparecard.errors import did_you_mean
from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.problems import Problems, Token
from sparecard.genisys.logic.tokens import SIGNS, Switches

MOST_RELAYS = 1450
MOST_WORDS = 16
WORD_BITS = 16
MOST_SERIAL_BITS = 0xE0 * 8
LONGEST_DELAY = 25 * 60_000  # ms

_SHORTEST_DELAY = 10


class Kind(StrEnum):
    OUTPUT = "output"
    INPUT = "input"
    INTERNAL = "internal"
    STATUS = "predefined"
    SPARE = "spare"


@dataclass(eq=False)
class Relay:
    name: str
    kind: Kind
    at: Token
    local: bool = False
    number: int = 0
    delays: tuple[int, int] | None = None  # to drop and to pick, in ms
    equation: "Equation | None" = None


@dataclass(eq=False)
class Equation:
    at: Token
    postfix: list[Relay | str]  # the operators are those of `syntax`
    targets: list[Relay]

    def contacts(self) -> list[Relay]:
        return [item for item in self.postfix if isinstance(item, Relay)]


@dataclass
class StationRelays:
    address: int
    status: Relay
    outputs: list[Relay] = field(default_factory=list)
    inputs: list[Relay] = field(default_factory=list)


@dataclass
class Program:
    name: str
    switches: Switches
    problems: Problems
    relays: list[Relay] = field(default_factory=list)  # by number, from 1
    named: dict[str, Relay] = field(default_factory=dict)
    output_words: list[list[Relay]] = field(default_factory=list)
    input_words: list[list[Relay]] = field(default_factory=list)
    remotes: list[StationRelays] = field(default_factory=list)
    own: StationRelays | None = None
    equations: list[Equation] = field(default_factory=list)

    @property
    def stations(self) -> list[StationRelays]:
        return self.remotes + ([self.own] if self.own else [])


def resolve(source: syntax.ParsedProgram, switches: Switches, problems: Problems) -> Program:
    program = Program(source.name.text if source.name else "", switches, problems)
    _Resolver(program).resolve(source)
    return program


class _Resolver:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._error = program.problems.error
        self._undefined: set[str] = set()

    def resolve(self, source: syntax.ParsedProgram) -> None:
        program = self._program
        # An output list may name a predefined relay whose address comes later.
        stations = [self._station(group) for group in source.groups]
        for group, station in zip(source.groups, stations, strict=True):
            self._declare_group(group, station)
        for names in source.internals:
            for name in self._without_spares(names, "S26", "a VAR statement"):
                self._declare(name, Kind.INTERNAL)
        for station in program.stations:
            self._number(station.status)
        for timer in source.timers:
            self._time(timer)
        for assignment in source.assignments:
            self._assign(assignment)

    def _station(self, group: syntax.AddressGroup) -> StationRelays | None:
        program, at = self._program, group.address or group.section
        if group.section.text == "LOCAL":
            return None
        address, is_slave = (
            int(group.address.text) if group.address else 0,
            group.section.text == "SLAVE",
        )
        name = "MASTER.ON" if is_slave else f"SLAVE.ON.{address}"
        station = StationRelays(address, Relay(name, Kind.STATUS, at))
        if is_slave and address > 255:
            self._error("S16", at, f"{address} is no slave's address", "give 1 to 255, or 0")
        elif not is_slave and group.address and not 1 <= address <= 255:
            self._error("S14", at, f"{address} is no station's address", "give 1 to 255")
        elif name in program.named and not is_slave and group.address:
            self._error("S13", at, f"station {address} is listed already", "give each its own")
        if name not in program.named:
            program.named[name] = station.status
            if is_slave:
                program.own = station
            else:
                program.remotes.append(station)
        return station

    def _declare_group(self, group: syntax.AddressGroup, station: StationRelays | None) -> None:
        program = self._program
        for kind, lists in ((Kind.OUTPUT, group.outputs), (Kind.INPUT, group.inputs)):
            for names in filter(None, lists):
                relays = [self._declare(n, kind, not station) for n in self._once_each(names)]
                if station:
                    whole = station.outputs if kind is Kind.OUTPUT else station.inputs
                    whole += relays
                    if len(whole) > MOST_SERIAL_BITS:
                        cause = f"a station has at most {MOST_SERIAL_BITS} bits each way"
                        self._error("S1", names[-1], cause, "remove some")
                    continue
                (program.output_words if kind is Kind.OUTPUT else program.input_words).append(
                    relays
                )
                if len(names) > WORD_BITS:
                    cause = f"a word has at most {WORD_BITS} names"
                    self._error("S1", names[WORD_BITS], cause, "start another word")
                if len(program.output_words) + len(program.input_words) == MOST_WORDS + 1:
                    cause = f"a unit has at most {MOST_WORDS} words"
                    self._error("S1", names[0], cause, "put the rest on a slave unit")

    def _declare(self, name: Token, kind: Kind, local: bool = False) -> Relay:
        program = self._program
        relay = Relay(name.text, Kind.SPARE if name.text == "SPARE" else kind, name, local)
        if earlier := program.named.get(name.text):
            if not (earlier.kind is Kind.STATUS and kind is Kind.OUTPUT):
                where = (
                    "by the compiler"
                    if earlier.kind is Kind.STATUS
                    else f"at line {earlier.at.line}"
                )
                self._error("S3", name, f"{name} is defined already, {where}", "rename one")
            return earlier
        if name.text == program.name:
            self._error("S12", name, f"{name} is the program's name", "rename one")
        if relay.kind is not Kind.SPARE:
            program.named[name.text] = relay
        self._number(relay)
        return relay

    def _number(self, relay: Relay) -> None:
        self._program.relays.append(relay)
        relay.number = len(self._program.relays)
        if relay.number == MOST_RELAYS + 1:
            cause = f"a unit has at most {MOST_RELAYS} bits, with its spares"
            self._error("T2", relay.at, cause, "share the logic between units")

    def _once_each(self, names: list[Token]) -> Iterator[Token]:
        seen = set()
        for name in names:
            if name.text in seen and name.text != "SPARE":
                self._error("S23", name, f"{name} is in this list twice", "remove one")
            else:
                seen.add(name.text)
                yield name

    def _without_spares(self, names: list[Token], code: str, where: str) -> Iterator[Token]:
        for name in self._once_each(names):
            if name.text == "SPARE":
                self._error(code, name, f"SPARE cannot be in {where}", "name a relay")
            else:
                yield name

    def _find(self, name: Token) -> Relay | None:
        program = self._program
        if relay := program.named.get(name.text):
            return relay
        if name.text == "SPARE":
            self._error("S19", name, "SPARE cannot be in an equation", "name a relay")
        elif name.text == program.name:
            self._error("S12", name, f"{name} is the program's name", "name a relay")
        elif name.text not in self._undefined:
            self._undefined.add(name.text)
            cure = did_you_mean(name.text, program.named)[2:] or "declare it, under VAR or as I/O"
            self._error("S20", name, f"{ascii(str(name))[1:-1]} is not defined", cure)
        return None

    def _time(self, timer: syntax.TimerStatement) -> None:
        delays, warn = (
            (self._delay(timer.drop), self._delay(timer.pick)),
            self._program.problems.warn,
        )
        for name in self._without_spares(timer.names, "S25", "a TIMER statement"):
            if not (relay := self._find(name)):
                continue
            if relay.kind in (Kind.INPUT, Kind.STATUS):
                cure = "assign it to an internal relay, and time that"
                self._error("S5", name, f"{name} is an input, and can have no delay", cure)
            elif relay.delays:
                self._error("S4", name, f"{name} has its delays already", "keep one statement")
            elif not any(delays):
                warn("S27", name, f"both delays of {name} are 0", "it need not be a timer")
            relay.delays = delays

    def _delay(self, delay: syntax.Delay) -> int:
        if delay.milliseconds > LONGEST_DELAY:
            self._error(
                "S2", delay.at, "a delay is at most 25 minutes", "let one timer start another"
            )
        elif 0 < delay.milliseconds < _SHORTEST_DELAY:
            cause = f"a delay is at least {_SHORTEST_DELAY} ms"
            self._program.problems.warn("X3", delay.at, cause, "that is used here")
            return _SHORTEST_DELAY
        return delay.milliseconds

    def _assign(self, assignment: syntax.Assignment) -> None:
        items = [t.text if t.text in SIGNS else self._find(t) for t in assignment.postfix]
        equation = Equation(assignment.at, [item for item in items if item], [])
        for name in self._once_each(assignment.targets):
            if not (relay := self._find(name)):
                continue
            if relay.kind is Kind.STATUS or (relay.kind is Kind.INPUT and relay.local):
                what = "a local input" if relay.local else "set by the executive"
                self._error("S9", name, f"{name} is {what}, and cannot be assigned", "use another")
            elif relay.equation:
                cause = f"{name} is assigned already, at line {relay.equation.at.line}"
                self._error("S22", name, cause, "join the two with OR")
            else:
                relay.equation = equation
                equation.targets.append(relay)
        self._program.equations.append(equation)
