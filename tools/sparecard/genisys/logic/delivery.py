"""The search for outputs that wait for ever on an input board that is not fitted (6300A, 4.2.5.4).

An input is *invalid* until it has been read. An equation that depends on one assigns nothing,
except that `1 OR x` is 1 and `0 AND x` is 0. A unit *delivers* a local word or a serial byte only
when every relay in it is valid.
"""

import itertools
from collections.abc import Iterator

from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.program import Equation, Kind, Program, Relay

State = bool | None  # of a relay: True is up, False is down, and None is invalid


def never_delivered(
    program: Program, outputs: int, inputs: int, empty_words: int = 0
) -> Iterator[tuple[str, list[str]]]:
    """Yield the title of each word or byte that is never delivered, and its relays' names.

    The unit has so many output and input boards. `empty_words` has a bit for each word, outputs
    first, whose slot is empty. Contacts are taken to move independently, so this can miss a word,
    but names none wrongly.
    """
    empty_inputs = empty_words >> len(program.output_words)
    absent: set[Relay] = set()
    for word, relays in enumerate(program.input_words):
        if word >= inputs or (empty_inputs >> word) & 1:
            absent.update(relays)
    if not absent or not program.switches.validate:  # with that switch off, no input is invalid
        return
    invalid = _never_valid(program, absent)
    for title, relays in _deliveries(program, outputs).items():
        if invalid.intersection(relays):
            yield title, [relay.name for relay in relays if relay.kind is not Kind.SPARE]


def _deliveries(program: Program, outputs: int) -> dict[str, list[Relay]]:
    """Return the relays of each fitted output word and of each byte that is sent, by its title."""
    groups = {f"output word {n}": word for n, word in enumerate(program.output_words[:outputs], 1)}
    for station in program.stations:
        for byte, first in enumerate(range(0, len(station.outputs), 8)):
            if station is program.own:  # the slave port
                title = f"indication byte {byte}"
            else:
                title = f"control byte {byte} of station {station.address}"
            groups[title] = station.outputs[first : first + 8]
    return groups


def _never_valid(program: Program, absent: set[Relay]) -> set[Relay]:
    """Return the outputs whose equations can have no valid result while `absent` are invalid.

    Each relay has a set of the states that it could ever be in. The equations are run on those
    sets until none of them grows.
    """
    possible: dict[Relay, set[State]] = {}
    for relay in program.named.values():
        if relay in absent:
            possible[relay] = {None}
        elif relay.kind in (Kind.INPUT, Kind.STATUS):
            possible[relay] = {False, True}
        else:
            possible[relay] = {False}  # as it is at a reset
    users: dict[Relay, list[Equation]] = {relay: [] for relay in possible}
    for equation in program.equations:
        for contact in dict.fromkeys(equation.contacts()):
            users[contact].append(equation)

    waiting = list(program.equations)
    can_be_valid = set()
    while waiting:
        equation = waiting.pop()
        results = _possible_results(equation, possible) - {None}
        if not results:
            continue
        for target in equation.targets:
            can_be_valid.add(target)
            if not results.issubset(possible[target]):
                possible[target] |= results
                waiting += users[target]
    assigned_outputs = {relay for relay in possible if relay.equation and relay.kind is Kind.OUTPUT}
    return assigned_outputs - can_be_valid


def _possible_results(equation: Equation, possible: dict[Relay, set[State]]) -> set[State]:
    """Return every result that an equation could have, given its contacts' possible states."""
    stack: list[set[State]] = []
    for item in equation.postfix:
        if isinstance(item, Relay):
            stack.append(possible[item])
        elif item == syntax.NOT:
            stack.append({None if state is None else not state for state in stack.pop()})
        else:
            pairs = itertools.product(stack.pop(), stack.pop())
            stack.append({_combined(item, right, left) for right, left in pairs})
    return stack[0]


def _combined(operator: str, first: State, second: State) -> State:
    """Return the AND, OR or XOR of two states, either of which may be invalid."""
    if operator == syntax.OR and (first or second):
        return True
    if operator == syntax.AND and (first is False or second is False):
        return False
    if first is None or second is None:
        return None
    if operator == syntax.XOR:
        return first != second
    return first  # both are down for an OR, or both are up for an AND
