"""A program whose names have all been looked up, and the checks that this makes (6300A, 8.2).

    relay           one bit of the logic; it *picks* to 1, and *drops* to 0
    contact         a use of a relay in an equation
    word            the 16 local outputs or inputs of one board
    station         a far end of the master port, or else the unit's own slave port
    status relay    SLAVE.ON.n or MASTER.ON, which is up while a far end is on line
    SPARE           a name that skips one bit of a word or a station

An error's code, such as S3, is the manual's.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

from sparecard.errors import did_you_mean
from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.problems import Problems, Token
from sparecard.genisys.logic.tokens import SIGNS, Switches

# The limits of the original unit.
MOST_RELAYS = 1450  # with the spares and the status relays
MOST_WORDS = 16  # of outputs and inputs together
WORD_BITS = 16
MOST_SERIAL_BITS = 0xE0 * 8  # of one station each way, since the byte numbered E0 has the modes
LONGEST_DELAY = 25 * 60_000  # ms
_SHORTEST_DELAY = 10  # ms, other than 0


class Kind(StrEnum):
    """What a relay was declared as."""

    OUTPUT = "output"
    INPUT = "input"
    INTERNAL = "internal"
    STATUS = "predefined"
    SPARE = "spare"


@dataclass(eq=False)
class Relay:
    """One bit of a program. Each SPARE is a relay of its own."""

    name: str
    kind: Kind
    at: Token  # where it is declared
    local: bool = False  # whether it is in a word
    number: int = 0  # from 1, as the listing and the table have it
    delays: tuple[int, int] | None = None  # to drop and to pick, in ms; None if it is no timer
    equation: "Equation | None" = None  # the one that assigns it, if any does


@dataclass(eq=False)
class Equation:
    """An ASSIGN statement: an expression, and the relays that are given its result."""

    at: Token  # its word ASSIGN
    postfix: list[Relay | str]  # the operators are those of `syntax`
    targets: list[Relay]

    def contacts(self) -> list[Relay]:
        """List the relays in the expression, each as often as it comes."""
        return [item for item in self.postfix if isinstance(item, Relay)]


@dataclass
class StationRelays:
    """The relays that a unit exchanges with one far end."""

    address: int  # for the slave port, 0 leaves it to the card's settings
    status: Relay
    outputs: list[Relay] = field(default_factory=list)  # that it sends, from bit 0 of byte 0
    inputs: list[Relay] = field(default_factory=list)  # that it receives, likewise


@dataclass
class Program:
    """A program's relays and equations. It is whole only if `problems` has no errors."""

    name: str
    switches: Switches
    problems: Problems  # which also has its source, and the name of its file
    relays: list[Relay] = field(default_factory=list)  # in order of number, so relay 1 is at 0
    named: dict[str, Relay] = field(default_factory=dict)  # all but the spares, by name
    output_words: list[list[Relay]] = field(default_factory=list)
    input_words: list[list[Relay]] = field(default_factory=list)
    remotes: list[StationRelays] = field(default_factory=list)  # that the master port polls
    own: StationRelays | None = None  # the slave port's, if the program uses it
    equations: list[Equation] = field(default_factory=list)

    @property
    def stations(self) -> list[StationRelays]:
        """The stations that the master port polls, and then the slave port's if there is one."""
        stations = list(self.remotes)
        if self.own:
            stations.append(self.own)
        return stations

    def port_of(self, station: StationRelays) -> str:
        """Return "MASTER" or "SLAVE", which names a station's port and its section of a source."""
        return "SLAVE" if station is self.own else "MASTER"


def resolve(source: syntax.ParsedProgram, switches: Switches, problems: Problems) -> Program:
    """Look up every name in a parsed source, and report what is wrong to `problems`."""
    program = Program(source.name.text if source.name else "", switches, problems)
    _Resolver(program).resolve(source)
    return program


class _Resolver:
    """The builder of one `Program`. It goes on after an error, so as to find the others too."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._error = program.problems.error
        self._warn = program.problems.warn
        self._undefined: set[str] = set()  # the names that have been reported as such

    def resolve(self, source: syntax.ParsedProgram) -> None:
        """Declare and number the relays, and then give them their timers and equations."""
        # The stations come first, for an output list may name a later address's status relay.
        stations = [self._declare_station(group) for group in source.groups]
        for group, station in zip(source.groups, stations, strict=True):
            self._declare_group(group, station)
        for names in source.internals:
            for name in self._without_spares(names, "S26", "a VAR statement"):
                self._declare(name, Kind.INTERNAL)
        for station in self._program.stations:
            self._give_number(station.status)
        for timer in source.timers:
            self._add_timer(timer)
        for assignment in source.assignments:
            self._add_equation(assignment)

    def _declare_station(self, group: syntax.AddressGroup) -> StationRelays | None:
        """Make the station of an ADDRESS, and its status relay. Return None for the local words."""
        if group.section.text == "LOCAL":
            return None
        program = self._program
        at = group.address or group.section
        address = int(group.address.text) if group.address else 0
        is_slave = group.section.text == "SLAVE"
        status_name = "MASTER.ON" if is_slave else f"SLAVE.ON.{address}"
        is_repeated = status_name in program.named

        # The parser has already reported a missing address, and a slave's second one.
        if is_slave:
            if address > 255:
                self._error("S16", at, f"{address} is no slave's address", "give 1 to 255, or 0")
        elif group.address:
            if not 1 <= address <= 255:
                self._error("S14", at, f"{address} is no station's address", "give 1 to 255")
            elif is_repeated:
                self._error("S13", at, f"station {address} is listed already", "give each its own")

        station = StationRelays(address, Relay(status_name, Kind.STATUS, at))
        if not is_repeated:
            program.named[status_name] = station.status
            if is_slave:
                program.own = station
            else:
                program.remotes.append(station)
        return station

    def _declare_group(self, group: syntax.AddressGroup, station: StationRelays | None) -> None:
        """Declare the outputs and inputs of a station, or with None those of the local words."""
        for kind, lists in ((Kind.OUTPUT, group.outputs), (Kind.INPUT, group.inputs)):
            for names in lists:
                if not names:
                    continue  # the parser could make none out
                if station:
                    self._declare_serial_bits(names, kind, station)
                else:
                    self._declare_word(names, kind)

    def _declare_serial_bits(self, names: list[Token], kind: Kind, station: StationRelays) -> None:
        """Add a list of names to a station's outputs or inputs."""
        relays = station.outputs if kind is Kind.OUTPUT else station.inputs
        relays.extend(self._declare(name, kind) for name in self._without_repeats(names))
        if len(relays) > MOST_SERIAL_BITS:
            cause = f"a station has at most {MOST_SERIAL_BITS} bits each way"
            self._error("S1", names[-1], cause, "remove some")

    def _declare_word(self, names: list[Token], kind: Kind) -> None:
        """Add a local output word or input word, which has these names."""
        program = self._program
        relays = [self._declare(name, kind, local=True) for name in self._without_repeats(names)]
        words = program.output_words if kind is Kind.OUTPUT else program.input_words
        words.append(relays)
        if len(names) > WORD_BITS:
            cause = f"a word has at most {WORD_BITS} names"
            self._error("S1", names[WORD_BITS], cause, "start another word")
        word_count = len(program.output_words) + len(program.input_words)
        if word_count == MOST_WORDS + 1:  # so that only the first word too many is reported
            cause = f"a unit has at most {MOST_WORDS} words"
            self._error("S1", names[0], cause, "put the rest on a slave unit")

    def _declare(self, name: Token, kind: Kind, local: bool = False) -> Relay:
        """Make and number a relay, or return the one that already has this name.

        A status relay may be listed as an output. Any other name that exists is an error.
        """
        program = self._program
        if earlier := program.named.get(name.text):
            is_status = earlier.kind is Kind.STATUS
            if not (is_status and kind is Kind.OUTPUT):
                where = "by the compiler" if is_status else f"at line {earlier.at.line}"
                self._error("S3", name, f"{name} is defined already, {where}", "rename one")
            return earlier
        if name.text == program.name:
            self._error("S12", name, f"{name} is the program's name", "rename one")
        relay = Relay(name.text, Kind.SPARE if name.text == "SPARE" else kind, name, local)
        if relay.kind is not Kind.SPARE:
            program.named[name.text] = relay
        self._give_number(relay)
        return relay

    def _give_number(self, relay: Relay) -> None:
        """Give a relay the next number, and report the first that is over the limit."""
        self._program.relays.append(relay)
        relay.number = len(self._program.relays)
        if relay.number == MOST_RELAYS + 1:
            cause = f"a unit has at most {MOST_RELAYS} bits, with its spares"
            self._error("T2", relay.at, cause, "share the logic between units")

    def _without_repeats(self, names: list[Token]) -> Iterator[Token]:
        """Yield the names of a list, but report and leave out any repeat other than SPARE."""
        seen = set()
        for name in names:
            if name.text in seen and name.text != "SPARE":
                self._error("S23", name, f"{name} is in this list twice", "remove one")
            else:
                seen.add(name.text)
                yield name

    def _without_spares(self, names: list[Token], code: str, where: str) -> Iterator[Token]:
        """Yield the names of a list, but report and leave out any repeat and any SPARE."""
        for name in self._without_repeats(names):
            if name.text == "SPARE":
                self._error(code, name, f"SPARE cannot be in {where}", "name a relay")
            else:
                yield name

    def _find(self, name: Token) -> Relay | None:
        """Return the relay with a name, or else None. An unknown name is reported only once."""
        program = self._program
        if relay := program.named.get(name.text):
            return relay
        if name.text == "SPARE":
            self._error("S19", name, "SPARE cannot be in an equation", "name a relay")
        elif name.text == program.name:
            self._error("S12", name, f"{name} is the program's name", "name a relay")
        elif name.text not in self._undefined:
            self._undefined.add(name.text)
            hint = did_you_mean(name.text, program.named).removeprefix("; ")
            cure = hint or "declare it, under VAR or as I/O"
            self._error("S20", name, f"{name.escaped()} is not defined", cure)
        return None

    def _add_timer(self, timer: syntax.TimerStatement) -> None:
        """Give a TIMER statement's delays to each relay that it names."""
        delays = self._checked_delay(timer.drop), self._checked_delay(timer.pick)
        for name in self._without_spares(timer.names, "S25", "a TIMER statement"):
            relay = self._find(name)
            if not relay:
                continue
            if relay.kind in (Kind.INPUT, Kind.STATUS):
                cure = "assign it to an internal relay, and time that"
                self._error("S5", name, f"{name} is an input, and can have no delay", cure)
            elif relay.delays:
                self._error("S4", name, f"{name} has its delays already", "keep one statement")
            elif not any(delays):
                self._warn("S27", name, f"both delays of {name} are 0", "it need not be a timer")
            relay.delays = delays

    def _checked_delay(self, delay: syntax.Delay) -> int:
        """Return a delay in ms. Report one that is too long, and lengthen one that is too short."""
        if delay.milliseconds > LONGEST_DELAY:
            cure = "let one timer start another"
            self._error("S2", delay.at, "a delay is at most 25 minutes", cure)
        elif 0 < delay.milliseconds < _SHORTEST_DELAY:
            cause = f"a delay is at least {_SHORTEST_DELAY} ms"
            self._warn("X3", delay.at, cause, "that is used here")
            return _SHORTEST_DELAY
        return delay.milliseconds

    def _add_equation(self, assignment: syntax.Assignment) -> None:
        """Make the equation of an ASSIGN statement, and give it each target that may have it."""
        postfix: list[Relay | str] = []
        for token in assignment.postfix:
            if token.text in SIGNS:
                postfix.append(token.text)
            elif contact := self._find(token):
                postfix.append(contact)
        equation = Equation(assignment.at, postfix, targets=[])
        for name in self._without_repeats(assignment.targets):
            relay = self._find(name)
            if not relay:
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
