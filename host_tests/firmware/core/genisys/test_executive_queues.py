"""The executive's queues and timers, against the rules under "How it runs" in docs/logic.md."""

import random

import pytest

from host_tests.support.genisys import names
from sparecard.genisys.logic.compiler import compile_text
from sparecard_core.genisys.buffers import Inbox, Outbox
from sparecard_core.genisys.executive import NO_TIMER, Executive


class Logic:
    def __init__(self, declarations, equations, switches="%$V-\\"):
        assigned = "\n".join(f"ASSIGN {equation};" for equation in equations)
        source = f"{switches} PROGRAM P; INTERFACE {declarations} BEGIN {assigned} END"
        compiled = compile_text(source)
        self.named, table = compiled.program.named, compiled.table
        self.executive = Executive(table)
        self.inbox, self.outbox = Inbox(len(table.inputs) // 8), Outbox(len(table.outputs) // 8, [])

    def put(self, name, up):
        self.executive.put(self.named[name].number, up)

    def receive(self, byte, value):
        self.inbox.put(byte, value)
        self.executive.read_in(self.inbox)

    def settle(self):
        """Return how many equations ran."""
        count = sum(self.executive.run(1000) for _ in range(10))
        assert self.executive.at_rest()
        return count

    def waiting(self):
        self.executive.run(0)
        return [self.executive.waiting(0), self.executive.waiting(1)]

    def output(self):
        """Return the first byte of the outputs, or None while it is withheld."""
        self.executive.write_out(self.outbox)
        return self.outbox.latest[0] if self.outbox.valid[0] else None


@pytest.mark.parametrize(
    ("switch", "queues"), [("-", [[0, 1, 2, 3], []]), ("+", [[1, 2], [0, 2, 3]])]
)
def test_at_reset_all_are_queued_in_order_with_front_contacts_as_breaks(switch, queues):
    equations = ["~B TO W", "B TO X", "A * ~B TO Y", "~A TO Z"]
    logic = Logic("LOCAL INPUT WORD: A, B; VAR W, X, Y, Z;", equations, f"%$Q{switch}\\")
    assert not logic.executive.at_rest()
    assert logic.waiting() == queues
    logic.put("A", True)
    logic.put("B", True)
    assert logic.waiting() == queues


@pytest.mark.parametrize("seed", range(12))
def test_equations_are_queued_and_run_as_a_naive_model_has_them(seed):
    chance, two_queues = random.Random(seed), seed % 2
    inputs, rules = [f"I{n}" for n in range(4)], []
    for n in range(8):
        known = inputs + [target for _, targets in rules for target in targets]
        contacts = [(name, chance.random() < 0.5) for name in chance.sample(known, 2)]
        rules.append((contacts, [f"V{n}", f"W{n}"][: chance.choice((1, 2))]))
    chance.shuffle(rules)
    equations = [
        " @ ".join("~" * back + name for name, back in contacts) + " TO " + ", ".join(targets)
        for contacts, targets in rules
    ]
    declarations = f"LOCAL INPUT WORD: {names('I', 4)}; VAR {names('V', 8)}, {names('W', 8)};"
    logic = Logic(declarations, equations, f"%$V-\\ %$Q{'-+'[two_queues]}\\")
    logic.settle()
    states, queues = {}, [[], []]

    def actual():
        return {name: logic.executive.states[r.number] == 2 for name, r in logic.named.items()}

    def change(name, up):
        if states[name] == up:
            return
        states[name] = up
        for makes in (False, True):
            queue = queues[makes and two_queues]
            for number, (contacts, _) in enumerate(rules):
                if (name, up != makes) in contacts and number not in queue:
                    queue.append(number)

    states.update(actual())
    for _ in range(120):
        if chance.random() < 0.15:
            byte = chance.randrange(16)
            logic.receive(0, byte)
            for bit, name in enumerate(inputs):
                change(name, bool(byte >> bit & 1))
        elif chance.random() < 0.15:
            for name in chance.sample(inputs, 2):
                logic.put(name, not states[name])
                change(name, not states[name])
        else:
            assert logic.executive.run(1) == any(queues)
            if any(queues):
                contacts, targets = rules[(queues[0] or queues[1]).pop(0)]
                one, other = (states[name] != back for name, back in contacts)
                for target in targets:
                    change(target, one != other)
        assert (logic.waiting(), actual()) == (queues, states)


def test_a_relay_that_changes_twice_before_the_logic_runs_loses_no_other_change():
    logic = Logic("LOCAL OUTPUT WORD: X, Y; INPUT WORD: A, B;", ["A TO X", "B TO Y"])
    logic.settle()
    logic.put("A", True)
    logic.put("B", True)
    logic.put("A", False)
    logic.receive(0, 3)
    assert (logic.settle(), logic.output()) == (2, 3)


def test_long_equations_make_a_shorter_run():
    def first_run(contacts):
        equations = [" +\n".join(["A"] * contacts) + f" TO V{n}" for n in range(100)]
        return Logic(f"LOCAL INPUT WORD: A; VAR {names('V', 100)};", equations).executive.run(90)

    assert 0 < first_run(60) < 45 and first_run(1) == 90


def test_brackets_may_be_50_deep():
    nest = "A @ B * (\n" * 50 + "A + B" + ")" * 50
    logic = Logic("LOCAL OUTPUT WORD: X; INPUT WORD: A, B;", [f"{nest} TO X"])
    for byte in range(4):
        a, b = byte & 1, byte >> 1
        wanted = a | b
        for _ in range(50):
            wanted = a ^ b & wanted
        logic.receive(0, byte)
        logic.settle()
        assert logic.output() == wanted


def test_an_input_that_comes_unchanged_moves_nothing():
    logic = Logic("LOCAL OUTPUT WORD: X; INPUT WORD: A, SPARE, B;", ["A TO X"], "")
    assert logic.executive.moved and not logic.executive.received
    logic.settle()
    assert logic.output() is None
    logic.receive(0, 0)
    assert logic.executive.moved and logic.executive.received and logic.output() is None
    logic.settle()
    assert logic.executive.moved and logic.output() == 0
    logic.executive.idle()
    logic.receive(0, 2)
    assert not (logic.settle() or logic.executive.moved or logic.executive.received)


def test_an_equation_that_changes_nothing_moves_nothing():
    logic = Logic("LOCAL OUTPUT WORD: X; INPUT WORD: A, B;", ["A * B TO X"])
    logic.settle()
    for byte, has_moved in ((1, False), (3, True)):
        logic.receive(0, byte)
        logic.output()
        assert (logic.settle(), logic.executive.moved) == (1, has_moved)


def timers(switches="%$V-\\"):
    declarations = """LOCAL OUTPUT WORD: T, U, X; INPUT WORD: A, B;
        TIMER T: SET=300:MSEC CLEAR=40:MSEC; U: SET=100:MSEC CLEAR=0:SEC;"""
    logic = Logic(declarations, ["A TO T", "B TO U", "T * U TO X"], switches)
    logic.receive(0, 3)
    logic.settle()
    return logic


def test_the_time_to_the_next_timer_is_told():
    logic = timers()
    seen = [(logic.executive.advance(ms), logic.output()) for ms in (0, 99, 1, 199, 50)]
    assert seen == [(100, 0), (1, 0), (200, 2), (1, 2), (NO_TIMER, 3)]


def test_timers_that_are_due_together_are_all_seen_by_the_logic():
    logic = timers()
    logic.output()
    logic.executive.advance(300)
    assert logic.executive.moved
    assert (logic.settle(), logic.output()) == (1, 7)


def test_a_timers_relay_is_valid_as_soon_as_its_equation_is():
    logic = timers("")
    assert logic.output() == 0
    logic.executive.advance(300)
    logic.settle()
    assert logic.output() == 7


def test_a_running_timer_is_not_restarted_by_an_equation_that_agrees_with_it():
    declarations = "LOCAL OUTPUT WORD: T; INPUT WORD: A, B; TIMER T: SET=1:SEC CLEAR=2:SEC;"
    logic = Logic(declarations, ["A + B TO T"])
    for byte, left in ((1, 600), (3, 200), (2, NO_TIMER), (0, 1600), (1, NO_TIMER)):
        logic.receive(0, byte)
        logic.settle()
        assert logic.executive.advance(400) == left


@pytest.mark.parametrize("up", [False, True])
def test_a_relay_that_is_given_a_state_forgets_its_timer(up):
    logic = timers()
    logic.executive.advance(100)
    logic.put("T", up)
    assert (logic.executive.advance(1), logic.output()) == (NO_TIMER, 2 + up)


def test_a_change_is_still_told_if_a_later_equation_changes_nothing():
    logic = Logic("LOCAL OUTPUT WORD: X, Y; INPUT WORD: A, B;", ["A TO X", "A * B TO Y"])
    logic.settle()
    logic.receive(0, 1)
    logic.output()
    assert (logic.settle(), logic.executive.moved) == (2, True)
