"""A source as it is written, before any name has been looked up."""

from dataclasses import dataclass, field

from sparecard.genisys.logic.problems import Token

NOT, AND, OR, XOR = "~", "*", "+", "@"


@dataclass
class AddressGroup:
    """The local words, or one address of a port. Each list is one statement's names."""

    section: Token
    address: Token | None = None
    outputs: list[list[Token]] = field(default_factory=list)
    inputs: list[list[Token]] = field(default_factory=list)


@dataclass
class Delay:
    at: Token
    milliseconds: int


@dataclass
class TimerStatement:
    names: list[Token]
    pick: Delay
    drop: Delay


@dataclass
class Assignment:
    at: Token
    postfix: list[Token]  # names, and the four operators by their signs. Empty if it was faulty.
    targets: list[Token]


@dataclass
class ParsedProgram:
    name: Token | None = None
    groups: list[AddressGroup] = field(default_factory=list)
    internals: list[list[Token]] = field(default_factory=list)
    timers: list[TimerStatement] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
