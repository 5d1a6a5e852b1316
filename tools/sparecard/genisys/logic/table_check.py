"""The check of a compiled table against all that the firmware takes on trust.

A card checks only a table's mark, format and CRC. Its *executive*, which runs the logic, is machine
code with no bounds checks, so a wrong index there writes over the heap. Every table that the
compiler makes passes.

`sparecard_core.genisys.table` gives the sections, and `executive` beside it the instructions. An
equation's code works out a value on a stack, and then has a STORE for each relay that it assigns.

    back contact    a relay's inverse, which FLAG asks for; a *front* contact is the relay itself
    status relay    a station's SLAVE.ON.n or MASTER.ON
    table.own       the slave port's station, if any; `table.remotes` are the master port's
    the index       the sections `uses` and `first_uses`, which list the equations of each relay
"""

import struct
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from sparecard.genisys.logic.generator import MOST_BYTES
from sparecard.genisys.logic.program import (
    LONGEST_DELAY,
    MOST_RELAYS,
    MOST_SERIAL_BITS,
    MOST_WORDS,
    WORD_BITS,
)
from sparecard.genisys.logic.tokens import NAME
from sparecard_core import ConfigError
from sparecard_core.genisys import executive as op
from sparecard_core.genisys import table as layout
from sparecard_core.genisys.settings import BAUD_RATES, RANGES
from sparecard_core.genisys.table import Table

_HEAD = struct.Struct(layout.HEAD)
_CRC_BYTES = 4
_ROW_WORDS = {"timers": 5, "stations": 4}  # in the sections that have rows
_OPTIONS = layout.VALIDATE | layout.TWO_QUEUES | layout.SECURE | layout.HAS_SLAVE
_TIMEOUT_RANGE_MS = 100, 10_000  # the least and the most
# The parts of an instruction, other than its flag.
_OPERATION_MASK = 0xF000
_RELAY_MASK = 0x07FF


class _Contacts(NamedTuple):
    """The relays that a value on the executive's stack depends on."""

    front: set[int]
    back: set[int]


def check_table(content: bytes) -> None:
    """Raise `ConfigError`, with the place and the cause, unless a card can run this table."""
    if content.startswith(layout.MARK) and len(content) > MOST_BYTES:
        raise ConfigError("the logic table is too large for a card")
    if _has_right_crc_and_format(content):  # otherwise `Table` gives the plainer error
        _check_layout(content)
    table = Table(content)  # which refuses a wrong mark, format or CRC
    _check_head(table)
    _check_stations(table)
    _check_inputs_and_outputs(table)
    _check_timers(table)
    _check_index(table, _users_of_relays(table))


def _unsound(cause: str) -> ConfigError:
    """Return the error for a table that has come through whole, but was wrongly made."""
    return ConfigError(f"the logic table has a right CRC, but {cause}: compile it again")


def _has_right_crc_and_format(content: bytes) -> bool:
    """Say whether a table passes a card's own checks, of its mark, its format and its CRC."""
    body = content[:-_CRC_BYTES]
    crc = int.from_bytes(content[-_CRC_BYTES:], "little")
    if len(body) < _HEAD.size:
        return False
    mark, table_format, *_ = _HEAD.unpack_from(body)
    return mark == layout.MARK and table_format == layout.FORMAT and zlib.crc32(body) == crc


def _check_layout(content: bytes) -> None:
    """Check what must hold before `Table` can take the content apart."""
    _, _, name, _, options, *_ = _HEAD.unpack_from(content)
    if not NAME.fullmatch(name.rstrip(b"\0").decode("latin-1")):
        raise _unsound("its program's name is not a name")
    at = _HEAD.size
    end = len(content) - _CRC_BYTES
    for section in layout.SECTIONS:
        count = int.from_bytes(content[at : at + 2], "little")
        at += 2 + 2 * count
        if at > end:
            raise _unsound(f"it is cut short in its section `{section}`")
        if count % _ROW_WORDS.get(section, 1):
            raise _unsound(f"its section `{section}` ends part of the way through a row")
        if section == "stations" and options & layout.HAS_SLAVE and not count:
            raise _unsound("it has a slave port with no station")
    if at < end:
        raise _unsound("it goes on after its last section")


def _check_range(what: str, value: int, least: int, most: int) -> None:
    if not least <= value <= most:
        raise _unsound(f"{what} is {value}, which is not from {least} to {most}")


def _check_relays(table: Table, place: str, relays: Iterable[int]) -> None:
    """Refuse any number that is not one of the table's relays. `place` says where it is."""
    for relay in relays:
        if not 1 <= relay <= table.relays:
            raise _unsound(f"{place} has relay {relay}, and its last relay is {table.relays}")


def _check_distinct(numbers: Iterable[int], cause: str) -> None:
    """Refuse a number that comes twice, and put it in the cause's braces."""
    for number, count in Counter(numbers).items():
        if count > 1:
            raise _unsound(cause.format(number))


def _stations(table: Table) -> list[layout.Station]:
    """List the stations that the master port polls, and then any of the slave port."""
    return [*table.remotes, table.own] if table.own else table.remotes


def _status_relays(table: Table) -> list[int]:
    return [station.relay for station in _stations(table)]


def _check_head(table: Table) -> None:
    """Check the counts, the options, the baud rates and the times in a table's head."""
    _check_range("its count of relays", table.relays, 0, MOST_RELAYS)
    _check_range("its count of words", table.output_words + table.input_words, 0, MOST_WORDS)
    if table.options & ~_OPTIONS:
        raise _unsound(f"its options, {table.options:#04x}, have a bit that means nothing")
    for port, baud in (("slave", table.slave_baud), ("master", table.master_baud)):
        if baud and baud not in BAUD_RATES:
            raise _unsound(f"its {port} port's rate is {baud} baud, which no unit has")
    _check_range("its time-out in ms", table.timeout_ms, *_TIMEOUT_RANGE_MS)
    if table.delivery_ms:
        _check_range("its delivery time in ms", table.delivery_ms, *RANGES["delivery_ms"])


def _check_stations(table: Table) -> None:
    """Check each station's address, its counts of bytes and its status relay."""
    for station in _stations(table):
        least = 0 if station is table.own else 1  # 0 leaves it to the card's settings
        _check_range("a station's address", station.address, least, 255)
        for way, count in (("output", station.outputs), ("input", station.inputs)):
            what = f"station {station.address}'s count of {way} bytes"
            _check_range(what, count, 0, MOST_SERIAL_BITS // 8)
        _check_relays(table, f"station {station.address}", [station.relay])
    _check_distinct((station.address for station in table.remotes), "station {} is listed twice")


def _check_inputs_and_outputs(table: Table) -> None:
    """Check that each local or serial bit has a relay or 0, and that no relay has two sources."""
    stations = _stations(table)
    for section, relays, words, serial_bytes in (
        ("inputs", table.inputs, table.input_words, sum(s.inputs for s in stations)),
        ("outputs", table.outputs, table.output_words, sum(s.outputs for s in stations)),
    ):
        bits = WORD_BITS * words + 8 * serial_bytes
        if len(relays) != bits:
            raise _unsound(f"it lists {len(relays)} {section}, for words and stations with {bits}")
        _check_relays(table, f"its section `{section}`", filter(None, relays))  # 0 is a spare bit
    set_from_outside = [*filter(None, table.inputs), *_status_relays(table)]
    _check_distinct(set_from_outside, "relay {} is worked by two inputs or stations")


def _check_timers(table: Table) -> None:
    """Check each timer's relay and delays. An input may have no timer, and any other relay one."""
    rows = table.timer_rows()
    set_from_outside = {*table.inputs, *_status_relays(table)}
    for relay, *delays in rows:
        _check_relays(table, "a timer", [relay])
        _check_range(f"a delay of relay {relay}, in ms,", max(delays), 0, LONGEST_DELAY)
        if relay in set_from_outside:
            raise _unsound(f"relay {relay} is an input, and has a timer")
    _check_distinct((relay for relay, _, _ in rows), "relay {} has two timers")


def _users_of_relays(table: Table) -> list[list[int]]:
    """Check every equation, and work out from them what `uses` must hold for each relay."""
    bounds = [*table.starts, len(table.code)]
    if bounds[0] != 0 or any(start >= end for start, end in pairwise(bounds)):
        raise _unsound("its section `starts` does not divide its code into equations")
    local_bits = WORD_BITS * table.input_words
    unassignable = {*table.inputs[:local_bits], *_status_relays(table)}
    serial_inputs = set(table.inputs[local_bits:])

    users: list[list[int]] = [[] for _ in range(table.relays + 1)]
    assigned: list[int] = []
    for equation, (start, end) in enumerate(pairwise(bounds)):
        place = f"equation {equation + 1}"
        code = table.code[start:end]
        # STORE is the highest operation. Any above it is no instruction, and `_targets` refuses it.
        stores = (at for at, instruction in enumerate(code) if instruction >= op.STORE)
        first_store = next(stores, len(code))
        contacts = _contacts(table, place, code[:first_store])
        targets = _targets(table, place, code[first_store:])
        if wrong := unassignable.intersection(targets):
            raise _unsound(f"{place} assigns relay {min(wrong)}, which an input or a port works")
        assigned += targets
        for relay in contacts.front:
            users[relay].append(equation)
        for relay in contacts.back:
            users[relay].append(equation | op.BACK)
        if serial_inputs.intersection(targets):
            users[0].append(equation)  # relay 0 lists the equations that assign a serial input
    _check_distinct(assigned, "relay {} is assigned twice")
    return users


def _contacts(table: Table, place: str, code: Sequence[int]) -> _Contacts:
    """Follow an equation's instructions as the executive would, and return its contacts."""
    stack: list[_Contacts] = []  # its last is the accumulator
    for instruction in code:
        relay = instruction & _RELAY_MASK
        is_load = (instruction & _OPERATION_MASK) == op.LOAD
        values_needed = 0 if is_load else 1  # to combine the operand with
        if relay == op.STACK:
            values_needed += 1  # the operand itself
        if len(stack) < values_needed:
            raise _unsound(f"{place} uses a value that it has not loaded")
        if relay == op.STACK:
            operand = stack.pop()
        else:
            _check_relays(table, place, [relay])
            operand = _Contacts(front={relay}, back=set())
        if instruction & op.FLAG:
            operand = _Contacts(front=operand.back, back=operand.front)
        if is_load:
            stack.append(operand)
        else:
            stack[-1].front.update(operand.front)
            stack[-1].back.update(operand.back)
        if len(stack) > op.STACK_DEPTH:
            raise _unsound(f"{place} needs a stack of over {op.STACK_DEPTH} values")
    if len(stack) != 1:
        raise _unsound(f"{place} does not come to one value")
    return stack[0]


def _targets(table: Table, place: str, code: Sequence[int]) -> list[int]:
    """Check the instructions that assign an equation's value, and return their relays."""
    for instruction in code:
        if (instruction & _OPERATION_MASK) != op.STORE:
            raise _unsound(f"{place} has the instruction {instruction:#06x} where it should assign")
    flagged = [at for at, instruction in enumerate(code) if instruction & op.FLAG]
    if flagged != [len(code) - 1]:  # FLAG ends an equation
        raise _unsound(f"{place} does not end with its last assignment")
    targets = [instruction & _RELAY_MASK for instruction in code]
    _check_relays(table, place, targets)
    return targets


def _check_index(table: Table, users: list[list[int]]) -> None:
    """Compare the index with the code, for an equation that it leaves out would never run."""
    bounds = table.first_uses  # where each relay's part of `uses` begins, and where the last ends
    if len(bounds) != len(users) + 1 or bounds[0] != 0 or bounds[-1] != len(table.uses):
        raise _unsound("its section `first_uses` does not divide `uses` among its relays")
    for relay, (first, end) in enumerate(pairwise(bounds)):
        if end - first != len(users[relay]) or set(table.uses[first:end]) != set(users[relay]):
            raise _unsound(f"its index of the equations that use relay {relay} is wrong")
