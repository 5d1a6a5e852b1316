"""The search for logic that cannot come to rest.

    back contact       a relay's inverse, as under a NOT; a *front* contact is the relay itself
    feed               equation A feeds B if B uses a relay that A assigns, and it has no delay
    loop               equations that all feed one another, directly or not
    outside contact    one that a loop uses, but cannot change at once

Only a loop can run for ever, and only one with an odd number of back contacts on some way round it.
Many such loops settle all the same, as three interlocked routes do. So each is run with its outside
contacts set every way, and is reported only if it is seen to keep going.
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
_MOST_TRIALS = 1024  # combinations of the states of one loop's outside contacts
_MOST_WORK = 400_000  # contacts and operators that are evaluated for one loop, before giving up

# The kinds of contact through which one equation feeds another.
_FRONT = 0
_BACK = 1
_EITHER = 2  # in an equation with an XOR, which may or may not invert it

Feeds = dict[Equation, list[tuple[Equation, int]]]  # what each feeds, and by which kind of contact


def oscillating_loops(program: Program) -> Iterator[tuple[list[Equation], dict[Relay, bool]]]:
    """Yield each loop that oscillates, with the states of its outside contacts that make it."""
    feeds = _feeds(program)
    for loop in _loops(feeds):
        if not _can_invert_itself(loop, feeds):
            continue
        outside = _oscillating_states(loop, feeds)
        if outside is not None:
            yield loop, outside


def _has_delay(relay: Relay) -> bool:
    return any(relay.delays or ())


def _feeds(program: Program) -> Feeds:
    """List, for each equation, the equations that its result reaches with no delay."""
    feeds: Feeds = {equation: [] for equation in program.equations}
    for equation in program.equations:
        has_xor = syntax.XOR in equation.postfix
        for relay, is_back in contacts_of(equation):
            if relay.equation and not _has_delay(relay):
                contact = _BACK if is_back else _FRONT
                feeds[relay.equation].append((equation, _EITHER if has_xor else contact))
    return feeds


def _loops(feeds: Feeds) -> Iterator[list[Equation]]:
    """Yield the loops, which are the strongly connected components of `feeds`."""
    equations = list(feeds)
    numbers = {equation: number for number, equation in enumerate(equations)}
    reach = []  # for each equation, a bit for each that it feeds
    for equation in equations:
        bits = {1 << numbers[fed] for fed, _ in feeds[equation]}
        reach.append(sum(bits))

    # Warshall's closure: whatever reaches `via` also reaches all that `via` does.
    for via in range(len(reach)):
        onward = reach[via]
        if onward:
            via_bit = 1 << via
            reach = [(row | onward) if row & via_bit else row for row in reach]

    # An equation in a loop reaches itself, and all those of one loop have the same reach.
    loops: dict[int, list[Equation]] = {}
    for number, equation in enumerate(equations):
        if (reach[number] >> number) & 1:
            loops.setdefault(reach[number], []).append(equation)
    yield from loops.values()


def _can_invert_itself(loop: list[Equation], feeds: Feeds) -> bool:
    """Say whether a change could come back round a loop inverted, as it must to oscillate.

    That takes an XOR, or a way round with an odd number of back contacts.
    """
    members = set(loop)
    is_inverted = {loop[0]: False}  # for each that has been reached, relative to the first
    waiting = [loop[0]]
    while waiting:
        equation = waiting.pop()
        for fed, contact in feeds[equation]:
            if fed not in members:
                continue
            if contact == _EITHER:
                return True
            by_this_way = is_inverted[equation] ^ (contact == _BACK)
            if fed not in is_inverted:
                is_inverted[fed] = by_this_way
                waiting.append(fed)
            elif is_inverted[fed] != by_this_way:
                return True
    return False


def _oscillating_states(loop: list[Equation], feeds: Feeds) -> dict[Relay, bool] | None:
    """Return states of a loop's outside contacts that keep it going, or None if none are found."""
    inside = {relay for equation in loop for relay in equation.targets if not _has_delay(relay)}
    contacts = dict.fromkeys(relay for equation in loop for relay in equation.contacts())
    outside = [relay for relay in contacts if relay not in inside]
    work_left = _MOST_WORK
    for combination in _combinations(len(outside)):
        outside_states = dict(zip(outside, combination, strict=True))
        settles, work = _run_loop(loop, feeds, inside, outside_states)
        if not settles:
            return outside_states
        work_left -= work
        if work_left < 0:
            break
    return None


def _combinations(contacts: int) -> Iterator[tuple[bool, ...]]:
    """Yield every combination of the states of `contacts` contacts, or a sample of a great many."""
    if 2**contacts <= _MOST_TRIALS:
        yield from itertools.product((False, True), repeat=contacts)
        return
    rng = random.Random(0)  # so that a program always gets the same warnings
    for _ in range(_MOST_TRIALS):
        yield tuple(rng.random() < 0.5 for _ in range(contacts))


def _run_loop(
    loop: list[Equation], feeds: Feeds, inside: set[Relay], outside_states: dict[Relay, bool]
) -> tuple[bool, int]:
    """Run a loop as a unit would, with its own relays, `inside`, all down at first.

    Return whether it settles, and how many contacts and operators were evaluated.
    """
    states = dict.fromkeys(inside, False) | outside_states
    queue = deque(loop)
    idle: set[Equation] = set()  # the loop's equations that are not in the queue
    work = 0
    most_runs = 50 + 20 * len(loop)  # after which it is taken to go on for ever
    for _ in range(most_runs):
        equation = queue.popleft()
        idle.add(equation)
        result = _evaluate(equation, states)
        work += len(equation.postfix)
        changed = [r for r in equation.targets if r in inside and states[r] != result]
        if changed:
            states |= dict.fromkeys(changed, result)
            for fed, _ in feeds[equation]:
                if fed in idle:
                    idle.remove(fed)
                    queue.append(fed)
        if not queue:
            return True, work
    return False, work


def _evaluate(equation: Equation, states: Mapping[Relay, bool]) -> bool:
    """Return an equation's result, given whether each of its relays is up."""
    stack: list[bool] = []
    for item in equation.postfix:
        if isinstance(item, Relay):
            stack.append(states[item])
        elif item == syntax.NOT:
            stack.append(not stack.pop())
        else:
            stack.append(_OPERATORS[item](stack.pop(), stack.pop()))
    return stack[0]
