"""Finds logic that cannot come to rest.

Only a loop of relays with no timer can run for ever, and only one with an odd number of back
contacts in it. Many such loops settle all the same, as three interlocked routes do. So each is
run with its outside contacts set every way, and is reported only if it is seen to keep going.
"""

import itertools
import operator
import random
from collections import deque
from collections.abc import Iterator, Mapping

from sparecard.genisys.logic import syntax
from sparecard.genisys.logic.generator import contacts_of
from sparecard.genisys.logic.program import Equation, Program, Relay

_OPERATORS = {syntax.AND: operator.and_, syntax.OR: operator.or_, syntax.XOR: operator.xor}
_MOST_TRIALS = 1024
_MOST_CONTACTS = 400_000  # that are evaluated for one loop, before the search gives up

Feeds = dict[Equation, list[tuple[Equation, int]]]  # by what: 0 front, 1 back, 2 either


def restless_loops(program: Program) -> Iterator[tuple[list[Equation], dict[Relay, bool]]]:
    """Each loop, and the outside contacts with which it never rests."""
    feeds: Feeds = {equation: [] for equation in program.equations}
    for equation in program.equations:
        either = syntax.XOR in equation.postfix
        for relay, back in contacts_of(equation):
            if relay.equation and not any(relay.delays or ()):
                feeds[relay.equation].append((equation, 2 if either else back))
    for loop in _loops(feeds):
        if _is_odd(loop, feeds) and (outside := _search(loop, feeds)) is not None:
            yield loop, outside


def _loops(feeds: Feeds) -> Iterator[list[Equation]]:
    """The strongly connected components, by Warshall's closure on rows of bits."""
    equations = list(feeds)
    place = {equation: number for number, equation in enumerate(equations)}
    reach = [sum({1 << place[fed] for fed, _ in feeds[equation]}) for equation in equations]
    for via in range(len(reach)):
        if onward := reach[via]:
            bit = 1 << via
            reach = [row | onward if row & bit else row for row in reach]
    loops: dict[int, list[Equation]] = {}
    for number, equation in enumerate(equations):
        if reach[number] >> number & 1:
            loops.setdefault(reach[number], []).append(equation)
    yield from loops.values()


def _is_odd(loop: list[Equation], feeds: Feeds) -> bool:
    sides, waiting, members = {loop[0]: 0}, [loop[0]], set(loop)
    while waiting:
        equation = waiting.pop()
        for fed, contact in feeds[equation]:
            if fed in members and fed not in sides:
                sides[fed] = sides[equation] ^ contact & 1
                waiting.append(fed)
            if fed in members and sides[fed] != sides[equation] ^ contact:
                return True
    return False


def _search(loop: list[Equation], feeds: Feeds) -> dict[Relay, bool] | None:
    inside = {r for equation in loop for r in equation.targets if not any(r.delays or ())}
    outside = list(dict.fromkeys(r for e in loop for r in e.contacts() if r not in inside))
    chance, members, budget = random.Random(0), set(loop), _MOST_CONTACTS
    settings: Iterator[tuple[bool, ...]] = itertools.product((False, True), repeat=len(outside))
    if 2 ** len(outside) > _MOST_TRIALS:
        settings = (tuple(chance.random() < 0.5 for _ in outside) for _ in range(_MOST_TRIALS))
    for setting in settings:
        states = dict.fromkeys(inside, False) | dict(zip(outside, setting, strict=True))
        queue, queued = deque(loop), set(loop)
        for _ in range(50 + 20 * len(loop)):
            queued.remove(equation := queue.popleft())
            value, budget = _evaluate(equation, states), budget - len(equation.postfix)
            if changed := [r for r in equation.targets if r in inside and states[r] != value]:
                states |= dict.fromkeys(changed, value)
                fed = dict.fromkeys(
                    e for e, _ in feeds[equation] if e in members and e not in queued
                )
                queue += fed
                queued.update(fed)
            if not queue:
                break
        else:
            return {relay: states[relay] for relay in outside}
        if budget < 0:
            break
    return None


def _evaluate(equation: Equation, states: Mapping[Relay, bool]) -> bool:
    stack: list[bool] = []
    for item in equation.postfix:
        if isinstance(item, Relay):
            stack.append(states[item])
        elif item == syntax.NOT:
            stack.append(not stack.pop())
        else:
            stack.append(_OPERATORS[item](stack.pop(), stack.pop()))
    return stack[0]
