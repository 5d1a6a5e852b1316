"""The code generator, which makes a program into the table of `sparecard_core.genisys.table`.

That module gives the table's sections, and `executive` beside it the instructions. Each is 16 bits:

    LOAD r            push the accumulator, and load relay r
    AND, OR, XOR r    combine the accumulator with relay r
    STORE r           assign the accumulator to relay r

FLAG makes a STORE end its equation, and makes any other use the relay's *back contact*, which is
its inverse. With STACK in place of r, the operand is the accumulator, and the stack is popped.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Iterator

from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.program import WORD_BITS, Equation, Kind, Program, Relay
from sparecard_core.genisys import executive as op
from sparecard_core.genisys import table

MOST_BYTES = 64 * 1024  # what a Pico can load, with room to spare

_OPERATIONS = {syntax.AND: op.AND, syntax.OR: op.OR, syntax.XOR: op.XOR}
_INVERT = op.LOAD | op.FLAG | op.STACK  # the instruction that inverts the accumulator
_CRC_BYTES = 4


class TooLarge(Exception):
    """A program's table would not fit on a card."""


def code_of(equation: Equation) -> list[int]:
    """Return the instructions that work out an equation and assign its result."""
    operands: list[list[int]] = []  # the code of each, which leaves its value in the accumulator
    for item in equation.postfix:
        if isinstance(item, Relay):
            operands.append([op.LOAD | item.number])
        elif item == syntax.NOT and len(operands[-1]) == 1:
            operands[-1][0] ^= op.FLAG  # a lone contact becomes the opposite contact
        elif item == syntax.NOT:
            operands[-1].append(_INVERT)
        else:
            # The order of two operands does not matter, and a lone contact needs no stack.
            shorter, longer = sorted((operands.pop(), operands.pop()), key=len)
            if len(shorter) == 1:
                contact = shorter[0] & ~op.LOAD  # its relay and its flag
                longer.append(_OPERATIONS[item] | contact)
            else:
                longer += shorter
                longer.append(_OPERATIONS[item] | op.STACK)
            operands.append(longer)
    stores = [op.STORE | target.number for target in equation.targets]
    stores[-1] |= op.FLAG
    return operands[0] + stores


def contacts_of(equation: Equation) -> list[tuple[Relay, bool]]:
    """List an equation's contacts, each with whether it is under an odd number of NOTs."""
    contacts: list[tuple[Relay, bool]] = []
    # Read backwards, an operator comes before its operands.
    inverted = [False]  # for each operand that is yet to come
    for item in reversed(equation.postfix):
        is_back = inverted.pop()
        if isinstance(item, Relay):
            contacts.append((item, is_back))
        elif item == syntax.NOT:
            inverted.append(not is_back)
        else:
            inverted += [is_back, is_back]
    return contacts


def generate(program: Program) -> bytes:
    """Return a program's table, or raise `TooLarge`."""
    sections = _sections(program)
    section_bytes = sum(2 + 2 * len(words) for words in sections.values())  # each has its count
    size = struct.calcsize(table.HEAD) + section_bytes + _CRC_BYTES
    if size > MOST_BYTES:
        raise TooLarge(f"the table would be {size:,} bytes, and a card takes {MOST_BYTES:,}")
    content = _head(program)
    for name in table.SECTIONS:
        words = sections[name]
        content += struct.pack(f"<H{len(words)}H", len(words), *words)
    return content + struct.pack("<I", zlib.crc32(content))


def bytes_for(relays: list[Relay]) -> int:
    """Return how many bytes these relays take on a code line, at eight to a byte."""
    return math.ceil(len(relays) / 8)


def _head(program: Program) -> bytes:
    """Return the start of a table, which has the program's name, its sizes and its switches."""
    switches = program.switches
    options = 0
    if switches.validate:
        options |= table.VALIDATE
    if switches.two_queues:
        options |= table.TWO_QUEUES
    if switches.secure:
        options |= table.SECURE
    if program.own:
        options |= table.HAS_SLAVE
    return struct.pack(
        table.HEAD,
        table.MARK,
        table.FORMAT,
        program.name.encode(),
        len(program.relays),
        options,
        len(program.output_words),
        len(program.input_words),
        switches.slave_baud,
        switches.master_baud,
        switches.timeout_ms,
        switches.delivery_ms,
    )


def _sections(program: Program) -> dict[str, list[int]]:
    """Return the 16-bit words of each section of a program's table, by the section's name."""
    code: list[int] = []
    starts = []
    for equation in program.equations:
        starts.append(len(code))
        code += code_of(equation)
    uses = _uses_by_relay(program)
    stations = program.stations
    station_rows = []
    for station in stations:
        outputs = bytes_for(station.outputs)
        inputs = bytes_for(station.inputs)
        station_rows += [station.address, outputs, inputs, station.status.number]
    return {
        "code": code,
        "starts": starts,
        "uses": [use for of_relay in uses for use in of_relay],
        "first_uses": list(itertools.accumulate(map(len, uses), initial=0)),
        "timers": [word for relay in program.relays for word in _timer_row(relay)],
        "inputs": _relay_of_each_bit(program.input_words, [s.inputs for s in stations]),
        "outputs": _relay_of_each_bit(program.output_words, [s.outputs for s in stations]),
        "stations": station_rows,
    }


def _uses_by_relay(program: Program) -> list[list[int]]:
    """List, for each relay's number, the equations that must run when that relay changes.

    An equation's number has BACK added for a back contact. Relay 0 is no real one, and lists the
    equations that assign a serial input.
    """
    uses: list[list[int]] = [[] for _ in range(len(program.relays) + 1)]
    for number, equation in enumerate(program.equations):
        for relay, is_back in dict.fromkeys(contacts_of(equation)):  # each only once
            uses[relay.number].append((number | op.BACK) if is_back else number)
        if any(target.kind is Kind.INPUT for target in equation.targets):
            uses[0].append(number)
    return uses


def _timer_row(relay: Relay) -> Iterator[int]:
    """Yield a relay's number and each delay's low and high words, unless it has no delay."""
    if relay.delays and any(relay.delays):
        yield relay.number
        for delay in relay.delays:
            yield delay & 0xFFFF
            yield delay >> 16


def _relay_of_each_bit(words: list[list[Relay]], serial: list[list[Relay]]) -> list[int]:
    """List the relay's number for each bit of the local words, and then of each station's bytes.

    A spare bit has 0, and so has one that only fills out a word or a byte.
    """
    groups = [(relays, WORD_BITS) for relays in words]
    groups += [(relays, 8 * bytes_for(relays)) for relays in serial]
    numbers = []
    for relays, bits in groups:
        numbers += [0 if relay.kind is Kind.SPARE else relay.number for relay in relays]
        numbers += [0] * (bits - len(relays))
    return numbers
