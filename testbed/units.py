"""The trials that a GENISYS unit's boards must pass. Each raises AssertionError if they fail."""

import itertools
import random
from functools import partial

from sparecard.api.sites import load_any_site
from sparecard.chip import standalone
from sparecard.circuit.simulation import Corner
from sparecard.e2.chips import rig as e2_rig
from sparecard.e2.rack.network import E2Network
from sparecard.e2.site import RemotePlan
from sparecard.genisys.chips.rig import GenisysRig
from sparecard.genisys.description import GENISYS
from sparecard.genisys.logic.compiler import compile_text
from sparecard.genisys.rack.network import GenisysNetwork
from sparecard.genisys.site import lone_site
from sparecard.genisys.steps.script import GenisysScript
from sparecard.hardware.boards import load_board
from sparecard.hardware.netlist import load_netlist
from sparecard.images import image
from sparecard.kit.bench import BenchTest
from sparecard.kit.card import ConnectedCard
from sparecard.kit.word_bench import WordBenchTest
from sparecard.scenario.runner import Runner
from sparecard.sim.clock import MS, US
from sparecard.sim.silicon import AS_SOLD

FLIGHT_NS = 5  # out and back along a board and its cable, which the simulation leaves out
UPSETS = "pull {}", "power {} off", "reset {}"
_ON = 1, 6, 11, 16
RIGHT = {(word, bit) for word in (1, 2) for bit in _ON}
_WORD_LOAD, _WORD_CLOCK, _WORD_OUT = (
    load_board("genisys").pins[f"WORD_{name}"].gpio for name in ("LOAD", "CLOCK", "OUT")
)


def copying(outputs, inputs):
    """Return a site of one unit, in which every output word follows the last input word.

    The outputs are called O1.1 and so on, and the inputs I1.1 and so on.
    """
    lines = ["PROGRAM COPY; INTERFACE LOCAL"]
    for kind, count in (("OUTPUT", outputs), ("INPUT", inputs)):
        for word in range(1, count + 1):
            names = ",\n".join(f"{kind[0]}{word}.{bit}" for bit in range(1, 17))
            lines.append(f"{kind} WORD: {names};")
    lines.append("BEGIN")
    for bit in range(1, 17):
        targets = ",\n".join(f"O{word}.{bit}" for word in range(1, outputs + 1))
        lines.append(f"ASSIGN I{inputs}.{bit} TO {targets};")
    return lone_site(compile_text("\n".join([*lines, "END"])))


class OnBoards:
    """A site with some of its units on their boards."""

    def __init__(self, site, units=("unit",), netlists=(), corner=Corner.SLOW, seed=0):
        rig = partial(GenisysRig, netlists=netlists, corner=corner)
        self.network = GenisysNetwork(site, seed, (), AS_SOLD, rig, units)
        self.clock, self.script = self.network.clock, GenisysScript(self.network)
        self.card, self.slot = self.network.cards[units[0]], self.network.slots[units[0]]

    def play(self, *steps):
        runner = Runner(self.network)
        runner.run(self.script.parse("\n".join(steps)))
        assert not runner.failed, runner.failed.failure

    def run(self, nanoseconds):
        self.clock.run_until(self.clock.now + int(nanoseconds))

    def wire(self, board, name, whole):
        """Break or mend one named wire of the cable into a board."""
        self.card.unit.plug(board, whole, [name])

    def edges(self, gpio):
        """Return a list that grows with the times at which one pin of the Pico moves."""
        times, pico, passed_on = [], self.card.pico, self.card.pico.on_pad

        def moved(number, state):
            times.extend([self.clock.now] * (number == gpio))
            passed_on(number, state)

        pico.on_pad = moved
        return times

    def picks(self):
        """Return a set that grows with each relay that is ever on, as (word, bit) from 1."""
        seen, relays = set(), self.slot.relays

        def note(word):
            seen.update((word + 1, bit + 1) for bit in range(16) if relays.words[word] >> bit & 1)

        relays.on_change = note
        return seen


def in_service(seed=0, netlists=()):
    """Start a unit of two output boards and an input board, with the RIGHT relays up.

    Return the unit's `OnBoards`, and the set from its `picks`.
    """
    run = OnBoards(copying(2, 1), netlists=netlists, corner=list(Corner)[seed % 3], seed=seed)
    picks = run.picks()
    run.play(*(f"set I1.{bit} on" for bit in _ON), "expect O2.16 on within 700ms", "wait 60ms")
    run.play("expect card.FAULT off")
    assert picks == RIGHT
    return run, picks


def survives(upset, board, seed):
    """Check that an upset to a word board drops the relays, shows a fault and picks none wrongly.

    The upset is aimed at a pass of the chain, which is the worst time. Return whether it hit one.
    """
    run, picks = in_service(seed)
    loads, clocks = run.edges(_WORD_LOAD), run.edges(_WORD_CLOCK)
    run.run(45 * MS)
    due = 2 * loads[-1] - loads[-3] + random.Random(f"{seed} {upset}").randrange(260 * US)
    run.clock.run_until(due)
    in_a_pass = due - clocks[-1] < 5 * US
    run.play(upset.format(f"unit.board{board}"), "expect card.FAULT on within 200ms", "wait 30ms")
    assert (run.slot.relays.words, run.card.alarm_contact.on) == ([0, 0], False)
    run.play(f"insert unit.board{board}", f"power unit.board{board} on")
    run.play("expect O2.16 on within 1s", "expect card.FAULT on for 100ms")
    assert picks == RIGHT
    return in_a_pass


def wrong_drives(outputs, flips, seed=0):
    """Flip one bit on a chip's cable after each change of its inputs, at any board and any clock.

    It gives the length in ns of each time that the coils were driven wrongly.
    """
    network = GenisysNetwork(copying(outputs, 16 - outputs), seed, ["unit"], AS_SOLD, GenisysRig)
    clock, slot, rng = network.clock, network.slots["unit"], random.Random(seed)
    a_pass = 8 * (1 + 2 * outputs + 3 * (16 - outputs))
    right, lengths, wrong_since = {0}, [], []

    def moved(_):
        is_wrong = not right.issuperset(slot.relays.words)
        if is_wrong and not wrong_since:
            wrong_since.append(clock.now)
        elif wrong_since and not is_wrong:
            lengths.append(clock.now - wrong_since.pop())

    slot.relays.on_change = moved
    clock.run_until(700 * MS)
    for _ in range(flips):
        word = rng.getrandbits(16)
        right.add(word)
        slot.contacts.set(15 - outputs, word)
        stage = 16 * rng.choice((0, rng.randrange(outputs + 1)))
        network.cards["unit"].boards.flip(rng.randrange(1, 6 * a_pass), stage)
        clock.run_until(clock.now + rng.randrange(100 * MS, 120 * MS))
        assert (slot.relays.words, wrong_since) == ([word] * outputs, [])
        right.intersection_update({word})
    assert network.cards["unit"].pico.restarts == 0
    return lengths


def flips_on_boards(seed):
    """Flip a bit at WORD_OUT in each pass of one refresh period in turn, on the netlists.

    It gives the number of times that the boards were latched twice, to put an error right.
    """
    run, picks = in_service(seed)
    rng, pico, moves = random.Random(seed), run.card.pico, []
    passed_on, due, data = pico.on_pad, [0], [None]

    def pad_moved(gpio, state):
        if gpio == _WORD_OUT:
            data[0] = state
        is_due = gpio == _WORD_CLOCK and due[0] == 1
        if gpio == _WORD_CLOCK and due[0]:
            due[0] -= 1
        if is_due and state.name == "LOW":  # the boards take their bit at this edge
            passed_on(_WORD_OUT, type(state)["LOW" if data[0].name == "HIGH" else "HIGH"])
        passed_on(gpio, state)
        if gpio == _WORD_CLOCK and state.name == "HIGH" and data[0]:
            passed_on(_WORD_OUT, data[0])

    pico.on_pad, run.slot.relays.on_change = pad_moved, moves.append
    latches = run.edges(load_board("genisys").pins["WORD_LATCH"].gpio)
    for passes in range(6):
        count = len(latches)
        while len(latches) == count:
            run.run(MS)
        run.run(2 * MS)
        due[0] = 2 * (64 * passes + rng.randrange(32, 64)) + 1  # among the outputs' bits
        run.run(102 * MS)
    assert (picks, moves, pico.restarts) == (RIGHT, [], 0)
    rises = latches[::2]
    return sum(later - earlier < MS for earlier, later in itertools.pairwise(rises))


def round_trip(boards):
    """Start an E2 remote on a chain of word boards, and time a bit's way back to the Pico.

    Return the longest time from a clock edge to its bit at WORD_IN, and the least time that the
    firmware allows for that. Both are in ns.
    """
    fitted = {"station": 1, "input_boards": boards - 1, "output_boards": 1}
    site = load_any_site("e2")
    site.central, site.remotes = {"network1": 1}, {1: RemotePlan(fitted)}
    network = E2Network(site, 0, (), AS_SOLD, e2_rig.E2Rig, ["remote.1"])
    card, trips, highs = network.cards["remote.1"], [], []
    simulation, rose, on_pad = card.unit.board.simulation, [0], card.pico.on_pad

    def moved(gpio, state):
        on_pad(gpio, state)
        if gpio == _WORD_CLOCK and state.name == "HIGH":
            rose[0] = simulation.now
        elif gpio == _WORD_CLOCK and rose[0]:
            highs.append(simulation.now - rose[0])

    def came():
        trips.extend([simulation.now - rose[0]] * (simulation.now - rose[0] < 1900))

    word_in = simulation.node("WORD_IN").senses[0]
    word_in.changed, card.pico.on_pad = partial(_both, word_in.changed, came), moved
    while not card.is_healthy():
        assert network.clock.now < 700 * MS, "it has not started"
        network.clock.run_until(network.clock.now + 5 * MS)
    return max(trips), min(highs)


def _both(one, other):
    one()
    other()


def bench_faults(*netlists):
    """Bench test a carrier, or the word boards on its cable, and return the faults found.

    The carrier is given first, and then any word boards. Each is a netlist, or a board's name.
    """
    carrier, *words = (load_netlist(one) if isinstance(one, str) else one for one in netlists)
    plan = GENISYS.example_plan("genisys")
    files = image.card_files("genisys", plan.settings(), plan.files)
    lead, bench = standalone.on_its_board(carrier, files, words)
    card, technician = ConnectedCard("emulator", lead), standalone.EmulatedTechnician(bench)
    card.enter()
    test = WordBenchTest(card, True, technician) if words else BenchTest(card, True)
    faults = [fault for check in test.run(technician) for fault in check.faults]
    assert faults or test.record.verdict == "passed"
    return faults
