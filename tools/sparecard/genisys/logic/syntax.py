"""A source as it is written, before any name has been looked up."""

from dataclasses import dataclass, field

from sparecard.genisys.logic.problems import Token

# The operators, by the signs that a source may use for them.
NOT = "~"
AND = "*"
OR = "+"
XOR = "@"


@dataclass
class AddressGroup:
    """The local words, or the outputs and inputs of one address of a port."""

    section: Token  # LOCAL, MASTER or SLAVE
    address: Token | None = None  # None for the local words, or if it was faulty
    outputs: list[list[Token]] = field(default_factory=list)  # the names in each statement
    inputs: list[list[Token]] = field(default_factory=list)  # likewise


@dataclass
class Delay:
    """One of a timer's two delays."""

    at: Token  # its number
    milliseconds: int


@dataclass
class TimerStatement:
    """The delays that are given to one or more relays."""

    names: list[Token]
    pick: Delay  # SET, before a relay goes up
    drop: Delay  # CLEAR, before it goes down


@dataclass
class Assignment:
    """An ASSIGN statement."""

    at: Token  # its word ASSIGN
    postfix: list[Token]  # names, and the four operators by their signs. Empty if it was faulty.
    targets: list[Token]  # the names after TO


@dataclass
class ParsedProgram:
    """All the statements of a source that could be made out."""

    name: Token | None = None  # None if it was faulty
    groups: list[AddressGroup] = field(default_factory=list)
    internals: list[list[Token]] = field(default_factory=list)  # the names in each VAR statement
    timers: list[TimerStatement] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
